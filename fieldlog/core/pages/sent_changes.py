"""What the office does with a device's change that did not apply, or with its saved queue."""

import json
from contextlib import suppress
from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone
from django.views.decorators.http import require_POST

from fieldlog.core.accounts.access import Actor
from fieldlog.core.errors import RefusedError, refusal
from fieldlog.core.models import SyncChange
from fieldlog.core.pages.base import (
    ProgramRequest,
    errors_into,
    program_page,
    reporting,
    require,
    show,
)
from fieldlog.core.pages.record_form import RecordForm, as_typed
from fieldlog.core.records.columns import Number, Reference
from fieldlog.core.records.registry import KINDS, Kind
from fieldlog.core.sync import saved_queue
from fieldlog.core.sync.change import Change
from fieldlog.core.sync.receiving import open_changes
from fieldlog.core.write.writer import Fields, Writer, as_uuid
from fieldlog.core.write.writing import writing


class QueueForm(forms.Form):
    file = forms.FileField(label="The saved file")


@require_POST
@program_page
def close(request: ProgramRequest, pk: int) -> HttpResponse:
    _mark_reviewed(request, _open_entry(request, pk))
    return redirect("review", request.program.slug)


@require_POST
@program_page
def use_sent_values(request: ProgramRequest, pk: int) -> HttpResponse:
    done = "The record now has the device's values."
    with reporting(request, done), writing(request.program, request.actor) as writer:
        entry = _open_entry(request, pk)
        change = _readable(entry)
        kind = change.kind
        record = get_object_or_404(kind.readable(request.program, request.actor), uuid=change.uuid)
        sent = {error["field"]: error["sent"] for error in entry.errors if "sent" in error}
        voided = sent.pop("voided", False)
        if sent or not voided:
            record = writer.update(kind, writer.restore(kind, record), sent)
        if voided:
            writer.void(kind, record)
        _mark_reviewed(request, entry)
    return redirect("review", request.program.slug)


@program_page
def correct(request: ProgramRequest, pk: int) -> HttpResponse:
    """The record's form, filled with what the device sent. Saving keeps the device's id."""
    entry = _open_entry(request, pk)
    change, personal = _readable(entry), request.actor.sees_personal
    kind = change.kind
    require(request.actor.writes(kind))
    stored = kind.readable(request.program, request.actor).filter(uuid=change.uuid)
    record = stored.first()
    shown = as_typed(kind, record, personal) if record else {}
    initial = {**shown, **_as_typed(request, change), "shown": shown}
    form = RecordForm(kind, request.program, personal, request.POST or None, initial=initial)
    if form.is_valid():
        with errors_into(form):
            with writing(request.program, request.actor) as writer:
                _mark_reviewed(request, entry)
                if record := stored.first():
                    writer.update(kind, record, form.changes(as_typed(kind, record, personal)))
                else:
                    _create(writer, change, form.values)
            return redirect("record", request.program.slug, kind.name, change.uuid)
    sent = described(entry, request.actor)
    return show(request, "core/record_form.html", kind=kind, form=form, record=record, sent=sent)


def _create(writer: Writer, change: Change, typed: Fields) -> None:
    """With the angler's details that the device sent, which the user may not be shown."""
    hidden = {column.name for column in change.kind.columns} - typed.keys()
    unseen = {name: raw for name, raw in change.fields.items() if name in hidden}
    try:
        with writer.acting_as(writer.actor.with_personal()):
            writer.create(change.kind, {**unseen, **typed}, change.uuid)
    except RefusedError as error:
        if any(problem.field in unseen for problem in error.problems):  # It would quote them.
            message = "The angler's details cannot be saved. Only the hotline can correct them."
            raise refusal(None, message) from None
        raise


@program_page
def load_queue(request: ProgramRequest) -> HttpResponse:
    form = QueueForm(request.POST or None, request.FILES or None)
    if form.is_valid():
        with errors_into(form):
            data = form.cleaned_data["file"].read(saved_queue.MOST_BYTES + 1)
            counts = saved_queue.load(data, request.actor, request.program)
            messages.success(request, saved_queue.summary(counts))
            return redirect("review", request.program.slug)
    return show(request, "core/load_queue.html", form=form)


def _open_entry(request: ProgramRequest, pk: int) -> SyncChange:
    entry = get_object_or_404(open_changes(request.program), pk=pk)
    require(_may_settle(entry, request.actor))
    return entry


def _may_settle(entry: SyncChange, actor: Actor) -> bool:
    change = Change.kept_in(entry)
    if change and _is_hidden(entry, change.kind, actor):
        return False
    return actor.writes(change.kind) if change else actor.analyses


def _is_hidden(entry: SyncChange, kind: Kind[Any] | None, actor: Actor) -> bool:
    return kind is not None and kind.hides_some_from(actor) and entry.user != actor.user


def _readable(entry: SyncChange) -> Change:
    change = Change.kept_in(entry)
    if change is None:
        raise Http404
    return change


def _mark_reviewed(request: ProgramRequest, entry: SyncChange) -> None:
    still_open = open_changes(request.program).filter(pk=entry.pk)
    still_open.update(reviewed_at=timezone.now(), reviewed_by=request.user)


def _as_typed(request: ProgramRequest, change: Change) -> dict[str, str]:
    """The sent values under the form's own fields and units, where they can be put so."""
    typed = {}
    for column, (name, raw) in change.kind.given(change.fields)[0].items():
        if isinstance(column, Number) and name != column.name and raw is not None:
            with suppress(ValueError):
                typed[column.name] = str(column.read(raw, name, request.program.zone))
            typed.setdefault(column.name, f"{_printable(raw)} ({name})")
            continue
        if isinstance(column, Reference) and column.by_name and as_uuid(raw):
            raw = (
                KINDS[column.to].model.objects.live(request.program).filter(uuid=raw).first() or raw
            )
        if isinstance(raw, bool):
            raw = "true" if raw else None
        elif isinstance(raw, list):
            raw = "\n".join(map(str, raw))
        typed[column.name] = "" if raw is None else _printable(raw, most=None)
    return typed


def described(change: SyncChange, actor: Actor) -> dict[str, Any]:
    sent = json.loads(change.payload)
    kind, fields = KINDS.get(str(sent.get("kind"))), sent.get("fields")
    if _is_hidden(change, kind, actor):
        told = [{"field": None, "message": "Only its sender or an analyst can see this."}]
        return {"change": change, "kind": kind, "fields": {}, "errors": told}
    columns = kind.visible_columns(actor.sees_personal) if kind and actor.reads(kind) else []
    known = {"voided", *(name for column in columns for name in column.names)}
    hidden = {name for name in kind.by_name if name not in known} if kind else set()
    return {
        "change": change,
        "kind": kind,
        "may_settle": _may_settle(change, actor),
        "is_readable": Change.kept_in(change) is not None,
        # A field that is not known could be an angler's details under another name.
        "fields": {
            _printable(name): _printable(value)
            for name, value in (fields.items() if isinstance(fields, dict) else ())
            if name in known or actor.sees_personal
        },
        "errors": [
            {**error, "message": "Only the hotline can see this."}
            if error["field"] in hidden
            else error
            for error in change.errors
        ],
    }


def _printable(value: Any, most: int | None = 500) -> str:
    return str(value).encode(errors="replace").decode()[:most]
