"""A notebook's rows of a tagging study, as the frames that the datasets give."""

import pandas as pd

from analysis.estimators.shared import tagged_fish
from analysis.estimators.shared.inputs import (
    AMOUNT,
    COUNT,
    DAY,
    FLAG,
    NUMBER,
    TEXT,
    TIME,
    WHOLE,
    Rows,
    as_frame,
    one_of,
    one_row_each,
    table,
)
from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.shared.tagged_fish import HARVESTED, RELEASED, UNKNOWN


def tag_frames(
    fish: Rows, checks: Rows | None, trials: Rows | None, effort: Rows | None
) -> dict[str, pd.DataFrame]:
    held = table(
        trials,
        "trials",
        trial=TEXT.optional(""),
        type=one_of("tagging", "hooking"),
        held=WHOLE,
        died=WHOLE,
        days_held=AMOUNT.optional(),
        water_temp_c=NUMBER.optional(),
    )
    if ((held["died"] > held["held"]) | (held["held"] == 0)).any():
        raise NotEstimableError("In `trials`, held must be at least 1, and at least died.")
    return {
        "fish": _fish(fish),
        "checks": one_row_each(
            table(
                checks,
                "checks",
                mark=one_of("external", "double", "pit", "blank_pit"),
                months=AMOUNT,
                kept=FLAG,
                count=COUNT,
            )
        ),
        "trials": held,
        "effort": table(
            effort,
            "effort",
            sector=TEXT,
            month=TIME,
            scanned=AMOUNT.or_blank(),
            harvested=AMOUNT.or_blank(),
        ),
    }


def _fish(rows: Rows) -> pd.DataFrame:
    given = as_frame(rows)
    fish = table(
        given,
        "fish",
        released=DAY,
        returned=DAY.or_blank(),
        returned_latest=DAY.optional(),
        fate=one_of(HARVESTED, RELEASED, UNKNOWN).optional(
            UNKNOWN if "fate" in given else HARVESTED
        ),
        sector=TEXT.optional(""),
        external=FLAG.optional(True),
        high_reward=FLAG.optional(False),
        double_tagged=FLAG.optional(False),
        tags_returned=WHOLE.optional(0),
        other_tag_missing=FLAG.optional(False),
        left_on=FLAG.optional(False),
        cut_off=FLAG.optional(False),
        reported_again=FLAG.optional(False),
        harvested_later=DAY.optional(),
        length_mm=AMOUNT.optional(),
        water=TEXT.optional(""),
        protected=FLAG.optional(False),
        pit=FLAG.optional(False),
        scanned=DAY.optional(),
        scan_sector=TEXT.optional(""),
        count=COUNT,
    )
    if "tags_returned" not in given and fish["returned"][fish["double_tagged"]].notna().any():
        raise NotEstimableError("`fish` has no column tags_returned, which double tags need.")
    if (fish["tags_returned"] > 2).any():
        raise NotEstimableError("In `fish`, tags_returned is 1 or 2, or blank if not known.")
    return tagged_fish.complete(fish)
