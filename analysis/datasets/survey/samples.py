"""The survey samples that an analysis covers, each with its effort in its own unit."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from analysis.datasets import waters
from analysis.datasets.base import frame_of
from analysis.datasets.left_out import LeftOut
from analysis.datasets.selection import MESH_TOLERANCE, SAMPLES, Selection
from analysis.datasets.survey.sample_cache import SampleYear, as_days, read_samples
from analysis.estimators.cpue.effort import (
    LATER_PASSES,
    NOT_SURVEYS,
    UNTIMED_UNITS,
    has_odd_soak,
    with_effort,
)
from analysis.estimators.shared.results import Exclusion
from fieldlog.core.models import Program, Site, Species
from fieldlog.core.models.waters import as_merged
from fieldlog.gauges.models import GaugeReading
from fieldlog.gauges.sites import gauges_by_site
from fieldlog.sampling.models import EffortPer, Gear, Protocol, Sample
from fieldlog.sampling.soaks import with_accepted_soak

MIXED_MESHES = "are averaged together. Set mesh_mm to take one mesh, or a range."


def survey_samples(
    program: Program, settings: Mapping[str, Any], seasons: Sequence[SampleYear] = ()
) -> tuple[pd.DataFrame, list[Exclusion]]:
    """The samples, indexed by primary key, and those left out. Effort can still be missing."""
    samples = pd.concat([s.samples for s in seasons]) if seasons else read_samples(program)
    samples, net_effort = with_protocols(program, samples), settings.get("net_effort")
    if EffortPer.DAY in (net_effort, *samples["effort_per"].dropna().unique()):
        # Before the filters, so that a set is judged the same in every view of its water.
        odd = has_odd_soak(samples)
        samples["odd_soak"] = odd & ~samples.index.isin(
            with_accepted_soak(program) if odd.any() else ()
        )
    samples = chosen_samples(Selection.of(program, settings), samples, left_out := LeftOut())
    for purpose, reason in NOT_SURVEYS.items():
        samples = left_out.drop(samples, samples["purpose"] == purpose, reason)
    if (is_later := samples["pass_number"] > 1).any():  # Else no fingerprint has the reason.
        samples = left_out.drop(samples, is_later, LATER_PASSES)

    strata = waters.here(Site.objects.live(program)).exclude(stratum="")
    of_site = samples["site"].map(dict(strata.values_list("pk", "stratum")))
    samples = samples.drop(columns=["soak_h", "pass_number"]).assign(
        discharge_cfs=samples["discharge_cfs"].fillna(_gauged_discharge(program, samples)),
        stratum=samples["stratum"].where(samples["stratum"] != "", of_site),
    )
    samples = with_names(program, samples)
    return with_effort(samples, settings["time_unit"], net_effort), left_out.with_zeros


def with_protocols(program: Program, samples: pd.DataFrame) -> pd.DataFrame:
    """And with the names of their water and target. A selection needs the other keys."""
    species = dict(Species.objects.live(program).values_list("pk", "name"))
    protocols = _protocols(program, species).reindex(samples["protocol"]).set_axis(samples.index)
    return samples.assign(
        waterbody=samples["water"].map(waters.current(program).names),
        target_species=samples["target_species"].map(species),
        **protocols.rename(columns={"name": "protocol_name"}),
    )


def chosen_samples(selection: Selection, samples: pd.DataFrame, left_out: LeftOut) -> pd.DataFrame:
    dated = samples.assign(year=samples["date"].dt.year, month=samples["date"].dt.month)
    return selection.apply(SAMPLES, dated, left_out).drop(columns=["year", "month"])


def with_names(program: Program, samples: pd.DataFrame) -> pd.DataFrame:
    """Of their site and protocol, in place of the keys."""
    sites = samples["site"].map(waters.site_names(program))
    return samples.assign(site=sites, protocol=samples["protocol_name"]).drop(
        columns="protocol_name"
    )


def _protocols(program: Program, species: Mapping[int, str]) -> pd.DataFrame:
    """By primary key, which is a float in the samples since it can be blank."""

    def names(pks: list[int]) -> str | None:
        is_current = species.keys() >= set(pks)
        found = [species[pk] for pk in pks] if is_current else map(str, as_merged(Species, pks))
        return "; ".join(sorted(found)) or None

    own = {name: name for name in ("pk", "name", "effort_per", "soak_h")}
    rows = frame_of(Protocol.objects.live(program), **own, protocol_targets="target_species")
    rows["protocol_targets"] = rows["protocol_targets"].map(names)
    return rows.astype({"pk": float, "soak_h": float}).set_index("pk")


def mixed_mesh_warnings(samples: pd.DataFrame) -> list[str]:
    warnings = []
    nets = samples[samples["gear"].isin(UNTIMED_UNITS) & samples["effort"].gt(0)]
    protocols = (
        nets["protocol"].astype(object).fillna("") if "protocol" in nets else [""] * len(nets)
    )
    for (gear, _), meshes in nets.groupby(["gear", pd.Series(protocols, nets.index)])["mesh_mm"]:
        if meshes.max() > meshes.min() * (1 + MESH_TOLERANCE):
            warnings.append(
                f"{Gear(str(gear)).label} samples with meshes from {meshes.min():g} to "
                f"{meshes.max():g} mm {MIXED_MESHES}"
            )
    return warnings


def _gauged_discharge(program: Program, samples: pd.DataFrame) -> pd.Series:
    """The mean discharge at the site's gauge on each sample's day."""
    gauges = gauges_by_site(program)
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
