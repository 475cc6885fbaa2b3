"""Tell whether any program's records have changed since they were last read."""

import datetime as dt
from dataclasses import dataclass, field

from django.db.models import Count, Max, OuterRef, Subquery

from fieldlog.core.models import Program
from fieldlog.core.write.history import in_commit_order
from fieldlog.tagging.models import Encounter

# The id of each program's last revision, and its time, since a restored backup reuses ids.
Revisions = dict[int, tuple[int | None, dt.datetime | None]]


@dataclass(frozen=True)
class Moment:
    revisions: Revisions = field(default_factory=dict)
    # The codes that a PIT reader's download gives to a scan leave no revision.
    scanned_codes: tuple[int | None, ...] = ()  # how many, and the last id, which is never reused


def this_moment() -> Moment:
    last = in_commit_order(OuterRef("pk")).order_by("-id")[:1]
    marks = (Subquery(last.values(name)) for name in ("id", "at"))
    programs = Program.objects.order_by("pk").values_list("pk", *marks)
    codes = Encounter.objects.filter(scan__isnull=False).aggregate(n=Count("*"), last=Max("pk"))
    return Moment({pk: (revision, at) for pk, revision, at in programs}, tuple(codes.values()))
