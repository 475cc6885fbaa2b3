from typing import Any, cast

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django_filters import FilterSet
from rest_framework.exceptions import NotFound
from rest_framework.metadata import SimpleMetadata
from rest_framework.request import Request
from rest_framework.viewsets import GenericViewSet

from api.errors import NoLengthError
from api.paging import PAGING
from fieldlog.core.accounts.access import Actor, programs_of
from fieldlog.core.errors import Problem, RefusedError, quoted, refusal
from fieldlog.core.models import ApiToken, Program


class Options(SimpleMetadata):
    def determine_actions(self, request: Request, view: Any) -> dict[str, Any]:
        return super().determine_actions(request, view) if view.serializer_class else {}


class ProgramViewSet(GenericViewSet[Any]):
    """A route inside a program. To anyone who is not a member, the program does not exist."""

    program: Program
    actor: Actor
    source = "api"
    metadata_class = Options

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        assert isinstance(request.user, User)
        program = programs_of(request.user).filter(slug=kwargs["slug"]).first()
        if program is None:
            raise NotFound(f"You are not a member of a program {quoted(kwargs['slug'])}.")
        token = request.auth
        origin = f"token {token.pk}" if isinstance(token, ApiToken) else "browser"
        self.program, self.actor = program, Actor.member(request.user, program, self.source, origin)

    @property
    def body(self) -> dict[str, Any]:
        meta = self.request.META
        is_streamed = "HTTP_TRANSFER_ENCODING" in meta or meta["SERVER_PROTOCOL"].startswith(
            "HTTP/2"
        )
        if is_streamed and not meta.get("CONTENT_LENGTH"):
            raise NoLengthError  # Django would read it as empty, and a PATCH would seem to work.
        return cast(dict[str, Any], self.request.data)  # The parser takes only objects.

    def filtered(self, filter_class: type[FilterSet], rows: QuerySet[Any]) -> QuerySet[Any]:
        """A misspelt filter is refused: ignoring it would answer another question."""
        query = self.request.query_params
        for name in query:
            if name not in filter_class.base_filters and name not in PAGING:
                known = ", ".join(filter_class.base_filters)
                raise refusal(None, f"There is no filter {quoted(name)}. The filters are {known}.")
        chosen = filter_class(query, rows)
        if not chosen.is_valid():
            raise RefusedError(*(Problem(n, " ".join(said)) for n, said in chosen.errors.items()))
        return chosen.qs
