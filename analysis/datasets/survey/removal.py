"""The samples that are passes of a depletion, and their fish."""

import datetime as dt
from collections import Counter

import numpy as np
import pandas as pd
from django.db.models import QuerySet

from analysis.datasets import waters
from analysis.datasets.base import Dataset, chosen_species, frame_of
from analysis.datasets.left_out import LeftOut
from analysis.datasets.selection import FISH, Selection
from analysis.datasets.survey.cpue import TAGGED_THAT_DAY, is_undecided
from analysis.datasets.survey.sample_cache import samples_by_year
from analysis.datasets.survey.samples import chosen_samples, with_names, with_protocols
from analysis.estimators.cpue.checks import COUNTED
from analysis.estimators.mark_recapture.marks import are_alike
from analysis.estimators.removal.checks import CLOSED
from analysis.estimators.removal.estimate import NO_PASSES, REACH_SIZES, SAMPLE_TEXTS
from analysis.estimators.shared.assumptions import as_facts
from analysis.estimators.shared.checks import fails, matters
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Check, NotEstimableError
from analysis.estimators.shared.wording import some_of
from fieldlog.core.models import Program, Species
from fieldlog.sampling.models import MARKED, Fish, Sample

_DEPLETION = ["date", "site", "protocol", "gear"]
_UNDER_WAY = (
    "A pass of today with a start time but no effort is taken to be under way, and is left out "
    "until it has its effort or the day is over: {}."
)
_UNCLOSED = (
    "A last pass has a start time but no effort, though the others were timed: {}. If a tablet "
    "still holds some of its fish, the estimate is too low."
)


def load_passes(program: Program, settings: Settings) -> Dataset:
    """Whatever their purpose or effort: a removal needs neither a survey nor a time."""
    species, selection = chosen_species(program, settings), Selection.of(program, settings)
    if not waters.here(Sample.objects.live(program)).exclude(pass_number=None).exists():
        raise NotEstimableError(NO_PASSES)
    seasons = [s for s in samples_by_year(program) if s.samples["pass_number"].notna().any()]
    samples = pd.concat([s.samples.dropna(subset="pass_number") for s in seasons])
    samples = chosen_samples(selection, with_protocols(program, samples), left_out := LeftOut())
    is_open, warnings = _under_way(program, samples)
    samples = left_out.drop(samples, is_open, "passes that are under way")
    if samples.empty:
        why = "No sample that the settings choose has a pass."
        return Dataset(frames={}, excluded=left_out.exclusions, warnings=[why, *warnings])
    waters.note(samples["water"].unique())

    fish = pd.concat([s.fish[np.isin(s.fish["sample"], samples.index)] for s in seasons])
    own = (fish["count"] * (fish["species"] == species.pk)).to_numpy()
    is_kept = np.ones(len(fish), bool)
    again = TAGGED_THAT_DAY, fish["tagged_that_day"].to_numpy()
    for reason, fits in (again, *selection.failing(FISH, fish)):
        left_out[reason] += int(own[is_kept & fits].sum())
        is_kept &= ~fits
    check = None
    if undecided := sum(count for reason, count in left_out.items() if is_undecided(reason)):
        said = (
            f"{undecided:,} fish lack the value that the settings choose by, and are left out, so "
            "the estimates are too low. Record it, or clear that setting."
        )
        is_grave = matters(undecided, own[is_kept].sum(), None)
        check = fails(COUNTED, said, "Some fish not counted" * bool(is_grave))

    put_back = _put_back(samples, species, int(own.sum()))

    # Samples are numbered in order of date, as primary keys depend on the order of entry.
    names = dict(Species.objects.live(program).values_list("pk", "name"))
    fish = fish.loc[is_kept, ["sample", "species", "count", "length_mm", "weight_g"]]
    fish = fish.assign(
        sample=samples.index.get_indexer(pd.Index(fish["sample"])),
        species=fish["species"].map(names),
    )
    samples = with_names(program, samples).rename(columns={"pass_number": "pass"})
    samples = samples[["date", "gear", "pass", *SAMPLE_TEXTS, *REACH_SIZES]].reset_index(drop=True)
    return Dataset(
        frames={
            "samples": samples.assign(sample=samples.index),
            "fish": fish.reset_index(drop=True),
        },
        facts={"species": species.name, **as_facts([check, put_back])},
        excluded=left_out.exclusions,
        warnings=warnings,
    )


def _unclosed(program: Program) -> QuerySet[Sample]:
    """A tablet sends a pass as it starts, and its effort as it ends."""
    later = Sample.objects.live(program).filter(pass_number__gt=1)
    return later.filter(effort_s=None, started_at__isnull=False)


def had_a_pass_under_way(program: Program, settings: Settings, day: dt.date) -> bool:
    return _unclosed(program).filter(date__gte=day).exists()


def _under_way(program: Program, samples: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """Half a catch would pass for a steep fall."""
    reach = samples.groupby(_DEPLETION, dropna=False)
    is_last = samples["pass_number"] == reach["pass_number"].transform("max")
    is_last &= samples.index.isin(list(_unclosed(program).values_list("pk", flat=True)))
    is_open = is_last & (samples["date"] == pd.Timestamp(program.today()))
    is_odd = is_last & ~is_open & (reach["effort_s"].transform("count") > 0)
    cases = {_UNDER_WAY: is_open, _UNCLOSED: is_odd}
    said = [text.format(some_of(samples["label"][of])) for text, of in cases.items() if of.any()]
    return is_open, said


def _put_back(samples: pd.DataFrame, species: Species, caught: int) -> Check | None:
    """Fish of a later pass that have a batch mark which the first pass gave, and did not see."""
    marked = waters.here(Fish.objects.filter(MARKED, voided_at=None), "sample__")
    columns = {name: name for name in ("sample", "species", "count", "mark_given", "mark_seen")}
    fish = frame_of(
        marked.filter(sample__pass_number__isnull=False, sample__program=species.program_id),
        **columns,
    )
    fish = fish[(fish["species"] == species.pk) & fish["sample"].isin(samples.index)]
    if not (fish["mark_seen"] != "").any():
        return None
    again: Counter[str] = Counter()
    for _, reach in fish.join(samples, on="sample").groupby(_DEPLETION, dropna=False):
        first, later = reach[reach["pass_number"] == 1], reach[reach["pass_number"] > 1]
        given, older = "+".join(first["mark_given"]), "+".join(first["mark_seen"])
        for label, mark, count in zip(
            later["label"], later["mark_seen"], later["count"], strict=True
        ):
            again[label] += count * (are_alike(given, mark) and not are_alike(older, mark))
    if not (total := again.total()):
        return None
    said = (
        f"{total:,} fish of later passes have the mark that the first gave, so were put back and "
        f"caught twice: {some_of(+again)}. The estimate is too high. Hold the catch until the last "
        "pass, and void the fish that were caught again."
    )
    return fails(CLOSED, said, "Fish caught twice" * matters(total, caught, None))
