"""Work histories, and each subject's exposure over them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bayescensor.data import dates
from bayescensor.data.groups import levels_of
from bayescensor.data.notation import Says
from bayescensor.data.table import Table, as_text, named
from bayescensor.errors import InputError, listing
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


def read_histories(
    source: Any, by: list[str], date_order: str | None, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """Each spell's line, subject and duration; its group's keys; and the unit of time."""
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
    notes += table.notes
    return (
        pd.DataFrame({"line": table.lines, "subject": subjects, "duration": durations}),
        keys,
        unit,
    )


class Exposures:
    """Cumulative exposure, draw by draw, so that subjects in one group share its uncertainty."""

    def __init__(self, spells: pd.DataFrame, groups: int) -> None:
        who, self.subjects = levels_of(spells["subject"])
        cell, duration = spells["cell"].to_numpy(), spells["duration"].to_numpy()
        matched, size = cell >= 0, len(self.subjects)
        self.duration = np.bincount(who, duration, size)
        self.unmatched = np.bincount(who, ~matched, size).astype(int)
        used = matched & (duration > 0)
        self.time = sparse.csr_array((duration[used], (who[used], cell[used])), (size, groups))

    def cumulative(self, am: Array) -> Iterator[tuple[Array, Array]]:
        """Yield some subjects and their (draw, subject) values, from (draw, group) AMs."""
        by_group, step = np.ascontiguousarray(am.T), max(1, 2**22 // len(am))
        for start in range(0, len(self.subjects), step):
            chosen = np.arange(start, min(start + step, len(self.subjects)))
            yield chosen, (self.time[start : start + step] @ by_group).T
