"""Who a request is from, and how often they may guess a password or ask for a new one."""

import datetime as dt
import ipaddress
from typing import Any

from axes.models import AccessAttempt
from django.conf import settings
from django.db.models import Sum
from django.http import HttpRequest
from django.utils import timezone
from django.utils.crypto import salted_hmac

from fieldlog.core.models.attempts import Attempt

MOST_WRONG_PASSWORDS = 10  # for one name from one address
MOST_IN_ALL = 100  # from one address, or for one name
HOUR = dt.timedelta(hours=1)


def client_address(request: HttpRequest) -> str | None:
    """An IPv6 subscriber holds a whole /64, so that counts as one address."""
    # Only the last entry is the proxy's own word; a client can write those before it.
    forwarded = request.META.get("HTTP_X_FORWARDED_FOR", "").rpartition(",")[2].strip()
    if forwarded.startswith("[") or forwarded.count(":") == 1:  # Some proxies add the port.
        forwarded = forwarded.rpartition("]" if "]" in forwarded else ":")[0].lstrip("[")
    for text in (forwarded if settings.BEHIND_TLS_PROXY else "", request.META.get("REMOTE_ADDR")):
        try:
            address = ipaddress.ip_address(text or "")
        except ValueError:
            continue
        if isinstance(address, ipaddress.IPv6Address):
            return str(address.ipv4_mapped or ipaddress.IPv6Address(int(address) >> 64 << 64))
        return str(address)
    return None


def wrong_passwords_allowed(request: HttpRequest, credentials: dict[str, Any] | None) -> int:
    """For django-axes, which counts those of this name from this address."""
    since = timezone.now() - settings.AXES_COOLOFF_TIME

    def are_many(**whose: Any) -> bool:
        recent = AccessAttempt.objects.filter(attempt_time__gte=since, **whose)
        return (recent.aggregate(n=Sum("failures_since_start"))["n"] or 0) >= MOST_IN_ALL

    if are_many(ip_address=client_address(request)):
        return 0
    # One try is left, so that guessers elsewhere cannot lock the owner out.
    return 1 if are_many(username=(credentials or {}).get("username")) else MOST_WRONG_PASSWORDS


def admits(what: str, most_in_an_hour: int) -> bool:
    """Count one more of `what`, unless there have been too many. All web processes share it."""
    key = salted_hmac("fieldlog.attempt", what, algorithm="sha256").hexdigest()
    since = timezone.now() - HOUR
    recent = Attempt.objects.filter(key=key, at__gt=since)
    if recent.count() >= most_in_an_hour:
        return False
    Attempt.objects.filter(at__lte=since).delete()
    Attempt.objects.create(key=key)
    return recent.count() <= most_in_an_hour  # again, for those that came at the same moment
