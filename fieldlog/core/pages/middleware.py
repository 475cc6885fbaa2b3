"""What every request and response passes: the content policy, and limits on methods and bodies."""

from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseNotAllowed
from django.shortcuts import render

CONTENT_POLICY = "; ".join(
    [
        "default-src 'none'",
        "script-src 'self'",
        "style-src 'self'",
        "img-src 'self' data:",  # the API reference's icons, and bitmaps inside SVG figures
        "connect-src 'self'",
        "worker-src 'self'",
        "manifest-src 'self'",
        "form-action 'self'",
        "base-uri 'none'",
        "frame-ancestors 'none'",
    ]
)
PAGE_METHODS = ("GET", "HEAD", "POST")
MOST_UPLOAD_BYTES = 25 * 2**20

Handler = Callable[[HttpRequest], HttpResponse]


def content_policy(get_response: Handler) -> Handler:
    def with_policy(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        policy = CONTENT_POLICY
        if origin := getattr(request, "image_origin", ""):  # a page with a base map
            policy = policy.replace("img-src 'self'", f"img-src 'self' {origin}")
        response["Content-Security-Policy"] = policy
        return response

    return with_policy


class PageLimitsMiddleware:
    """Stands before the CSRF check, which would store a visitor's upload of any size."""

    def __init__(self, get_response: Handler) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        return self.get_response(request)

    def process_view(self, request: HttpRequest, view: Any, *route: Any) -> HttpResponse | None:
        if getattr(view, "csrf_exempt", False):
            return None  # The API and the import page ask who it is first, and have their own.
        if request.method not in PAGE_METHODS:
            return HttpResponseNotAllowed(PAGE_METHODS)
        has_files = request.content_type == "multipart/form-data"
        most = MOST_UPLOAD_BYTES if has_files else settings.DATA_UPLOAD_MAX_MEMORY_SIZE
        length = request.META.get("CONTENT_LENGTH") or "0"
        if length.isdecimal() and int(length[:20]) > most:
            return render(request, "413.html", {"megabytes": most // 2**20}, status=413)
        return None
