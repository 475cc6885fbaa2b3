"""The batch marks that are at large, so that a tablet can name one that another tablet gave."""

import datetime as dt
from typing import Any

from django.db.models import Case, F, Max, Min, When

from fieldlog.core.models import Program
from fieldlog.sampling.models import MARKED, Fish, Sample

MARKS_LAST = dt.timedelta(days=180)  # as in static/tablet/store/marking.js


def given_lately(program: Program) -> list[dict[str, Any]]:
    """Each mark, by water and species. A site that lies in no water stands for one."""
    samples = Sample.objects.live(program).filter(date__gte=program.today() - MARKS_LAST)
    fish = Fish.objects.filter(MARKED, voided_at=None, sample__in=samples).exclude(mark_given="")
    lone_site = Case(When(sample__water=None, then=F("sample__site__name")))
    groups = fish.values_list("sample__water__name", lone_site, "species__name", "mark_given")
    rows = groups.annotate(first=Min("sample__date"), last=Max("sample__date"))
    names = ("waterbody", "site", "species", "mark", "first", "last")
    return [dict(zip(names, row, strict=True)) for row in rows.order_by("first", "mark_given")]
