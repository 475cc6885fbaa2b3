"""`/healthz` for monitors, and the status page for admins and managers."""

import shutil
from typing import Any

from django.conf import settings
from django.contrib.auth.decorators import login_required
from django.contrib.auth.models import User
from django.db import connection
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from analysis.recompute.queue import live
from fieldlog import __version__
from fieldlog.config.https import served
from fieldlog.core.accounts import find_token
from fieldlog.core.models import Membership, Program, Role
from fieldlog.core.pages.base import (
    ProgramRequest,
    UserRequest,
    page_of,
    program_page,
    require,
    show,
)
from fieldlog.operations import health
from fieldlog.operations.models import TabletSync

MOST_TABLETS = 1000


@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    """200 while records can be saved. If the database is down, the middleware answers 503."""
    state = health.check()
    stale_for = state.stale_for
    answer: dict[str, Any] = {
        "status": "ok" if state.can_save else "failing",
        "problems": state.problems,
        "database": state.database,
        "broker": "down" if state.workers is None else "ok",
        "workers": state.workers_by_queue,
        "stale_analyses": state.stale,
        "oldest_stale_s": None if stale_for is None else round(stale_for.total_seconds()),
    }
    if (user := _caller(request)) and (programs := _managed_by(user)).exists():
        answer["tablets"] = [
            {"program": sync.program.slug, "device": str(sync), "last_sync": sync.at}
            for sync in _tablets(programs)[:MOST_TABLETS]
        ]
    return JsonResponse(answer, status=200 if state.can_save else 503)


@require_safe
@login_required
def status(request: UserRequest) -> HttpResponse:
    programs = _managed_by(request.user)
    require(request.user.is_superuser or programs.exists())
    return render(request, "operations/status.html", _facts(request, programs))


@require_safe
@program_page
def program_status(request: ProgramRequest) -> HttpResponse:
    require(request.actor.manages)
    facts = _facts(request, Program.objects.filter(pk=request.program.pk))
    return show(request, "operations/status.html", **facts)


def _facts(request: UserRequest, programs: QuerySet[Program]) -> dict[str, Any]:
    analyses = live().filter(program__in=programs)
    failed = analyses.filter(last_run__error__gt="", last_run__cancelled=False)
    facts = {
        "health": health.check(analyses),
        "version": __version__,
        "own_certificate": served.current(),
        "database": connection.display_name,
        "broker": "Redis" if settings.REDIS_URL else "Files in the data folder",
        "failed": failed.select_related("program").order_by("program__name", "title"),
        "page": page_of(request, _tablets(programs)),
    }
    if request.user.is_superuser:
        facts["database_bytes"] = health.database_bytes()
        if connection.vendor == "sqlite":
            facts["disk"] = shutil.disk_usage(settings.DATA_DIR)
    return facts


def _caller(request: HttpRequest) -> User | None:
    scheme, _, key = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "token":
        token = find_token(key.strip())
        return token.user if token else None
    return request.user if isinstance(request.user, User) else None


def _managed_by(user: User) -> QuerySet[Program]:
    if user.is_superuser:
        return Program.objects.all()
    managed = Membership.objects.filter(user=user, role=Role.MANAGER)
    return Program.objects.filter(pk__in=managed.values("program"))


def _tablets(programs: QuerySet[Program]) -> QuerySet[TabletSync]:
    syncs = TabletSync.objects.filter(program__in=programs)
    return syncs.select_related("program", "user").order_by("-at", "pk")
