"""What is improbable about a link, or about an individual's history."""

import datetime as dt
from collections.abc import Iterator, Sequence

from fieldlog.core.errors import Finding
from fieldlog.tagging.matching import Match, TagIndex, home_program_id
from fieldlog.tagging.models import Encounter, Fate, Individual

# Lengths taken twice differ by this much without anything being wrong.
SHRINK_TOLERANCE_MM, SHRINK_TOLERANCE_SHARE = 15, 0.05
# A harvested fish can reach the fish house, and its scanner, days later.
DAYS_ON_ICE = dt.timedelta(days=7)


def review_release(individual: Individual, index: TagIndex) -> Iterator[Finding]:
    if clashes := index.clashes(individual):
        shared = " and ".join(code.text for code, _ in clashes)
        first = min(other.release.date for _, others in clashes for other in others)
        yield Finding(
            "tag_clash",
            f"{shared} is also on a fish released on {first}. "
            "Correct the code, or if it is the same fish, enter the later one as a recapture.",
        )


def review_link(encounter: Encounter, match: Match, index: TagIndex) -> Iterator[Finding]:
    unknown = " or ".join(code.text for code in match.unknown)
    if match.individual:
        if unknown:
            yield Finding("unknown_second_tag", f"The fish is known, but never had {unknown}.")
    elif match.candidates and home_program_id(encounter) != encounter.program_id:
        yield Finding("ambiguous_tag", "Its codes fit more than one fish.")
    elif match.candidates:
        dates = ", ".join(sorted(str(fish.release.date) for fish in match.candidates))
        yield Finding("ambiguous_tag", f"Its codes fit more than one fish, released on {dates}.")
    else:
        carriers = {fish for code in match.unknown for fish in index.carriers(code)}
        others = {f.program.slug for f in carriers if f.program_id != home_program_id(encounter)}
        if others:
            programs = " and ".join(f"“{slug}”" for slug in sorted(others))
            message = f"No release here has {unknown}, but one in program {programs} does."
            yield Finding("tag_elsewhere", message)
        else:
            message = f"No release has {unknown} yet. It links by itself when one arrives."
            yield Finding("unmatched_tag", message)


def review_history(
    encounter: Encounter, individual: Individual, history: Sequence[Encounter]
) -> Iterator[Finding]:
    release = individual.release
    if encounter.last_date < release.date:
        yield Finding("before_release", f"It is dated before the release on {release.date}.")
        return

    earlier = [other for other in history if release.date <= other.last_date < encounter.date]
    grace = DAYS_ON_ICE if encounter.scan_id else dt.timedelta()
    deaths = [e.last_date for e in earlier if is_dead(e) and e.last_date + grace < encounter.date]
    if deaths:
        yield Finding("after_harvest", f"This fish was reported dead by {min(deaths)}.")

    seen = encounter.fish or encounter.scan
    if seen and seen.species_id != release.species_id:
        yield Finding("other_species", f"This fish was released as {release.species}.")

    now = encounter.fish or encounter.tag_return
    if now and now.length_mm:
        longest = max(
            (
                before.length_mm or 0
                for before in (release, *(other.fish for other in earlier))
                if before and len({before.length_type, now.length_type} - {""}) <= 1
            ),
            default=0,
        )
        if longest - now.length_mm > max(SHRINK_TOLERANCE_MM, SHRINK_TOLERANCE_SHARE * longest):
            yield Finding("shrank", f"It is {now.length_mm:g} mm, but was {longest:g} mm before.")


def review_returns_elsewhere(
    individual: Individual, history: Sequence[Encounter]
) -> Iterator[Finding]:
    """For the release. On the return, even a flag's presence would tell of the fish."""
    doubts = [
        f"Another program took a return dated {encounter.date}. {finding.message}"
        for encounter in sorted(history, key=lambda encounter: encounter.date)
        if encounter.program_id != individual.program_id
        for finding in review_history(encounter, individual, history)
    ]
    if doubts:
        yield Finding("odd_return_elsewhere", " ".join(doubts))


def is_dead(encounter: Encounter) -> bool:
    if encounter.fish:
        return encounter.fish.is_dead
    return encounter.tag_return is None or encounter.tag_return.fate == Fate.HARVESTED
