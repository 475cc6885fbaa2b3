"""The settings that make a `Selection`, and how a methods paragraph words them."""

from collections.abc import Sequence
from typing import Any, ClassVar

from django import forms
from django.forms.forms import DeclarativeFieldsMetaclass
from django.utils.dates import MONTHS

from analysis.datasets.own_conditions import SETTING as OWN_FIELDS
from analysis.datasets.selection import COLUMN_OF, Source
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.wording import listed, spans
from analysis.methods.shared import settings as fields
from analysis.methods.shared.name_fields import NameField
from analysis.methods.shared.names import SECTORS, SITES
from analysis.methods.shared.own_field_setting import OwnFieldsField
from analysis.methods.shared.settings import SettingsForm, optional_choice
from fieldlog.core.models import Program
from fieldlog.sampling.models import Gear


class _OffersWhatApplies(DeclarativeFieldsMetaclass):
    def __new__(cls, name: str, bases: tuple[type, ...], attrs: dict[str, Any]) -> Any:
        form: Any = super().__new__(cls, name, bases, attrs)
        if bases == (SettingsForm,):
            form._usual = dict(form.declared_fields)
        applies = {filter_name for source in form.sources for filter_name in source.filters}
        if "own_kinds" not in attrs:
            form.own_kinds = list(dict.fromkeys(k for source in form.sources for k in source.own))
        applies |= {OWN_FIELDS} if form.own_kinds else set()
        form.base_fields = {
            key: field
            for key, field in form.declared_fields.items()
            if key not in COLUMN_OF or key in applies or field is not form._usual.get(key)
        }
        return form


def _mesh_field(label: str, help_text: str) -> forms.FloatField:
    return forms.FloatField(
        label=label, help_text=help_text, required=False, min_value=0.1, max_value=1000
    )


class SelectionForm(SettingsForm, metaclass=_OffersWhatApplies):
    """Offers each filter that one of its `sources` answers to.

    A subclass can declare a filter again to word it otherwise, or set it to None to go without.
    """

    sources: ClassVar[Sequence[Source]] = ()
    filters = (*COLUMN_OF, "length_type")

    years: Any = fields.years_field()
    months: Any = fields.months_field()
    sector: Any = NameField("Sector", SECTORS)
    site: Any = NameField("Site", SITES)
    protocol: Any = fields.protocol_field()
    gear: Any = optional_choice("All", Gear.choices)
    mesh_mm = _mesh_field("Mesh (mm)", "Only nets of this stretched mesh. Blank is all.")
    max_mesh_mm = _mesh_field("Up to mesh (mm)", "For a range of meshes, from the one above.")
    sex: Any = fields.sex_field()
    min_length_mm = fields.length_field("Shortest fish (mm)", "A fish of just this length counts.")
    max_length_mm = fields.length_field("Longest fish (mm)", "A fish of just this length counts.")
    min_age: Any = fields.age_field("Youngest age")
    max_age: Any = fields.age_field("Oldest age")
    batches = forms.ChoiceField(
        label="Batch releases of hatchery fish",
        choices=[("include", "Include"), ("exclude", "Leave out"), ("only", "Only these")],
        initial="include",
    )
    own_fields: Any = OwnFieldsField()

    def offer_names(self, program: Program) -> None:
        super().offer_names(program)
        field: Any = self.fields.pop(OWN_FIELDS, None)
        if field and (field.offer(program, self.own_kinds) or self.initial.get(OWN_FIELDS)):
            self.fields[OWN_FIELDS] = field  # last

    def clean(self) -> dict[str, Any]:
        chosen = self.cleaned_data
        if not chosen.get(OWN_FIELDS):  # Settings keep their released shape.
            chosen.pop(OWN_FIELDS, None)
        shortest, longest = chosen.get("min_length_mm"), chosen.get("max_length_mm")
        if shortest is not None and longest is not None and longest < shortest:
            self.add_error("max_length_mm", "The longest fish cannot be below the shortest.")
        youngest, oldest = chosen.get("min_age"), chosen.get("max_age")
        if youngest is not None and oldest is not None and oldest < youngest:
            self.add_error("max_age", "The oldest age cannot be below the youngest.")
        finest, coarsest = chosen.get("mesh_mm"), chosen.get("max_mesh_mm")
        if coarsest and not (finest and finest <= coarsest):
            self.add_error("max_mesh_mm", "Give the smallest mesh too, and no larger than this.")
        return chosen


def filters_sentence(settings: Settings) -> str:
    """What the filters chose, with a space before it; or nothing."""
    get, phrases = settings.get, []
    if get("years"):
        phrases.append(f"caught in {spans(settings['years'])}")
    if 0 < len(get("months") or ()) < 12:
        phrases.append(f"from {listed(str(MONTHS[month]) for month in settings['months'])}")
    if get("site"):
        phrases.append(f"at {settings['site']}")
    if get("protocol"):
        phrases.append(f"under the protocol “{settings['protocol']}”")
    if get("gear"):
        phrases.append(f"taken by {Gear(settings['gear']).label.lower()}")
    if get("mesh_mm"):
        meshes = (f"{mm:g}" for mm in (get("mesh_mm"), get("max_mesh_mm")) if mm)
        phrases.append(f"in {' to '.join(meshes)} mm stretched mesh")
    if get("min_length_mm"):
        phrases.append(f"of {settings['min_length_mm']:g} mm or more")
    if get("max_length_mm") is not None:
        phrases.append(f"of {settings['max_length_mm']:g} mm or less")
    if get("min_age"):
        phrases.append(f"of age {settings['min_age']} or more")
    if get("max_age") is not None:
        phrases.append(f"of age {settings['max_age']} or less")
    if get(OWN_FIELDS):
        phrases.append(f"with {settings[OWN_FIELDS]}")
    sex = {"female": "females", "male": "males", "unknown": "fish of unknown sex"}.get(
        get("sex") or ""
    )
    if not phrases and not sex:
        return ""
    return f" Only {' '.join([sex or 'fish', ', '.join(phrases)]).strip()} were used."
