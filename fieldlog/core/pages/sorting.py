"""The order that a list's address asks for, and the headings that offer another."""

from typing import Any

from django.db.models import Q, QuerySet

from fieldlog.core.errors import quoted
from fieldlog.core.lists import paging
from fieldlog.core.lists.listed import Listed, listable
from fieldlog.core.pages import base
from fieldlog.core.records.registry import Kind

PARAMETER = "sort-by"  # No own field, and so no filter, can have this name.
MOST_SORTED = 50_000
MOST_SORTED_OF_MILLIONS = 20_000  # Those that a filter leaves lie far apart.


class Sorting:
    """A list too long to sort in time keeps its usual order, and says so."""

    parameter = PARAMETER

    def __init__(
        self,
        request: base.ProgramRequest,
        kind: Kind[Any],
        rows: QuerySet[Any],
        total: int | None,
        keeps_indexes: bool,
    ) -> None:
        """`keeps_indexes` if no filter could make a walk along an index long."""
        self.query, self.asked = request.GET, request.GET.get(PARAMETER, "")
        self.descending = self.asked.startswith("-")
        columns = listable(kind.of(request.program), request.actor.sees_personal)
        sortable = {one.name: one for one in columns if one.is_sortable}
        self.wanted = sortable.get(self.asked.removeprefix("-"))

        pages = paging.LongList(rows, base.PAGE_ROWS, total, may_stop_counting=True)
        number = pages.page_number(request.GET.get("page"))
        self.most = MOST_SORTED_OF_MILLIONS if kind.is_tallied else MOST_SORTED
        self.is_long = pages.count > self.most or not pages.is_counted
        is_shallow = keeps_indexes and number * pages.per_page <= MOST_SORTED
        self.offered = [
            one for one in sortable.values() if not self.is_long or (is_shallow and one.is_indexed)
        ]
        self.by = self.wanted if self.wanted in self.offered else None
        if self.by:
            pages.sort(self.by.order(self.descending))
            if self.by.owner and self.by.is_indexed:
                pages.for_order = Q(**{f"{self.by.owner.attr}__program": request.program})
        self.page = pages.page(number)

    @property
    def is_refused(self) -> bool:
        return bool(self.asked and not self.by)

    @property
    def note(self) -> str:
        if self.asked and not self.wanted:
            return f"This list has no column {quoted(self.asked.removeprefix('-'))} to sort by."
        if not self.is_long:
            return ""
        by = "another column" if self.offered else "a column"
        advice = f"To sort by {by}, filter the list to {self.most:,} rows or fewer."
        return f"Not sorted: there are too many rows. {advice}" if self.is_refused else advice

    def heading(self, one: Listed) -> dict[str, Any]:
        if one not in self.offered:
            return {"column": one.column}
        query = self.query.copy()
        query.pop("page", None)
        query[PARAMETER] = "-" * (one == self.by and not self.descending) + one.name
        way = ("descending" if self.descending else "ascending") if one == self.by else ""
        return {"column": one.column, "link": f"?{query.urlencode()}", "way": way}
