"""From the evidence and the options to a model. Nothing here needs JAX."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.estimators.integrated_mortality import (
    following,
    hooking,
    inputs,
    recoveries,
    retention,
    shares,
    telemetry,
)
from analysis.estimators.integrated_mortality.arrays import Flags, Floats, Integers, padded
from analysis.estimators.integrated_mortality.catch_curve import catches_of
from analysis.estimators.integrated_mortality.inputs import MAX_PARAMETERS, Evidence, Notes, Options
from analysis.estimators.integrated_mortality.model import Data, Model
from analysis.estimators.integrated_mortality.parameters import Parameters, Prior
from analysis.estimators.integrated_mortality.rates import Layout, Singles
from analysis.estimators.integrated_mortality.scans import scanned_and_harvested
from analysis.estimators.integrated_mortality.sectors import (
    ALL,
    ALL_CAPTURES,
    CATCH_AND_RELEASE,
    choose_sectors,
    open_periods,
    reporting_groups,
)
from analysis.estimators.integrated_mortality.sizes import of_fitted_sizes
from analysis.estimators.integrated_mortality.timeline import Timeline, choose_timeline
from analysis.estimators.shared import tagged_fish
from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.shared.tag_checks import (
    FISH_STAY,
    HIGH_REWARDS_REPORTED,
    SCANS_ARE_FAIR,
    waters_fished_alike,
)
from analysis.estimators.shared.tagged_fish import RELEASED, month_label, month_numbers
from analysis.estimators.tag_retention.checks import about_retention
from analysis.estimators.tag_retention.sources import typed_check


def build(evidence: Evidence, options: Options) -> Model:
    return _Builder(replace(evidence, fish=tagged_fish.complete(evidence.fish)), options).model()


def whole_years(timeline: Timeline, covered: Flags) -> list[int]:
    months = pd.Series(timeline.months * covered).groupby(timeline.years).sum()
    return [int(year) for year in months.index[months == 12]]


class _Builder:
    def __init__(self, evidence: Evidence, options: Options) -> None:
        self.evidence, self.options = evidence, options
        self.notes, self.parameters = Notes(), Parameters()
        self.zero, self.one = self.parameters.constant(0), self.parameters.constant(1)
        # Fish of every size still speak for tag loss.
        fitted = of_fitted_sizes(evidence, options.sizes, self.notes)
        self.timeline = timeline = choose_timeline(fitted, options)
        self.fish = fish = self._released_in_window(fitted)
        self.returns = following.first_returns(fish, timeline, options, self.notes)
        self.pit_tags = following.pit_finds(fish, timeline, options, self.notes)
        self.transmitters = telemetry.by_period(fitted.histories, timeline, self.notes)
        self.sectors = choose_sectors(self._recoveries(), options)
        self.scanned, self.harvested = scanned_and_harvested(
            evidence.effort, evidence.fish, timeline, self.sectors, self.notes
        )
        self._drop_finds_of_unknown_share()
        self.recoveries = self._recoveries()
        self._warn_of_unseen_harvest()
        self._note_assumptions()

    def model(self) -> Model:
        timeline, options, parameters = self.timeline, self.options, self.parameters
        followed = pd.concat([self.returns, self.pit_tags], ignore_index=True)
        covered = np.isin(np.arange(len(timeline)), self.transmitters["period"])
        for month, horizon in followed[["month", "horizon"]].drop_duplicates().to_numpy():
            covered[timeline.period_of(month) : horizon + 1] = True
        histories, pooled, detection = None, None, np.full(len(timeline), self.zero)
        if len(self.transmitters):
            histories = telemetry.histories_of(self.transmitters, timeline, self.sectors)
            pooled, detection = self._telemetry(histories)
        released_alive = bool(
            (self.recoveries["fate"] == RELEASED).any()
            or (self.transmitters["seen"] == "caught").any()
        )
        by_period = [*self._rates(covered, released_alive), detection]
        noticed, tags = self._noticed(released_alive), None
        if len(followed):
            tags = recoveries.pool(followed, noticed, timeline, self.sectors, options)

        checks = retention.tag_checks(self.evidence, options)
        intercept, slope, trials = self.zero, self.zero, None
        temperatures = np.zeros(len(timeline))
        if released_alive:
            intercept, slope, trials = hooking.place_curve(
                parameters, self.evidence, options, self.notes
            )
        if parameters[slope].prior != Prior.fixed(0):
            temperatures = hooking.period_temperatures(self.evidence, timeline, options, self.notes)
        catches = catches_of(
            self.evidence.ages, timeline, self._average_year(covered), options, self.notes
        )
        if checks and released_alive and checks.lost[~checks.of_double].any():
            self.notes.checks.append(retention.CUT_TAGS_KNOWN)
        singles = self._singles(checks, intercept, slope, catches is not None)
        self._refuse_if_too_large()
        layout = Layout(
            by_period=padded(np.column_stack(by_period), timeline.room, fill=self.zero),
            singles=np.array(singles),
            months=padded(timeline.months.astype(float), timeline.room),
            water_temp_c=padded(temperatures, timeline.room),
        )
        priors = parameters.priors()
        shared_out = shares.shares_of(parameters, len(priors.family))
        weight = np.float64(
            1 if options.independent_finds else following.weight_of(self.returns, self.pit_tags)
        )
        data = Data(priors, layout, pooled, tags, checks, trials, catches, shared_out, weight)
        return Model(
            data=data,
            parameters=parameters,
            timeline=timeline,
            sectors=self.sectors,
            covered=covered,
            histories=histories,
            recovered=int(self.recoveries["count"].sum()),
            surely_recovered=int(self.recoveries["count"] @ self.recoveries["sure"]),
            notes=self.notes,
            seen=self._seen(),
            returns=self.fish.loc[self.returns.index],
            released_reporting=int(noticed[following.STANDARD, 0, 0, -1]),
        )

    def _refuse_if_too_large(self) -> None:
        count = len(self.parameters.free)
        if count > MAX_PARAMETERS:
            raise NotEstimableError(
                f"This model has {count:,} parameters, and the limit is {MAX_PARAMETERS:,}. "
                "Fit fewer months, fewer sectors or longer periods."
            )
        if self.options.draws > (most := inputs.MAX_VALUES_DRAWN // (inputs.CHAINS * count or 1)):
            raise NotEstimableError(f"With {count:,} parameters, take {most:,} draws at most.")

    def _warn_of_unseen_harvest(self) -> None:
        kept = self.recoveries[self.recoveries["fate"] != RELEASED]
        unnamed = kept["count"][kept["sector"] == ""].sum()
        if 4 * unnamed > kept["count"].sum() and self.sectors.names != (ALL,):
            self.notes.assume(
                "Returns with no sector are like the others",
                f"Returns that name no sector ({unnamed}) are shared among the sectors that others "
                "name. If many come from elsewhere, F by sector and the reporting rates are off.",
                "Enter their sectors, or do not give each sector its own F.",
            )
        if self.returns.empty and not self.transmitters["high_reward"].any():
            self.notes.assume(
                "Every sector's harvest is seen",
                "Only scans show the harvest, so F is that of the sectors in which they found a "
                "PIT tag. Any other harvest is counted in M.",
                "Scan the other sectors too, or give fish external tags.",
            )

    def _note_assumptions(self) -> None:
        options, checks = self.options, self.notes.checks
        if options.m is not None:
            typed = options.m, options.m_se
            checks.append(typed_check("Natural mortality is known", "M", *typed, "Z is too high"))
        high_rewards = self.returns["kind"] == following.HIGH_REWARD
        if high_rewards.any() or self.transmitters["high_reward"].any():
            checks.append(HIGH_REWARDS_REPORTED)
        if len(self.pit_tags):
            checks.append(SCANS_ARE_FAIR)
        checks += [
            waters_fished_alike(self.fish.loc[self.returns.index], options.is_pooled),
            FISH_STAY,
        ]

    def _seen(self) -> Integers:
        """A fish that was both reported and found in a scan counts once."""
        tags = pd.concat([part[part["recovered"]] for part in (self.returns, self.pit_tags)])
        tags = tags[~tags.index.duplicated()]
        events = self.transmitters[self.transmitters["seen"].isin([*telemetry.FATES, "dead"])]
        periods = np.append(np.repeat(tags["last"], tags["count"]), events["period"])
        return np.bincount(periods.astype(int), minlength=len(self.timeline))

    def _released_in_window(self, fitted: Evidence) -> pd.DataFrame:
        fish, first = fitted.fish, self.timeline.edges[0]
        month = month_numbers(fish["released"])
        inside = self.timeline.holds(month)
        outside = int(fish["count"][~inside].sum())
        self.notes.left_out["fish released outside the months fitted"] += outside
        every_month = np.append(month, month_numbers(fitted.histories["released"]))
        if not self.options.start and every_month.min() < first:
            self.notes.warnings.append(
                f"The fit starts in {month_label(first)}, since by default it takes the last "
                f"{inputs.DEFAULT_YEARS} years. Set the first month to go further back."
            )
        return fish[inside]

    def _recoveries(self) -> pd.DataFrame:
        """Every tag that came back, and whether it was `sure` to once its fish was caught."""
        reports = self.transmitters[self.transmitters["seen"].isin(telemetry.FATES)]
        returns = self.returns[self.returns["recovered"]]
        parts = [
            returns.assign(sure=returns["kind"] == following.HIGH_REWARD),
            self.pit_tags[self.pit_tags["recovered"]].assign(sure=True),
            reports.assign(fate=reports["seen"].map(telemetry.FATES), count=1, sure=True).assign(
                first=reports["period"], last=reports["period"]
            ),
        ]
        types = {"fate": str, "sector": str, "count": int, "sure": bool, "first": int, "last": int}
        return pd.concat([part[list(types)].astype(types) for part in parts], ignore_index=True)

    def _drop_finds_of_unknown_share(self) -> None:
        finds = self.pit_tags[self.pit_tags["recovered"]]
        unknown = [
            row
            for row, period, name in zip(finds.index, finds["first"], finds["sector"], strict=True)
            if (sector := self.sectors.find(name)) is None or not self.scanned[period, sector]
        ]
        reason = "PIT tags found in a period and sector with no scanned share"
        self.notes.left_out[reason] += int(finds.loc[unknown, "count"].sum())
        recovered = self.pit_tags["recovered"] & ~self.pit_tags.index.isin(unknown)
        self.pit_tags = self.pit_tags.assign(recovered=recovered)
        if self.pit_tags.empty or not self.scanned.any():
            self.pit_tags, self.scanned = self.pit_tags.iloc[:0], 0 * self.scanned

    def _through_time(
        self, quantity: str, prior: Prior, grain: str, needed: Flags, of: str = ""
    ) -> Integers:
        stretches = zip(self.timeline.stretches(grain), needed, strict=True)
        place = self.parameters.place
        return np.array(
            [place(quantity, prior, of, when) if n else self.zero for when, n in stretches]
        )

    def _rate(
        self, quantity: str, log_limits: inputs.Pair, grain: str, needed: Flags, of: str = ""
    ) -> Integers:
        prior = Prior.log_uniform(log_limits or shares.LOG_LIMITS)
        places = self._through_time(quantity, prior, grain, needed, of)
        if not log_limits:
            years = self.timeline.years * (grain != inputs.RECURRING)
            for place, year in zip(places[needed], years[needed], strict=True):
                rate = self.parameters[place]
                rate.part_of = rate.part_of or ("M" if quantity == "M" else "F", f"{of} {year}")
        return places

    def _rates(self, covered: Flags, released_alive: bool) -> list[Integers]:
        options = self.options
        of_f = options.log_f_prior, options.f_by
        fished = open_periods(self.sectors, self.timeline, self.recoveries, options)
        return [
            *(
                self._rate("F", *of_f, covered & fished[:, sector], name)
                for sector, name in enumerate(self.sectors.names)
            ),
            self._rate("F′", *of_f, covered & released_alive, CATCH_AND_RELEASE),
            self._natural(covered),
        ]

    def _natural(self, covered: Flags) -> Integers:
        options = self.options
        if options.m is not None and options.m_se:
            places = self._rate("M", (), inputs.CONSTANT, covered)
            self.parameters[places.max()].typed = options.m / 12, options.m_se / 12
            return places
        if options.m is not None:
            return self._through_time("M", Prior.fixed(options.m / 12), inputs.CONSTANT, covered)
        # Tags alone say little of when in the year fish die.
        m_by = options.m_by or (inputs.SEASON if len(self.transmitters) else inputs.CONSTANT)
        return self._rate("M", options.log_m_prior, m_by, covered)

    def _telemetry(self, histories: telemetry.Histories) -> tuple[telemetry.Pooled, Integers]:
        pooled, heard, missed = telemetry.pool(histories, self.timeline.room)
        prior = Prior.uniform(self.options.detection_prior)
        followed = np.asarray(histories.seen.any((0, 2)))
        places = self._through_time("detection", prior, self.options.detection_by, followed)
        for place, *counts in zip(places, heard, missed, strict=True):
            self.parameters.observe(place, *counts)
        return pooled, places

    def _noticed(self, released_alive: bool) -> Integers:
        """The chance that a capture is known, laid out as `recoveries.pool` describes."""
        places = np.full((3, 2, len(self.timeline), len(self.sectors) + 1), self.zero)
        places[following.STANDARD] = reporting = self._reporting(released_alive)
        if (where_tagged := self.sectors.find(self.options.release_sector)) is not None:
            places[following.STANDARD, 1, :, -1] = reporting[where_tagged]
        places[following.HIGH_REWARD] = self.one
        places[following.PIT, :, :, :-1] = self._scanned_shares()
        return places

    def _scanned_shares(self) -> Integers:
        places = np.full(self.scanned.shape, self.zero)
        labels = self.timeline.labels
        for period, sector in np.argwhere(self.scanned):
            scanned, harvested = self.scanned[period, sector], self.harvested[period, sector]
            place = self.parameters.place(
                "scanned_share", Prior.uniform((0, 1)), self.sectors.names[sector], labels[period]
            )
            places[period, sector] = self.parameters.observe(place, scanned, harvested - scanned)
        return places

    def _reporting(self, released_alive: bool) -> list[int]:
        options, parameters = self.options, self.parameters
        groups = reporting_groups(self.sectors, self.recoveries, options)
        if (self.returns["kind"] == following.HIGH_REWARD).all():
            return [self.one] * len(groups)
        if options.reporting_rate is not None:
            typed = options.reporting_rate, options.reporting_rate_se
            return [parameters.typed("reporting_rate", *typed, ALL_CAPTURES)] * len(groups)
        if not released_alive:
            groups[-1] = groups[0]  # so that no λ is left without a capture to apply to
        prior = Prior.uniform(options.reporting_prior)
        return [parameters.place("reporting_rate", prior, group) for group in groups]

    def _singles(
        self,
        checks: retention.TagChecks | None,
        intercept: int,
        slope: int,
        has_catches: bool,
    ) -> Singles:
        parameters, options = self.parameters, self.options
        given = parameters, self.evidence, options, self.notes
        initial, monthly = retention.place_retention(parameters, checks, options, self.notes)

        def uniform(quantity: str, limits: inputs.Pair, needed: bool) -> int:
            return parameters.place(quantity, Prior.uniform(limits)) if needed else self.one

        if checks:
            self.notes.checks += about_retention(self.evidence.inputs)
        has_tags = len(self.returns) or len(self.pit_tags)
        return Singles(
            death_detection=uniform(
                "death_detection", options.death_detection_prior, len(self.transmitters) > 0
            ),
            retention=initial,
            monthly_retention=monthly,
            pit_retention=retention.place_pit_retention(*given) if len(self.pit_tags) else self.one,
            tagging_survival=retention.place_survival(*given) if has_tags else self.one,
            release_intercept=intercept,
            release_slope=slope,
            catch_sd=uniform("catch_sd", options.catch_sd_prior, has_catches),
        )

    def _average_year(self, covered: Flags) -> Floats:
        years = whole_years(self.timeline, covered)
        return np.isin(self.timeline.years, years) / max(len(years), 1)
