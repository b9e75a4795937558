"""A column of a history's dates, as decimal years."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayescensor.data import dates
from bayescensor.data.table import Table
from bayescensor.errors import InputError, listing
from bayescensor.lognormal import Array
from bayescensor.text import counted

_EMPTY = r"^(?:na|n/a|nat|null)?$"
_STILL_HELD = (
    rf"{_EMPTY}|^(?:present|current|ongoing|now|open)$|"
    r"(?:^|[ /-]|\.\d\d?\.)(?:[3-9]\d\d\d|2[2-9]\d\d)(?:$|[ /.-])|"  # a year from 2200 on
    r"^9999|^2958465$"  # the last day that a spreadsheet has
)
_MONTH_AND_YEAR = re.compile(r"^(0?[1-9]|1[0-2])[./-](19\d\d|20\d\d)$")
_FAR_FUTURE = 10  # years from today
_FIRST_YEAR = 1800


def lines_of(table: Table, rows: Array) -> str:
    count = counted(int(rows.sum()), "history row")
    return f"{count} ({table.place}s {listing(table.lines[rows], 5)})"


def _years(table: Table, name: str, order: str | None) -> Array:
    levels = table.levels(name)
    if table.frame[name].dtype.kind not in "iuf" and levels.where(_MONTH_AND_YEAR.match).any():
        texts = np.array([_MONTH_AND_YEAR.sub(r"\2-\1", text) for text in levels.texts], object)
        return dates.years_of(
            replace(table, frame=pd.DataFrame({name: texts[levels.codes]})), name, order
        )
    numbers = None if levels[0].count("-") > 1 else table.numbers(name)
    if numbers is None or np.abs(numbers).max() >= 3000:
        return dates.years_of(table, name, order)
    return numbers


def read(table: Table, name: str, order: str | None, *, open_ended: bool = False) -> Array:
    """NaN where empty. With `open_ended`, infinite for a job that is still held."""
    levels = table.levels(name)
    held = levels.matching(_STILL_HELD) & open_ended
    given, found = ~levels.matching(_EMPTY) & ~held, np.where(held, np.inf, np.nan)
    if given.any():
        found[given] = _years(replace(table, frame=table.frame[[name]]).keep(given), name, order)
    return np.where(open_ended & (found > dates.today() + _FAR_FUTURE), np.inf, found)


def refuse_mixed_scales(table: Table, columns: dict[str, Array]) -> None:
    """Times may all be ages or all be dates. A small number among dates is a code or a slip."""
    values = np.array(list(columns.values()))
    small, dated = values < _FIRST_YEAR, np.isfinite(values) & (values >= _FIRST_YEAR)
    if small.any() and dated.any():
        odd = small if small.sum() <= dated.sum() else dated
        row, column = np.argwhere(odd.T)[0]
        raise InputError(
            f"{table.where(row)} has {values[column, row]:g} as its {list(columns)[column]}, but "
            "the histories mix dates with numbers that are not years. Write each as a date or a "
            "year of four digits, and leave an unknown one empty."
        )


def about_months(table: Table, names: list[str]) -> list[str]:
    texts = [text for name in names for text in table.sample(name)]
    if len(texts) < 2 or not all(re.fullmatch(r"\d{4}\.(?:0[1-9]|1[0-2]?)", t) for t in texts):
        return []
    return [f"Dates such as {texts[0]!r} were read as decimal years. Write a month as 1990-03."]
