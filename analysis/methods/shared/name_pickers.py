"""Lists to pick a setting's names from. `static/analysis/settings.js` narrows the sites."""

from collections.abc import Sequence
from functools import cache
from itertools import islice, zip_longest
from typing import TYPE_CHECKING, Any

from django import forms
from django.forms.utils import flatatt
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from analysis.datasets.harvest.landings import ALL
from analysis.methods.shared.names import Names
from fieldlog.core.models import Population, Program, Site, Waterbody
from fieldlog.core.models.waters import each_as_merged

if TYPE_CHECKING:
    from analysis.methods.shared.name_fields import NamingSeveral

Row = tuple[str, str]
MOST_SITES_LISTED = 200


class Offers:
    """A program's names, each kind read once for a page."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.of = cache(lambda names: names.offered(program))

    def sites(self) -> dict[str, Any]:
        """For the script: each water's sites, and each population's waters."""
        by_water: dict[str, list[str]] = {}
        for water, name in Site.objects.live(self.program).values_list("water__name", "name"):
            by_water.setdefault(water or "", []).append(name)
        own = dict(Population.objects.live(self.program).values_list("name", "waterbodies"))
        waters = each_as_merged(Waterbody, {pk for pks in own.values() for pk in pks})
        return {
            "most": MOST_SITES_LISTED,
            "sites": list(by_water.items()),
            "populations": [
                (name, [waters[pk].name for pk in pks if pk in waters]) for name, pks in own.items()
            ],
        }


class Picker(forms.Widget):
    """A name that is not on offer stays chosen, so that saving the page never changes it."""

    def __init__(self, offers: Offers, of: Names, blank: str | None) -> None:
        super().__init__()
        self.offers, self.of, self.blank = offers, of, blank

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        chosen, offered = str(value or "").replace("\x00", ""), self.offers.of(self.of)
        first = {} if self.blank is None else {"": self.blank}
        first |= {ALL: "All"} if self.of.takes_all else {}
        most = MOST_SITES_LISTED if self.of.is_by_water else None
        listed = dict(islice(offered.items(), most))
        if chosen in offered:
            listed[chosen] = offered[chosen]
        elif chosen and chosen not in first:
            meant = "All" if self.of.is_all(chosen) else self.of.meant(self.offers.program, chosen)
            first[chosen] = f"{meant} (as {chosen})" if meant else f"{chosen} (unknown)"
        # Templates take too long over hundreds of options.
        options = format_html_join(
            "",
            '<option value="{}"{}>{}</option>',
            (
                (one, " selected" * (one == chosen), label)
                for one, label in (first | listed).items()
            ),
        )
        sites = {"data-sites-from": len(first)} if self.of.is_by_water else {}
        own = flatatt({**(attrs or {}), **sites, "name": name})
        return format_html("<select{}>{}</select>", own, options)


class PickerRows(forms.Widget):
    """A row for each name, and one to spare."""

    template_name = "analysis/widgets/picker_rows.html"

    def __init__(self, offers: Offers, field: "NamingSeveral") -> None:
        super().__init__()
        self.offers, self.field = offers, field

    def value_from_datadict(self, data: Any, files: Any, name: str) -> str:
        rows = zip_longest(data.getlist(name), data.getlist(f"{name}.beside"), fillvalue="")
        return self.field.text(
            [(one, " ".join(beside.replace(",", " ").split())) for one, beside in rows if one]
        )

    def get_context(self, name: str, value: Any, attrs: Any) -> dict[str, Any]:
        field: Any = self.field
        text = str(value or "").replace("\x00", "")
        rows: Sequence[Row] = field.rows(self.offers.program, text)
        shown = []
        for number, (one, beside) in enumerate([*rows, ("", "")]):
            blank = "Add…" if number and not one else "None" if number else field.blank
            own = {"aria-label": f"Another {field.of.noun}"} if number else attrs
            shown.append((Picker(self.offers, field.of, blank).render(name, one, own), beside))
        return {"name": name, "rows": shown, "field": field}
