"""The form that corrects how a file is read."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django import forms

from fieldlog.core.accounts.access import Actor
from fieldlog.core.kinds import FIELDS
from fieldlog.core.models import OwnField
from fieldlog.core.records.columns import spelling_key
from fieldlog.core.records.registry import KINDS
from fieldlog.exchange.cells import joins
from fieldlog.exchange.devices import DEVICE_KINDS
from fieldlog.exchange.models import Import, State
from fieldlog.exchange.pages.reshaping import Reshaping
from fieldlog.exchange.report import NO_ROW, SPREAD, Options
from fieldlog.exchange.sheets.headings import UTM_ZONE, grid_axis
from fieldlog.exchange.sheets.layout import fields_of, headings_of, reads_utm, sample_columns
from fieldlog.exchange.sheets.new_fields import Wanted, kinds_in
from fieldlog.exchange.uploads.privacy import may_open, name_for
from fieldlog.sampling.kinds import FISH
from fieldlog.sampling.models import Gear

Choices = list[tuple[str, str]]

SPARE_VALUES = 2
NEW = "+"  # before the own field that a column is to become
_MOST_UNREAD_SHOWN = 8
MOST_EARLIER_IMPORTS = 100
NOT_STORED = {
    "year": "Year of the date",
    "month": "Month of the date",
    "day": "Day of the date",
    "run": "Run, within a date and site",
    UTM_ZONE: "UTM zone",
    "id": "Fieldlog's id",
    "version": "Fieldlog's version",
    "refused_row": "Where a refused row came from",
    "refused_because": "Why a row was refused",
}
OR_UTM = {"latitude": ", or UTM northing", "longitude": ", or UTM easting"}
FROM_THE_FILE = ("", "As the file shows")
SPELLINGS = {
    "date_order": (
        "Dates",
        [("mdy", "Month, day, year"), ("dmy", "Day, month, year"), ("ymd", "Year, month, day")],
    ),
    "decimal": ("Decimal mark", [("point", "Point, as in 1.5"), ("comma", "Comma, as in 1,5")]),
    "encoding": (
        "Encoding",
        [
            ("utf-8", "UTF-8"),
            ("cp1252", "Windows, Western"),
            ("cp1250", "Windows, Central European"),
            ("cp1251", "Windows, Cyrillic"),
            ("mac_roman", "Macintosh"),
            ("cp850", "DOS"),
        ],
    ),
}


def _select(label: str, choices: Choices, initial: Any) -> forms.ChoiceField:
    initial = initial if initial in dict(choices) else ""
    return forms.ChoiceField(label=label, choices=choices, initial=initial, required=False)


@cache
def _zones() -> list[str]:
    return ["UTC", *sorted(name for name in available_timezones() if "/" in name)]


class ReadingForm(forms.Form):
    def __init__(self, batch: Import, actor: Actor, data: Any = None) -> None:
        super().__init__(data)
        self.batch = batch
        self.options = Options(**{**batch.options, **batch.report.get("read_with", {})})
        self.reshaping: Reshaping | None = None
        self.kind = KINDS[batch.kind].of(batch.program) if batch.kind in KINDS else None
        self.columns = batch.report.get("columns", []) if self.kind else []
        self._add_file_fields(actor)
        self.value_count = 0
        self.unsure = batch.report.get("unsure", []) if self.columns else []
        self.new_protocols: list[str] = []
        if self.kind and self.columns:
            self._add_gear_fields()
            self._add_column_fields(actor)
            self._add_correction_fields(actor)
            self._add_pair_fields()

    def _add_file_fields(self, actor: Actor) -> None:
        kinds = [(k.name, k.title) for k in KINDS.values() if actor.writes(k)]
        kinds += [(device.name, device.title) for device in DEVICE_KINDS.values()]
        kinds.sort(key=lambda choice: choice[1])
        self.fields["kind"] = _select("The file holds", [FROM_THE_FILE, *kinds], self.batch.kind)
        if len(sheets := self.batch.report.get("sheets", ())) > 1:
            choices = [("", "Choose a sheet"), *((name, name) for name in sheets)]
            self.fields["sheet"] = _select("Sheet", choices, self.batch.report["sheet"])
        for name, (label, choices) in SPELLINGS.items():
            self.fields[name] = _select(
                label, [FROM_THE_FILE, *choices], getattr(self.options, name)
            )
        zone = self.options.time_zone
        zones = [(name, name) for name in dict.fromkeys([*_zones(), zone or "UTC"])]
        usual = "UTC" if self.batch.kind == "detections" else "The program's"
        self.fields["time_zone"] = _select("Time zone, if not stated", [("", usual), *zones], zone)

    def _add_column_fields(self, actor: Actor) -> None:
        assert self.kind is not None
        stored, others = [], []
        for name, column in fields_of(self.kind).items():
            if column is None:
                others.append((name, NOT_STORED[name]))
            elif actor.sees_personal or not column.personal:
                unit = name.rpartition("_")[2]
                label = f"{column.label.partition(' (')[0]} ({unit})"
                label = column.label if name == column.name else label
                label += OR_UTM.get(name, "") * reads_utm(self.kind)
                is_own = name in self.kind.by_name
                stored.append(
                    (name, label if is_own else f"Sample's {label[0].lower()}{label[1:]}")
                )
        for index, described in enumerate(self.columns):
            wide = [(SPREAD, "One of a wide table's columns")] * (described["field"] == SPREAD)
            unread = "Read with another column" if described.get("helps") else "Not read"
            unread = "Joined, below" if self._is_joined(described) else unread
            new, chosen = self._new_field_choices(described, actor), described["field"]
            if (wanted := self.options.new_fields.get(described["reference"])) and new:
                chosen = f"{NEW}{wanted}"
            choices = [("", unread), *new, *wide, *stored, *others]
            label = described["heading"] or f"Column {index + 1}"
            self.fields[f"column_{index}"] = _select(label, choices, chosen)

        self.reshaping = Reshaping(self, self.options, self.columns, stored)
        report = self.batch.report
        # A row that has slipped by a column could have an angler's name for a code.
        if may_open(actor, self.batch) or not report.get("names_anglers"):
            self.reshaping.add_codes(report.get("unknown_values", ()), fields_of(self.kind))

        constants = dict(self.options.constants)
        has_grid = any(grid_axis(column["heading"]) for column in self.columns)
        is_asked = UTM_ZONE in constants or report.get("asks") == UTM_ZONE
        if reads_utm(self.kind) and (has_grid or is_asked):
            self.fields[UTM_ZONE] = forms.CharField(
                label="UTM zone",
                initial=constants.pop(UTM_ZONE, ""),
                required=False,
                max_length=30,
                help_text="Like 15 north; if the file has zones, just north or south. "
                "WGS 84 or NAD 83 is assumed.",
            )
        values = [
            *constants.items(),
            *[("", "")] * (SPARE_VALUES + (self.kind.declared is FISH)),
        ]
        self.value_count = len(values)
        for index, (name, value) in enumerate(values):
            self.fields[f"set_{index}"] = _select("Field", [("", "None"), *stored], name)
            self.fields[f"value_{index}"] = forms.CharField(
                label="Value", initial=value, required=False, max_length=4000
            )
        self.fields["missing"] = forms.CharField(
            label="Not measured is written",
            initial=" ".join(self.options.missing),
            required=False,
            max_length=100,
            help_text="Besides blank and NA. Like 0 or 9999, with spaces between.",
        )
        self.fields["save_as"] = forms.CharField(
            label="Save this mapping as",
            required=False,
            max_length=100,
            help_text="Files with these headings will then be read this way.",
        )

    def _new_field_choices(self, described: dict[str, Any], actor: Actor) -> Choices:
        assert self.kind is not None
        is_unread = not described["field"] or described["reference"] in self.options.new_fields
        if not (is_unread and described["heading"] and actor.writes(FIELDS)):
            return []
        read = (fields_of(self.kind).get(column["field"]) for column in self.columns)
        is_flat = not set(sample_columns(self.kind)).isdisjoint(read)
        return [
            (f"{NEW}{Wanted(kind.name, '', value)}", f"New field of {kind.name}: {label.lower()}")
            for kind in kinds_in(self.kind, is_flat)
            for value, label in OwnField.Type.choices
        ]

    def _add_correction_fields(self, actor: Actor) -> None:
        earlier = Import.objects.filter(
            program=self.batch.program, kind=self.batch.kind, state=State.DONE
        ).order_by("-pk")[:MOST_EARLIER_IMPORTS]
        named = earlier.only("file_name", "kind", "personal", "user")
        if choices := [(str(b.pk), f"Import {b.pk}: {name_for(actor, b)}") for b in named]:
            self.fields["replaces"] = forms.MultipleChoiceField(
                label="This file corrects and replaces",
                choices=choices,
                initial=self.options.replaces,
                required=False,
                widget=forms.CheckboxSelectMultiple,
            )
            self.fields["discard_later_work"] = forms.BooleanField(
                label="Overwrite and void what was corrected or worked on since",
                initial=self.options.discard_later_work,
                required=False,
            )
        if self.kind and self.kind.group:
            choices = [
                ("", "Ask first"),
                ("new", "Add the rows not seen before"),
                ("all", "Add every row"),
            ]
            self.fields["overlap"] = _select(
                "Beside earlier records", choices, self.options.overlap
            )
        if self.kind and self.kind.declared is FISH:
            self.fields["overwrite_tablet"] = forms.BooleanField(
                label="Overwrite what tablets entered",
                initial=self.options.overwrite_tablet,
                required=False,
            )

    def _add_gear_fields(self) -> None:
        rows = dict(self.batch.report.get("unknown_protocols", ()))
        self.new_protocols = list({**self.options.gears, **rows})
        gears = [("", "Choose its gear"), *((value, str(label)) for value, label in Gear.choices)]
        for index, code in enumerate(self.new_protocols):
            field = _select(f"Protocol {code}", gears, self.options.gears.get(code))
            if code in rows:
                field.help_text = f"{rows[code]:,} {'row' if rows[code] == 1 else 'rows'}"
            self.fields[f"gear_{index}"] = field

    @property
    def gear_fields(self) -> list[forms.BoundField]:
        return [self[f"gear_{index}"] for index in range(len(self.new_protocols))]

    def _add_pair_fields(self) -> None:
        for record in self.unsure:
            rows = [
                (str(one["row"]), f"Row {one['row']}: {one['values']}") for one in record["rows"]
            ]
            self.fields[f"pair_{record['id']}"] = forms.ChoiceField(
                choices=[
                    ("", "Choose a row"),
                    *rows,
                    (NO_ROW, "None: the file no longer lists it"),
                ],
                required=False,
            )
        if self.options.pairs:
            self.fields["forget_pairs"] = forms.BooleanField(
                label="Ask again which row is which record", required=False
            )

    @property
    def pair_rows(self) -> list[tuple[forms.BoundField, dict[str, Any]]]:
        return [(self[f"pair_{record['id']}"], record) for record in self.unsure]

    def _chosen_pairs(self) -> dict[str, str]:
        given = self.cleaned_data
        if given.get("forget_pairs") or {*given.get("replaces", ())} != {*self.options.replaces}:
            return {}
        answers = ((record["id"], given[f"pair_{record['id']}"]) for record in self.unsure)
        return {**self.options.pairs, **{uuid: row for uuid, row in answers if row}}

    def _group(self, *names: str) -> list[forms.BoundField]:
        return [self[name] for name in names if name in self.fields]

    @property
    def file_fields(self) -> list[forms.BoundField]:
        return self._group("kind", "sheet", *SPELLINGS, "time_zone", "missing")

    @property
    def correction_fields(self) -> list[forms.BoundField]:
        return self._group(
            "replaces", "overlap", "overwrite_tablet", "discard_later_work", "forget_pairs"
        )

    @property
    def column_rows(self) -> list[tuple[forms.BoundField, list[str]]]:
        folded = self._folded_columns()
        return self._column_rows(i for i in range(len(self.columns)) if i not in folded)

    @property
    def folded_column_rows(self) -> list[tuple[forms.BoundField, list[str]]]:
        return self._column_rows(self._folded_columns())

    def _column_rows(self, indexes: Iterable[int]) -> list[tuple[forms.BoundField, list[str]]]:
        return [(self[f"column_{index}"], self.columns[index]["examples"]) for index in indexes]

    def _folded_columns(self) -> list[int]:
        """Those that are not read, where they would bury the others."""
        unread = [
            index
            for index, column in enumerate(self.columns)
            if not (column["field"] or column.get("helps") or self._is_joined(column))
        ]
        return unread if len(unread) > _MOST_UNREAD_SHOWN else []

    def _is_joined(self, column: dict[str, Any]) -> bool:
        parts = (part for how in self.options.mapping.values() for part in joins.parts(how))
        return column["reference"] in parts

    @property
    def value_rows(self) -> list[list[forms.BoundField]]:
        return [self._group(f"set_{i}", f"value_{i}") for i in range(self.value_count)]

    def clean(self) -> None:
        if self.reshaping and self.is_same_table:
            self.reshaping.check()
        taken: dict[str, str] = {}
        for index, column in enumerate(self.columns):
            name = self.cleaned_data.get(f"column_{index}")
            is_one_field = name and name != SPREAD and not name.startswith(NEW)
            if is_one_field and name in taken and self.is_same_table:
                self.add_error(f"column_{index}", f"{taken[name]} is read as this too.")
            taken.setdefault(name or "", column["heading"])

    @property
    def is_same_table(self) -> bool:
        """Whether the columns on the form are still those of the chosen kind and sheet."""
        return not {"kind", "sheet", "encoding"} & set(self.changed_data)

    def chosen_columns(self) -> list[dict[str, Any]]:
        given = self.cleaned_data
        chosen = [{**c, "field": given[f"column_{i}"]} for i, c in enumerate(self.columns)]
        for column in (column for column in chosen if column["field"].startswith(NEW)):
            column["new"] = column["field"].removeprefix(NEW)
            column["field"] = Wanted.read(column["new"]).name_for(column["heading"])
        return chosen

    def chosen_options(self) -> Options:
        given = self.cleaned_data
        plain: dict[str, Any] = {
            name: given.get(name) or None for name in ("kind", "sheet", "time_zone", *SPELLINGS)
        }
        if "sheet" in self.changed_data and "kind" not in self.changed_data:
            plain["kind"] = None  # Another sheet may hold anything.
        if not (self.kind and self.reshaping and self.is_same_table):
            return Options(**plain)
        pairs = ((given[f"set_{i}"], given[f"value_{i}"]) for i in range(self.value_count))
        constants = {name: value for name, value in pairs if name and value}
        if given.get(UTM_ZONE):
            constants[UTM_ZONE] = given[UTM_ZONE]
        mapping, ignored, new_fields = {}, [], {}
        asked_about = (self.batch.report.get("fault") or {}).get("column")
        for before, column in zip(self.columns, self.chosen_columns(), strict=True):
            name = column["field"]
            # A value may fill the blanks of a column that has the field's own name.
            is_own = headings_of(self.kind).get(spelling_key(column["heading"])) == (name, False)
            if not name:
                # A column that the user has not decided on still gets its warning or its question.
                is_decided = before["field"] or column["heading"] == asked_about
                if is_decided or column["reference"] in self.options.ignored:
                    ignored.append(column["reference"])
            elif "new" in column:
                new_fields[column["reference"]] = column["new"]
            elif name != SPREAD and not (is_own and name in constants):
                mapping[name] = column["reference"]
        reshaped = self.reshaping.chosen()
        return replace(
            Options(**plain),
            **{**reshaped, "mapping": mapping | reshaped["mapping"]},
            ignored=ignored,
            new_fields=new_fields,
            constants=constants,
            missing=given["missing"].split(),
            replaces=given.get("replaces", ()),
            overlap=given.get("overlap") or None,
            overwrite_tablet=given.get("overwrite_tablet", False),
            pairs=self._chosen_pairs(),
            gears={c: g for i, c in enumerate(self.new_protocols) if (g := given[f"gear_{i}"])},
            discard_later_work=given.get("discard_later_work", False),
        )
