from fieldlog.core.models import Role
from fieldlog.core.navigation import LINKS, Link

SHOWS = ("genetics", "stockings", "broodstock", "batch-releases")

LINKS.append(
    Link(
        "tabs", "hatchery", "Hatchery", "hatchery", 55, roles=(Role.LAB, Role.ANALYST), kinds=SHOWS
    )
)
