"""Ages and dates. Every fish turns a year older on the birth date, written `MM-DD`."""

import numpy as np
import pandas as pd

DEFAULT_BIRTH_DATE = "01-01"
DAYS_IN_YEAR = 365.25


def year_of_last_birthday(days: pd.Series, birth_date: str) -> pd.Series:
    month, day = map(int, birth_date.split("-"))
    return days.dt.year - (days.dt.month * 100 + days.dt.day < month * 100 + day)


def part_of_year(first: pd.Series, last: pd.Series, birth_date: str) -> pd.Series:
    """Since the last birthday, at the middle of the days on which each fish can have been caught.

    NaN if there is no date, or if it could be on either side of a birthday.
    """
    years = year_of_last_birthday(first, birth_date)
    birthdays = {year: pd.Timestamp(f"{year:.0f}-{birth_date}") for year in years.dropna().unique()}
    if not birthdays:
        return pd.Series(np.nan, first.index)
    days = (first - pd.to_datetime(years.map(birthdays))).dt.days + (last - first).dt.days / 2
    return (days / DAYS_IN_YEAR).where(years == year_of_last_birthday(last, birth_date))


def counted_back(
    age: pd.Series, first: pd.Series, last: pd.Series, to: pd.Series, birth_date: str
) -> pd.Series:
    """The age on an earlier day of a fish caught from `first` to `last`. NaN if it has none."""
    then, earliest, latest = (
        year_of_last_birthday(days, birth_date) for days in (to, first.where(first > to, to), last)
    )
    earlier = age - (latest - then)
    return earlier.where((earliest == latest) & (last >= to) & (earlier >= 0))
