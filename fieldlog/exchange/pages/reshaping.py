"""The import form's fields for an agency's codes, chosen rows, filling down and joined columns."""

from collections.abc import Mapping, Sequence
from typing import Any

from django import forms

from fieldlog.core.records.columns import Boolean, Choice, Column
from fieldlog.exchange.cells import joins
from fieldlog.exchange.report import Options

_BLANK = "(blank)"
_Choices = list[tuple[str, str]]


class Reshaping:
    """Adds its fields to `form`, and reads them back as options."""

    def __init__(
        self,
        form: forms.Form,
        options: Options,
        columns: Sequence[Mapping[str, Any]],
        stored: _Choices,
    ) -> None:
        self._form, self._options, self._labels = form, options, dict(stored)
        self._codes: list[tuple[str, str]] = []
        self._needing_answers: set[int] = set()
        headings = [(column["reference"], column["reference"]) for column in columns]
        self._header = [column["heading"] for column in columns]
        where = [(column, value) for column, values in options.where.items() for value in values]
        headings += [(column, column) for column in options.where if column not in dict(headings)]
        self._pairs = {
            "where": self._add_pairs("where", where, "Only rows in which", headings, "is"),
            "join": self._add_pairs(
                "join",
                [one for one in options.mapping.items() if joins.parts(one[1], self._header)],
                "Joined field",
                stored,
                "is made like {A}-{B}",
            ),
        }
        read = {*(column["field"] for column in columns), *options.mapping, *options.fill_down}
        read |= {"date"} if "year" in read else set()
        form.fields["fill_down"] = forms.MultipleChoiceField(
            label="A blank repeats the cell above in",
            choices=[(name, label) for name, label in stored if name in read],
            initial=list(options.fill_down),
            required=False,
            widget=forms.CheckboxSelectMultiple,
        )

    def add_codes(
        self, unknown: Sequence[tuple[str, str, int]], fields: Mapping[str, Column | None]
    ) -> None:
        rows = {(name, code): count for name, code, count in unknown}
        told = {
            (name, code): meant
            for name, codes in self._options.translations.items()
            for code, meant in codes.items()
        }
        self._codes = [one for one in {**rows, **told} if one[0] in fields]
        for index, (name, code) in enumerate(self._codes):
            column, meant = fields[name], told.get((name, code))
            field: forms.Field = forms.CharField(required=False, max_length=200)
            if isinstance(column, Choice | Boolean):
                known = [("yes", "Yes"), ("no", "No")]
                known = column.choices if isinstance(column, Choice) else known
                known += [(meant, meant)] if meant and meant not in dict(known) else []
                choices = [("", "Choose what it means"), *known, (_BLANK, "Not recorded")]
                field = forms.ChoiceField(choices=choices, required=False)
            label = self._labels.get(name, name)
            field.label = f"{label} “{code}”" if code else f"{label} left blank"
            field.initial = _BLANK if meant == "" else meant
            if count := rows.get((name, code)):
                field.help_text = f"{count:,} {'row' if count == 1 else 'rows'}"
                if name != "species" or not code:
                    self._needing_answers.add(index)
            self._form.fields[f"code_{index}"] = field

    @property
    def unknown_fields(self) -> list[forms.BoundField]:
        return [self._form[f"code_{index}"] for index in sorted(self._needing_answers)]

    @property
    def other_code_fields(self) -> list[forms.BoundField]:
        others = (i for i in range(len(self._codes)) if i not in self._needing_answers)
        return [self._form[f"code_{index}"] for index in others]

    @property
    def pair_rows(self) -> list[list[forms.BoundField]]:
        return [[self._form[name] for name in pair] for its in self._pairs.values() for pair in its]

    @property
    def is_used(self) -> bool:
        return any(len(its) > 1 for its in self._pairs.values()) or bool(self._options.fill_down)

    def check(self) -> None:
        given = self._form.cleaned_data
        for name, how in self._pairs["join"]:
            if given.get(name) and not joins.parts(given.get(how, "")):
                self._form.add_error(how, "Put each heading in braces, like {Prefix}-{Number}.")

    def chosen(self) -> dict[str, Any]:
        given = self._form.cleaned_data
        translations = {name: dict(codes) for name, codes in self._options.translations.items()}
        for index, (name, code) in enumerate(self._codes):
            translations.setdefault(name, {}).pop(code, None)
            if meant := given[f"code_{index}"]:
                translations[name][code] = "" if meant == _BLANK else meant
        where: dict[str, list[str]] = {}
        for column, value in self._pairs["where"]:
            if given[column]:
                where.setdefault(given[column], []).append(given[value])
        return {
            "mapping": {given[n]: given[how] for n, how in self._pairs["join"] if given[n]},
            "translations": {name: codes for name, codes in translations.items() if codes},
            "where": where,
            "fill_down": given["fill_down"],
        }

    def _add_pairs(
        self, prefix: str, given: _Choices, label: str, choices: _Choices, second_label: str
    ) -> _Choices:
        """A choice beside a text for each one given, and a spare. Gives the fields' names."""
        names = []
        for index, (choice, text) in enumerate([*given, ("", "")]):
            first, second = f"{prefix}_{index}", f"{prefix}_text_{index}"
            self._form.fields[first] = forms.ChoiceField(
                label=label, choices=[("", "None"), *choices], initial=choice, required=False
            )
            self._form.fields[second] = forms.CharField(
                label=second_label, initial=text, required=False, max_length=500
            )
            names.append((first, second))
        return names
