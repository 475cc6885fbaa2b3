"""Links that apps add to the shared pages, from their `navigation.py`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from fieldlog.core.accounts.access import Actor
from fieldlog.core.kinds_in_use import kinds_in_use
from fieldlog.core.models import Program, Role

Place = Literal["tabs", "records", "setup"]


@dataclass(frozen=True)
class Link:
    place: Place  # the tabs of every page, the top of Records, or the top of Set-up
    name: str  # a tab is lit on pages whose `tab` block is this
    label: str
    route: str  # a URL name that takes the program's slug
    position: int
    roles: Sequence[Role] | None = None  # None is every member; managers see them all
    kinds: Sequence[str] = ()  # if given, the tab is under "More" until the program has one
    home_of: Role | None = None  # whose work it is, so that they always have it


LINKS = [
    Link("tabs", "dashboard", "Dashboard", "dashboard", 0),
    Link("tabs", "waters", "Waters", "waters", 5, kinds=("samples", "waterbodies")),
    Link("tabs", "records", "Records", "record-index", 10),
    Link("tabs", "individuals", "Tagged fish", "individuals", 20, kinds=("releases", "returns")),
    Link("tabs", "review", "Review", "review", 80),
    Link("tabs", "setup", "Set-up", "program-setup", 90, roles=()),
    Link("setup", "program", "Program", "program-setup", 0),
    Link("setup", "members", "Members", "members", 10),
]


def links_for(actor: Actor, place: str) -> list[Link]:
    here = (link for link in LINKS if link.place == place)
    allowed = (link for link in here if link.roles is None or actor.holds(*link.roles))
    return sorted(allowed, key=lambda link: link.position)


def tabs_for(actor: Actor, program: Program, current: str = "") -> dict[str, list[Link]]:
    """Those to show, and those to fold under "More"."""
    used = kinds_in_use(program)
    tabs: dict[str, list[Link]] = {"shown": [], "more": []}
    for link in links_for(actor, "tabs"):
        is_used = not link.kinds or not used.isdisjoint(link.kinds)
        leads = is_used or link.home_of in actor.roles or link.name == current
        tabs["shown" if leads else "more"].append(link)
    return tabs
