"""What anglers, samplers, crews and receivers see of the simulated fish."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.estimators.shared.fish_probabilities import age_shares, release_mortality
from analysis.estimators.shared.tagged_fish import HARVESTED, RELEASED
from analysis.estimators.simulation.design import Design, Truth
from analysis.estimators.simulation.lives import Flags, Integers, Lives, live

Days = NDArray[np.datetime64]


@dataclass(frozen=True)
class Study:
    """Single events, one element for each fish. A date is NaT where there was no such event."""

    design: Design
    truth: Truth
    lives: Lives  # what happened, seen or not
    released: Days
    returned: Days
    fate: NDArray[np.str_]
    sector: NDArray[np.str_]  # blank for a fish released alive
    tags_returned: Flags  # [fish, 2]
    scanned: Days
    scan_sector: NDArray[np.str_]
    recaptured: Days  # by a survey crew, for the first time
    tags_at_recapture: Flags  # [fish, 2]
    heard: Flags  # [fish with a transmitter, month]
    found_dead: Days
    landed: Integers  # [month, sector], tagged or not
    landed_and_scanned: Integers
    trials: pd.DataFrame  # trial, type, held, died, days_held, water_temp_c
    ages: pd.DataFrame  # year, age, count

    @property
    def with_transmitter(self) -> Flags:
        return self.lives.battery_days > 0


def simulate(design: Design, truth: Truth, seed: int) -> Study:
    rng = np.random.default_rng(seed)
    lives = live(design, truth, rng)
    n, n_sectors = len(lives.released), len(design.sectors)
    sectors = np.array([*design.sectors, "", ""])

    def days(happened: Flags, times: NDArray[np.float64]) -> Days:
        return design.days(np.where(happened, times, np.inf))

    # Whoever first catches a fish takes its tags off, and may or may not report them.
    tags_at_capture = lives.tags_on(lives.caught)
    reporting = np.where(lives.high_reward, 1.0, design.by_cause(truth.reporting)[lives.caught_by])
    reported = tags_at_capture.any(axis=1) & (rng.random(n) < reporting)
    fate = np.where(lives.caught_by == n_sectors, RELEASED, HARVESTED)
    found, landed, landed_and_scanned = _scan(design, truth, lives, rng)
    recaptured = _survey(design, lives, rng)

    # The site of a surgery is searched, so a death in that month is always found.
    early = np.floor(lives.died) == np.floor(lives.released)
    lies_still = (lives.battery_days > 0) & (lives.died_of > n_sectors)
    noticed = lies_still & (early | (rng.random(n) < truth.death_detection))
    released = design.days(lives.released)
    noticed &= design.days(lives.died) < released + lives.battery_days
    return Study(
        design=design,
        truth=truth,
        lives=lives,
        released=released,
        returned=days(reported, lives.caught),
        fate=np.where(reported, fate, ""),
        sector=np.where(reported, sectors[lives.caught_by], ""),
        tags_returned=tags_at_capture & reported[:, None],
        scanned=days(found, lives.died),
        scan_sector=np.where(found, sectors[lives.died_of], ""),
        recaptured=design.days(recaptured),
        tags_at_recapture=lives.tags_on(recaptured),
        heard=_listen(design, truth, lives, released, rng),
        found_dead=days(noticed, lives.died),
        landed=landed,
        landed_and_scanned=landed_and_scanned,
        trials=_trials(design, truth, rng),
        ages=_ages(design, truth, rng),
    )


def _scan(
    design: Design, truth: Truth, lives: Lives, rng: np.random.Generator
) -> tuple[Flags, Integers, Integers]:
    """The fish whose PIT tag a scan finds, and how many fish are landed and scanned."""
    share = design.by_month_and_sector(design.scanned_share)
    landed = rng.poisson(truth.stock * design.by_month_and_sector(truth.harvest))
    scanned = rng.binomial(landed, share)
    harvested = np.flatnonzero(lives.died_of < len(design.sectors))
    cells = (lives.died[harvested].astype(int), lives.died_of[harvested])
    in_scan = rng.random(len(harvested)) < share[cells]
    np.add.at(landed, cells, 1)
    np.add.at(scanned, cells, in_scan)
    found = np.zeros(len(lives.died), dtype=bool)
    found[harvested] = in_scan
    return found & lives.pit_kept, landed, scanned


def _survey(design: Design, lives: Lives, rng: np.random.Generator) -> NDArray[np.float64]:
    """When a crew first recaptures each fish that it can still tell by a tag.

    Fish that an angler has caught are passed over. Those that still had a tag then would be left
    out of the checks and the others not, which would overstate the loss.
    """
    n = len(lives.released)
    hazard = -np.log1p(-np.minimum(design.by_month(design.survey_share), 1 - 1e-12))
    by_end_of = hazard.cumsum()
    due = by_end_of[lives.released.astype(int)] + rng.exponential(size=n)
    times = np.searchsorted(by_end_of, due) + rng.random(n)
    at_large = times < np.minimum(np.minimum(lives.died, lives.caught), design.n_months)
    known = lives.tags_on(times).any(axis=1) | lives.pit_kept
    return np.where(at_large & known & (lives.battery_days == 0), times, np.inf)


def _listen(
    design: Design, truth: Truth, lives: Lives, released: Days, rng: np.random.Generator
) -> Flags:
    """A fish can be heard in each month that both it and its battery outlive."""
    fish = lives.battery_days > 0
    months = np.arange(design.n_months)
    alive = (months + 1 > lives.released[fish, None]) & (months + 1 <= lives.died[fish, None])
    silent_from = (released + lives.battery_days)[fish, None]
    working = (design.months + 1).astype("datetime64[D]") <= silent_from
    return alive & working & (rng.random(alive.shape) < design.by_month(truth.detection))


def _trials(design: Design, truth: Truth, rng: np.random.Generator) -> pd.DataFrame:
    """Hooking trials follow the published curve, or δ itself where that is one number."""
    trials: list[tuple[str, str, int, Any, float]] = []
    if held := design.held_after_tagging:
        trials.append(("Tagging", "tagging", held, 1 - truth.tagging_survival, np.nan))
    for number, (temperature, held) in enumerate(design.hooking_trials, 1):
        constant = np.ndim(truth.hooking_mortality) == 0
        chance = truth.hooking_mortality if constant else release_mortality(temperature)
        trials.append((f"Hooking {number}", "hooking", held, chance, temperature))
    rows = [
        (name, kind, held, int(rng.binomial(held, chance)), 3.0, temperature)
        for name, kind, held, chance, temperature in trials
    ]
    columns = ["trial", "type", "held", "died", "days_held", "water_temp_c"]
    return pd.DataFrame(rows, columns=columns)


def _ages(design: Design, truth: Truth, rng: np.random.Generator) -> pd.DataFrame:
    """From a stock in balance at the mean Z of the study's whole years, counted from its end."""
    z = truth.fishing(design) + design.by_month(truth.natural)
    whole_years = design.n_months // 12 * 12 or design.n_months
    shares = age_shares(12 * z[-whole_years:].mean(), np.array(design.ages))
    years = np.unique(design.months.astype("datetime64[Y]").astype(int)) + 1970
    rows = [
        (int(year), age, int(count))
        for year in (years if design.aged_each_year else ())
        for age, count in zip(
            design.ages, rng.multinomial(design.aged_each_year, shares), strict=True
        )
    ]
    return pd.DataFrame(rows, columns=["year", "age", "count"])
