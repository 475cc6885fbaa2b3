from fieldlog.core.models import Role
from fieldlog.core.navigation import LINKS, Link

BRING_CALLS = ("releases", "returns", "anglers")

LINKS.append(
    Link(
        "tabs",
        "hotline",
        "Hotline",
        "hotline-desk",
        30,
        roles=(Role.HOTLINE,),
        kinds=BRING_CALLS,
        home_of=Role.HOTLINE,
    )
)
LINKS.append(Link("setup", "public-form", "Public tag form", "public-form-setup", 40, roles=()))
