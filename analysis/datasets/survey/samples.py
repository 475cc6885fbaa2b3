"""The survey samples that an analysis covers, each with its effort in its gear's own unit."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from analysis.datasets import waters
from analysis.datasets.base import frame_of
from analysis.datasets.left_out import LeftOut
from analysis.datasets.selection import MESH_TOLERANCE, SAMPLES, Selection
from analysis.datasets.survey.sample_cache import SampleYear, as_days, read_samples
from analysis.estimators.cpue.effort import NOT_SURVEYS, UNTIMED_UNITS, with_effort
from analysis.estimators.shared.results import Exclusion
from fieldlog.core.models import Program, Site, Species
from fieldlog.gauges.models import GaugeReading
from fieldlog.gauges.sites import gauges_of_sites
from fieldlog.sampling.models import Gear, Sample

MIXED_MESHES = "are averaged together. Set mesh_mm to take one mesh, or a range."


def survey_samples(
    program: Program, settings: Mapping[str, Any], seasons: Sequence[SampleYear] = ()
) -> tuple[pd.DataFrame, list[Exclusion]]:
    """The samples, indexed by primary key, and those left out. Effort can still be missing."""
    samples = pd.concat([s.samples for s in seasons]) if seasons else read_samples(program)
    selection, left_out, days = Selection.of(program, settings), LeftOut(), samples["date"].dt
    samples = selection.apply(SAMPLES, samples.assign(year=days.year, month=days.month), left_out)
    for purpose, reason in NOT_SURVEYS.items():
        samples = left_out.drop(samples, samples["purpose"] == purpose, reason)

    waters.note(samples["water"].unique())
    unused = ["water", "protocol", "stratum", "reach_length_m", "reach_width_m"]
    samples = samples.drop(columns=["year", "month", *unused])
    for column, model in (("site", Site), ("target_species", Species)):
        names = dict(model.objects.live(program).values_list("pk", "name"))
        samples[column] = samples[column].map(names)
    samples["discharge_cfs"] = samples["discharge_cfs"].fillna(_gauged_discharge(program, samples))
    return with_effort(samples, settings["time_unit"]), left_out.with_zeros


def mixed_mesh_warnings(samples: pd.DataFrame) -> list[str]:
    warnings = []
    nets = samples[samples["gear"].isin(UNTIMED_UNITS) & samples["effort"].gt(0)]
    for gear, meshes in nets.groupby("gear")["mesh_mm"]:
        if meshes.max() > meshes.min() * (1 + MESH_TOLERANCE):
            warnings.append(
                f"{Gear(str(gear)).label} samples with meshes from {meshes.min():g} to "
                f"{meshes.max():g} mm {MIXED_MESHES}"
            )
    return warnings


def _gauged_discharge(program: Program, samples: pd.DataFrame) -> pd.Series:
    """The mean discharge at the site's gauge on each sample's day."""
    gauges = gauges_of_sites(program)
    if not gauges:
        return samples["discharge_cfs"]
    readings = GaugeReading.objects.filter(
        program=program,
        gauge__in=set(gauges.values()),
        date__in=Sample.objects.live(program).values("date"),
    )
    flows = frame_of(readings, gauge="gauge", date="date", cfs="discharge_cfs")
    by_day = flows.assign(date=as_days(flows["date"])).set_index(["gauge", "date"])["cfs"]
    days = pd.MultiIndex.from_arrays([samples["site"].map(gauges), samples["date"]])
    return pd.Series(by_day.reindex(days).to_numpy(dtype=float), index=samples.index)
