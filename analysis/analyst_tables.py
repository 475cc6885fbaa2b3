"""Tables for analysts' own scripts, offered among the downloads."""

from collections.abc import Callable, Mapping

from django.utils.module_loading import import_string

from fieldlog.core.database import consistent_read
from fieldlog.core.errors import refusal
from fieldlog.core.models import Program
from fieldlog.exchange.exports.tables import ANALYST_TABLES, AnalystTable, Made

PERIODS = ("year", "month")


def _built_by(name: str) -> Callable[[Program, Mapping[str, str]], Made]:
    """By name, so that pandas loads only when a table is asked for."""

    def build(program: Program, settings: Mapping[str, str]) -> Made:
        from analysis.datasets import waters, whole
        from analysis.estimators.shared.results import NotEstimableError

        try:
            with consistent_read(), waters.within(waters.Scope(program, settings)):
                whole.refuse_if_partial(program.pk)  # Its missing fish would be zeros.
                return import_string(f"analysis.tables.{name}")(program, settings)
        except NotEstimableError as error:
            raise refusal(None, str(error)) from None

    return build


TABLES = (
    AnalystTable(
        "catch-table",
        "Catch table",
        "A row for each sample and species, with a zero where none was caught.",
        "csv",
        {"species": (), "waterbody": ()},
        _built_by("catch.catch_table"),
    ),
    AnalystTable(
        "recovery-matrix",
        "Recovery matrix",
        "Fish released in each period, and their first returns in each period after.",
        "csv",
        {
            "species": (),
            "waterbody": (),
            "period": PERIODS,
            "fate": ("any", "harvested", "released"),
            "reward": ("any", "standard", "high"),
        },
        _built_by("tagging.recovery_matrix"),
    ),
    AnalystTable(
        "capture-histories",
        "Capture histories",
        "Each tagged fish's encounters, as an input file for Program MARK or RMark. "
        "Occasions can be ranges, like 2023-05-01 to 2023-06-15, with ; between them.",
        "inp",
        {
            "species": (),
            "waterbody": (),
            "period": PERIODS,
            "occasions": (),
            "encounters": ("live-dead", "live"),
            "groups": ("none", "sex", "waterbody", "site", "origin"),
            "covariates": ("none", "length", "weight", "length-and-weight"),
            "ids": ("no", "yes"),
        },
        _built_by("mark.capture_histories"),
    ),
)
ANALYST_TABLES.update({table.name: table for table in TABLES})
