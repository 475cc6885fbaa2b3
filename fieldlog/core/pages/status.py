"""Answers about the server itself: busy, or no such address."""

import logging
import re
from collections.abc import Callable
from typing import Any

from django.db import InterfaceError, OperationalError
from django.forms.utils import pretty_name
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils.cache import add_never_cache_headers
from django.utils.log import log_response

from fieldlog.core.database import is_lock_timeout

logger = logging.getLogger(__name__)

# In a request's environment: it waited too long for a lock, or for its turn to try for one.
LOCKED_OUT, TURNED_AWAY = "fieldlog.locked_out", "fieldlog.turned_away"
# What pages put in hidden fields: tokens, ids, counts of forms, and what a form opened with.
_NOT_TYPED = re.compile(
    r"^(csrfmiddlewaretoken|next|version|seen|shown|ask|initial-[^=]+|[^=]+-[A-Z_]+_FORMS)="
    r"|=[0-9a-f-]{32,}$"
)
_IN_A_FORMSET = re.compile(r"(.+?)-([0-9]{1,4})-(.+)")


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if _wants_json(request):
        return _failure("There is no such route.", "not_found", 404)
    return render(request, "404.html", status=404)


class BusyDatabaseMiddleware:
    """A database that is locked, full or down is a reason to try again, not a crash."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        return self.get_response(request)

    def process_view(self, request: HttpRequest, *view: Any) -> HttpResponse | None:
        return _busy(request) if TURNED_AWAY in request.META else None

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, OperationalError | InterfaceError):
            return None
        response = _busy(request)
        if is_lock_timeout(error):
            request.META[LOCKED_OUT] = True
            log_response(
                "A lock was not free for %s",
                request.path,
                response=response,
                level="warning",
                logger=logger,
            )
        else:
            logger.error("The database failed on %s: %s", request.path, error)
        return response


def _busy(request: HttpRequest) -> HttpResponse:
    if _wants_json(request):
        response: HttpResponse = _failure("The database is busy. Try again.", "busy", 503)
    else:
        # Without the request, as its user is in the database.
        response = HttpResponse(render_to_string("503.html", {"sent": _sent(request)}), status=503)
    response["Retry-After"] = "10"
    add_never_cache_headers(response)
    return response


def _sent(request: HttpRequest) -> dict[str, Any] | None:
    """A form as it came, to send again. Never another site's, which would gain our CSRF token."""
    if request.method != "POST" or not getattr(request, "csrf_processing_done", False):
        return None
    fields = [(name, value) for name, values in request.POST.lists() for value in values]
    kept = [(name, str(value)) for name, value in fields if "password" not in name]
    return {
        "kept": kept,
        "shown": [(_label(n), v) for n, v in kept if v and not _NOT_TYPED.search(f"{n}={v}")],
        "passwords": [(name, _label(name)) for name in request.POST if "password" in name],
        "files": list(request.FILES.lists()),
    }


def _label(name: str) -> str:
    """`fish-0-length_unit` is "Fish 1: length unit"."""
    if found := _IN_A_FORMSET.fullmatch(name):
        name = f"{found[1]} {int(found[2]) + 1}: {found[3]}"
    return pretty_name(name.replace("-", " "))


def _wants_json(request: HttpRequest) -> bool:
    return request.path.startswith(("/api/", "/healthz"))


def _failure(message: str, code: str, status: int) -> JsonResponse:
    problem = {"field": None, "message": message, "code": code}
    return JsonResponse({"detail": message, "errors": [problem]}, status=status)
