"""Reading work histories: one row a job."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import pandas as pd

from bayescensor.analyses.reconstruct.cells import heading, without_empty_rows
from bayescensor.analyses.reconstruct.histories import timing
from bayescensor.analyses.reconstruct.histories.timing import lines_of
from bayescensor.data import dates
from bayescensor.data.groups import column_names, look_alikes
from bayescensor.data.patterns import spelt_apart
from bayescensor.data.table import Table, as_text, named
from bayescensor.errors import InputError, finite, listing, positive
from bayescensor.files import PathLike
from bayescensor.findings import Finding, caution, grave
from bayescensor.lognormal import Array
from bayescensor.reading.files.formats import open_table

_SUBJECT = (
    r"(?:subject|person|participant|worker|employee)(?:id|no)?",
    r"(?:subj|part|pat|patient|emp|indiv|individual|p|study)(?:id|no|nr)|subj|"
    r"(?:subject|person|worker|employee)(?:nr|num|number|code)",
    "id",
)
_MOST_FRACTION = 2  # allows overtime, but not hours or percentages
_SLACK = 0.01  # years: one job may start on the day that another ends


class HistoryOptions(TypedDict):
    unexposed: dict[str, list[str]]
    index_date: str | None
    lag: float | None
    within: float | None
    fraction: str | None
    inclusive_years: bool
    fallback: list[str]


def history_options(
    unexposed: Mapping[str, object] | None,
    index_date: object,
    lag: float | None,
    within: float | None,
    fraction: str | None,
    inclusive_years: bool,
    fallback: str | Sequence[str] | None,
) -> HistoryOptions:
    if not isinstance(unexposed, Mapping | None):
        raise InputError(f"unexposed is {unexposed!r}. Give it like {{'job': ['office']}}.")
    if lag is not None and finite("--lag", lag) < 0:
        raise InputError(f"--lag is {lag:g}. Give a number of years, 0 or more.", "lag")
    if within is not None and positive("--within", within) <= (lag or 0):
        raise InputError(
            f"--within {within:g} and --lag {lag:g} leave no time. Both count back from the index "
            "date, so give a larger --within.",
            "within",
            "lag",
        )
    if np.ndim(index_date):  # type: ignore[arg-type]
        raise InputError("index_date has several values. Give one date, or the name of a column.")
    if (lag or within) and index_date is None:
        raise InputError(
            "--lag and --within count back from a date. Give it with --index-date.",
            "lag",
            "within",
            "index_date",
        )

    def texts(values: object) -> list[str]:
        listed = (
            values if isinstance(values, list | tuple | set | pd.Series | np.ndarray) else [values]
        )
        return list(as_text(pd.Series(list(listed), dtype=object)))

    return HistoryOptions(
        unexposed={name: texts(values) for name, values in (unexposed or {}).items()},
        index_date=None if index_date is None else texts(index_date)[0],
        lag=None if lag is None else float(lag),
        within=None if within is None else float(within),
        fraction=fraction,
        inclusive_years=bool(inclusive_years),
        fallback=column_names(fallback),
    )


@dataclass(frozen=True)
class Histories:
    # line, subject, duration, start, end, fraction, index (the subject's date) and unexposed
    spells: pd.DataFrame
    keys: pd.DataFrame  # each one's levels, for the factors that the file has
    time_unit: str
    source: str
    notes: list[Finding]

    def exposed_years(self) -> tuple[float, float] | None:
        own = self.spells[~self.spells["unexposed"] & (self.spells["end"] > self.spells["start"])]
        return (own["start"].min(), own["end"].max()) if len(own) else None


def _subjects(table: Table, by: Sequence[str]) -> str:
    found = (name for pattern in _SUBJECT for name in named(table, pattern) if name not in by)
    if (subject := next(found, None)) is None:
        raise InputError(
            f"{table.source} has the columns {listing(table.names)}. Add one called subject."
        )
    table.refuse((table.text(subject) == "").to_numpy(bool), "names no subject. Fill it in.")
    return subject


def _index_dates(table: Table, who: Array, given: str, order: str | None) -> Array:
    if not (name := heading(table, given)):
        one = Table(pd.DataFrame({"date": [given]}), np.ones(1, int), "--index-date")
        try:
            return np.full(len(who), dates.years_of(one, "date", order)[0])
        except InputError as error:
            raise InputError(
                f"--index-date is {given!r}. Give a date such as 2024-12-31, or one of the columns "
                f"{listing(table.names)}.",
                "index_date",
            ) from error
    found = pd.Series(timing.read(table, name, order, open_ended=True)).replace(np.inf, np.nan)
    earliest, latest = (found.groupby(who).transform(end).to_numpy() for end in ("min", "max"))
    for wrong, what in ((np.isnan(earliest), "no date"), (latest > earliest, "two dates")):
        table.refuse(
            wrong,
            f"is of a subject with {what} in {name!r}. Give "
            "each subject one, such as the diagnosis or the end of follow-up.",
        )
    return np.asarray(earliest)


def _fractions(table: Table, name: str) -> Array:
    texts = table.text(name)
    percent = texts.str.endswith("%").to_numpy(bool)
    if percent.any():
        table = Table(texts.str.rstrip("% ").to_frame(name), table.lines, table.source, table.place)
    numbers = table.numbers(name)
    shares = np.full(len(texts), np.nan) if numbers is None else numbers / np.where(percent, 100, 1)
    if (bad := ~((shares >= 0) & (shares <= _MOST_FRACTION))).any():
        row = (
            int(bad.argmax())
            if numbers is not None
            else int((~texts.str.fullmatch(r"[\d.,%]+")).argmax())
        )
        raise InputError(
            f"{table.where(row)} has {texts.iloc[row]!r} in {name!r}. Give the share of full time, "
            "such as 0.5 or 50%, in every row."
        )
    return np.asarray(shares)


def _unexposed(table: Table, listed: Mapping[str, list[str]], notes: list[Finding]) -> Array:
    found = np.zeros(len(table.lines), bool)
    for name, values in listed.items():
        levels = table.levels(table.find(name))
        found |= levels.where(set(values).__contains__)
        alike = [
            text for text in levels.found() if text not in values and look_alikes([text, *values])
        ]
        if alike and set(values) <= set(levels.texts):
            text = (
                f"{listing(alike)} in {name!r} was not taken as unexposed. Spell it as "
                "--unexposed does."
            )
            notes.append(grave("labels-look-alike", text, "unexposed"))
        if unused := [value for value in values if value not in set(levels.texts)]:
            near = [text for text in look_alikes([*unused, *levels.found()]) if text not in unused]
            hint = f" It has {listing(near)}." * bool(near)
            notes.append(
                grave(
                    "unknown-label",
                    f"--unexposed names {listing(unused)}, which {name!r} never holds.{hint}",
                    "unexposed",
                )
            )
    return found


def _overlapping(who: Array, start: Array, end: Array, fraction: Array, *, weighted: bool) -> Array:
    """The jobs whose start takes a subject past one job at a time, or past full time."""
    rows = np.flatnonzero(end - start > _SLACK)
    share = np.minimum(fraction[rows], 1) if weighted else np.ones(len(rows))
    order = np.lexsort((np.append(end[rows] - _SLACK, start[rows]), np.tile(who[rows], 2)))
    change, found = np.append(-share, share)[order], np.zeros(len(who), bool)
    found[np.tile(rows, 2)[order][(change > 0) & (np.cumsum(change) > 1.001)]] = True
    return found


def read_histories(
    source: PathLike | pd.DataFrame, by: list[str], options: HistoryOptions, date_order: str | None
) -> Histories:
    table = without_empty_rows(open_table(source), "Give one row for each subject and job.")
    factors = {name: own for name in by if (own := heading(table, name))}
    subject = _subjects(table, list(factors.values()))
    who, subjects = table.levels(subject).codes, table.levels(subject).texts.to_numpy(object)
    index_date = options["index_date"]
    weights = options["fraction"] and table.find(options["fraction"])
    taken = [*factors.values(), subject, weights or "", heading(table, index_date or "") or ""]
    has_index = index_date is not None
    needs = timing.Needs(has_index, has_index or len(factors) < len(by), options["inclusive_years"])
    jobs, notes = timing.of_jobs(table, who, taken, date_order, needs)

    start, end, duration, index = jobs.start, jobs.end, jobs.duration, np.full(len(who), np.nan)
    if index_date is not None:
        if (undated := np.isnan(start)).any():
            raise InputError(
                f"An index date needs each job's dates, and {lines_of(table, undated)} of "
                f"{table.source} have none. Add the columns start and end."
            )
        index = _index_dates(table, who, index_date, date_order)
        timing.refuse_mixed_scales(table, {"start": start, "index date": index})
        start, end = np.minimum(start, index), np.minimum(end, index)
        duration = end - start
        if (idle := np.bincount(who, jobs.start < index) == 0).any():
            notes.append(
                caution(
                    "no-exposed-time",
                    f"Subjects {listing(subjects[idle], 5)} have no job before their index date, "
                    "so their exposure is 0. Check those dates.",
                )
            )
    notes += timing.about_long_jobs(table, duration, jobs.unit)
    if (future := end > dates.today() + _SLACK).any():
        notes.append(
            grave(
                "future-dates",
                f"{lines_of(table, future)} run into the future, and that time is counted.",
            )
        )

    fraction = _fractions(table, weights) if weights else np.ones(len(who))
    if (twice := _overlapping(who, start, end, fraction, weighted=bool(weights))).any():
        notes.append(
            grave(
                "overlapping-jobs",
                f"{lines_of(table, twice)} overlap an earlier one; both count in full. If the "
                "time was shared, give each job's share with --fraction.",
                "fraction",
            )
        )
    spells = {
        "line": table.lines,
        "subject": pd.Series(subjects[who], dtype=object),
        "duration": duration,
        "start": start,
        "end": end,
        "fraction": fraction,
        "index": index,
        "unexposed": _unexposed(table, options["unexposed"], notes),
    }
    keys = {name: table.levels(own) for name, own in factors.items()}
    frame = pd.DataFrame(
        {
            name: pd.Series(found.texts.to_numpy(object)[found.codes], dtype=object)
            for name, found in keys.items()
        },
        range(len(who)),
    )
    notes += [*table.findings, *spelt_apart(subject, subjects)]
    return Histories(pd.DataFrame(spells), frame, jobs.unit, table.source, notes)
