from typing import Any

from django.contrib.auth.models import User
from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, viewsets

from fieldlog.core.accounts.access import Actor, programs_of
from fieldlog.core.models import Program
from fieldlog.core.programs import SETTINGS


class ProgramSerializer(serializers.ModelSerializer[Program]):
    species = serializers.CharField()
    roles = serializers.SerializerMethodField(help_text="Your own.")

    class Meta:
        model = Program
        fields = ["slug", "species", *SETTINGS, "roles"]

    def get_roles(self, program: Program) -> list[str]:
        return sorted(Actor.member(self.context["request"].user, program, "api").roles)


@extend_schema(tags=["programs"])
class ProgramsViewSet(viewsets.ReadOnlyModelViewSet[Any]):
    """The programs that you are a member of."""

    lookup_field = "slug"
    lookup_value_converter = "slug"
    serializer_class = ProgramSerializer
    queryset = Program.objects.none()

    def get_queryset(self) -> QuerySet[Program]:
        assert isinstance(self.request.user, User)
        return programs_of(self.request.user)
