"""Stop an import to ask which row is which record."""

from fieldlog.exchange.report import NO_ROW, FileError, Report

MOST_OFFERED = 10


def refuse_if_unsure(report: Report) -> None:
    if asked := report.source.unsure:
        first, more = asked[0], f"In all, {len(asked):,} records are in doubt. "
        raise FileError(
            f"It is not sure which row is the {first['record']}. {more * (len(asked) > 1)}"
            "A record with lab work, a tag or an edit is not paired by a guess. For each, give "
            f"--pair ID=ROW, or --pair ID={NO_ROW} if the file no longer lists it.",
            first["rows"][0]["row"],
            asks="pairs",
        )
