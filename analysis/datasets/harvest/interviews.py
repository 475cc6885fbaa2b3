"""Creel interviews as parties of anglers, each with its catch of one species."""

import pandas as pd

from analysis.datasets import waters
from analysis.datasets.base import frame_of
from analysis.datasets.left_out import LeftOut
from fieldlog.core.models import Program, Revision, Species
from fieldlog.core.models.record import name_key
from fieldlog.harvest.models import Interview, Trip

PLACE = ["date", "site", "shift"]
COLUMNS = [*PLACE, "anglers", "hours", "directed", "kept", "released"]


def finished_parties(program: Program, species: Species, left_out: LeftOut) -> pd.DataFrame:
    """One row for each party that had finished. One with rows only for other species caught none.

    Rows are one party's if they share its label or, with none, all but their species and catch.
    A device's interview with no label is a party of its own, as the clerk met them one at a time.
    """
    same = ("uuid", "date", "shift", "party", "hours", "trip", "species", "kept", "released")
    rows = frame_of(
        waters.here(Interview.objects.live(program)),
        site="site",
        water="water",
        anglers="party_size",
        target="target_species",
        **{name: name for name in same},
    )
    if rows.empty:
        return pd.DataFrame(columns=COLUMNS)
    rows = left_out.drop(rows, rows["trip"] == Trip.ONGOING, "interviews of parties still fishing")
    waters.note(rows["water"].unique())
    rows = rows.astype(dict.fromkeys(("kept", "released", "target"), float))
    own = rows["species"] == species.pk
    rows = rows.assign(
        site=rows["site"].map(waters.site_names(program)).astype(object).fillna(""),
        shift=rows["shift"].map(name_key),
        party=rows["party"].map(name_key),
        directed=rows["target"] == species.pk,
        kept=rows["kept"].where(own),
        released=rows["released"].where(own),
        own=own,
    ).sort_values(["kept", "released"])

    # Among rows alike, the first of each species make one party, the second another, and so on.
    synced = Revision.objects.filter(program=program, kind="creel", version=1, source="sync")
    alone = rows["uuid"].isin(set(synced.values_list("record_uuid", flat=True)))
    rows["alone"] = alone.cumsum().where(alone, 0)
    traits = [*PLACE, "party", "alone", "anglers", "hours", "target"]
    alike = rows.groupby(traits, dropna=False).ngroup()
    rows["alike"] = alike.where(rows["party"] == "", -1)
    rows["turn"] = rows.groupby(["alike", "species"]).cumcount().where(rows["party"] == "", 0)
    of_party = rows.groupby([*PLACE, "party", "alike", "turn"])
    parties = of_party[["anglers", "hours", "directed", "own"]].max()
    catch = of_party[["kept", "released"]].sum(min_count=1)
    parties = parties.join(catch.where(parties["own"], 0, axis=0))

    unlabelled = parties.index.get_level_values("party") == ""
    if joined := int((of_party.size()[unlabelled] > 1).sum()):
        left_out.warnings.append(
            f"Interviews that differ only in their species and catch were taken as one party's "
            f"({joined:,} such parties). To keep them apart, give each a party label."
        )
    return parties.reset_index()[COLUMNS]
