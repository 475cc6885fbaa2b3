"""The tile server that the operator names for base maps."""

import re
from dataclasses import dataclass

import environ
from django.core.exceptions import ImproperlyConfigured

# The origin goes into the content policy, so it is one plain host.
_ADDRESS = re.compile(r"(https?://[a-z0-9.-]{1,253}(?::[0-9]{1,5})?)/\S+", re.I)


@dataclass(frozen=True)
class Tiles:
    url: str = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
    attribution: str = "© OpenStreetMap contributors"
    attribution_url: str = "https://www.openstreetmap.org/copyright"
    max_zoom: int = 19

    def __post_init__(self) -> None:
        if not self.origin or set(re.findall(r"\{(.*?)\}", self.url)) != set("zxy"):
            raise ImproperlyConfigured(
                "FIELDLOG_TILE_URL must name one host, and have {z}, {x} and {y} and nothing else "
                "in braces, like https://maps.example.org/{z}/{x}/{y}.png."
            )
        if self.attribution_url and not self.attribution_url.startswith(("https://", "http://")):
            raise ImproperlyConfigured("FIELDLOG_TILE_ATTRIBUTION_URL must start with https://.")

    @property
    def origin(self) -> str:
        return match[1].lower() if (match := _ADDRESS.fullmatch(self.url)) else ""


def tiles_from(env: environ.Env) -> Tiles:
    if not (url := env.str("FIELDLOG_TILE_URL", "")):
        return Tiles()
    credit = (env.str(f"FIELDLOG_TILE_{name}", "") for name in ("ATTRIBUTION", "ATTRIBUTION_URL"))
    return Tiles(url, next(credit), next(credit), env.int("FIELDLOG_TILE_MAX_ZOOM", Tiles.max_zoom))
