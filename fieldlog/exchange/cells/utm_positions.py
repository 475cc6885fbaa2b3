"""UTM zones as people write them, and eastings and northings as degrees."""

import re
from typing import NamedTuple

import utm  # type: ignore[import-untyped]

from fieldlog.core.errors import quoted

_ZONE = re.compile(r"(?:utm)?(?:zone|z)?(?:(\d\d?)(?:\.0)?)?(north|south|[c-hj-np-x])?(?:ern)?")
_EASTINGS, _NORTHINGS = (100_000, 999_999), (0, 10_000_000)
BAND_S_NORTHINGS = (3_430_000, 4_550_000)  # 32° to 40° north, and a degree to spare


class Zone(NamedTuple):
    number: int | None
    letter: str  # a latitude band, `north`, `south`, or blank

    @property
    def is_north(self) -> bool | None:
        """Band N is in the north, but band S is too, so S does not say."""
        if self.letter in ("", "s"):
            return None
        return self.letter == "north" or (self.letter != "south" and self.letter >= "n")


def read_zone(text: str) -> Zone:
    found = _ZONE.fullmatch(re.sub(r"[\s_]", "", text.casefold()))
    if not found or (found[1] and not 1 <= int(found[1]) <= 60):
        raise ValueError(f"{quoted(text)} is not a UTM zone, such as 15N, 15T or 55 south.")
    return Zone(int(found[1]) if found[1] else None, found[2] or "")


def is_utm(easting: float, northing: float) -> bool:
    return _EASTINGS[0] <= easting <= _EASTINGS[1] and _NORTHINGS[0] <= northing <= _NORTHINGS[1]


def degrees(easting: float, northing: float, zone: int, is_north: bool) -> tuple[float, float]:
    """Latitude and longitude on WGS 84, to about 0.1 m."""
    latitude, longitude = utm.to_latlon(easting, northing, zone, northern=is_north)
    if not -80.5 <= latitude <= 84.5:
        side = "north" if is_north else "south"
        raise ValueError(f"The northing {northing:.0f} is beyond the end of zone {zone} {side}.")
    return round(float(latitude), 6), round(float(longitude), 6)
