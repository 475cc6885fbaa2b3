import json
from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.estimators.shared.results import Result
from analysis.models import Run, SavedAnalysis
from analysis.recompute import running, saved
from api.base import ProgramViewSet
from api.schema import FAILURES
from fieldlog.core.errors import Problem, RefusedError, quoted


class EstimateSerializer(serializers.Serializer[Any]):
    quantity = serializers.CharField()
    group = serializers.DictField()
    value = serializers.FloatField()
    se = serializers.FloatField(allow_null=True)
    lower = serializers.FloatField(allow_null=True)
    upper = serializers.FloatField(allow_null=True)
    n = serializers.IntegerField(allow_null=True)
    unit = serializers.CharField()


class ExclusionSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField()
    count = serializers.IntegerField()


class RunSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    finished_at = serializers.DateTimeField()
    settings = serializers.DictField()
    fingerprint = serializers.CharField()
    software_version = serializers.CharField()
    seed = serializers.IntegerField()
    rests_on = serializers.SerializerMethodField(help_text="The analyses whose results it read.")

    def get_rests_on(self, run: Run) -> list[str]:
        return [source["name"] for source in run.sources]


class AnalysisSerializer(serializers.Serializer[Any]):
    analysis = serializers.CharField()
    status = serializers.ChoiceField(["ok", "not_estimable", "pending"])
    estimates = EstimateSerializer(many=True)
    tables = serializers.DictField(child=serializers.ListField(child=serializers.DictField()))
    warnings = serializers.ListField(child=serializers.CharField())
    excluded = ExclusionSerializer(many=True)
    caution = serializers.CharField(required=False, help_text="To be shown with its numbers.")
    stale = serializers.BooleanField(help_text="Records or settings may have changed since.")
    state = serializers.ChoiceField(["fresh", "waiting", "running", "failed", "cancelled"])
    progress = serializers.FloatField(allow_null=True, help_text="The share done of a slow fit.")
    error = serializers.CharField(allow_null=True, help_text="Why the latest run failed.")
    title = serializers.CharField()
    method = serializers.CharField()
    settings = serializers.DictField(help_text="Those saved that differ from the defaults.")
    run = RunSerializer(allow_null=True, help_text="The run that made this result.")


class ChangeAnalysisSerializer(serializers.Serializer[Any]):
    title = serializers.CharField(max_length=100, required=False)
    settings = serializers.DictField(required=False, help_text="Null restores a default.")


class NewAnalysisSerializer(ChangeAnalysisSerializer):
    name = serializers.SlugField(max_length=60)
    method = serializers.CharField()


def described(analysis: SavedAnalysis) -> dict[str, Any]:
    run = analysis.good_run
    shape = json.loads(run.result_json) if run else {**Result("").as_json(), "status": "pending"}
    return {
        **shape,
        "analysis": analysis.name,
        "stale": analysis.stale,
        "state": analysis.state,
        "progress": analysis.progress if analysis.is_running else None,
        "error": analysis.error or None,
        "title": analysis.title,
        "method": analysis.method_name,
        "settings": analysis.settings,
        "run": RunSerializer(run).data if run else None,
    }


def checked(serializer: serializers.Serializer[Any]) -> dict[str, Any]:
    if not serializer.is_valid():
        errors = serializer.errors.items()
        raise RefusedError(*(Problem(name, " ".join(map(str, said))) for name, said in errors))
    return serializer.validated_data


def documented(summary: str, status: int, answer: Any, named: bool = True, **more: Any) -> Any:
    parameters = [OpenApiParameter("name", str, "path")] if named else []
    responses: dict[Any, Any] = {status: answer, **FAILURES}
    return extend_schema(
        tags=["analyses"], summary=summary, parameters=parameters, responses=responses, **more
    )


class AnalysisViewSet(ProgramViewSet):
    """Saved analyses with their latest results. Workers compute them; a request never does."""

    lookup_field = "name"
    lookup_value_converter = "slug"

    @documented("List", 200, AnalysisSerializer(many=True), named=False)
    def list(self, request: Request, slug: str) -> Response:
        analyses: Any = saved.of_program(self.program)
        page: Any = self.paginate_queryset(analyses) or []
        runs = Run.objects.in_bulk([analysis.good_run_id for analysis in page])
        for analysis in page:  # their results in one query
            analysis.good_run = runs.get(analysis.good_run_id, analysis.good_run)
        return self.get_paginated_response([described(analysis) for analysis in page])

    @documented("Latest result", 200, AnalysisSerializer)
    def retrieve(self, request: Request, **route: str) -> Response:
        return Response(described(self.analysis()))

    @documented("Save another", 201, AnalysisSerializer, False, request=NewAnalysisSerializer)
    def create(self, request: Request, slug: str) -> Response:
        saved.require_analyst(self.actor)
        given = checked(NewAnalysisSerializer(data=self.body))
        title, settings = given.get("title", given["name"]), given.get("settings", {})
        made = saved.create(
            self.program, self.actor, given["method"], title, settings, given["name"]
        )
        return Response(described(made), 201)

    @documented("Change settings", 200, AnalysisSerializer, request=ChangeAnalysisSerializer)
    def partial_update(self, request: Request, **route: str) -> Response:
        analysis, given = self.analysis(), checked(ChangeAnalysisSerializer(data=self.body))
        settings = {**analysis.settings, **given.get("settings", {})}
        saved.update(analysis, self.actor, given.get("title", analysis.title), settings)
        return Response(described(analysis))

    @documented("Remove", 204, None)
    def destroy(self, request: Request, **route: str) -> Response:
        saved.remove(self.analysis(), self.actor)
        return Response(status=204)

    @documented("Ask for a new run", 202, AnalysisSerializer, request=None)
    @action(detail=True, methods=["post"])
    def recompute(self, request: Request, **route: str) -> Response:
        analysis = self.analysis()
        saved.request_run(analysis, self.actor)
        return Response(described(analysis), 202)

    @documented("Cancel its run", 200, AnalysisSerializer, request=None)
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, **route: str) -> Response:
        analysis = self.analysis()
        running.cancel(analysis, self.actor)
        return Response(described(analysis))

    def analysis(self) -> SavedAnalysis:
        analysis = saved.find(self.program, self.kwargs["name"])
        if analysis is None:
            raise NotFound(f"This program has no analysis {quoted(self.kwargs['name'])}.")
        return analysis
