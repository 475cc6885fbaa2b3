"""The desk's and the public's forms. They collect text; the write path checks it."""

import datetime as dt
import difflib
import re
import uuid
from typing import Any

from django import forms
from django.core.validators import EmailValidator

from fieldlog.core import dates
from fieldlog.core.errors import RefusedError, quoted
from fieldlog.core.models import LengthType, Precision, Program, Sector, Site, Species
from fieldlog.core.models.record import name_key
from fieldlog.core.pages.record_form import (
    MOST_SUGGESTIONS,
    SuggestingInput,
    follow_renames,
    own_input,
    suggestions,
)
from fieldlog.core.records.plausibility import refuse_one_tag_twice
from fieldlog.core.write.flags import open_flags
from fieldlog.hotline import spoken
from fieldlog.hotline.kinds import ANGLERS, CONTACT
from fieldlog.hotline.models import PublicForm, phone_key
from fieldlog.tagging.erased import SHORTEST_PHONE
from fieldlog.tagging.kinds import RETURNS
from fieldlog.tagging.models import Fate, OtherTag, PlacePrecision, TagFate

MOST_FISH = 20  # in one call
USUAL_GEAR = ("Hook and line", "Gill net", "Pound net", "Trawl", "Gig", "Cast net", "Found dead")
# As in desk.js.
CARRIED_OVER = ("date", "place", "place_precision", "sector", "gear", "length_unit", "reported_on")
FATES = [(Fate.HARVESTED, "Kept"), (Fate.RELEASED, "Released"), (Fate.UNKNOWN, "Not known")]
_MOST_YEARS_AGO = 50  # on the public form, where an older catch is a slip in the year
# Two numbers with a comma (not that of thousands) or an "and" between, or one prefix twice.
_TWO_TAGS = re.compile(
    r"[0-9].*(?:,(?![0-9]{3}\b)|[;&+]|\band\b).*[0-9]|\b([a-z]+)[ -]?[0-9]+[ /]+\1[ -]?[0-9]", re.I
)


def _text(label: str, longest: int, required: bool = False, **attrs: str) -> forms.CharField:
    widget = forms.TextInput({"autocomplete": "off", **attrs})
    return forms.CharField(label=label, max_length=longest, required=required, widget=widget)


def _choice(label: str, choices: Any, required: bool = False) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices=[("", ""), *choices], required=required)


