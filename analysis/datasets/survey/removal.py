"""The samples that are passes of a depletion, and their fish."""

import numpy as np
import pandas as pd

from analysis.datasets import waters
from analysis.datasets.base import Dataset, chosen_species
from analysis.datasets.left_out import LeftOut
from analysis.datasets.selection import FISH, Selection
from analysis.datasets.survey.cpue import TAGGED_THAT_DAY, is_undecided
from analysis.datasets.survey.sample_cache import samples_by_year
from analysis.datasets.survey.samples import chosen_samples, with_names, with_protocols
from analysis.estimators.cpue.checks import COUNTED
from analysis.estimators.removal.estimate import NO_PASSES, REACH_SIZES, SAMPLE_TEXTS
from analysis.estimators.shared.assumptions import as_facts
from analysis.estimators.shared.checks import fails, matters
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.shared.wording import some_of
from fieldlog.core.models import Program, Species
from fieldlog.sampling.models import Sample

_UNDER_WAY = (
    "A last pass with a start time but no effort is taken to be under way, and is left out: {}. "
    "If it is over, close it on the tablet or enter its effort."
)


def load_passes(program: Program, settings: Settings) -> Dataset:
    """Whatever their purpose or effort: a removal needs neither a survey nor a time."""
    species, selection = chosen_species(program, settings), Selection.of(program, settings)
    if not waters.here(Sample.objects.live(program)).exclude(pass_number=None).exists():
        raise NotEstimableError(NO_PASSES)
    seasons = [s for s in samples_by_year(program) if s.samples["pass_number"].notna().any()]
    samples = pd.concat([s.samples.dropna(subset="pass_number") for s in seasons])
    samples = chosen_samples(selection, with_protocols(program, samples), left_out := LeftOut())
    is_open = _is_under_way(program, samples)
    warnings = [_UNDER_WAY.format(some_of(samples["label"][is_open]))] if is_open.any() else []
    samples = left_out.drop(samples, is_open, "passes that are under way")
    if samples.empty:
        why = "No sample that the settings choose has a pass."
        return Dataset(frames={}, excluded=left_out.exclusions, warnings=[why])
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
        facts={"species": species.name, **as_facts([check])},
        excluded=left_out.exclusions,
        warnings=warnings,
    )


def _is_under_way(program: Program, samples: pd.DataFrame) -> pd.Series:
    """A tablet sends a pass as it starts, and its time as it ends. Half a catch is no catch."""
    reach = samples.groupby(["date", "site", "protocol", "gear"], dropna=False)
    is_last = samples["pass_number"] == reach["pass_number"].transform("max")
    untimed = is_last & samples["effort_s"].isna() & (reach["effort_s"].transform("count") > 0)
    if not untimed.any():
        return untimed
    started = Sample.objects.live(program).filter(effort_s=None, started_at__isnull=False)
    return untimed & samples.index.isin(list(started.values_list("pk", flat=True)))
