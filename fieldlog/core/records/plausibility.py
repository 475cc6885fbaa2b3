"""Checks on dates, sizes and tag codes that several kinds share."""

import datetime as dt
from collections.abc import Iterator

from django.db.models import Q
from django.db.models.functions import Power

from fieldlog.core import codes
from fieldlog.core.errors import Finding, refusal
from fieldlog.core.models import Program, Species

# Fulton's K (10⁵·g/mm³) runs from about 0.15 in eels to 4 in the deepest sunfish.
CONDITION_RANGE = (0.13, 4.5)
FACTOR_FROM_SPECIES_CURVE = 2
SCALE_RESOLUTION_G = 1


def check_date(program: Program, date: dt.date | None) -> Iterator[Finding]:
    if date and date > program.today():
        yield Finding("future_date", f"The date, {date}, was in the future when it was entered.")


def check_size(
    species: Species, length_mm: float | None, weight_g: float | None = None
) -> Iterator[Finding]:
    if length_mm is None:
        return
    if species.max_length_mm and length_mm > species.max_length_mm:
        yield Finding(
            "too_long",
            f"{length_mm:g} mm is over the {species.max_length_mm:g} mm expected of {species}.",
        )
    if weight_g is None:
        return
    if species.lw_a is not None and species.lw_b is not None:
        usual = 10**species.lw_a * length_mm**species.lw_b
        low, high = usual / FACTOR_FROM_SPECIES_CURVE, usual * FACTOR_FROM_SPECIES_CURVE
    else:
        low, high = (condition * length_mm**3 / 1e5 for condition in CONDITION_RANGE)
    if not low - SCALE_RESOLUTION_G <= weight_g <= high + SCALE_RESOLUTION_G:
        side = "light" if weight_g < low else "heavy"
        yield Finding("improbable_weight", f"{weight_g:g} g is very {side} for {length_mm:g} mm.")


def near_limits_of(species: Species) -> Q:
    """At least the rows with `length_mm` and `weight_g` in which `check_size` finds fault."""
    if species.lw_a is not None and species.lw_b is not None:
        usual = 10**species.lw_a * Power("length_mm", species.lw_b)
        low, high = usual / FACTOR_FROM_SPECIES_CURVE, usual * FACTOR_FROM_SPECIES_CURVE
    else:
        low, high = (condition / 1e5 * Power("length_mm", 3) for condition in CONDITION_RANGE)
    odd = Q(weight_g__lt=low) | Q(weight_g__gt=high)
    return odd | Q(length_mm__gt=species.max_length_mm) if species.max_length_mm else odd


def check_pit_codes(*stored: str) -> Iterator[Finding]:
    if odd := [code for code in stored if code and not codes.is_known_pit_form(code)]:
        yield Finding("odd_pit_code", f"Not a known form of PIT code: {', '.join(odd[:5])}.")


def refuse_one_tag_twice(tag: str, tag2: str) -> None:
    if tag and codes.tag_key(tag) == codes.tag_key(tag2):
        raise refusal("tag2", "The second tag has the same code as the first.")
