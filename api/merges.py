"""Merge one name into another, and undo that."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from api import schema
from api.base import ProgramViewSet
from fieldlog.core import merges
from fieldlog.core.errors import Problem, RefusedError, quoted, refusal
from fieldlog.core.records.registry import Kind


class MergeRequestSerializer(serializers.Serializer[Any]):
    into = serializers.CharField(max_length=100, help_text="The name, code or id that stays.")
    dry_run = serializers.BooleanField(default=False, help_text="Only show what would move.")
    waterbody = serializers.CharField(
        max_length=100, required=False, help_text="For sites: the water in which `into` is sought."
    )


class MergeSerializer(serializers.Serializer[Any]):
    moved = serializers.DictField(child=serializers.IntegerField(), help_text="kind: records")
    filled = serializers.DictField(help_text="Blanks of the one that stays, and their new values.")
    differing = serializers.DictField(help_text="field: [the value that goes, the one that stays]")
    is_programs_species = serializers.BooleanField()
    changed_since = serializers.IntegerField(help_text="Records that an undoing leaves.")
    sites = serializers.ListField(
        child=serializers.CharField(), help_text="Of one name in both waters, and merged with them."
    )


def _documented(summary: str, request: Any) -> Any:
    answers: dict[Any, Any] = {200: MergeSerializer, **schema.FAILURES}
    return extend_schema(
        tags=["merges"],
        summary=summary,
        request=request,
        responses=answers,
        parameters=schema.BY_ID,
    )


class MergeActions(ProgramViewSet):
    """For a `RecordViewSet`."""

    kind: Kind[Any]
    record: Any

    @_documented("Merge into another", MergeRequestSerializer)
    @action(detail=True, methods=["post"])
    def merge(self, request: Request, **route: Any) -> Response:
        merges.require_analyst(self.actor)
        record, asked = self.record(), MergeRequestSerializer(data=self.body)
        if unknown := [name for name in self.body if name not in asked.fields]:
            raise refusal(None, f"There is no field {quoted(unknown[0])}.", "unknown_field")
        if not asked.is_valid():
            raise RefusedError(*(Problem(n, " ".join(said)) for n, said in asked.errors.items()))
        if record.voided_at:
            raise refusal(None, f"{quoted(record)} is void.", "voided")
        done = merges.merge(
            self.program, self.actor, self.kind, str(record.uuid), **asked.validated_data
        )
        return Response(MergeSerializer(done).data)

    @_documented("Undo a merge", None)
    @action(detail=True, methods=["post"])
    def unmerge(self, request: Request, **route: Any) -> Response:
        done = merges.unmerge(self.program, self.actor, self.kind, self.record())
        return Response(MergeSerializer(done).data)
