"""A juvenile index for the whole and for each area."""

import pandas as pd

from analysis.datasets.base import Dataset, chosen_species
from analysis.datasets.survey.yearly_index import (
    yearly_index,
)
from analysis.estimators.shared.assumptions import as_facts, borrowed
from analysis.estimators.shared.inputs import Settings
from analysis.estimators.shared.results import Exclusion, NotEstimableError
from fieldlog.core.models import Program
from fieldlog.core.models.record import name_key

MOST_AREAS = 50


def load(program: Program, settings: Settings) -> Dataset:
    species = chosen_species(program, settings)
    choice = {"gear": settings["gear"], "quantity": settings["quantity"]}
    whole = yearly_index(program, species, settings["index"], **choice)
    parts = [yearly_index(program, species, name, **choice) for name in settings["area_indices"]]
    frames = [part.rows.assign(area=part.rows["area"].replace("", part.title)) for part in parts]
    rows = pd.concat([whole.rows, *frames], ignore_index=True)[["area", "year", "value"]]
    if area := settings["area"]:
        rows = rows[rows["area"].map(name_key) == name_key(area)]
        if rows.empty:
            raise NotEstimableError(f"No index is for the area “{area}”.")
    if len(twice := rows["area"][rows.duplicated(["area", "year"])]):
        raise NotEstimableError(f"Two of the indices are for the area “{twice.min()}”.")
    if rows["area"].nunique() > MOST_AREAS + 1:
        raise NotEstimableError(f"There are more than {MOST_AREAS} areas. Choose one.")
    chosen = rows[rows["year"].isin(settings["years"])] if settings["years"] else rows
    if chosen.empty:
        raise NotEstimableError(f"“{whole.title}” has no value in the chosen years.")
    cautions = {index.title: index.caution for index in (whole, *parts) if not index.is_imported}
    excluded = [Exclusion("yearly values in other years", len(rows) - len(chosen))]
    warnings = [warning for index in (whole, *parts) for warning in index.warnings]
    return Dataset({"index": chosen}, as_facts([borrowed(cautions)]), excluded, warnings)
