"""Each site's latest catch rate, by protocol and species, in one compact file for maps."""

import io
from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis.estimators.standard_survey.catches import ANY_SPECIES, Catches

FILE = ".by-site.npz"
SCALE = ["protocol", "gear", "unit"]  # Rates compare only where all of these are the same.
_OF_SURVEYS = ("year", "waterbody", *SCALE, "caution")


class BySite:
    """`rates` has `survey`, `site` and `species`, which are places, `samples` and `mean_cpue`."""

    def __init__(self, content: bytes) -> None:
        with np.load(io.BytesIO(content), allow_pickle=False) as file:
            self.species: list[str] = file["names"].tolist()
            self.sites: list[str] = file["sites"].tolist()
            self.surveys = pd.DataFrame({name: file[f"of_{name}"] for name in _OF_SURVEYS})
            self.rates = pd.DataFrame({n[3:]: file[n] for n in file.files if n.startswith("by_")})


def as_file(catches: Catches, surveys: pd.DataFrame, rows: pd.DataFrame) -> bytes:
    """`rows` has each `survey` and `species`. A rate is the mean of the site's samples' own."""
    samples = catches.samples[catches.samples["has_effort"] & (catches.samples["site"] != "")]
    site, sites = pd.factorize(samples["site"])
    series = surveys.groupby(["waterbody", *SCALE]).ngroup().to_numpy()[samples["survey"]]
    samples = samples[["survey", "year", "target", "effort"]].assign(
        site=site, station=series * len(sites) + site, sample=samples.index
    )
    samples = _latest(samples, ["station", "target"])
    cells = samples.merge(rows.loc[rows["samples"] > 0, ["survey", "species"]], on="survey")
    if (samples["target"] != ANY_SPECIES).any():  # Such a sample says nothing of other species.
        counts = (cells["target"] == ANY_SPECIES) | (cells["target"] == cells["species"])
        cells = _latest(cells[counts], ["station", "species"])

    is_used = np.zeros(len(catches.samples), bool)
    is_used[samples["sample"]] = True
    fish, width = catches.fish[is_used[catches.fish["sample"]]], len(catches.species)
    caught = fish["count"].groupby(fish["sample"].astype(int) * width + fish["species"]).sum()
    catch = caught.reindex(cells["sample"] * width + cells["species"], fill_value=0).to_numpy()
    by_site = (catch / cells["effort"]).groupby([cells[n] for n in ("survey", "site", "species")])
    rates = by_site.agg(samples="size", mean_cpue="mean").reset_index()
    return _packed(rates, surveys, catches.species, sites.tolist())


def _latest(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    return rows[rows["year"] == rows.groupby(by)["year"].transform("max")]


def _packed(
    rates: pd.DataFrame, surveys: pd.DataFrame, species: Sequence[str], sites: Sequence[str]
) -> bytes:
    used, rates["survey"] = np.unique(rates["survey"], return_inverse=True)
    arrays: dict[str, np.ndarray] = {"names": np.array(species, str), "sites": np.array(sites, str)}
    for name in _OF_SURVEYS:
        values = surveys[name].iloc[used].tolist()
        arrays[f"of_{name}"] = np.array(values, int if name == "year" else str)
    for name in rates.columns:
        arrays[f"by_{name}"] = rates[name].to_numpy("float32" if name == "mean_cpue" else "int32")
    content = io.BytesIO()
    np.savez_compressed(content, **arrays)  # type: ignore[arg-type]
    return content.getvalue()
