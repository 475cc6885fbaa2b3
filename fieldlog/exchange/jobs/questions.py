"""Stop an import to ask which row is which record."""

from fieldlog.exchange.report import NO_ROW, FileError, Report

MOST_ASKED, MOST_OFFERED = 100, 10


def refuse_if_unsure(report: Report) -> None:
    if asked := report.source.unsure:
        first = asked[0]
        raise FileError(
            f"It is not sure which row is the {first['record']}"
            f"{f', or {len(asked) - 1:,} more' if len(asked) > 1 else ''}. A record with lab "
            "work, a tag or an edit is not paired by a guess. For each, give "
            f"--pair ID=ROW, or --pair ID={NO_ROW} if the file no longer lists it.",
            first["rows"][0]["row"],
            asks="pairs",
        )
