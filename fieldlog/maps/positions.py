"""Where sites are, and how far apart two positions lie."""

import math
from typing import Any

from django.db.models import OuterRef, QuerySet, Subquery

from fieldlog.core.models import Program, Site
from fieldlog.core.units import shown_units
from fieldlog.sampling.models import Sample

EARTH_RADIUS_KM, KM_PER_MILE = 6371.0088, 1.609344
Position = tuple[float, float]
PLACED = {"latitude__isnull": False, "longitude__isnull": False}


def position(latitude: float | None, longitude: float | None) -> Position | None:
    return None if latitude is None or longitude is None else (latitude, longitude)


def site_positions(sites: QuerySet[Site]) -> dict[int, Position]:
    """By primary key. A site with none of its own has that of its latest sample with one."""
    own = Sample.objects.filter(site=OuterRef("pk"), voided_at=None, **PLACED)
    latest = Subquery(own.order_by("-date", "-pk").values("pk")[:1])
    lenders = Sample.objects.filter(pk__in=sites.exclude(**PLACED).values(lender=latest))
    rows: list[Any] = [
        *lenders.values_list("site", "latitude", "longitude"),
        *sites.filter(**PLACED).values_list("pk", "latitude", "longitude"),
    ]
    return {pk: (latitude, longitude) for pk, latitude, longitude in rows}


def has_positions(program: Program, **within: Any) -> bool:
    """Whether any site or sample has one."""
    return any(
        model.objects.live(program).filter(**PLACED, **within).exists() for model in (Site, Sample)
    )


def great_circle_km(start: Position, end: Position) -> float:
    """By the haversine formula, on a sphere of the Earth's mean radius."""
    lat1, lon1, lat2, lon2 = map(math.radians, (*start, *end))
    north, east = math.sin((lat2 - lat1) / 2), math.sin((lon2 - lon1) / 2)
    haversine = north**2 + math.cos(lat1) * math.cos(lat2) * east**2
    return 2 * EARTH_RADIUS_KM * math.asin(min(1, math.sqrt(haversine)))


def distance_text(km: float, is_rough: bool = False) -> str:
    value, unit = (km / KM_PER_MILE, "mi") if shown_units().is_us else (km, "km")
    if is_rough:
        return f"about {value:,.0f} {unit}" if value >= 1 else f"about 1 {unit} or less"
    return f"{value:,.1f} {unit}"
