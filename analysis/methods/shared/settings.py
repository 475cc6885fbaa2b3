"""An analysis's settings. One Django form checks them for the page, the API and `--set`.

A field's `initial` is its default. Cleaned values must be JSON: numbers, text, lists, None.
"""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, ClassVar

from django import forms

from analysis.estimators.shared.inputs import ESTIMATE, Settings
from analysis.estimators.shared.wording import spans
from analysis.methods.shared.name_fields import NameField, WatersField, offer_pickers
from analysis.methods.shared.name_pickers import Offers
from analysis.methods.shared.names import POPULATIONS, PROTOCOLS, SPECIES
from fieldlog.core.errors import Problem, RefusedError, quoted, refusal
from fieldlog.core.models import Program

LONGEST_SETTING, LONGEST_WHOLE_NUMBERS = 100_000, 3000  # characters
_FEWEST_TO_OFFER = {"waterbody": 2, "population": 1, "protocol": 2}
HANDED_ON = "For the analyses that this one rests on."


class NumberOrEstimateField(forms.CharField):
    """A number within limits, or the word "estimate"."""

    def __init__(self, *, low: float, high: float, **options: Any) -> None:
        super().__init__(**{"initial": ESTIMATE, "required": False, **options})
        self.low, self.high = low, high

    def clean(self, value: Any) -> float | str:
        text = super().clean(value).lower()
        if text in ("", ESTIMATE):
            return ESTIMATE
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not self.low <= number <= self.high:
            message = f"Give a number from {self.low:g} to {self.high:g}, or “estimate”."
            raise forms.ValidationError(message)
        return number


class WholeNumbersField(forms.Field):
    """A sorted list, from a number, a list, or text like `2005, 2008-2010`."""

    def __init__(self, *, low: int, high: int, **options: Any) -> None:
        super().__init__(**{"required": False, **options})
        self.low, self.high = low, high

    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, list):
            return value
        is_clean = all(type(number) is int for number in value)
        return spans(value) if is_clean else self._typed(value)

    @staticmethod
    def _typed(value: Any) -> str:
        if isinstance(value, list):
            return ", ".join(map(str, value))
        return "" if value is None else str(value)

    def to_python(self, value: Any) -> list[int]:
        text = self._typed(value)
        if len(text) > LONGEST_WHOLE_NUMBERS:
            raise forms.ValidationError(f"This is over {LONGEST_WHOLE_NUMBERS:,} characters.")
        numbers: set[int] = set()
        for part in re.sub(r"\s*[-–]\s*", "-", text).replace(",", " ").split():
            span = re.fullmatch(r"([0-9]{1,6})(?:-([0-9]{1,6}))?", part)
            first, last = (int(span[1]), int(span[2] or span[1])) if span else (0, -1)
            if not self.low <= first <= last <= self.high:
                raise forms.ValidationError(
                    f"{quoted(part)} is not a whole number or a rising range "
                    f"from {self.low} to {self.high}."
                )
            numbers.update(range(first, last + 1))
        return sorted(numbers)


class SizeBreaksField(WholeNumbersField):
    """Decimals will do too, since 12 inches is 304.8 mm."""

    MOST = 12
    _DECIMAL = re.compile(r"(?<![^ ,])[0-9]{1,6}\.[0-9]{1,9}(?![^ ,])")

    def __init__(self, blank: str = "the species' classes, from stock to trophy") -> None:
        label = "Lengths that part the size classes (mm)"
        help_text = f"With commas between. Blank is {blank}."
        super().__init__(low=1, high=10_000, label=label, help_text=help_text)

    def to_python(self, value: Any) -> list[Any]:
        text = self._typed(value)
        lengths = {float(part) for part in self._DECIMAL.findall(text)}
        if not all(self.low <= length <= self.high for length in lengths):
            raise forms.ValidationError(f"Give lengths from {self.low} to {self.high:,}.")
        lengths.update(super().to_python(self._DECIMAL.sub("", text)))
        if len(lengths) > self.MOST:
            raise forms.ValidationError(f"Give at most {self.MOST} lengths.")
        return sorted(int(length) if length % 1 == 0 else length for length in lengths)


