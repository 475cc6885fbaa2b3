"""Which gauge a site names."""

import re

from fieldlog.core.models import Program, Site
from fieldlog.core.models.waters import site_labels

SITE_NUMBER = re.compile(r"(?:USGS[-: ]?)?([0-9]{7,15})", re.IGNORECASE)


def gauge_name(typed: str) -> str:
    """As readings store it. A USGS number has eight digits or more, so seven lost a zero."""
    found = SITE_NUMBER.fullmatch(typed.strip())
    return found[1].zfill(8) if found else " ".join(typed.upper().split())


def gauges_by_site(program: Program) -> dict[int, str]:
    """By primary key, for the sites that have a gauge."""
    sites = Site.objects.live(program).exclude(gauge="")
    return {site: gauge_name(typed) for site, typed in sites.values_list("pk", "gauge")}


def gauges_of_sites(program: Program) -> dict[str, str]:
    """By name, to show. A name that several waters have is followed by the water's."""
    labels = site_labels(Site.objects.live(program))
    return {labels[site]: gauge for site, gauge in gauges_by_site(program).items()}
