"""Fish with transmitters: their visits, their captures and what was decided about them."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from django.db.models import Q

from analysis.datasets import waters
from analysis.datasets.base import Dataset, chosen_species, frame_of
from analysis.datasets.left_out import LeftOut
from analysis.datasets.selection import CARRIERS, Selection
from analysis.datasets.tagging.named_sectors import as_we_call
from analysis.datasets.telemetry.visits import visits
from analysis.estimators.movement import histories
from analysis.estimators.movement.estimate import unconfirmed_warnings
from analysis.estimators.movement.stillness import Stillness, proposed_deaths
from analysis.estimators.movement.visits import harvest_dates, heard_months
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import NotEstimableError
from analysis.estimators.shared.tagged_fish import HARVESTED, month_numbers
from fieldlog.core.database import chunks
from fieldlog.core.models import Program
from fieldlog.tagging.models import Encounter, Individual
from fieldlog.telemetry.carriers import Carrier, carriers, transmitter_tags
from fieldlog.telemetry.models import Decision, Detection, Verdict

READS = frozenset(
    {"releases", "fish", "returns", "scans", "batch-releases"}
    | {"detections", "receivers", "deployments", "transmitters", "transmitter-decisions"}
)
WITH_TRANSMITTER = ~Q(release__transmitter="")  # of an Individual

_DOUBLED = "fish with a transmitter or tag that is also on another fish"
_DATES = ("released", "followed_until", "died", "censored", "alive_on", "moved_on")


@dataclass(frozen=True)
class Tracking:
    """The frames that `estimators.movement.visits` describes."""

    carriers: pd.DataFrame
    reports: pd.DataFrame
    visits: pd.DataFrame
    warnings: list[str]


def for_movement(program: Program, settings: Settings) -> Dataset:
    left_out = LeftOut()
    last_month = _last_month(program)
    if last_month is None:
        raise NotEstimableError("No detections have been imported.")
    chosen = chosen_carriers(program, settings, left_out)
    if not chosen:
        raise NotEstimableError("No release of the chosen fish names a transmitter.")
    found = tracking(program, chosen)
    detections = Detection.objects.filter(program=program)
    false = detections.filter(false_detection=True).count()
    others = detections.count() - false - int(found.visits["detections"].sum())
    left_out["false detections"] = false
    left_out["detections of transmitters that were in none of these fish then"] = others
    frames = {"carriers": found.carriers, "reports": found.reports, "visits": found.visits}
    return Dataset(frames, {"last_month": last_month}, left_out.exclusions, found.warnings)


def monthly_histories(
    program: Program, settings: Settings, left_out: LeftOut
) -> tuple[pd.DataFrame, list[str]]:
    """The frame of `estimators.movement.histories`, with warnings. Empty with no detections."""
    last_month = _last_month(program)
    chosen = chosen_carriers(program, settings, left_out) if last_month else []
    if not chosen:
        return pd.DataFrame(columns=histories.COLUMNS), []
    found = tracking(program, chosen)
    heard = heard_months(found.visits)
    made = histories.monthly_histories(
        found.carriers, found.reports, heard, np.datetime64(last_month)
    )
    left_out.update({exclusion.reason: exclusion.count for exclusion in made.excluded})
    proposals = proposed_deaths(found.carriers, found.reports, found.visits, Stillness())
    warnings = unconfirmed_warnings(len(proposals)) + found.warnings
    return made.frame, warnings + _about_unused_reports(program, found, made.frame)


def _about_unused_reports(program: Program, found: Tracking, months: pd.DataFrame) -> list[str]:
    ordinary = months.loc[~months["high_reward"], "fish"]
    reported = found.reports.loc[found.reports["by_fisher"].astype(bool), "fish"]
    if not (count := len(set(ordinary) & set(reported))):
        return []
    return [
        f"Reported fish with a transmitter but no high-reward tag: {count}. They count as fish "
        "that were no longer heard, and their reports are not used. If a tag paid "
        f"${program.high_reward_usd:,g} or more, enter its reward on the release."
    ]


def tracking(program: Program, chosen: Sequence[Carrier]) -> Tracking:
    """`fish` is the position in `chosen`."""
    heard = visits(program, chosen)
    fish = pd.DataFrame([_carrier_row(program, n, carrier) for n, carrier in enumerate(chosen)])
    fish = fish.astype(dict.fromkeys(_DATES, "datetime64[s]"))
    reports, vague = _reports(program, fish, heard)
    # A transmitter is reused because its fish died. To censor the fish would drop that death.
    unexplained = fish["died"].isna() & harvest_dates(fish, reports).isna()
    before_move = (fish["moved_on"] - np.timedelta64(1, "D")).where(unexplained)
    limits = fish[["followed_until", "censored"]].assign(moved=before_move)
    fish["followed_until"] = limits.min(axis=1).astype("datetime64[s]")

    last_capture = reports.groupby("fish")["date"].max().reindex(fish["fish"]).to_numpy("M8[s]")
    problems = {
        "Transmitters with no battery life recorded: {}. They are followed to the last month with "
        "detections, so a flat battery looks like a death. Enter it under Transmitters.": sum(
            carrier.last_battery_day is None for carrier in chosen
        ),
        "Transmitters that were never heard in their fish: {}. Check that each release has the "
        "whole code, like A69-1303-63366.": int((~fish["fish"].isin(heard["fish"])).sum()),
        "Captures of fish with a transmitter that are known only to the year: {}. A harvest is put "
        "on the last day that the fish was heard in that year, and any other on its first.": vague,
        "Fish reported caught after their confirmed death: {}. The death counts. If the report is "
        "right, void the decision.": int((fish["died"] < last_capture).sum()),
        "Fish with a decision after their death or censoring: {}. The earlier one counts.": (
            sum(carrier.decision not in (None, *carrier.decisions[-1:]) for carrier in chosen)
        ),
    }
    warnings = [text.format(count) for text, count in problems.items() if count]
    return Tracking(fish.drop(columns=["individual", "moved_on"]), reports, heard, warnings)


def _last_month(program: Program) -> str | None:
    """With a detection. A receiver whose clock ran ahead does not move it past today."""
    tomorrow = dt.datetime.combine(program.today() + dt.timedelta(days=1), dt.time(), program.zone)
    sound = Detection.objects.filter(program=program, time__lt=tomorrow, false_detection=False)
    last = sound.order_by("-time").values_list("time", flat=True).first()
    return f"{last.astimezone(program.zone):%Y-%m}" if last else None


def chosen_carriers(program: Program, settings: Settings, left_out: LeftOut) -> list[Carrier]:
    species = chosen_species(program, settings)
    selection = Selection.of(program, settings)
    every = carriers(program)
    unmatched = Decision.objects.live(program).count() - len(
        {d for c in every for d in c.decisions}
    )
    left_out["decisions on a transmitter that was in no fish on that date"] += unmatched
    chosen = [c for c in every if c.tag.individual.release.species_id == species.pk]
    if (wanted := waters.chosen()) is not None:
        chosen = [c for c in chosen if c.tag.individual.release.water_id in wanted]
    individuals = Individual.objects.filter(pk__in=transmitter_tags(program).values("individual"))
    why_not: dict[int, str] = {}
    for reason, fails in reversed(selection.failing_queries(CARRIERS).items()):
        why_not |= dict.fromkeys(individuals.filter(fails).values_list("pk", flat=True), reason)
    reasons = [
        why_not.get(c.tag.individual_id, _DOUBLED if c.shared or c.tag.individual.clashed else "")
        for c in chosen
    ]
    left_out.update(filter(None, reasons))
    chosen = [carrier for carrier, reason in zip(chosen, reasons, strict=True) if not reason]
    waters.note(carrier.tag.individual.release.water_id for carrier in chosen)
    return chosen


def _carrier_row(program: Program, number: int, carrier: Carrier) -> dict[str, object]:
    release = carrier.tag.individual.release
    # Of a fish that got its transmitter at a recapture, the first tag may be long gone.
    has_tag = carrier.tag.original and bool(release.tag or release.tag2)
    return {
        "fish": number,
        "individual": carrier.tag.individual_id,
        "transmitter": carrier.transmitter,
        "released": carrier.released,
        "high_reward": has_tag and (release.reward_usd or 0) >= program.high_reward_usd,
        "followed_until": carrier.last_battery_day,
        "died": carrier.date_of(Verdict.DIED),
        "censored": carrier.date_of(Verdict.CENSORED),
        "alive_on": carrier.date_of(Verdict.ALIVE),
        "moved_on": carrier.moved_on,
    }


def _reports(program: Program, fish: pd.DataFrame, heard: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """Each fish's captures since its surgery, and how many have a date that spans months."""
    captures = Encounter.objects.filter(event__in=[Encounter.Event.RETURN, Encounter.Event.SCAN])
    rows = pd.concat(
        frame_of(
            captures.filter(individual__in=individuals),
            individual="individual_id",
            date="date",
            last="last_date",
            event="event",
            fate="tag_return__fate",
            sector="tag_return__sector__name",
        )
        for individuals in chunks(sorted(set(fish["individual"].tolist())))
    ).astype({"individual": int, "date": "datetime64[s]", "last": "datetime64[s]"})
    rows = rows.merge(fish[["individual", "fish", "released"]], on="individual")
    rows = rows[rows["last"] >= rows["released"]]
    sectors = rows["sector"].astype(object).fillna("")
    spelling = {name: as_we_call(program, name) for name in set(sectors)}
    by_fisher = rows["event"] == Encounter.Event.RETURN
    fate = rows["fate"].where(by_fisher, HARVESTED)
    last_heard = heard.groupby("fish")["last"].max().reindex(rows["fish"]).to_numpy("M8[D]")
    earliest = np.maximum(rows["date"].to_numpy(), rows["released"].to_numpy())
    harvest_day = np.minimum(np.fmax(earliest, last_heard), rows["last"].to_numpy())
    reports = pd.DataFrame(
        {
            "fish": rows["fish"],
            "date": np.where(fate == HARVESTED, harvest_day, earliest),
            "fate": fate,
            "sector": sectors.map(spelling),
            "by_fisher": by_fisher,
        }
    ).astype({"date": "datetime64[s]", "fate": str, "sector": str})
    vague = int((month_numbers(rows["date"]) != month_numbers(rows["last"])).sum())
    return reports.sort_values(list(reports.columns), ignore_index=True), vague
