from fieldlog.core.models import Role
from fieldlog.core.navigation import LINKS, Link

ENTERS = ("samples", "scans", "creel", "creel-shifts", "quotas")

LINKS.append(
    Link(
        "tabs",
        "tablet",
        "Tablet",
        "tablet",
        15,
        roles=(Role.CREW, Role.ANALYST),
        kinds=ENTERS,
        home_of=Role.CREW,
    )
)
LINKS.append(Link("setup", "quotas", "Quotas", "tablet-quotas", 20))
