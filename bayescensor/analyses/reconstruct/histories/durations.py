"""The duration that a history's columns state, for jobs without dates."""

import re
from typing import NamedTuple

import numpy as np

from bayescensor.data.notation import Says
from bayescensor.data.table import Table, named
from bayescensor.errors import InputError, listing
from bayescensor.lognormal import Array

_IN_YEARS = {"years": 1.0, "months": 1 / 12, "weeks": 7 / 365.25, "days": 1 / 365.25}
_SPELLINGS = {
    "years": "years|yrs",
    "months": "months|mos|mths",
    "weeks": "weeks",
    "days": "days",
    "shifts": "shifts",
    "hours": "hours",
}
_NUMBER = r"(\d+(?:\.\d+)?) ?"
_WORDS = re.compile(rf"(?:{_NUMBER}y[a-z]*)?[ ,]*(?:and )?(?:{_NUMBER}m(?:o[a-z]*|ths?)?)?")
_ROUNDING = 0.06  # of years, given to one decimal
_BEYOND_CHANCE = 6  # rows


class Stated(NamedTuple):
    columns: list[str]
    values: Array
    unit: str
    in_years: float | None  # None if the unit is not one of calendar time, or is not stated
    may_be_a_rate: bool = False  # as the hours of a day or the days of a week are


def only_column(table: Table, names: list[str], what: str) -> str | None:
    if any(not table.text(name).equals(table.text(names[0])) for name in names):
        raise InputError(
            f"In {table.source}, {listing(names)} could each be the {what}, and they differ. Keep "
            "one, or rename the others."
        )
    return names[0] if names else None


def _numbers(table: Table, name: str) -> Array:
    cells, plain = table.cells(name), table.levels(name).matching(r"^[^a-df-z]*$")
    return np.where((cells.says == Says.DETECT) & plain, cells.number, np.nan)


def _in_words(table: Table, name: str) -> Array:
    """The years in cells such as "3 years, 11 months"."""
    levels, years = table.levels(name), []
    for text in levels.texts:
        match = _WORDS.fullmatch(text.casefold())
        found = match and any(match.groups()) and float(match[1] or 0) + float(match[2] or 0) / 12
        years.append(found if isinstance(found, float) else np.nan)
    return np.asarray(np.array(years)[levels.codes])


def _years_and_months(table: Table, columns: dict[str, str]) -> Stated:
    """They add up, unless they are one duration given twice."""
    years, months = (_numbers(table, columns[unit]) for unit in ("years", "months"))
    gap = np.abs(months / 12 - years)
    adds = not ((months > 12) & (years > 0)).any() and not ((years % 1 > 0) & (months > 0)).any()
    same = not (gap > _ROUNDING).any() and not np.isnan(months).any()
    rounded = (gap <= 0.5).all() and (years > 0).sum() >= _BEYOND_CHANCE
    if same or (not adds and (gap < 1).all()):
        return Stated([columns["months"]], months / 12, "years", 1.0)
    if rounded or not adds:
        raise InputError(
            f"In {table.source}, {columns['months']!r} is neither the months beyond "
            f"{columns['years']!r} nor the same duration, or it could be either. Keep one column, "
            "or give dates."
        )
    parts = {"years": years, "months": months}
    if "days" in columns and not ((days := _numbers(table, columns["days"])) > 31).any():
        parts["days"] = days
    empty = np.array([table.text(columns[unit]) == "" for unit in parts])
    values = np.array([_IN_YEARS[unit] * part for unit, part in parts.items()])
    total = np.where(empty.all(0), np.nan, np.where(empty, 0, values).sum(0))
    return Stated([columns[unit] for unit in parts], total, "years", 1.0)


def _with_a_unit(table: Table, columns: dict[str, str]) -> Stated | None:
    if "years" in columns and "months" in columns:
        return _years_and_months(table, columns)
    for unit, name in columns.items():
        rate = unit in ("days", "shifts", "hours") and not table.keys[name].startswith("duration")
        return Stated([name], _numbers(table, name), name, _IN_YEARS.get(unit), rate)
    return None


def stated(table: Table, taken: list[str]) -> Stated | None:
    def holding_durations(pattern: str) -> list[str]:
        names = (name for name in named(table, pattern) if name not in taken)
        return [
            name
            for name in names
            if np.isfinite([_numbers(table, name), _in_words(table, name)]).any()
        ]

    columns = {}
    for unit, spellings in _SPELLINGS.items():
        if name := only_column(
            table, holding_durations(f"(?:duration(?:in)?)?(?:{spellings})"), "duration"
        ):
            columns[unit] = name
    general = holding_durations("duration") or holding_durations(r"duration\w*")
    name = only_column(
        table, [each for each in general if each not in columns.values()], "duration"
    )
    other = _with_a_unit(table, columns)
    if name is None:
        return other

    words = _in_words(table, name)
    found = Stated([name], _numbers(table, name), name, None)
    found = found if np.isnan(words).all() else Stated([name], words, "years", 1.0)
    if other and other.in_years and not other.may_be_a_rate:
        readings = other.values, other.values * other.in_years, other.values * other.in_years * 12
        if not any(np.allclose(found.values, v, 0.02, _ROUNDING, equal_nan=True) for v in readings):
            raise InputError(
                f"In {table.source}, {listing(found.columns + other.columns)} could each be the "
                "duration, and they differ. Keep one, or give start and end dates."
            )
    return found
