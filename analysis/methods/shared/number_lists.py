"""Settings that are lists."""

import math
import re
from typing import Any

from django import forms

from analysis.methods.shared.name_fields import NameField
from analysis.methods.shared.names import Analyses
from fieldlog.core.errors import quoted


class ListField(forms.Field):
    """A list of texts, from a list or from text with commas or semicolons."""

    separators = r"[,;\n]"

    def __init__(self, *, most: int, **options: Any) -> None:
        super().__init__(**{"required": False, **options})
        self.most = most

    def prepare_value(self, value: Any) -> Any:
        return ", ".join(map(self.write, value)) if isinstance(value, list) else value

    def to_python(self, value: Any) -> list[Any]:
        text = "" if value is None else str(self.prepare_value(value))
        parts = [part for piece in re.split(self.separators, text) if (part := piece.strip())]
        if len(parts) > self.most:
            raise forms.ValidationError(f"Give {self.most} at most.")
        return [self.read(part) for part in parts]

    def write(self, item: Any) -> str:
        return str(item)

    def read(self, part: str) -> Any:
        if len(part) > 100 or not part.isprintable():
            raise forms.ValidationError(f"{quoted(part)} is not a line of up to 100 letters.")
        return part


class NumbersField(ListField):
    """A list of numbers within limits, in the order given."""

    separators = r"[,;\s]"

    def __init__(self, *, low: float, high: float, most: int = 251, **options: Any) -> None:
        super().__init__(most=most, **options)
        self.low, self.high = low, high

    def write(self, item: Any) -> str:
        return str(item).removesuffix(".0")

    def to_python(self, value: Any) -> list[float]:
        # 1,500 could be one number or two, and a wrong guess would shift every age after it.
        if isinstance(value, str) and (unclear := re.search(r"[0-9],[0-9]{3}(?![0-9])", value)):
            raise forms.ValidationError(
                f"{quoted(unclear[0])} is unclear. Write numbers with no thousands separator, "
                "and a space after each comma."
            )
        return super().to_python(value)

    def read(self, part: str) -> float:
        try:
            number = float(part)
        except ValueError:
            number = math.nan
        if not self.low <= number <= self.high:
            raise forms.ValidationError(
                f"{quoted(part)} is not a number from {self.low:g} to {self.high:,.10g}."
            )
        return number


def number_field(label: str, low: float, high: float, help_text: str = "") -> forms.FloatField:
    """A number within limits, or None."""
    return forms.FloatField(
        label=label, help_text=help_text, required=False, min_value=low, max_value=high
    )


def analysis_field(label: str, default: str, help_text: str, *others: str) -> forms.CharField:
    """The name of the saved analysis that an input comes from: of `default`, or of `others`."""
    return NameField(
        label, Analyses((default, *others)), initial=default, required=True, help_text=help_text
    )
