"""The filters of each kind, the same on pages, in the API and in downloads."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import django_filters as filters
from django import forms
from django.db.models import Exists, OuterRef, Q, QuerySet, lookups

from fieldlog.core import codes, dates
from fieldlog.core.lists.listed import PLACES, from_owner
from fieldlog.core.models import CodedName, Flag, Site
from fieldlog.core.models.record import name_key
from fieldlog.core.records import columns
from fieldlog.core.records.own_fields import Own
from fieldlog.core.records.registry import KINDS, Kind
from fieldlog.core.searching import may_hold
from fieldlog.core.write.writer import as_uuid

Records = QuerySet[Any]

MOST_KEYS = 5000
YES_OR_NO = [("true", "Yes"), ("false", "No")]


class YesNoFilter(filters.ChoiceFilter):
    """Unlike a BooleanFilter, it refuses a value that it does not understand."""

    def __init__(self, label: str, condition: Q | Exists) -> None:
        super().__init__(
            choices=YES_OR_NO,
            empty_label="Any",
            method=lambda rows, name, given: rows.filter(
                condition if given == "true" else ~condition
            ),
            label=label,
        )


class FloatFilter(filters.NumberFilter):
    field_class: Any = forms.FloatField


class IntegerFilter(filters.NumberFilter):
    field_class: Any = forms.IntegerField


class RecordFilters(filters.FilterSet):
    def filter_queryset(self, queryset: Records) -> Records:
        voided = self.form.cleaned_data.get("voided") or "false"
        if voided != "any":
            queryset = queryset.filter(voided_at__isnull=voided == "false")
        return super().filter_queryset(queryset)


@lru_cache(maxsize=500)
def filters_for(kind: Kind[Any], personal: bool) -> type[RecordFilters]:
    """Without `personal`, anglers' details cannot be searched either."""
    visible = [column for column in kind.visible_columns(personal) if column not in kind.own]
    search = filters.CharFilter(label="Search", method=_with(_search, kind, visible))
    declared: dict[str, filters.Filter] = {"q": search}
    if kind.date_path:
        for name, label, lookup in (("date_from", "From", "gte"), ("date_to", "To", "lte")):
            picker = forms.DateInput({"type": "date"})
            declared[name] = filters.DateFilter(kind.date_path, lookup, label=label, widget=picker)
        declared["year"] = IntegerFilter(
            kind.date_path, "year", label="Year", min_value=1, max_value=9998
        )
    for place in (one for one in from_owner(kind) if isinstance(one.column, columns.Reference)):
        declared[place.name] = name_filter(place.column, place.path)
    for column in visible:
        is_place = column.name in PLACES
        if column.listed or is_place or isinstance(column, columns.Choice | columns.Boolean):
            declared |= _column_filters(kind, column)
    for own in sorted(kind.own, key=lambda own: not isinstance(own, columns.Number)):
        declared |= _own_filters(own)  # A field's name outweighs a number's min_ or max_.
    declared |= {
        "flagged": YesNoFilter("Flagged", _flagged(kind)),
        "voided": filters.ChoiceFilter(
            label="Void",
            choices=[("false", "No"), ("true", "Yes"), ("any", "Any")],
            empty_label=None,
            method=lambda records, name, value: records,
        ),
        "changed_since": filters.IsoDateTimeFilter(
            label="Changed since", method=_changed_since, validators=[_within_known_years]
        ),
    }
    meta = type("Meta", (), {"model": kind.model, "fields": []})
    return type(f"{kind.model.__name__}Filters", (RecordFilters,), {**declared, "Meta": meta})


def _with(method: Callable[..., Records], *first: Any) -> Callable[..., Records]:
    """Not `partial`, whose arguments django-filter would copy in depth for each request."""
    return lambda *rest: method(*first, *rest)


def _changed_since(records: Records, name: str, moment: dt.datetime) -> Records:
    # PostgreSQL refuses an offset of 16 hours or more.
    return records.filter(updated_at__gte=moment.astimezone(dt.UTC))


def _within_known_years(moment: dt.datetime) -> None:
    if not dates.FIRST_YEAR <= moment.year <= dates.LAST_YEAR:
        raise forms.ValidationError(f"Give a year from {dates.FIRST_YEAR} to {dates.LAST_YEAR}.")


def _column_filters(kind: Kind[Any], column: columns.Column) -> dict[str, filters.Filter]:
    name, attr, label = column.name, column.attr, column.label
    if isinstance(column, columns.Choice):
        choices = column.choices
        return {name: filters.ChoiceFilter(attr, label=label, choices=choices, empty_label="Any")}
    if isinstance(column, columns.Boolean):
        return {name: YesNoFilter(label, Q(**{attr: True}))}
    if isinstance(column, columns.Integer):
        return {name: IntegerFilter(attr, label=label)}
    if isinstance(column, columns.Number):
        return {
            f"min_{name}": FloatFilter(attr, "gte", label=f"{label} from"),
            f"max_{name}": FloatFilter(attr, "lte", label=f"{label} to"),
        }
    if isinstance(column, columns.Date):
        return {name: filters.DateFilter(attr, label=label)}
    if isinstance(column, columns.Reference):
        if not column.by_name:
            return {name: filters.UUIDFilter(f"{attr}__uuid", label=label)}
        return {name: name_filter(column, attr)}
    if isinstance(column, columns.Text):
        return {name: filters.CharFilter(attr, label=label, method=_with(_equal, kind, column))}
    return {}