class CatchForm(forms.Form):
    tag = _text("Tag number", 40, required=True, autocapitalize="characters", spellcheck="false")
    date = _text("Date caught", 40, required=True, placeholder="7/15/24 or 7/2024")
    fate = _choice("Kept or released", FATES, required=True)
    tag_fate = _choice("Cut off or left on", TagFate.choices)
    tag2 = _text("Second tag", 40, autocapitalize="characters", spellcheck="false")
    other_tag = _choice("The other tag", OtherTag.choices)
    length = _text("Length", 20, inputmode="decimal")
    length_unit = forms.ChoiceField(
        label="Unit", choices=[("in", "inches"), ("mm", "mm")], required=False, initial="in"
    )
    place = _text("Place", 200)
    place_precision = _choice("How exact", PlacePrecision.choices)
    sector = _text("Sector", 100)
    gear = _text("Gear", 100)
    reported_species = _text("Species", 100)
    reported_on = _text("Date reported", 40, placeholder="Today")
    length_type = _choice("Length type", LengthType.choices)
    latitude = _text("Latitude", 20)
    longitude = _text("Longitude", 20)
    envelope = _text("Lab envelope", 100)
    released_by = _text("Tagged by another program", 50)
    notes = _text("Notes (all staff read these)", 1000)

    FOLDED = (
        *("reported_on", "length_type", "latitude", "longitude"),
        *("envelope", "released_by", "notes"),
    )

    def __init__(self, *args: Any, program: Program, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.program = program

    def clean_date(self) -> str:
        try:
            return spoken.read_date(self.cleaned_data["date"], self.program)
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None

    def clean_reported_on(self) -> str:
        if not (typed := self.cleaned_data["reported_on"]):
            return ""
        try:
            text = spoken.read_date(typed, self.program)
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None
        day, precision = dates.read_partial_date(text, self.program.zone)
        if precision != Precision.DAY:
            raise forms.ValidationError("Give the day too, like 7/15/24.")
        if day > self.program.today():
            raise forms.ValidationError(f"{spoken.date_in_words(day, precision)} is in the future.")
        if text < self.cleaned_data.get("date", ""):
            raise forms.ValidationError("That is before the fish was caught.")
        return text

    @property
    def values(self) -> dict[str, str]:
        """What was readable, under a return's own columns."""
        typed = self.cleaned_data
        values = {name: text for name, text in typed.items() if text and name in RETURNS.by_name}
        if typed.get("length"):
            unit = typed.get("length_unit") or "in"
            length, unit = spoken.read_length_and_unit(typed["length"], unit)
            values[f"length_{unit}"] = length
        return values

    def refuse(self, column: str | None, message: str) -> None:
        name = "length" if column in ("length_in", "length_cm", "length_mm") else column
        self.add_error(name if name in self.fields else None, message)


class DeskCatchForm(CatchForm):
    new_sector = ""  # the typed name to ask about

    def __init__(self, *args: Any, sent_on: dt.date | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if sent_on:
            self.fields["reported_on"].widget.attrs["placeholder"] = sent_on.isoformat()
        for name, model in (("place", Site), ("sector", Sector), ("reported_species", Species)):
            self.fields[name].widget = SuggestingInput(suggestions(model, self.program))
        self.fields["gear"].widget = SuggestingInput(USUAL_GEAR)
        follow_renames(self, RETURNS.of(self.program), "own-")
        self.own = {
            name: column
            for name, column in ((f"own-{c.name}", c) for c in RETURNS.of(self.program).own)
            if not column.is_retired or self.data.get(self.add_prefix(name))
        }
        self.fields |= {name: own_input(c, self.program) for name, c in self.own.items()}

    @property
    def values(self) -> dict[str, str]:
        typed = ((column.name, self.cleaned_data.get(name)) for name, column in self.own.items())
        return super().values | {name: text for name, text in typed if text}

    def refuse(self, column: str | None, message: str) -> None:
        super().refuse(own if (own := f"own-{column}") in self.own else column, message)

    def clean_sector(self) -> str:
        """A new sector would split the estimates, and be offered on the public form."""
        typed = self.cleaned_data["sector"]
        if not typed or Sector.objects.called(self.program, typed):
            return typed
        sectors = Sector.objects.live(self.program).order_by("name_key")
        names = dict(sectors.values_list("name_key", "name"))
        # The answer is the name itself, so that it does not hold for another one typed later.
        self.new_sector = typed if names else ""
        if not names or self.confirms_new_sector:
            return typed
        near = difflib.get_close_matches(name_key(typed), names) or list(names)[:6]
        offered = " or ".join(quoted(names[key]) for key in near)
        raise forms.ValidationError(f"There is no sector {quoted(typed)}. Did you mean {offered}?")

    @property
    def confirms_new_sector(self) -> bool:
        return self.data.get(self.add_prefix("new_sector")) == self.new_sector

    def has_changed(self) -> bool:
        """A further fish with only what was carried over from the last is no fish."""
        return not set(self.changed_data) <= set(CARRIED_OVER)

    def open_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name not in self.FOLDED]

    def folded_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in self.FOLDED]

    def is_unfolded(self) -> bool:
        return any(field.value() or field.errors for field in self.folded_fields())


CatchForms = forms.formset_factory(
    DeskCatchForm, extra=0, min_num=1, max_num=MOST_FISH, absolute_max=MOST_FISH, validate_max=True
)


