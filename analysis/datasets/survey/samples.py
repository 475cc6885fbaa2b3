"""The survey samples that an analysis covers, each with its effort in its gear's own unit."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.datasets.base import frame_of, named
from analysis.datasets.survey.sample_cache import Season, as_days, read_samples
from analysis.estimators.shared.results import Exclusion
from fieldlog.core.models import Program, Site, Species
from fieldlog.gauges.models import GaugeReading
from fieldlog.gauges.sites import gauges_of_sites
from fieldlog.sampling.models import Gear, Purpose, Sample

TIME_UNITS = {"hour": (3600, "fish/h"), "minute": (60, "fish/min")}
# One sample is one unit of effort for these gears. The rest are timed.
UNTIMED_UNITS = {
    Gear.GILL_NET.value: "fish/set",
    Gear.TRAP_NET.value: "fish/set",
    Gear.SEINE.value: "fish/haul",
    Gear.TRAWL.value: "fish/haul",
    Gear.OTHER.value: "fish/sample",
}
MIXED_MESHES = "are averaged together. Set mesh_mm to take one mesh, or a range."
MESH_TOLERANCE = 0.01  # so that 133 mm finds a net entered as 5.25 inches


def survey_samples(
    program: Program, settings: Mapping[str, Any], seasons: Sequence[Season] = ()
) -> tuple[pd.DataFrame, list[Exclusion]]:
    """The samples, indexed by primary key, and those left out. Effort can still be missing."""
    samples = pd.concat([s.samples for s in seasons]) if seasons else read_samples(program)
    for column, model in (("site", Site), ("target_species", Species)):
        names = dict(model.objects.live(program).values_list("pk", "name"))
        samples[column] = samples[column].map(names)
    samples["discharge_cfs"] = samples["discharge_cfs"].fillna(_gauged_discharge(program, samples))

    kept = pd.Series(True, index=samples.index)
    excluded = []
    for reason, applies in _reasons_to_leave_out(program, samples, settings):
        excluded.append(Exclusion(reason, int((kept & applies).sum())))
        kept &= ~applies
    return _with_effort(samples[kept], settings["time_unit"]), excluded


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


def _reasons_to_leave_out(
    program: Program, samples: pd.DataFrame, settings: Mapping[str, Any]
) -> Iterator[tuple[str, pd.Series]]:
    if settings["years"]:
        yield "samples in other years", ~samples["date"].dt.year.isin(settings["years"])
    if settings["months"]:
        yield "samples in other months", ~samples["date"].dt.month.isin(settings["months"])
    if settings["site"]:
        site = named(Site, program, settings["site"])
        yield "samples at other sites", samples["site"] != site.name
    if settings["gear"]:
        yield "samples with other gear", samples["gear"] != settings["gear"]
    if mesh := settings["mesh_mm"]:
        yield "samples with no mesh recorded", samples["mesh_mm"].isna()
        largest = (settings["max_mesh_mm"] or mesh) * (1 + MESH_TOLERANCE)
        fits = samples["mesh_mm"].between(mesh * (1 - MESH_TOLERANCE), largest)
        yield "samples with another mesh", ~fits
    yield "broodstock samples", samples["purpose"] == Purpose.BROODSTOCK.value
    yield "tagging-only samples", samples["purpose"] == Purpose.TAGGING.value


def _with_effort(samples: pd.DataFrame, time_unit: str) -> pd.DataFrame:
    seconds, timed_unit = TIME_UNITS[time_unit]
    # A net needs no time, but one that fished for 0 s was not fished.
    sets = samples["effort_s"] != 0
    return samples.drop(columns=["purpose", "effort_s"]).assign(
        effort=np.where(samples["gear"].isin(UNTIMED_UNITS), sets, samples["effort_s"] / seconds),
        unit=samples["gear"].map({**dict.fromkeys(Gear.values, timed_unit), **UNTIMED_UNITS}),
    )
