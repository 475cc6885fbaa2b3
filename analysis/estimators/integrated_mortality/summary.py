"""The draws as estimates, tables and a file."""

import csv
import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from analysis.estimators.integrated_mortality.arrays import Floats, Integers
from analysis.estimators.integrated_mortality.building import whole_years
from analysis.estimators.integrated_mortality.diagnostics import (
    overlap_of_ranks,
    prior_overlap,
    r_hat_and_ess,
)
from analysis.estimators.integrated_mortality.inputs import Options
from analysis.estimators.integrated_mortality.model import Model
from analysis.estimators.integrated_mortality.parameters import LOG_UNIFORM
from analysis.estimators.integrated_mortality.rates import rates_of
from analysis.estimators.integrated_mortality.sectors import CATCH_AND_RELEASE
from analysis.estimators.integrated_mortality.shares import prior_ranks
from analysis.estimators.shared.results import Estimate, Row
from analysis.estimators.shared.standing import Standing, judge_f, judge_z
from analysis.estimators.shared.tag_checks import HANDFUL

PER_YEAR = "per year"
SHORTEST_YEAR = 6  # months, for a part of a year to be among the estimates
BARELY_MOVED = 0.7  # of the prior and the posterior in common
VAGUE = 1 / 3  # a standard deviation, over the mean
RATES = ("F", "F′", "M")
SHARES = (
    "reporting_rate",
    "retention",
    "monthly_retention",
    "pit_retention",
    "tagging_survival",
    "death_detection",
)


@dataclass(frozen=True)
class Span:
    """A year, or the average of the whole years."""

    year: int | None
    weights: Floats  # [period]
    unit: str

    @property
    def is_whole(self) -> bool:
        return self.unit == PER_YEAR


