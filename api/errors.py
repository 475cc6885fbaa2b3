"""Every failure has one shape: {"detail", "errors": [{"field", "message", "code"}]}."""

from dataclasses import asdict
from typing import Any

from django.conf import settings
from django.core.exceptions import RequestDataTooBig
from rest_framework import exceptions, views
from rest_framework.response import Response

from fieldlog.core.errors import Problem, RefusedError

CONFLICTS = ("duplicate", "conflict", "voided", "in_use", "locked")


class TooLargeError(exceptions.APIException):
    status_code = 413
    default_code = "too_large"


class NoLengthError(exceptions.APIException):
    status_code = 411
    default_code = "length_required"
    default_detail = "Send the body with a Content-Length header, and not in chunks."


def handle(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, RequestDataTooBig):
        megabytes = settings.DATA_UPLOAD_MAX_MEMORY_SIZE // 2**20
        error = TooLargeError(f"The body is over the limit of {megabytes} MB.")
    if isinstance(error, RefusedError):
        status = 403 if error.has("forbidden") else 409 if any(map(error.has, CONFLICTS)) else 400
        return Response(_body(error), status)
    response = views.exception_handler(error, context)
    if response is not None:
        detail = response.data["detail"]
        response.data = _body(RefusedError(Problem(None, str(detail), detail.code)))
    return response


def _body(error: RefusedError) -> dict[str, Any]:
    return {"detail": str(error), "errors": [asdict(problem) for problem in error.problems]}
