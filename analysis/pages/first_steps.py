"""What to do in a program that has no estimates yet, for the role that is looking."""

from dataclasses import dataclass

from django.urls import reverse

from fieldlog.core.accounts.access import Actor
from fieldlog.core.kinds_in_use import kinds_in_use
from fieldlog.core.models import Program, Role
from fieldlog.core.records.registry import KINDS


@dataclass(frozen=True)
class Step:
    label: str
    why: str
    address: str


def first_steps(program: Program, actor: Actor) -> list[Step]:
    """Those not yet done."""
    used, steps = kinds_in_use(program), []

    def add(label: str, why: str, route: str, *arguments: str) -> None:
        steps.append(Step(label, why, reverse(route, args=[program.slug, *arguments])))

    if actor.analyses and all(KINDS[name].subject in ("Names", "Protocol") for name in used):
        why = "Samples, fish or tags, with your own headings. You see a preview first."
        add("Import a spreadsheet", why, "imports")
    if actor.holds(Role.CREW, Role.ANALYST):
        if "sites" not in used:
            why = "Give each its water and position. An import or a tablet can add them too."
            add("Add your sites", why, "record-add", "sites")
        if "samples" not in used:
            why = "Open it once with a signal. After that it works with none."
            add("Enter a sample on the tablet", why, "tablet")
    if Role.HOTLINE in actor.roles and "returns" not in used:
        add("Log a tag return", "Start with the tag's number when an angler calls.", "hotline-desk")
    if Role.LAB in actor.roles and "specimens" not in used:
        why = "Fish that crews keep come to the lab's lists by themselves."
        add("Add a specimen", why, "record-add", "specimens")
    if actor.manages and not program.memberships.exclude(user=actor.user).exists():
        add("Add your people", "Each gets a role, and a link to choose a password.", "members")
    return steps
