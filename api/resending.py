from typing import Any

from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from api import schema
from api.base import ProgramViewSet
from api.errors import TooLargeError
from fieldlog.core.errors import refusal
from fieldlog.core.write.writer import as_uuid
from fieldlog.operations.tablets import missing_changes

MOST_IDS = 1000
ASKED: dict[str, Any] = {
    "change_ids": serializers.ListField(child=serializers.UUIDField(), max_length=MOST_IDS)
}
MISSING: dict[str, Any] = {"missing": serializers.ListField(child=serializers.UUIDField())}


class MissingChangesViewSet(ProgramViewSet):
    """Which of these changes the server lacks, as after a restore from backup. Writes nothing."""

    @extend_schema(
        tags=["sync"],
        summary="Find changes to send again",
        operation_id="programs_sync_missing",
        request=inline_serializer("SentChanges", ASKED),
        responses={200: inline_serializer("MissingChanges", MISSING), **schema.FAILURES},
    )
    def create(self, request: Request, slug: str) -> Response:
        given = self.body.get("change_ids")
        if not isinstance(given, list):
            raise refusal("change_ids", "A list of change ids is required.", "required")
        if len(given) > MOST_IDS:
            raise TooLargeError(f"Ask about at most {MOST_IDS:,} changes at a time.")
        change_ids = [uuid for uuid in map(as_uuid, given) if uuid]
        if len(change_ids) < len(given):
            raise refusal("change_ids", "Each must be a UUID.")
        return Response({"missing": missing_changes(self.program, change_ids)})