def _own_filters(column: Own) -> dict[str, filters.Filter]:
    def of(sort: type[filters.Filter], lookup: Any, label: str, **more: Any) -> filters.Filter:
        def chosen(records: Records, name: str, given: Any) -> Records:
            value = given if isinstance(column, columns.Number) else str(given)
            if isinstance(column, columns.Boolean):
                value = column.to_text(given == "true")
            return records.filter(lookup(column.in_query(), value))

        return sort(label=label, method=chosen, **more)

    name, label = column.name, column.label
    if isinstance(column, columns.Number | columns.Date):
        is_date = isinstance(column, columns.Date)
        sort = filters.DateFilter if is_date else FloatFilter
        picker = {"widget": forms.DateInput({"type": "date"})} if is_date else {}
        same = {name: of(sort, lookups.Exact, label, **picker)} if is_date else {}
        return same | {
            f"min_{name}": of(sort, lookups.GreaterThanOrEqual, f"{label} from", **picker),
            f"max_{name}": of(sort, lookups.LessThanOrEqual, f"{label} to", **picker),
        }
    if isinstance(column, columns.Text):
        return {name: of(filters.CharFilter, lookups.IExact, label)}
    choices = column.choices if isinstance(column, columns.Choice) else YES_OR_NO
    return {
        name: of(filters.ChoiceFilter, lookups.Exact, label, choices=choices, empty_label="Any")
    }


def name_filter(column: columns.Column, path: str) -> filters.Filter:
    """By the name, code or id of the record that the column refers to."""
    return filters.CharFilter(path, label=column.label, method=_with(_named, column))


def _named(column: Any, records: Records, path: str, given: str) -> Records:
    uuid, model = as_uuid(given), KINDS[column.to].model
    condition = Q(uuid=uuid) if uuid else Q(name_key=name_key(given))
    if model is Site and not uuid:
        condition |= Q(pk__in=[site.pk for site in Site.objects.in_each_water(given)])
    elif issubclass(model, CodedName):
        known = model.objects.filter(uuid=uuid) if uuid else model.objects.answering_to(given)
        programs = set(known.values_list("program", flat=True))
        meant = (model.objects.called(program, uuid or given) for program in programs)
        condition |= Q(pk__in=[record.pk for record in meant if record])
    return records.filter(_refers_to(column, condition, path))


def _refers_to(column: columns.Reference, condition: Q, path: str = "") -> Q:
    """By their keys if they are few, which an index then finds without a join."""
    named = KINDS[column.to].model.objects.filter(condition).values_list("pk", flat=True)
    keys = list(named[: MOST_KEYS + 1])
    return Q(**{f"{path or column.attr}__in": keys if len(keys) <= MOST_KEYS else named})


def _as_stored(column: columns.Column, typed: str) -> str:
    if isinstance(column, columns.PitCode | columns.PitCodes):
        with suppress(ValueError):
            return codes.stored_pit(typed)
    return typed


def _equal(
    kind: Kind[Any], column: columns.Text, records: Records, attr: str, typed: str
) -> Records:
    text = _as_stored(column, typed)
    return records.filter(may_hold(kind.searched, text), **{f"{attr}__iexact": text})


def _search(
    kind: Kind[Any], visible: list[columns.Column], records: Records, name: str, typed: str
) -> Records:
    anywhere = Q(pk__in=[])
    by_spelling: dict[str, Q] = defaultdict(Q)
    for column in visible:
        text = _as_stored(column, typed)
        if isinstance(column, columns.Text):
            by_spelling[text] |= Q(**{f"{column.attr}__icontains": text})
        elif isinstance(column, columns.PitCodes):
            anywhere |= Q(**{f"{column.attr}__icontains": text})
        elif isinstance(column, columns.Reference) and column.by_name:
            anywhere |= _refers_to(column, Q(name_key__contains=name_key(typed)))
    for own in (own for own in kind.own if isinstance(own, columns.Text | columns.Choice)):
        anywhere |= Q(lookups.IContains(own.in_query(), typed))
    for text, in_a_column in by_spelling.items():
        anywhere |= may_hold(kind.searched, text) & in_a_column
    return records.filter(anywhere)


def _flagged(kind: Kind[Any]) -> Exists:
    flags = Flag.objects.filter(
        program=OuterRef("program"), kind=kind.name, record_uuid=OuterRef("uuid"), accepted_at=None
    )
    return Exists(flags)
