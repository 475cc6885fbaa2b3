"""A landing's gear is free text, since trip tickets know more gears than a survey does."""

from fieldlog.core.records.columns import spelling_key


def gear_key(gear: str) -> str:
    """The same for `Gill Nets`, `gillnet` and a survey's `gill_net`."""
    key = spelling_key(gear).removesuffix("s")
    return "gillnet" if key == "gn" else key
