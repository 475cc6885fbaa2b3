import re
from typing import Any

from django.core.paginator import InvalidPage
from django.db.models import QuerySet
from rest_framework.exceptions import NotFound
from rest_framework.pagination import PageNumberPagination
from rest_framework.request import Request
from rest_framework.utils.urls import remove_query_param, replace_query_param

from fieldlog.core.lists.paging import LongList

# In `next`: the page that it is for, and the last key of the page before.
BOOKMARK = "after"
PAGING = ("page", "page_size", BOOKMARK, "format")


class Pages(PageNumberPagination):
    page_size = 100
    page_size_query_param = "page_size"
    max_page_size = 1000


class LongPages(Pages):
    """Following `next` through a list in order of entry is as quick at its end as at its start.

    The view's `total` gives the number of rows when no filter is set.
    """

    def paginate_queryset(self, queryset: Any, request: Request, view: Any = None) -> list[Any]:
        rows: QuerySet[Any] = queryset
        self.request, self.is_by_key = request, rows.query.order_by == ("pk",)
        is_filtered = any(name not in PAGING for name in request.query_params)
        size = self.get_page_size(request) or 1
        pages = LongList(rows, size, None if is_filtered else view.total())
        number = self.get_page_number(request, pages)
        mark = re.fullmatch(r"(\d{1,9})-(\d{1,18})", request.query_params.get(BOOKMARK, ""))
        try:
            if self.is_by_key and mark and mark[1] == number:
                self.page = pages.page_after(int(number), int(mark[2]))
            else:
                self.page = pages.page(number)
        except InvalidPage as error:
            raise NotFound(self.invalid_page_message) from error
        return list(self.page)

    def get_next_link(self) -> str | None:
        link = super().get_next_link()
        if link and self.is_by_key and self.page:
            return replace_query_param(link, BOOKMARK, f"{self.page.number + 1}-{self.page[-1].pk}")
        return link

    def get_previous_link(self) -> str | None:
        link = super().get_previous_link()
        return link and remove_query_param(link, BOOKMARK)
