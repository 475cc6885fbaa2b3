from dataclasses import replace
from typing import Any

from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from api import schema
from api.base import ProgramViewSet
from api.errors import TooLargeError
from fieldlog.core.errors import refusal
from fieldlog.core.models import SyncChange
from fieldlog.core.records.registry import KINDS
from fieldlog.core.sync.receiving import MOST_CHANGES, device_origin, receive
from fieldlog.core.write.writing import writing
from fieldlog.operations.tablets import note_sync

CHANGE: dict[str, Any] = {
    "change_id": serializers.UUIDField(),
    "kind": serializers.ChoiceField(list(KINDS)),
    "id": serializers.UUIDField(),
    "base_version": serializers.IntegerField(allow_null=True, help_text="Null for a new record."),
    "base_seen_at": serializers.DateTimeField(
        required=False, help_text="When the device read that version, by the server's clock."
    ),
    "fields": serializers.DictField(
        help_text="Only those that change. `voided` voids or restores."
    ),
    "ids": serializers.DictField(
        child=serializers.UUIDField(),
        required=False,
        help_text="By field, the record that its name meant on the device.",
    ),
}
BATCH: dict[str, Any] = {
    "changes": inline_serializer("Change", CHANGE, many=True, max_length=MOST_CHANGES),
    "device": serializers.CharField(
        required=False, max_length=100, help_text="Tells apart devices that share a login or token."
    ),
}
ANSWER: dict[str, Any] = {
    "change_id": serializers.CharField(allow_null=True),
    "status": serializers.ChoiceField(SyncChange.Status.values),
    "version": serializers.IntegerField(allow_null=True),
    "errors": schema.ProblemSerializer(many=True),
    "reviewed": serializers.BooleanField(help_text="It did not apply, and has been dealt with."),
}
ANSWERS: dict[str, Any] = {"results": inline_serializer("Answer", ANSWER, many=True)}


class SyncViewSet(ProgramViewSet):
    """Apply a device's queued changes in order. Sending a change again does nothing."""

    source = "sync"

    @extend_schema(
        tags=["sync"],
        summary="Send changes",
        request=inline_serializer("Batch", BATCH),
        responses={200: inline_serializer("Answers", ANSWERS), **schema.FAILURES},
    )
    def create(self, request: Request, slug: str) -> Response:
        batch, device = self.body.get("changes"), self.body.get("device")
        if not isinstance(batch, list):
            raise refusal("changes", "A list of changes is required.", "required")
        if len(batch) > MOST_CHANGES:
            raise TooLargeError(f"Send at most {MOST_CHANGES:,} changes at a time.")
        actor = self.actor
        if device is not None:
            actor = replace(actor, origin=device_origin(device))
        with writing(self.program, actor) as writer:
            answers = receive(writer, batch)
            note_sync(self.program, actor)
        return Response({"results": [vars(answer) for answer in answers]})
