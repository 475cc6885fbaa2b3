"""The `integrated-mortality` result from a notebook's rows."""

from dataclasses import fields
from typing import Any

from analysis.estimators.integrated_mortality.fit import integrated_mortality
from analysis.estimators.integrated_mortality.inputs import Evidence, Options
from analysis.estimators.movement.histories import CAUGHT, DEAD, HEARD, UNSEEN
from analysis.estimators.shared.inputs import (
    AMOUNT,
    DAY,
    ESTIMATE,
    FLAG,
    KEY,
    NUMBER,
    SEED,
    TEXT,
    TIME,
    WHOLE,
    Rows,
    one_of,
    table,
)
from analysis.estimators.shared.public import check_choice, check_names, public
from analysis.estimators.shared.results import Result
from analysis.estimators.shared.tag_rows import tag_frames
from analysis.estimators.shared.tag_sizes import SIZES
from analysis.estimators.shared.tagged_fish import HARVESTED, RELEASED
from analysis.estimators.tag_retention.sources import BLANK_PITS


@public
def estimate_integrated_mortality(
    fish: Rows,
    *,
    histories: Rows | None = None,
    effort: Rows | None = None,
    checks: Rows | None = None,
    trials: Rows | None = None,
    ages: Rows | None = None,
    temperatures: Rows | None = None,
    **settings: Any,
) -> Result:
    """F, M and reporting rates from tags, telemetry, PIT scans and ages together. It takes minutes.

    >>> estimate_integrated_mortality(fish, histories=histories, effort=effort)  # doctest: +SKIP

    `fish`, `effort`, `checks` and `trials` are as for `estimate_tag_mortality`. A fish with a
    transmitter is not in `fish` but in `histories`, with a row for each month: `fish`, `released`,
    `month`, what was `seen` (unseen, heard, dead, harvested, released or caught), and maybe
    `high_reward`, `sector`, `length_mm` and `protected`. `ages` has `year`, `age` and `count`;
    `temperatures` has `month` and `water_temp_c`. Of the `settings`, `sectors` and
    `reporting_groups` are lists of lists, and `availability` and `closed_months` are dicts by
    sector. From `open_year` on, verdicts are provisional.
    """
    check_names(settings, [each.name for each in fields(Options)])
    check_choice("sizes", settings.get("sizes", SIZES[0]), SIZES)
    check_choice("blank_pit", settings.get("blank_pit", BLANK_PITS[0]), BLANK_PITS)
    evidence = Evidence(
        **tag_frames(fish, checks, trials, effort),
        histories=table(
            histories,
            "histories",
            fish=KEY,
            released=DAY,
            high_reward=FLAG.optional(False),
            month=TIME,
            seen=one_of(UNSEEN, HEARD, DEAD, HARVESTED, RELEASED, CAUGHT),
            sector=TEXT.optional(""),
            length_mm=AMOUNT.optional(),
            protected=FLAG.optional(False),
        ),
        ages=table(ages, "ages", year=WHOLE, age=WHOLE, count=AMOUNT),
        temperatures=table(temperatures, "temperatures", month=TIME, water_temp_c=NUMBER),
    )
    options = Options(**{name: value for name, value in settings.items() if value != ESTIMATE})
    return integrated_mortality(evidence, options, SEED)
