"""Who is acting, and what their roles allow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from django.contrib.auth.models import User
from django.db.models import QuerySet

from fieldlog.core.models import Membership, Program, Role


class Guarded(Protocol):
    """Which roles may write and read a kind of record."""

    @property
    def writers(self) -> Sequence[Role]: ...
    @property
    def analysts_write(self) -> bool: ...
    @property
    def readers(self) -> Sequence[Role] | None: ...


@dataclass(frozen=True)
class Actor:
    user: User | None
    roles: frozenset[str]
    source: str  # page, api, sync, import, command or example
    origin: str = ""  # the device or the file

    @classmethod
    def member(cls, user: User, program: Program, source: str, origin: str = "") -> "Actor":
        """A user with their roles in the program: none for an outsider, manager for an admin."""
        held = Membership.objects.filter(program=program, user=user)
        roles = set(held.values_list("role", flat=True))
        if user.is_superuser:
            roles.add(Role.MANAGER.value)
        return cls(user, frozenset(roles), source, origin)

    @classmethod
    def command_line(cls, source: str = "command", origin: str = "") -> "Actor":
        return cls(None, frozenset({Role.MANAGER.value}), source, origin)

    def holds(self, *roles: Role) -> bool:
        return not self.roles.isdisjoint({Role.MANAGER, *roles})

    @property
    def manages(self) -> bool:
        return self.holds()

    @property
    def analyses(self) -> bool:
        return self.holds(Role.ANALYST)

    @property
    def sees_personal(self) -> bool:
        return self.holds(Role.HOTLINE)

    def with_personal(self) -> "Actor":
        """For saving anglers' details that the actor passes along without seeing them."""
        return replace(self, roles=self.roles | {Role.HOTLINE.value})

    def writes(self, kind: Guarded) -> bool:
        return self.holds(*kind.writers) or (self.analyses and kind.analysts_write)

    def reads(self, kind: Guarded) -> bool:
        return kind.readers is None or self.holds(*kind.readers)


def programs_of(user: User) -> QuerySet[Program]:
    programs = Program.objects.select_related("species")
    return programs if user.is_superuser else programs.filter(memberships__user=user).distinct()


def oversees(manager: User, user: User) -> bool:
    """Whether the user has no rights outside the programs that this manager manages."""
    if manager.is_superuser or user.is_superuser:
        return manager.is_superuser
    managed = manager.memberships.filter(role=Role.MANAGER).values_list("program", flat=True)
    theirs = set(user.memberships.values_list("program", flat=True))
    return bool(theirs) and theirs <= set(managed)
