"""The order that a list's address asks for, and the headings that offer another."""

from collections.abc import Sequence
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest

from fieldlog.core.errors import quoted
from fieldlog.core.lists import paging
from fieldlog.core.lists.listed import Listed
from fieldlog.core.pages import base

PARAMETER = "sort-by"  # No own field, and so no filter, can have this name.


class Sorting:
    """A list too long to sort in time keeps its usual order, and says so."""

    parameter = PARAMETER

    def __init__(
        self,
        request: HttpRequest,
        columns: Sequence[Listed],
        rows: QuerySet[Any],
        total: int | None,
        keeps_indexes: bool,
    ) -> None:
        """`keeps_indexes` if no filter could make a walk along an index long."""
        self.query, self.asked = request.GET, request.GET.get(PARAMETER, "")
        self.descending = self.asked.startswith("-")
        sortable = {one.name: one for one in columns if one.is_sortable}
        self.wanted = sortable.get(self.asked.removeprefix("-"))

        pages = paging.LongList(rows, base.PAGE_ROWS, total, may_stop_counting=True)
        number = pages.page_number(request.GET.get("page"))
        self.is_long = pages.count > paging.MOST_COUNTED
        is_shallow = keeps_indexes and number * pages.per_page <= paging.MOST_COUNTED
        self.offered = [
            one for one in sortable.values() if not self.is_long or (is_shallow and one.is_indexed)
        ]
        self.by = self.wanted if self.wanted in self.offered else None
        if self.by:
            pages.sort(self.by.order(self.descending))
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
        advice = f"To sort by {by}, filter the list to {paging.MOST_COUNTED:,} rows or fewer."
        return f"Not sorted: there are too many rows. {advice}" if self.is_refused else advice

    def heading(self, one: Listed) -> dict[str, Any]:
        if one not in self.offered:
            return {"column": one.column}
        query = self.query.copy()
        query.pop("page", None)
        query[PARAMETER] = "-" * (one == self.by and not self.descending) + one.name
        way = ("descending" if self.descending else "ascending") if one == self.by else ""
        return {"column": one.column, "link": f"?{query.urlencode()}", "way": way}
