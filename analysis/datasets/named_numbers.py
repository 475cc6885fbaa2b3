"""A setting that gives a number to each of several names."""

import re

from django import forms

from fieldlog.core.models.record import name_key

_NAMED_NUMBER = re.compile(r"([^:=]+)[:=] *([0-9]*\.?[0-9]+) *(?:[,;]|$)")


def numbers_by_name(text: str | None, noun: str, example: str) -> dict[str, float]:
    """From `Net: 0.3, Hook=0.6`, or from the same as a JSON object."""
    text, numbers = (text or "").strip("{} "), dict[str, float]()
    if _NAMED_NUMBER.sub("", text).strip():
        raise forms.ValidationError(f"Write each {noun} and {example}.")
    for written, number in _NAMED_NUMBER.findall(text):
        name = written.strip(" '\"")
        if not name or name_key(name) in map(name_key, numbers):
            raise forms.ValidationError(f"Name each {noun} once.")
        numbers[name] = float(number)
    return numbers
