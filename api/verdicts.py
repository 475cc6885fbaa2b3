from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from analysis.recompute import choosing, saved
from analysis.status import published
from analysis.status.verdicts import Stocks, of_stock, verdicts
from api.analyses import checked
from api.base import ProgramViewSet
from api.schema import FAILURES
from fieldlog.core.errors import quoted, refusal


class OpinionSerializer(serializers.Serializer[Any]):
    analysis = serializers.CharField()
    title = serializers.CharField()
    status = serializers.CharField(
        allow_null=True, help_text="within target, watch or triggered. If null, `reason` says why."
    )
    last_known = serializers.BooleanField(help_text="The analysis cannot give a status now.")
    provisional = serializers.BooleanField(help_text="Its year's records are not all in.")
    year = serializers.IntegerField(allow_null=True)
    period = serializers.CharField(help_text="The year in words, as in May 2012 to April 2013.")
    value = serializers.FloatField(allow_null=True)
    unit = serializers.CharField(allow_null=True, help_text="Names the months of a part year.")
    probability = serializers.FloatField(allow_null=True)
    shown = serializers.CharField(help_text="The value and its unit, as pages show them.")
    reason = serializers.CharField()
    stale = serializers.BooleanField()


class VerdictSerializer(OpinionSerializer):
    indicator = serializers.CharField()
    species = serializers.CharField()
    population = serializers.CharField(allow_null=True)
    waterbodies = serializers.ListField(child=serializers.CharField())
    chosen = serializers.BooleanField(help_text="By an analyst, and not by default.")
    disputed = serializers.BooleanField(help_text="Another analysis has another status.")
    others = OpinionSerializer(many=True)


class ChooseVerdictSerializer(serializers.Serializer[Any]):
    analysis = serializers.SlugField(max_length=60)
    indicator = serializers.CharField()
    chosen = serializers.BooleanField(default=True, help_text="False returns to the default.")


class VerdictViewSet(ProgramViewSet):
    """One verdict for each population and indicator, as the status board has them."""

    @extend_schema(
        tags=["analyses"],
        summary="List the verdicts",
        responses={200: VerdictSerializer(many=True), **FAILURES},
    )
    def list(self, request: Request, slug: str) -> Response:
        program = self.program
        analyses = [*saved.of_program(program), *saved.verdicts_of_populations(program)]
        found: Any = verdicts(Stocks(program), analyses)
        page: Any = self.paginate_queryset(found) or []
        return self.get_paginated_response([published.as_json(verdict) for verdict in page])

    @extend_schema(
        tags=["analyses"],
        summary="Choose the analysis that gives a verdict",
        request=ChooseVerdictSerializer,
        responses={200: VerdictSerializer, 204: None, **FAILURES},
    )
    def create(self, request: Request, slug: str) -> Response:
        saved.require_analyst(self.actor)
        given = checked(ChooseVerdictSerializer(data=self.body))
        if (analysis := saved.find(self.program, given["analysis"])) is None:
            raise refusal("analysis", f"This program has no analysis {quoted(given['analysis'])}.")
        change = choosing.choose if given["chosen"] else choosing.leave_to_default
        change(analysis, self.actor, given["indicator"])
        stocks = Stocks(self.program)
        for verdict in verdicts(stocks, of_stock(stocks, analysis)):
            if verdict.indicator == given["indicator"]:
                return Response(published.as_json(verdict))
        return Response(status=204)
