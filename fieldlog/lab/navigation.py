from fieldlog.core.models import Role
from fieldlog.core.navigation import LINKS, Link

WORKS_ON = ("specimens", "gonads", "age-reads", "final-ages")

LINKS += [
    Link(
        "tabs",
        "lab",
        "Lab",
        "lab",
        50,
        roles=(Role.LAB, Role.ANALYST),
        kinds=WORKS_ON,
        home_of=Role.LAB,
    ),
    Link("setup", "lab", "Lab", "lab-setup", 50),
]
