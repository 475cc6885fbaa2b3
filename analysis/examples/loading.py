"""Load the example programs. Their estimates are left to the workers."""

from collections.abc import Callable, Mapping, Sequence

from django.contrib.auth.models import User
from django.db import transaction

import analysis.examples
from analysis.examples.base import Example
from analysis.recompute import saved
from fieldlog.core import accounts
from fieldlog.core.accounts.access import Actor
from fieldlog.core.discovery import declared_in
from fieldlog.core.errors import quoted, refusal
from fieldlog.core.models import Program, Role
from fieldlog.core.programs import create_program, set_roles
from fieldlog.core.write.writer import Writer
from fieldlog.core.write.writing import writing

LOADER = Actor.command_line("example")
DEMO_USERNAME = "demo"


def examples() -> list[Example]:
    return declared_in(analysis.examples, "EXAMPLE")


def additions() -> list[Mapping[str, Callable[[Writer], None]]]:
    """More records for the examples, from modules with `ADDITIONS = {slug: write}`."""
    return declared_in(analysis.examples, "ADDITIONS")


@transaction.atomic
def load(example: Example) -> Program:
    program = create_program(
        LOADER,
        example.slug,
        example.species,
        example.time_zone,
        name=example.name,
        description=example.description,
        is_example=True,
        **example.program_settings,
    )
    with writing(program, LOADER) as writer:
        example.write(writer)
        for addition in additions():
            if example.slug in addition:
                addition[example.slug](writer)
    for wanted in example.analyses:
        if default := saved.find(program, wanted.name):
            saved.update(default, LOADER, wanted.title, wanted.settings)
        else:
            saved.create(program, LOADER, wanted.method, wanted.title, wanted.settings, wanted.name)
    return program


def prepare_demo(note: Callable[[str], None], only: Sequence[str] = ()) -> tuple[str, str]:
    """Load the examples that are missing, or `only` those, and return a new login for them."""
    slugs = [example.slug for example in examples()]
    if unknown := [slug for slug in only if slug not in slugs]:
        raise refusal(None, f"There is no example {quoted(unknown[0])}. Try {', '.join(slugs)}.")
    is_fresh = not User.objects.exists() and not Program.objects.filter(is_example=False).exists()
    user = User.objects.filter(username=DEMO_USERNAME).first()
    if user and not user.memberships.filter(program__is_example=True).exists():
        raise refusal(None, "A real user is named “demo”. Give the demo a data folder of its own.")

    for example in examples():
        if only and example.slug not in only:
            continue
        program = Program.objects.filter(slug=example.slug).first()
        if program and not program.is_example:
            note(f"The program {example.slug} is your own, so that example is left out.")
            continue
        with transaction.atomic():
            if program is None:
                note(f"Loading the {example.slug} example")
                program = load(example)
            user, _ = accounts.find_or_create_user(DEMO_USERNAME)
            set_roles(program, LOADER, user, [Role.MANAGER])
    if user is None:
        raise refusal(None, "No example could be loaded. Give the demo a data folder of its own.")
    # An admin sees every program, which is harmless only where the demo came first.
    user.is_superuser = user.is_superuser or is_fresh
    return user.username, accounts.set_generated_password(user)
