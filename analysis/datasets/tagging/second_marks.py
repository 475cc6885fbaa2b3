"""Recaptures of fish that were given two marks: each is a check on the other."""

import pandas as pd
from django.db.models import Q

from analysis.datasets import waters
from analysis.datasets.base import frame_of
from analysis.datasets.left_out import LeftOut
from analysis.datasets.tagging.releases import EVERY, linked, shows, shows_own_pit, with_release
from analysis.estimators.tag_retention.losses import DAYS_PER_MONTH
from fieldlog.core.models import Program, Species
from fieldlog.sampling.models import TagState
from fieldlog.tagging.models import Encounter, Fate

_COLUMNS = ["individual", "months", "kept", "mark"]
LOST = [TagState.MISSING.value, TagState.UNREADABLE.value]


def second_mark_checks(
    program: Program, species: Species, fish: pd.DataFrame, left_out: LeftOut, among: Q = EVERY
) -> pd.DataFrame:
    """By individual, each check: its `mark`, the `months` at large, and whether it was `kept`.

    A mark is `external` or `pit`; `double` for two external tags on a fish that was known only by
    them, which is `kept` if both were on; or `blank_pit` where nothing was entered of the PIT tag.
    """
    left_out["recaptures that match no single release"] += Encounter.objects.filter(
        waters.in_chosen("fish__sample__"),
        program=program,
        event=Encounter.Event.RECAPTURE,
        fish__species=species,
        individual=None,
    ).count()
    seen = frame_of(
        linked(program, species, Encounter.Event.RECAPTURE, among),
        individual="individual_id",
        date="date",
        last="last_date",
        tag="tag_key",
        tag2="tag2_key",
        pit_seen="pit_key",
        tag_state="fish__tag_state",
        tag2_state="fish__tag2_state",
        pit_state="fish__pit_state",
    )
    seen = with_release(seen, fish, left_out, "recaptures")
    one_mark = ~(seen["external"] & seen["pit"] | seen["double_tagged"])
    seen = left_out.drop(seen, one_mark, "recaptures of fish released without both kinds of tag")
    seen = left_out.drop(seen, seen["date"] == seen["released"], "recaptures on the day of tagging")
    seen = seen.assign(
        months=(seen["date"] - seen["released"]).dt.days / DAYS_PER_MONTH,
        own_tags_seen=shows(seen, "own_tag").astype(int) + shows(seen, "own_tag2").astype(int),
        own_pit_seen=seen["pit"] & shows_own_pit(seen),
        tag2_state=seen["tag2_state"].where(seen["double_tagged"], ""),
    )
    neither = ~seen["own_pit_seen"] & (seen["own_tags_seen"] == 0)
    seen = left_out.drop(seen, neither, "recaptures known by neither of their original marks")
    checks = [
        _external(seen.loc[seen["own_pit_seen"] | seen["double_tagged"]], left_out),
        _pit(seen.loc[seen["pit"] & (seen["own_tags_seen"] > 0)], left_out),
    ]
    return pd.concat(checks).astype({"months": float, "kept": bool}).set_index("individual")


def _external(seen: pd.DataFrame, left_out: LeftOut) -> pd.DataFrame:
    states = seen[["tag_state", "tag2_state"]]
    carried = 1 + seen["double_tagged"].astype(int)
    # A crew can call the old tag readable and still enter the code of a new one, or none.
    vouched = sum(
        (seen[f"{column}_state"] == TagState.READABLE)
        & (
            (seen[column] == "")
            | ~seen[["own_tag", "own_tag2"]].eq(seen[column], axis=0).any(axis=1)
        )
        for column in ("tag", "tag2")
    )
    kept = (seen["own_tags_seen"] + vouched).clip(upper=carried - states.isin(LOST).sum(axis=1))
    handled = (seen["fate"] != Fate.HARVESTED) & (seen["returned"] <= seen["date"])
    still_on = (states == TagState.UNREADABLE).sum(axis=1) + kept
    seen = seen.assign(
        carried=carried,
        kept=kept,
        cut=(states == TagState.CUT).any(axis=1) | (handled & (still_on < carried)),
        unchecked=(states == TagState.UNCHECKED).any(axis=1),
    )
    seen = left_out.drop(
        seen, seen["cut"], "external tags cut off, or gone after an angler's report"
    )
    seen = left_out.drop(seen, seen["unchecked"], "external tags not checked")
    seen = _first_checks(seen, left_out, "later checks of a fish's external tag")
    by_pit, second = seen.loc[seen["own_pit_seen"]], seen.loc[seen["carried"] == 2]
    # With no PIT tag to know it by, a fish that has lost both tags is never checked.
    marks = second["own_pit_seen"].map({True: "external", False: "double"})
    tags = [
        by_pit.assign(kept=by_pit["kept"] >= 1, mark="external"),
        second.assign(kept=second["kept"] == 2, mark=marks),
    ]
    return pd.concat(tags)[_COLUMNS]


def _pit(seen: pd.DataFrame, left_out: LeftOut) -> pd.DataFrame:
    seen = left_out.drop(seen, seen["pit_state"] == TagState.UNCHECKED, "PIT tags not checked")
    is_blank = (seen["pit_state"] == "") & (seen["pit_seen"] == "")
    seen = seen.assign(
        kept=seen["own_pit_seen"] | (seen["pit_state"] == TagState.READABLE),
        mark=is_blank.map({True: "blank_pit", False: "pit"}),
    )
    return _first_checks(seen, left_out, "later checks of a fish's PIT tag")[_COLUMNS]


def _first_checks(seen: pd.DataFrame, left_out: LeftOut, reason: str) -> pd.DataFrame:
    """Checks of one fish are not independent, and only the first cannot depend on an earlier."""
    seen = seen.sort_values(["months", "kept"], ascending=[True, False])
    if "mark" in seen:  # A blank is a fish's check only if it has no other.
        seen = seen.sort_values("mark", ascending=False, kind="stable")
    return left_out.drop(seen, seen["individual"].duplicated(), reason)
