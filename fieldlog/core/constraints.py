"""Database constraints that the write path also reads, so each limit is stated once."""

from collections.abc import Iterable
from typing import Any

from django.db.models import BigIntegerField, CheckConstraint, Model, Q, UniqueConstraint
from django.db.models.functions import Coalesce


class Between(CheckConstraint):
    """A number's possible values, limits included. Null passes."""

    def __init__(self, field: str, low: float, high: float, name: str = "") -> None:
        self.field, self.low, self.high = field, low, high
        super().__init__(
            condition=Q(**{f"{field}__gte": low, f"{field}__lte": high}),
            name=name or f"%(app_label)s_%(class)s_{field}_range",
        )

    def deconstruct(self) -> tuple[str, tuple[Any, ...], dict[str, Any]]:
        arguments = {"field": self.field, "low": self.low, "high": self.high, "name": self.name}
        return f"{__name__}.Between", (), arguments


def ranges(model: type[Model]) -> list[Between]:
    return [limits for limits in model._meta.constraints if isinstance(limits, Between)]


def one_of(field: str, values: Iterable[str]) -> CheckConstraint:
    return CheckConstraint(
        condition=Q(**{f"{field}__in": list(values)}),
        name=f"%(app_label)s_%(class)s_{field}_known",
    )


def one_live_per(*keys: Any) -> UniqueConstraint:
    """Unique within a program, among the records that are not void."""
    return UniqueConstraint(
        "program", *keys, condition=Q(voided_at=None), name="%(app_label)s_%(class)s_one_live"
    )


def or_zero(reference: str) -> Coalesce:
    """For a key in which no record is a value too. Two nulls would never clash."""
    return Coalesce(reference, 0, output_field=BigIntegerField())


def position() -> list[CheckConstraint]:
    return [Between("latitude", -90, 90), Between("longitude", -180, 180)]


def body_size() -> list[CheckConstraint]:
    return [Between("length_mm", 1, 10_000), Between("weight_g", 0.001, 5_000_000)]
