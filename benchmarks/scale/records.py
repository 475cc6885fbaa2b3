"""Store simulated records beside the revisions that the write path would give them."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.scale.tables import insert, spelled
from fieldlog.core.models import NamedRecord, Program, Revision
from fieldlog.core.records import columns
from fieldlog.core.records.registry import KINDS

# Files may record a reward as paid in one step, and their age reads draw no second read.
SOURCE, ORIGIN = "import", "simulated"


class Records:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.pks = {
            name: pd.Series(dict(kind.model.objects.live(program).values_list("name", "pk")))
            for name, kind in KINDS.items()
            if issubclass(kind.model, NamedRecord)
        }

    def add(
        self, name: str, rows: pd.DataFrame, later: pd.DataFrame | None = None, **stored: Any
    ) -> pd.DataFrame:
        """Gives the rows with their `pk`.

        `rows` has `id`, the day of entry as `at`, and fields. `later` is one change to some of
        them, and `stored` holds the model's attributes that are no field of the kind.
        """
        kind = KINDS[name]
        final = rows.assign(version=1)
        self._revise(name, rows, Revision.Action.CREATED, _changes(name, rows))
        if later is not None:
            old = rows.loc[later.index]
            changed = old[["id", "at"]]
            self._revise(name, changed, Revision.Action.CHANGED, _changes(name, later, old))
            final.loc[later.index, "version"] = 2
            for field in later:
                final[field] = later[field].combine_first(final.get(field, later[field]))

        table = {"uuid": rows["id"], "version": final["version"], **stored}
        table |= dict.fromkeys(("created_at", "updated_at"), _evening(rows["at"]))
        for column in kind.columns:
            if column.name in final:
                table |= self._attributes(column, final[column.name])
        is_named = issubclass(kind.model, NamedRecord)
        if is_named:
            table["name_key"] = table["name"].str.lower()
        pks = insert(kind.model, pd.DataFrame(table), program_id=self.program.pk)
        if is_named:
            self.pks[name] = pd.Series(pks, table["name"])
        return final.assign(pk=pks)

    def _attributes(self, column: columns.Column, values: pd.Series) -> Mapping[str, Any]:
        if isinstance(column, columns.Reference):
            return {f"{column.attr}_id": values.map(self.pks[column.to])}
        if isinstance(column, columns.PartialDate):
            is_day = values.str.len() == len("2024-07-01")
            precision = np.where(is_day, "day", "month")
            return {"date": values.where(is_day, values + "-01"), "date_precision": precision}
        return {column.attr: values}

    def _revise(self, kind: str, rows: pd.DataFrame, action: str, changes: list[str]) -> None:
        table = {"record_uuid": rows["id"], "changes": changes, "at": _evening(rows["at"])}
        if "device" in rows:
            table["origin"] = rows["device"]
            table["source"] = np.where(rows["device"].notna(), "sync", SOURCE)
        insert(
            Revision,
            pd.DataFrame(table),
            program_id=self.program.pk,
            kind=kind,
            action=action,
            version=1 if action == Revision.Action.CREATED else 2,
            source=SOURCE,
            origin=ORIGIN,
        )


def _evening(days: pd.Series) -> Any:
    return spelled(days, lambda day: f"{day} 23:00:00", None)


def _changes(kind: str, rows: pd.DataFrame, old: pd.DataFrame | None = None) -> list[str]:
    parts = []
    for name in fields_in(kind, rows):
        if old is not None and name in old:
            before = spelled(old[name], json.dumps, "null")
            parts.append(f', "{name}": [' + before + spelled(rows[name], _ending, None))
        else:
            parts.append(spelled(rows[name], lambda v, n=name: f', "{n}": [null{_ending(v)}', ""))
    return _objects(parts)


def _ending(value: Any) -> str:
    return f", {json.dumps(value)}]"


def fields_in(kind: str, rows: pd.DataFrame) -> list[str]:
    return [column.name for column in KINDS[kind].columns if column.name in rows]


def as_json(kind: str, rows: pd.DataFrame) -> list[str]:
    """Each row's fields, less the blank ones."""
    return _objects(
        [
            spelled(rows[name], lambda value, name=name: f', "{name}": {json.dumps(value)}', "")
            for name in fields_in(kind, rows)
        ]
    )


def _objects(members: list[Any]) -> list[str]:
    return [f"{{{text[2:]}}}" for text in map("".join, zip(*members, strict=True))]
