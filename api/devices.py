"""Device rows, to read. They come in by import, and go out again when it is undone."""

from typing import Any

from django.db import models
from django.utils import timezone
from django_filters.rest_framework import DjangoFilterBackend
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.routers import SimpleRouter

from api.base import ProgramViewSet
from api.paging import LongPages
from api.schema import FAILURES
from fieldlog.core.lists import row_counts
from fieldlog.exchange.devices.lists import ListedDeviceKind, exported
from fieldlog.gauges.models import GaugeReading
from fieldlog.gauges.readings import GAUGE
from fieldlog.telemetry.detections import DETECTIONS
from fieldlog.telemetry.models import Detection, PitRead
from fieldlog.telemetry.pit_reads import PIT_READS

FIELD_TYPES: dict[str, Any] = {
    "DateTimeField": serializers.DateTimeField,
    "DateField": serializers.DateField,
    "FloatField": serializers.FloatField,
    "BooleanField": serializers.BooleanField,
    "PositiveIntegerField": serializers.IntegerField,
    "CharField": serializers.CharField,
}
LOOKED_UP = {
    "site": serializers.CharField(allow_null=True, help_text="From the receiver's deployment."),
    "river_km": serializers.FloatField(allow_null=True),
    "scan": serializers.UUIDField(allow_null=True, help_text="The scan that it counts in."),
}


class DeviceViewSet(ProgramViewSet):
    kind: ListedDeviceKind
    filter_backends = [DjangoFilterBackend]
    pagination_class = LongPages

    def total(self) -> int:
        return row_counts.total(self.program.pk, self.kind.rows(self.program).model)

    def list(self, request: Request, slug: str) -> Response:
        with timezone.override(self.program.zone):
            found = self.filtered(self.kind.filter_class, self.kind.rows(self.program))
        rows = self.kind.described(self.program, self.paginate_queryset(found) or ())
        return self.get_paginated_response(
            [{name: exported(value) for name, value in row.items()} for row in rows]
        )


def _viewset_for(kind: ListedDeviceKind, model: type[models.Model]) -> type[DeviceViewSet]:
    stored = {
        field.name: FIELD_TYPES[field.get_internal_type()](
            allow_null=field.null or field.blank, help_text=field.help_text
        )
        for field in model._meta.fields
        if field.name in kind.header
    }
    fields = {name: (LOOKED_UP | stored)[name] for name in kind.header}
    one = type(f"{model.__name__}Serializer", (serializers.Serializer,), fields)
    attributes = {
        "__doc__": kind.summary,
        "kind": kind,
        "serializer_class": one,
        "queryset": model._default_manager.none(),
        "filterset_class": kind.filter_class,
    }
    listed = extend_schema(
        tags=[kind.name], summary="List", responses={200: one(many=True), **FAILURES}
    )
    viewset = type(f"{model.__name__}ViewSet", (DeviceViewSet,), attributes)
    return extend_schema_view(list=listed)(viewset)


router = SimpleRouter(use_regex_path=False)
for _kind, _model in ((DETECTIONS, Detection), (PIT_READS, PitRead), (GAUGE, GaugeReading)):
    route = f"programs/<slug:slug>/{_kind.name}"
    router.register(route, _viewset_for(_kind, _model), f"api-{_kind.name}")

urlpatterns = router.urls
