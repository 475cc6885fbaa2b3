"""Refuse a request that Django would fail on before any middleware sees it."""

import codecs
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from django.utils.http import parse_header_parameters


def with_text_charsets_only(application: WSGIApplication) -> WSGIApplication:
    def guarded(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if _can_be_decoded(environ.get("CONTENT_TYPE", "")):
            return application(environ, start_response)
        start_response("415 Unsupported Media Type", [("Content-Type", "text/plain")])
        return [b"The request's charset is not one for text. Send UTF-8."]

    return guarded


def _can_be_decoded(content_type: str) -> bool:
    """Django ignores a charset that Python does not know, but tries any other, such as "hex"."""
    try:
        charset = parse_header_parameters(content_type)[1].get("charset", "utf-8")
        if _is_known(charset):
            b"\xff".decode(charset, "replace")
    except (LookupError, ValueError):
        return False
    return True


def _is_known(charset: str) -> bool:
    try:
        codecs.lookup(charset)
    except LookupError:
        return False
    return True