class ContactForm(forms.Form):
    call_id = forms.UUIDField(widget=forms.HiddenInput, initial=uuid.uuid4)
    angler = forms.UUIDField(widget=forms.HiddenInput, required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in ("phone", *CONTACT):
            column = ANGLERS.by_name[name]
            self.fields[name] = _text(column.label, column.model_field.max_length or 0)
        message = "That is not an email address. Correct it, or leave it blank."
        self.fields["email"].validators.append(EmailValidator(message))

    @property
    def values(self) -> dict[str, str]:
        return {name: self.cleaned_data[name] for name in CONTACT}


class PublicCatchForm(CatchForm):
    ASKED = (
        *("tag", "tag2", "date", "fate", "tag_fate", "reported_species"),
        *("length", "length_unit", "place", "sector", "gear", "notes"),
    )
    FROM_THE_MAP = ("latitude", "longitude", "place_precision")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields = {name: self.fields[name] for name in (*self.ASKED, *self.FROM_THE_MAP)}
        for name in self.FROM_THE_MAP:
            self.fields[name].widget = forms.HiddenInput()
        # Not one that a device or the API made, until someone has checked its spelling.
        unchecked = open_flags(self.program).filter(kind="sectors", code="new_name")
        checked = Sector.objects.live(self.program).exclude(
            uuid__in=unchecked.values("record_uuid")
        )
        sectors = checked.order_by("name_key")[:MOST_SUGGESTIONS]
        self.fields["sector"] = _choice("Kind of fishing", [(s.name, s.name) for s in sectors])
        if not sectors:
            del self.fields["sector"]
        self.fields["tag_fate"].label = "Tag cut off or left on"
        self.fields["tag2"].label = "Second tag, if it had two"
        self.fields[
            "date"
        ].help_text = "Such as 7/15/2024, or July 2024 if you do not know the day."
        self.fields["place"].label = "Where you caught it"
        self.fields["notes"].label = "Anything else about the fish"

    def clean_date(self) -> str:
        text = super().clean_date()
        first, precision = dates.read_partial_date(text, self.program.zone)
        today, said = self.program.today(), spoken.date_in_words(first, precision)
        if first > today:
            raise forms.ValidationError(f"{said} is in the future.")
        if first.year < today.year - _MOST_YEARS_AGO:
            message = f"{said} is over {_MOST_YEARS_AGO} years ago. Check the year."
            raise forms.ValidationError(message)
        return text

    def clean(self) -> dict[str, Any]:
        for name in ("tag", "tag2"):
            if _TWO_TAGS.search(self.cleaned_data.get(name, "")):
                message = "Give one tag number in each box, and send a report for each fish."
                self.refuse(name, message)
        for name, text in self.values.items():
            try:
                RETURNS.by_name[name].read(text, name, self.program.zone)
            except ValueError as error:
                self.refuse(name, str(error))
        try:
            refuse_one_tag_twice(self.values.get("tag", ""), self.values.get("tag2", ""))
        except RefusedError as error:
            self.refuse("tag2", error.problems[0].message)
        if self.errors.keys() & self.FROM_THE_MAP or not self._has_whole_position():
            self.refuse(None, "The mark on the map is not a position. Mark the place again.")
        return self.cleaned_data

    def _has_whole_position(self) -> bool:
        """Or none at all."""
        typed = [self.cleaned_data[name] for name in ("latitude", "longitude")]
        try:
            return not any(typed) or (abs(float(typed[0])) <= 90 and abs(float(typed[1])) <= 180)
        except ValueError:
            return False


class PublicContactForm(ContactForm):
    AUTOCOMPLETE = {
        "name": "name",
        "phone": "tel",
        "email": "email",
        "address": "street-address",
        "city": "address-level2",
        "state": "address-level1",
        "postal_code": "postal-code",
    }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        del self.fields["angler"]
        self.order_fields(CONTACT)
        for name, purpose in self.AUTOCOMPLETE.items():
            self.fields[name].widget.attrs["autocomplete"] = purpose
        self.fields["phone"].widget.attrs["inputmode"] = "tel"
        self.fields["email"].widget.attrs["inputmode"] = "email"
        self.fields["name"].required = True

    def clean_phone(self) -> str:
        phone = self.cleaned_data["phone"]
        if phone and len(phone_key(phone)) < SHORTEST_PHONE:
            raise forms.ValidationError("That is not a whole phone number.")
        return phone


class PublicFormSettings(forms.ModelForm):
    class Meta:
        model = PublicForm
        fields = ("is_open", "message")
        widgets = {"message": forms.Textarea({"rows": 4})}
