"""When each job was held, or for how long. Dates win, and every other candidate is named."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescensor.analyses.reconstruct.histories import durations
from bayescensor.analyses.reconstruct.histories.durations import Stated
from bayescensor.data import dates
from bayescensor.data.table import Table, named
from bayescensor.errors import InputError, listing
from bayescensor.findings import Finding, caution, grave, note, without_effect
from bayescensor.lognormal import Array
from bayescensor.text import counted

_EMPTY = r"^(?:na|n/a|nat|null)?$"
_STILL_HELD = (
    rf"{_EMPTY}|^(?:present|current|ongoing|now|open)$|"
    r"(?:^|[ /-]|\.\d\d?\.)(?:[3-9]\d\d\d|2[2-9]\d\d)(?:$|[ /.-])|"  # a year from 2200 on
    r"^9999|^2958465$"  # the last day that a spreadsheet has
)
_MONTH_AND_YEAR = re.compile(r"^(0?[1-9]|1[0-2])[./-](19\d\d|20\d\d)$")
_BARE_MONTH = r"^(?:\d{4}[-/]\d\d?|\d\d?[-/]\d{4}|[a-z]{3,9}\.? \d{4})$"
_DAYS_IN_MONTH = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_FAR_FUTURE = 10  # years from today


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
    small, dated = values < dates.FIRST_YEAR, np.isfinite(values) & (values >= dates.FIRST_YEAR)
    if small.any() and dated.any():
        odd = small if small.sum() <= dated.sum() else dated
        row, column = np.argwhere(odd.T)[0]
        raise InputError(
            f"{table.where(row)} has {values[column, row]:g} as its {list(columns)[column]}, but "
            "the histories mix dates with numbers that are not years. Write each as a date or a "
            "year of four digits, and leave an unknown one empty."
        )


def about_months(table: Table, names: list[str]) -> Iterator[Finding]:
    texts = [text for name in names for text in table.sample(name)]
    if len(texts) < 2 or not all(re.fullmatch(r"\d{4}\.(?:0[1-9]|1[0-2]?)", t) for t in texts):
        return
    yield grave(
        "ambiguous-dates",
        f"Dates such as {texts[0]!r} were read as decimal years. Write a month as 1990-03.",
    )


_ENDS = {"start": "start|from|begin", "end": "end|stop|to|until"}
_CANDIDATE = (
    r".*(?:duration|years|yrs|month|week|days|perday|shifts|hours|hrs|tenure|parttime).*|"
    r"fte|fraction|mos|mths|"
    r"(?:job|date|year)?(?:start|begin|end|stop)(?:ed)?(?:date|dt|year|yr|mo)?"
)
_LONGEST_JOB = 70  # years


class Timing(NamedTuple):
    """Where there are no dates they are NaN. A job that is still held ends at infinity."""

    start: Array
    end: Array
    duration: Array
    unit: str


class Needs(NamedTuple):
    index_date: bool  # one is given, at which an open job ends
    dates: bool  # for that, or to find a job's periods
    inclusive_years: bool


@dataclass
class _Reader:
    table: Table
    who: Array
    taken: list[str]  # columns that have another role
    order: str | None
    needs: Needs
    notes: list[Finding] = field(default_factory=list)
    used: list[str] = field(default_factory=list)

    def _named(self, pattern: str) -> list[str]:
        return [name for name in named(self.table, pattern) if name not in self.taken]

    def date_column(self, what: str) -> str | None:
        words = _ENDS[what]
        usual = self._named(rf"(?:{words})(?:date|year)?")
        names = usual or self._named(
            rf"(?:job|date|year|yr)?(?:{words}|{what}ed)(?:date|year|dt|yr)?"
        )
        # A year beside the full date is the same fact, only rougher.
        full = [name for name in names if not self.table.keys[name].endswith("year")]
        return durations.only_column(self.table, full or names, f"job's {what}")

    def _dates(self, name: str, *, open_ended: bool = False) -> Array:
        found = read(self.table, name, self.order, open_ended=open_ended)
        self.used.append(name)
        stem = re.fullmatch(r"(.+)(?:year|yr)", self.table.keys[name])
        for column in self._named(f"{stem[1]}(?:month|mon|mo)")[:1] if stem else ():
            months, given = self.table.numbers(column), np.isfinite(found)
            if months is not None and np.isin(months[given], range(1, 13)).all():
                found[given] += (months[given] - 1) / 12
                self.used.append(column)
        return found

    def _filled_in(self, dated: Timing, stated: Stated, gaps: Array) -> Timing:
        """Rows whose dates are incomplete take the stated duration."""
        years, gaps = stated.values * (stated.in_years or 1), gaps & ~np.isnan(stated.values)
        if (np.abs(dated.duration - years)[np.isfinite(dated.duration + years)] > 1.01).any():
            raise InputError(
                f"{lines_of(self.table, gaps)} of {self.table.source} lack a date, and elsewhere "
                f"{listing(stated.columns)} is not the years between the dates. Complete the "
                "dates, or remove their columns."
            )
        assumed = ", taken to be in years" if stated.in_years is None else ""
        self.notes.append(
            note(
                "stated-duration",
                f"{lines_of(self.table, gaps)} lack a date, so {listing(stated.columns)} gives "
                f"their duration{assumed}.",
            )
        )
        self.used += stated.columns
        end = np.where(gaps & np.isfinite(dated.start), dated.start + years, dated.end)
        start = np.where(gaps & np.isfinite(end), end - years, dated.start)
        duration = np.where(gaps, years, dated.duration)
        return Timing(start, np.where(np.isnan(start), np.nan, end), duration, "years")

    def _through_the_last_year(self, first: Array, last: Array, end: str) -> Array:
        """The ends, moved past each bare year or month if that was asked for."""
        ends, is_used = self.table.levels(end), self.used[-1] == end
        month = np.rint(12 * (np.where(np.isfinite(last), last, 0) % 1)).astype(int) % 12
        lost = np.where(ends.matching(_BARE_MONTH), _DAYS_IN_MONTH[month] / 365, 0)
        lost = is_used * np.where(ends.matching(r"^\d{1,4}(?:\.0*)?$"), 1, lost)
        if self.needs.inclusive_years:
            idle = None if lost.any() else True
            self.notes += without_effect("where every end has its day", inclusive_years=idle)
            return np.asarray(last + lost)
        order = np.lexsort((first, self.who))
        changes = (np.diff(self.who[order]) == 0) & (lost[order][:-1] > 0)
        gaps = (first[order][1:] - last[order][:-1] - lost[order][:-1])[changes]
        follows, in_months = np.abs(gaps) < 0.01, (lost > 0) & (lost < 1)
        are_short = lost[in_months].sum() > 0.1 * np.nansum((last - first)[in_months])
        if follows.sum() > len(gaps) / 2 or are_short:
            text = (
                "A job's end is taken as the first day of its year or month, but these jobs look "
                "as if they ran through it. To count that time, give --inclusive-years."
            )
            self.notes.append(grave("inclusive-years", text, "inclusive_years"))
        return last

    def _from_dates(self, start: str, end: str) -> Timing:
        first, last = self._dates(start), self._dates(end, open_ended=True)
        refuse_mixed_scales(self.table, {"start": first, "end": last})
        if (backwards := last < first).any():
            raise InputError(
                f"{self.table.where(int(backwards.argmax()))} ends before it starts, so its "
                f"duration is negative. Correct the dates in {lines_of(self.table, backwards)}."
            )
        last = self._through_the_last_year(first, last, end)
        found = Timing(first, last, last - first, "years")
        gaps = np.isnan(first) | (np.isinf(last) & (not self.needs.index_date))
        if gaps.any() and (stated := durations.stated(self.table, self.taken)):
            if np.isnan(first).all():
                return self._from_duration(None)
            found = found if stated.may_be_a_rate else self._filled_in(found, stated, gaps)
        self.notes += about_months(self.table, [start, end])
        if (empty := found.duration == 0).any():
            self.notes.append(
                caution(
                    "empty-jobs",
                    f"{lines_of(self.table, empty)} end when they start, and add nothing. A "
                    "duration is the end minus the start; --inclusive-years counts the last year.",
                    "inclusive_years",
                )
            )
        return found

    def _from_duration(self, start: str | None) -> Timing:
        if not (stated := durations.stated(self.table, self.taken)):
            raise InputError(
                f"{self.table.source} has the columns {listing(self.table.names)}. "
                "Add one called duration, or two called start and end."
            )
        self.used, none = list(stated.columns), np.full(len(stated.values), np.nan)
        if start and stated.in_years and not stated.may_be_a_rate:
            years = stated.values * stated.in_years
            if self.needs.dates:
                return Timing(first := self._dates(start), first + years, years, "years")
            with suppress(InputError):  # they would serve only for exposure by year
                if stated.in_years == 1:
                    return Timing(first := self._dates(start), first + years, years, stated.unit)
        return Timing(none, none, stated.values, stated.unit)

    def timing(self) -> Timing:
        start, end = self.date_column("start"), self.date_column("end")
        if not (start and end):
            return self._from_duration(start)
        try:
            return self._from_dates(start, end)
        except InputError as error:
            stated = None if self.needs.dates else durations.stated(self.table, self.taken)
            of_the_day = self.table.levels(start).matching(r"^\d\d?:\d\d").all()
            if stated is None or (stated.may_be_a_rate and not of_the_day):
                raise
            self.notes.append(
                caution(
                    "stated-duration",
                    f"The dates could not be used, so the stated duration was. {error}",
                )
            )
            return self._from_duration(None)

    def name_the_others(self) -> None:
        filled = (name for name in self._named(_CANDIDATE) if self.table.levels(name).found())
        if others := [name for name in filled if name not in self.used]:
            self.notes.append(
                caution(
                    "unused-column",
                    f"In {self.table.source}, a job's duration comes from {listing(self.used)}, "
                    f"and {listing(others)} was not used. To weight part-time work, give its "
                    "share of full time with --fraction.",
                    "fraction",
                )
            )


def of_jobs(
    table: Table, who: Array, taken: list[str], order: str | None, needs: Needs
) -> tuple[Timing, list[Finding]]:
    reader = _Reader(table, who, taken, order, needs)
    found = reader.timing()
    reader.name_the_others()
    table.refuse(
        ~(found.duration >= 0),
        "has a duration or start that is missing, negative or not a number. Correct it.",
    )
    if not needs.index_date and (held := np.isinf(found.duration)).any():
        raise InputError(
            f"In {table.source}, the end is empty or far in the future in {lines_of(table, held)}. "
            "That means a job which is still held. Say when exposure stops counting, with "
            "--index-date COL or --index-date 2024-12-31.",
            "index_date",
        )
    return found, reader.notes


def about_long_jobs(table: Table, duration: Array, unit: str) -> Iterator[Finding]:
    if unit.casefold() != "years" or not (long := duration > _LONGEST_JOB).any():
        return
    yield grave(
        "long-jobs",
        f"{lines_of(table, long)} last over {_LONGEST_JOB} years, and count in full. Check "
        "them for a code that stands for an unknown date.",
    )
