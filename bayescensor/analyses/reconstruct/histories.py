"""Reading work histories."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescensor.data import dates
from bayescensor.data.concerns import spelt_apart
from bayescensor.data.notation import Says
from bayescensor.data.table import Table, as_text, named
from bayescensor.errors import InputError, listing
from bayescensor.files import PathLike
from bayescensor.lognormal import Array
from bayescensor.reading.formats import open_table
from bayescensor.text import counted

_SUBJECT = r"(?:subject|person|participant|worker|employee)(?:id|no)?", "id"
_DURATION = r"duration\w*", "years", "months", "weeks", "days", "shifts", "hours"
_START, _END = (r"(?:start|from|begin)(?:date|year)?",), (r"(?:end|stop|to|until)(?:date|year)?",)


def _column(table: Table, patterns: tuple[str, ...], by: list[str]) -> str | None:
    return next((name for p in patterns for name in named(table, p) if name not in by), None)


def _times(table: Table, name: str, order: str | None) -> Array:
    numbers = table.numbers(name)
    if numbers is not None and np.abs(numbers).max() < 3000:
        return numbers
    return dates.years_of(table, name, order)


def _durations(
    table: Table, by: list[str], order: str | None, notes: list[str]
) -> tuple[Array, str]:
    start, end = _column(table, _START, by), _column(table, _END, by)
    if name := _column(table, _DURATION, by):
        cells = table.cells(name)
        durations, unit = np.where(cells.says == Says.DETECT, cells.number, np.nan), name
    elif start and end:
        first, last = (_times(table, column, order) for column in (start, end))
        durations, unit = last - first, "years"
        if empty := int((durations == 0).sum()):
            notes.append(
                f"{counted(empty, 'history row')} end when they start, and add nothing. A duration "
                "is the end minus the start; to count whole years, give a duration column."
            )
        spells = pd.DataFrame(
            {"who": table.text(_column(table, _SUBJECT, by) or ""), "a": first, "b": last}
        )
        spells = spells.sort_values(["who", "a"])
        if overlaps := int((spells["a"] < spells.groupby("who")["b"].shift() - 0.01).sum()):
            notes.append(
                f"{counted(overlaps, 'history row')} overlap an earlier one; both count in full."
            )
    else:
        raise InputError(
            f"{table.source} has the columns {listing(table.names)}. "
            "Add one called duration, or two called start and end."
        )
    if (bad := ~(durations >= 0)).any():
        raise InputError(
            f"{table.where(int(bad.argmax()))} has a duration that is missing, negative or not a "
            "number. Correct it."
        )
    return durations, unit


class Histories(NamedTuple):
    spells: pd.DataFrame  # each one's line, subject and duration
    keys: pd.DataFrame  # of its group
    time_unit: str
    notes: list[str]


def read_histories(
    source: PathLike | pd.DataFrame, by: list[str], date_order: str | None
) -> Histories:
    notes: list[str] = []
    table = open_table(source)
    filled = np.any([(table.text(name) != "").to_numpy(bool) for name in table.names], axis=0)
    if not filled.any():
        raise InputError(f"{table.source} has no rows. Give one row for each subject and job.")
    table = table.keep(filled)
    keys = pd.DataFrame({name: table.text(table.find(name)).to_numpy(object) for name in by})
    subject = _column(table, _SUBJECT, by)
    if subject is None:
        raise InputError(
            f"{table.source} has the columns {listing(table.names)}. Add one called subject."
        )
    subjects = as_text(table.frame[subject]).to_numpy(object)
    if (subjects == "").any():
        raise InputError(
            f"{table.where(int((subjects == '').argmax()))} names no subject. Fill it in."
        )
    durations, unit = _durations(table, by, date_order, notes)
    spells = pd.DataFrame({"line": table.lines, "subject": subjects, "duration": durations})
    return Histories(
        spells, keys, unit, notes + table.notes + spelt_apart(subject, dict.fromkeys(subjects))
    )
