"""When each job was held, or for how long. Dates win, and every other candidate is named."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bayescensor.data import dates
from bayescensor.data.notation import Says
from bayescensor.data.table import Table, named
from bayescensor.errors import InputError, listing
from bayescensor.lognormal import Array
from bayescensor.text import counted

_ENDS = {"start": "start|from|begin", "end": "end|stop|to|until"}
_IN_YEARS = {"years": 1.0, "months": 1 / 12, "weeks": 7 / 365.25, "days": 1 / 365.25}
_UNITS = (*_IN_YEARS, "shifts", "hours")
_CANDIDATE = (
    r".*(?:duration|years|yrs|month|week|days|perday|shifts|hours|hrs|tenure|parttime).*|"
    r"fte|fraction"
)
_EMPTY = r"^(?:na|n/a|nat|null)?$"
_STILL_HELD = (
    rf"{_EMPTY}|^(?:present|current|ongoing|now|open)$|"
    r"(?:^|[ /-]|\.\d\d?\.)(?:[3-9]\d\d\d|2[2-9]\d\d)(?:$|[ /.-])|"  # a year from 2200 on
    r"^9999|^2958465$"  # the last day that a spreadsheet has
)
_FAR_FUTURE = 10  # years from today
_WORDS = re.compile(
    r"(?:(\d+(?:\.\d+)?) ?y[a-z]*)?[ ,]*(?:and )?(?:(\d+(?:\.\d+)?) ?m(?:o[a-z]*|ths?)?)?"
)


def lines_of(table: Table, rows: Array) -> str:
    count = counted(int(rows.sum()), "history row")
    return f"{count} ({table.place}s {listing(table.lines[rows], 5)})"


def times(table: Table, name: str, order: str | None, *, open_ended: bool = False) -> Array:
    """Decimal years; NaN where empty. With `open_ended`, infinite for a job that is still held."""
    levels = table.levels(name)
    blank = levels.matching(_EMPTY)
    held = levels.matching(_STILL_HELD) & open_ended
    rest = Table(
        table.frame[[name]], table.lines, table.source, table.place, table.typed, table.delimiter
    )
    rest, found = rest.keep(~blank & ~held), np.where(held, np.inf, np.nan)
    if len(rest.lines):
        numbers = None if rest.sample(name)[0].count("-") > 1 else rest.numbers(name)
        small = numbers is not None and np.abs(numbers).max() < 3000
        found[~blank & ~held] = numbers if small else dates.years_of(rest, name, order)
    return np.where(open_ended & (found > dates.today() + _FAR_FUTURE), np.inf, found)


class Timing(NamedTuple):
    """Where there are no dates they are NaN. A job that is still held ends at infinity."""

    start: Array
    end: Array
    duration: Array
    unit: str


class _Stated(NamedTuple):
    """A duration that columns state."""

    columns: list[str]
    values: Array
    unit: str
    in_years: float | None  # None if the unit is not one of time, or is not stated


@dataclass
class _Reader:
    table: Table
    taken: list[str]  # columns that have another role
    order: str | None
    notes: list[str] = field(default_factory=list)

    def _named(self, pattern: str) -> list[str]:
        return [name for name in named(self.table, pattern) if name not in self.taken]

    def _one_of(self, names: list[str], what: str) -> str | None:
        if any(not self.table.text(name).equals(self.table.text(names[0])) for name in names):
            raise InputError(
                f"In {self.table.source}, {listing(names)} could each be the {what}, and they "
                "differ. Keep one, or rename the others."
            )
        return names[0] if names else None

    def date_column(self, what: str) -> str | None:
        words = _ENDS[what]
        usual = self._named(rf"(?:{words})(?:date|year)?")
        wider = rf"(?:job|date|year|yr)?(?:{words}|{what}ed)(?:date|year|dt|yr)?"
        names = usual or self._named(wider)
        # A year beside the full date is the same fact, only rougher.
        full = [name for name in names if not self.table.keys[name].endswith("year")]
        return self._one_of(full or names, f"job's {what}")

    def _numbers(self, name: str) -> Array:
        cells = self.table.cells(name)
        plain = self.table.levels(name).matching(r"^[^a-df-z]*$")
        return np.where((cells.says == Says.DETECT) & plain, cells.number, np.nan)

    def _in_words(self, name: str) -> Array | None:
        """Such as "3 years, 11 months"."""
        levels = self.table.levels(name)
        found = [_WORDS.fullmatch(text.casefold()) for text in levels.texts]
        years = [
            float(m[1] or 0) + float(m[2] or 0) / 12 if m and any(m.groups()) else np.nan
            for m in found
        ]
        return None if np.isnan(years).all() else np.array(years)[levels.codes]

    def _years_and_months(self, columns: dict[str, str]) -> _Stated:
        years, months = (self._numbers(columns[unit]) for unit in ("years", "months"))
        if not ((months > 12) & (years > 0)).any():
            parts = {"years": years, "months": months}
            if "days" in columns and not ((days := self._numbers(columns["days"])) > 31).any():
                parts["days"] = days
            empty = np.array([(self.table.text(columns[unit]) == "") for unit in parts])
            values = np.array([_IN_YEARS[unit] * part for unit, part in parts.items()])
            total = np.where(empty.all(0), np.nan, np.where(empty, 0, values).sum(0))
            if not np.allclose(months, 12 * years, atol=0.1) or not months.any():
                return _Stated([columns[unit] for unit in parts], total, "years", 1.0)
        if not (np.abs(months / 12 - years) >= 1).any():  # one duration, given twice
            return _Stated([columns["months"]], months / 12, "years", 1.0)
        raise InputError(
            f"In {self.table.source}, {columns['months']!r} is neither the months beyond "
            f"{columns['years']!r} nor the same duration. Keep one column, or give dates."
        )

    def stated(self) -> _Stated | None:
        general = self._named(r"duration(?!(?:in)?(?:" + "|".join(_UNITS) + r")$)\w*")
        by_unit = {
            u: self._one_of(self._named(f"(?:duration(?:in)?)?{u}"), "duration") for u in _UNITS
        }
        columns = {unit: name for unit, name in by_unit.items() if name}
        found = []
        if name := self._one_of(general, "duration"):
            words = self._in_words(name)
            found.append(
                _Stated([name], self._numbers(name), name, None)
                if words is None
                else _Stated([name], words, "years", 1.0)
            )
        if "years" in columns and "months" in columns:
            found.append(self._years_and_months(columns))
        elif columns:
            unit, name = next(iter(columns.items()))
            # Hours, shifts and days beside a duration are those of a day or a week.
            if not found or unit in ("years", "months"):
                found.append(_Stated([name], self._numbers(name), name, _IN_YEARS.get(unit)))
        if len(found) > 1 and not np.allclose(
            found[0].values, found[1].values, 0.01, equal_nan=True
        ):
            raise InputError(
                f"In {self.table.source}, {listing(found[0].columns + found[1].columns)} could "
                "each be the duration, and they differ. Keep one, or give start and end dates."
            )
        return found[0] if found else None

    def name_the_others(self, used: list[str]) -> None:
        if others := [name for name in self._named(_CANDIDATE) if name not in used]:
            self.notes.append(
                f"In {self.table.source}, a job's duration comes from {listing(used)}, and "
                f"{listing(others)} was not used. To weight part-time work, give its share of full "
                "time with --fraction."
            )

    def _filled_in(self, first: Array, last: Array, stated: _Stated, gaps: Array) -> Timing:
        """Rows whose dates are incomplete take the stated duration."""
        years, dated = stated.values * (stated.in_years or 1), last - first
        both = np.isfinite(dated) & np.isfinite(years)
        if stated.in_years is None and (np.abs(dated - years)[both] > 1).any():
            raise InputError(
                f"{lines_of(self.table, gaps)} of {self.table.source} lack a date, and elsewhere "
                f"{listing(stated.columns)} is not the years between the dates. Complete the "
                "dates, or remove their columns."
            )
        self.notes.append(
            f"{lines_of(self.table, gaps)} lack a date, so {listing(stated.columns)} gives their "
            "duration"
            + ", taken to be in years." * (stated.in_years is None)
            + "." * bool(stated.in_years)
        )
        last = np.where(gaps & np.isfinite(first), first + years, last)
        first = np.where(gaps & np.isfinite(last), last - years, first)
        return Timing(
            first, np.where(np.isnan(first), np.nan, last), np.where(gaps, years, dated), "years"
        )

    def from_dates(self, start: str, end: str, *, has_index: bool) -> Timing:
        first = times(self.table, start, self.order)
        last = times(self.table, end, self.order, open_ended=True)
        if (backwards := last < first).any():
            raise InputError(
                f"{self.table.where(int(backwards.argmax()))} ends before it starts, so its "
                f"duration is negative. Correct the dates in {lines_of(self.table, backwards)}."
            )
        gaps, used = np.isnan(first) | np.isinf(last) & (not has_index), [start, end]
        found = Timing(first, last, last - first, "years")
        if gaps.any() and (stated := self.stated()):
            if gaps.all() and np.isnan(first).all():
                return self.from_duration(None)
            found, used = (
                self._filled_in(first, last, stated, gaps & ~np.isnan(stated.values)),
                used + stated.columns,
            )
        self.name_the_others(used)
        return found

    def from_duration(self, start: str | None) -> Timing:
        if not (stated := self.stated()):
            raise InputError(
                f"{self.table.source} has the columns {listing(self.table.names)}. "
                "Add one called duration, or two called start and end."
            )
        self.name_the_others(stated.columns)
        first = last = np.full(len(stated.values), np.nan)
        if start and stated.in_years:
            first = times(self.table, start, self.order)
            last = first + stated.values * stated.in_years
        return Timing(first, last, stated.values, stated.unit)


def of_jobs(
    table: Table, taken: list[str], order: str | None, *, has_index: bool
) -> tuple[Timing, list[str]]:
    reader = _Reader(table, taken, order)
    start, end = reader.date_column("start"), reader.date_column("end")
    found = (
        reader.from_dates(start, end, has_index=has_index)
        if start and end
        else reader.from_duration(start)
    )
    if (bad := ~(found.duration >= 0)).any():
        raise InputError(
            f"{table.where(int(bad.argmax()))} has a duration or start that is missing, negative "
            "or not a number. Correct it."
        )
    if not has_index and (held := np.isinf(found.duration)).any():
        raise InputError(
            f"In {table.source}, the end is empty or far in the future in {lines_of(table, held)}. "
            "That means a job which is still held. Say when exposure stops counting, with "
            "--index-date COL or --index-date 2024-12-31."
        )
    if start and end and (empty := found.duration == 0).any():
        reader.notes.append(
            f"{lines_of(table, empty)} end when they start, and add nothing. A duration is the end "
            "minus the start; to count whole years, add 1 to the end."
        )
    return found, reader.notes
