"""The pickers for water, species and years, whose choices are kept in the address."""

from collections.abc import Collection, Mapping
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.db.models import Exists, Max, Min, OuterRef, Q, Value
from django.http import HttpResponse
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django_htmx.http import HttpResponseClientRefresh

from analysis.datasets import waters
from analysis.estimators.shared.wording import spans
from analysis.models import SavedAnalysis
from fieldlog.core.errors import RefusedError
from fieldlog.core.kinds import POPULATIONS
from fieldlog.core.models import CodedName, Population, Program, Species, Waterbody
from fieldlog.core.pages.base import ProgramRequest, show
from fieldlog.core.pages.record_form import SuggestingInput
from fieldlog.exchange.sheets.rows import means_no_fish
from fieldlog.sampling.models import Fish, Protocol, Sample

PICKERS = ("waterbody", "population", "species", "protocol", "years")
# Each with its label, its blank choice, and how many the program must have for it to be shown.
_LISTS: dict[str, tuple[type[CodedName], str, str, int]] = {
    "waterbody": (Waterbody, "Water", "All waters", 2),
    "population": (Population, "Population", "Any", 1),
    "species": (Species, "Species", "", 2),
    "protocol": (Protocol, "Protocol", "All protocols", 2),
}
_USED_BY: dict[str, tuple[Any, str]] = {
    "species": (Fish, "sample__water"),
    "protocol": (Sample, "water"),
}


def picks_in(query: Mapping[str, Any], names: Collection[str]) -> dict[str, str]:
    """`year` will do for `years`, where it is no setting of its own."""
    picks = {name: query[name].strip() for name in names if name in query}
    if "year" in query and "year" not in names and "years" in names:
        picks.setdefault("years", query["year"].strip())
    return picks


def as_query(picks: Mapping[str, str]) -> str:
    return f"?{urlencode(picks)}" if picks else ""


def address_of(analysis: SavedAnalysis, slug: str, query: str = "") -> str:
    if analysis.population_id and not query:
        query = as_query({"population": analysis.settings["population"]})
    return reverse("analysis", args=[slug, analysis.public_name]) + query


def is_ours(address: str) -> bool:
    is_safe = url_has_allowed_host_and_scheme(address, allowed_hosts=None)
    return is_safe and address.startswith("/") and address.isprintable()


class Pickers(forms.Form):
    """It has no fields for a program with one water and one species."""

    def __init__(
        self,
        program: Program,
        shown: Mapping[str, Any],
        offered: Collection[str],
        blank_species: str = "",
        blank_water: str = "",
    ) -> None:
        initial: dict[str, Any] = {name: shown.get(name) for name in PICKERS}
        if isinstance(years := initial["years"], list):
            initial["years"] = spans(years)
        found: dict[str, Any] = {
            name: model.objects.called(program, typed.replace("\x00", ""))
            for name, (model, *_) in _LISTS.items()
            if (typed := initial[name])
        }
        if found.get("population") and not initial["species"]:
            found["species"] = found["population"].species
        initial |= {name: record.name for name, record in found.items() if record}
        super().__init__(initial=initial, auto_id="pick_%s")
        blanks = {"species": blank_species or str(program.species)}
        blanks |= {"waterbody": blank_water} if blank_water else {}
        blanks |= {"waterbody": "The population's"} if initial["population"] else {}
        for name, (_, label, blank, fewest) in _LISTS.items():
            used = _names(program, name, found.get("waterbody")) if name in offered else {}
            names = list(used)
            if len(names) >= fewest or (names and initial[name]):
                blank = blanks.get(name, blank)
                names += [initial[name]] if initial[name] and initial[name] not in names else []
                names = [one for one in names if one != blank and not means_no_fish(one)]
                choices = [("", blank), *_used_first(names, used)]
                self.fields[name] = forms.ChoiceField(label=label, choices=choices, required=False)
        if "years" in offered and (self.fields or initial["years"]):
            days = Sample.objects.filter(program=program).aggregate(a=Min("date"), z=Max("date"))
            known = range(days["z"].year, days["a"].year - 1, -1) if days["a"] else ()
            widget = SuggestingInput(map(str, known))
            widget.attrs |= {"placeholder": "All", "title": "Like 2022, or 2020-2024"}
            self.fields["years"] = forms.CharField(required=False, widget=widget)


def _names(program: Program, picker: str, water: Waterbody | None) -> dict[str, bool]:
    """Each with whether the samples have it: an agency lists a hundred species, a lake a dozen."""
    is_used: Any = Value(True)
    if picker in _USED_BY:
        model, path = _USED_BY[picker]
        users = model.objects.live(program)
        is_used = Exists(users.filter(Q((picker, OuterRef("pk")))))
        if water:
            is_used = Q(pk__in=users.filter(Q((path, water))).values(picker))
    records = _LISTS[picker][0].objects.live(program).order_by("name_key")
    return dict(records.annotate(is_used=is_used).values_list("name", "is_used"))


def _used_first(names: list[str], used: Mapping[str, bool]) -> list[Any]:
    groups = {
        "In the samples": [(one, one) for one in names if used.get(one)],
        "Others": [(one, one) for one in names if not used.get(one)],
    }
    return list(groups.items()) if all(groups.values()) else [(one, one) for one in names]


def context(
    request: ProgramRequest,
    picks: Mapping[str, str],
    shown: Mapping[str, Any],
    offered: Collection[str],
    go_to: str,
    blank_species: str = "",
    blank_water: str = "",
) -> dict[str, Any]:
    """For the pickers, which stand outside the part of the page that is polled."""
    rest = {name: value for name, value in picks.items() if value and name not in waters.SETTINGS}
    return {
        "pickers": None
        if request.htmx
        else Pickers(request.program, shown, offered, blank_species, blank_water),
        "pickers_go_to": go_to,
        "other_picks": {name: value for name, value in picks.items() if name not in PICKERS},
        "picks": picks,
        "query": as_query(picks),
        "polled_with": f"{urlencode(picks)}&" if picks else "",
        "picks_but_water": f"&{urlencode(rest)}" if rest else "",
        "may_join": request.actor.writes(POPULATIONS),
    }


def refused(
    request: ProgramRequest, template: str, page: Mapping[str, Any], error: RefusedError
) -> HttpResponse:
    """The pickers and the cause, with no numbers that could be taken for the answer."""
    if request.htmx:
        return HttpResponseClientRefresh()
    causes = (
        f"{p.field.capitalize()}: {p.message}" if p.field else p.message for p in error.problems
    )
    return show(request, template, refused=" ".join(causes), **page)