class Summary:
    def __init__(self, model: Model, draws: Floats, options: Options) -> None:
        """`draws` is [chain, draw, parameter]."""
        self.model, self.options, self.n_chains = model, options, len(draws)
        self.tails = (1 - options.confidence) / 2, (1 + options.confidence) / 2
        self.values = draws.reshape(-1, draws.shape[2])
        self.rates = rates = rates_of(self.values, model.data.layout)
        fishing, natural = (x[:, : len(model.timeline)] for x in (rates.fishing, rates.natural))
        self.by_period = {"F": fishing, "M": natural, "Z": fishing + natural}
        self.spans = _spans(model)
        self.annual = {
            (quantity, span.year): drawn @ span.weights
            for quantity, drawn in self.by_period.items()
            for span in self.spans
        }
        self.columns = {
            f"{quantity}_annual[{year or 'average'}]": drawn
            for (quantity, year), drawn in self.annual.items()
            if np.ptp(drawn) > 1e-12
        }
        self.key_columns = list(self.columns)
        self.overlap: dict[int, float] = {}
        ranks = prior_ranks(model.parameters, self.values)
        for place in model.parameters.free:
            parameter = model.parameters[place]
            self.columns[parameter.name] = self.values[:, place]
            self.overlap[place] = (
                overlap_of_ranks(ranks[place])
                if place in ranks
                else prior_overlap(self.values[:, place], parameter.prior)
            )
            if parameter.quantity == "reporting_rate":
                self.key_columns.append(parameter.name)
        self.table = np.column_stack(list(self.columns.values()))
        r_hat, ess = r_hat_and_ess(self.table.reshape(*draws.shape[:2], -1))
        self.r_hat = dict(zip(self.columns, r_hat.tolist(), strict=True))
        self.ess = dict(zip(self.columns, ess.tolist(), strict=True))
        self.barely_moved = list(filter(self._barely_moved, self.overlap))

    def _barely_moved(self, place: int) -> bool:
        """A rate that is shown to be small is known, though its log keeps most of its range."""
        prior = self.model.parameters[place].prior
        if self.overlap[place] < BARELY_MOVED:
            return False
        highest = np.quantile(self.values[:, place], 0.975)
        return prior.family != LOG_UNIFORM or bool(highest > prior.second / 20)

    def interval(self, drawn: Floats, name: str = "median") -> dict[str, float]:
        median, lower, upper = np.quantile(drawn, [0.5, *self.tails]).tolist()
        return {name: median, "lower": lower, "upper": upper}

    def estimate(self, quantity: str, drawn: Floats, unit: str = "", **group: Any) -> Estimate:
        found = self.interval(drawn)
        group = {key: value for key, value in group.items() if value}
        if np.ptp(drawn) <= 1e-12:  # It was a setting.
            return Estimate(quantity, found["median"], group, unit=unit)
        limits = found["lower"], found["upper"]
        return Estimate(quantity, found["median"], group, float(drawn.std()), *limits, unit=unit)

    def estimates(self) -> list[Estimate]:
        rates = [
            self.estimate(quantity, self.annual[quantity, span.year], span.unit, year=span.year)
            for quantity in self.by_period
            for span in self.spans
        ]
        return rates + [
            self.estimate(quantity, self.values[:, place], sector=parameter.of)
            for quantity in SHARES
            for place, parameter in enumerate(self.model.parameters)
            if parameter.quantity == quantity and parameter.prior.is_free
        ]

    def is_thin(self, span: Span) -> bool:
        seen = self.model.seen
        return seen is not None and bool(seen @ span.weights < HANDFUL)

    def is_provisional(self, span: Span) -> bool:
        open_year = self.options.open_year
        return not span.is_whole or (open_year is not None and (span.year or 0) >= open_year)

    def standings(self) -> list[Standing]:
        options = self.options
        judges: dict[str, Callable[..., Standing | None]] = {
            "F": partial(judge_f, target=options.target_f, threshold=options.threshold_f),
            "Z": partial(judge_z, threshold=options.threshold_z),
        }
        found = []
        for quantity, judge in judges.items():
            for span in (span for span in self.spans if span.year and not self.is_thin(span)):
                drawn = self.annual[quantity, span.year]
                rate = self.estimate(quantity, drawn, span.unit, year=span.year)
                if standing := judge(rate, chance_above=partial(_chance_above, drawn)):
                    found.append(replace(standing, provisional=self.is_provisional(span)))
        return found

    def resting_on_priors(self) -> list[int]:
        """The years whose F or M is vague, and a quarter or more from rates that barely moved.

        A year's total can be well known though its months are not.
        """
        model, means = self.model, self.values.mean(axis=0)
        informed = means.copy()
        informed[[p for p in self.barely_moved if model.parameters[p].quantity in RATES]] = 0
        both = rates_of(np.stack([means, informed]), model.data.layout)
        whole, part = np.stack([both.fishing, both.natural], axis=1)[..., : len(model.timeline)]

        def rests_on_priors(span: Span) -> bool:
            drawn = np.array([self.annual[quantity, span.year] for quantity in "FM"])
            is_vague = drawn.std(axis=1) > VAGUE * drawn.mean(axis=1)
            return bool((is_vague & (part @ span.weights < 0.75 * whole @ span.weights)).any())

        return [span.year for span in self.spans if span.year and rests_on_priors(span)]

    def tables(self) -> dict[str, list[Row]]:
        timeline, rates = self.model.timeline, self.rates
        by_sector = dict(zip(self.model.sectors.names, rates.capture.T, strict=False))
        if rates.capture[:, :, -1].any():
            by_sector[CATCH_AND_RELEASE] = (rates.capture[:, :, -1] * rates.hooking_mortality).T
        covered = np.flatnonzero(self.model.covered)
        histories = self.model.histories
        followed = histories.seen.any(axis=(0, 2)) if histories else np.zeros(0, dtype=bool)
        labels, years, months = timeline.labels, timeline.years.tolist(), timeline.months.tolist()

        def rows(periods: Integers, drawn: Floats, name: str, **more: str) -> list[Row]:
            return [
                {"period": labels[t], "year": years[t], "months": months[t], **more}
                | self.interval(drawn[t] / (1 if name == "detection" else months[t]), name)
                for t in periods
            ]

        return {
            "z_above": [
                {"year": span.year, "over": _over(span), "level": level}
                | {"probability": _chance_above(self.annual["Z", span.year], level)}
                for level in self.options.z_above
                for span in self.spans
            ],
            "annual_f_by_sector": [
                {"year": span.year, "over": _over(span), "sector": sector}
                | self.interval(span.weights @ drawn[: len(timeline)], "F")
                for span in self.spans
                for sector, drawn in by_sector.items()
            ],
            "reporting_rates": [
                {"sector": parameter.of, **self.interval(self.values[:, place], "reporting_rate")}
                for place, parameter in enumerate(self.model.parameters)
                if parameter.quantity == "reporting_rate" and parameter.prior.is_free
            ],
            "monthly_f": rows(covered, self.by_period["F"].T, "F"),
            "monthly_f_by_sector": [
                row
                for sector, drawn in by_sector.items()
                for row in rows(covered, drawn, "F", sector=sector)
            ],
            "monthly_m": rows(covered, self.by_period["M"].T, "M"),
            "detection": rows(np.flatnonzero(followed), rates.detection.T, "detection"),
        }

    def parameter_rows(self) -> list[Row]:
        overlap = {self.model.parameters[place].name: x for place, x in self.overlap.items()}
        return [
            {"parameter": name, **self.interval(drawn), "r_hat": self.r_hat[name]}
            | {"ess": round(self.ess[name]), "prior_overlap": overlap.get(name)}
            for name, drawn in self.columns.items()
        ]

    def draws_csv(self) -> bytes:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerow(["chain", "draw", *self.columns])
        line = "%d,%d" + ",%.5g" * len(self.columns) + "\n"
        each = len(self.table) // self.n_chains
        for number, row in enumerate(self.table):
            text.write(line % (number // each + 1, number % each + 1, *row.tolist()))
        return text.getvalue().encode()


def _chance_above(drawn: Floats, level: float) -> float:
    return float((drawn > level).mean())


def _over(span: Span) -> str:
    if not span.is_whole:
        return span.unit.removeprefix("over ")
    return "the year" if span.year else "the average year"


def _spans(model: Model) -> list[Span]:
    timeline, covered = model.timeline, model.covered
    whole = whole_years(timeline, covered)
    spans = []
    for year in np.unique(timeline.years[covered]).tolist():
        inside = covered & (timeline.years == year)
        unit = PER_YEAR if year in whole else f"over {timeline.in_words(np.flatnonzero(inside))}"
        spans.append(Span(year, 1.0 * inside, unit))
    spans = [span for span in spans if span.weights @ timeline.months >= SHORTEST_YEAR] or spans
    if whole:
        return [*spans, Span(None, np.isin(timeline.years, whole) / len(whole), PER_YEAR)]
    # With no whole year there is no yearly rate, and the average says which months it is of.
    units = {span.unit for span in spans}
    average = np.mean([span.weights for span in spans], axis=0)
    return [*spans, Span(None, average, units.pop() if len(units) == 1 else "over part years")]