class YearMonthField(forms.RegexField):
    """`YYYY-MM`, or None."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            r"^(18[5-9][0-9]|19[0-9]{2}|2[01][0-9]{2})-(0[1-9]|1[0-2])\Z",
            error_messages={"invalid": "Write a month like 2024-07, from 1850 to 2199."},
            **{"required": False, "empty_value": None, "strip": True, **options},
        )


def name_field(label: str, help_text: str = "") -> forms.CharField:
    """A name that is typed, or None. One that the program must have is a `NameField`."""
    return forms.CharField(
        label=label, help_text=help_text, required=False, empty_value=None, max_length=100
    )


def tick_field(label: str, help_text: str = "", *, initial: bool = False) -> forms.BooleanField:
    return forms.BooleanField(label=label, help_text=help_text, required=False, initial=initial)


def years_field(help_text: str = "Like 2012, 2014-2016. Blank is all.") -> WholeNumbersField:
    return WholeNumbersField(low=1850, high=2200, label="Years", help_text=help_text)


def months_field(help_text: str = "Like 3-5 for March to May. Blank is all.") -> WholeNumbersField:
    return WholeNumbersField(low=1, high=12, label="Months", help_text=help_text)


def sex_field() -> forms.TypedChoiceField:
    choices = [("", "All"), ("female", "Female"), ("male", "Male"), ("unknown", "Unknown")]
    return forms.TypedChoiceField(choices=choices, required=False, empty_value=None)


def length_field(label: str, help_text: str = "") -> forms.FloatField:
    return forms.FloatField(
        label=label, help_text=help_text, required=False, min_value=0, max_value=10_000
    )


def protocol_field(help_text: str = "") -> forms.CharField:
    return NameField("Protocol", PROTOCOLS, help_text=help_text)


def age_field(label: str) -> forms.IntegerField:
    return forms.IntegerField(label=label, required=False, min_value=0, max_value=250)


class SettingsForm(forms.Form):
    # The filters that go to the analyses it rests on, beside the species and the waters.
    hands_on: ClassVar[Sequence[str]] = ("protocol", "own_fields")
    own_kinds: ClassVar[Sequence[str]] = ()  # whose own fields it selects on
    # The settings that say how one stock is fished or stocked, and so hold in no other water.
    of_one_stock: ClassVar[Sequence[str]] = ()
    # For the page: the few that matter most, those that choose records, and any groups of its own.
    first: ClassVar[Sequence[str]] = ()
    filters: ClassVar[Collection[str]] = ("protocol", "years", "gear")
    groups: ClassVar[Mapping[str, Sequence[str]]] = {}

    species = NameField("Species", SPECIES, "{program.species} (default)")
    waterbody: Any = WatersField(required=False, empty_value=None, max_length=2000)
    population: Any = NameField(
        "Population", POPULATIONS, "None", help_text="In place of a species and a water."
    )
    confidence = forms.FloatField(
        initial=0.95, min_value=0.5, max_value=0.999, help_text="Of the intervals, like 0.95."
    )

    def offer_names(self, program: Program) -> None:
        """On the settings page, give the widgets the program's own names to pick from."""
        self.offers = Offers(program)
        offer_pickers(self.fields, self.offers)
        for name, fewest in _FEWEST_TO_OFFER.items():
            field: Any = self.fields.get(name)
            if field and len(self.offers.of(field.of)) < fewest and not self.initial.get(name):
                del self.fields[name]

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        return {name: field.initial for name, field in cls.base_fields.items()}

    @classmethod
    def check(cls, given: Settings) -> dict[str, Any]:
        """Every setting, checked, with defaults where none is given. Raises RefusedError."""
        if unknown := [name for name in given if name not in cls.base_fields]:
            known = ", ".join(cls.base_fields)
            message = f"There is no setting {quoted(unknown[0])}. The settings are {known}."
            raise RefusedError(Problem("settings", message, "unknown_field"))
        chosen = {
            name: _as_typed(name, value) for name, value in given.items() if value is not None
        }
        form = cls({**cls.defaults(), **chosen})
        problems = [
            Problem(name, f"{quoted(value)} is not true or false.")
            for name, value in chosen.items()
            if isinstance(form.fields[name], forms.BooleanField)
            and value.lower() not in ("true", "false")
        ]
        if all(chosen.get(name, "").strip() for name in ("waterbody", "population")):
            problems.append(Problem("population", "Give a waterbody or a population, not both."))
        problems += [
            Problem(name if name in form.fields else None, _said(messages, chosen.get(name, "")))
            for name, messages in form.errors.items()
        ]
        if problems:
            raise RefusedError(*problems)
        return form.cleaned_data


def _as_typed(name: str, value: Any) -> str:
    """A JSON value as a user would type it into the form."""
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if any(isinstance(part, list | dict) for part in parts):
        raise refusal(name, "It cannot hold lists or objects inside one another.")
    text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
    if len(text) > LONGEST_SETTING:
        raise refusal(name, f"This is over {LONGEST_SETTING:,} characters.")
    if "\x00" in text:
        raise refusal(name, "Null characters are not allowed.")
    return text.encode(errors="replace").decode()  # half a surrogate pair cannot be stored


def _said(messages: Iterable[Any], typed: str) -> str:
    """Django's own messages repeat a value whole, however long it is."""
    said = " ".join(map(str, messages))
    return said.replace(typed, quoted(typed)) if len(typed) > 100 else said


def optional_choice(blank: str, choices: Any, **options: Any) -> forms.TypedChoiceField:
    return forms.TypedChoiceField(
        choices=[("", blank), *choices], required=False, empty_value=None, **options
    )
