"""The cells of the job-exposure matrix: measured, implied or listed; and their factors."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import permutations
from typing import Self

import numpy as np
import pandas as pd

from bayescensor.bayes.problems import Factor
from bayescensor.data import dates, spans
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import Groups, join_labels, levels_of
from bayescensor.data.table import Table, as_text
from bayescensor.errors import InputError, listing
from bayescensor.files import PathLike
from bayescensor.findings import Finding, caution, note
from bayescensor.lognormal import Array
from bayescensor.reading.files.formats import open_table

KINDS = ("all", "measured")
MOST_GROUPS = 20_000  # each holds two draws of every iteration in memory
_MOST_EMPTY = 5_000
_NESTED = 0.8  # the share of a factor's levels that occur with only one level of another


def _nested(keys: pd.DataFrame, empty: int) -> list[Finding]:
    for inner, outer in permutations(keys.columns, 2):
        homes, outer_levels = keys.groupby(inner)[outer].nunique(), keys[outer].nunique()
        if len(homes) > outer_levels > 1 and (homes == 1).mean() >= _NESTED:
            return [
                caution(
                    "nested-factors",
                    f"{inner!r} seems to be nested in {outer!r}: {(homes == 1).sum():,} of its "
                    f"{len(homes):,} levels occur with only one. The matrix has {empty:,} "
                    "combinations with no measurements, which may not exist. --cells measured "
                    "leaves them out.",
                    "cells",
                )
            ]
    return []


def every_combination(
    keys: pd.DataFrame, levels: Mapping[str, list[str]], worked: pd.DataFrame | None
) -> tuple[pd.DataFrame, list[Finding]]:
    """All of them if few are empty, or else only those in which someone `worked`."""
    empty = math.prod(map(len, levels.values())) - len(keys)
    if empty <= _MOST_EMPTY:
        product = pd.MultiIndex.from_product(levels.values(), names=list(levels))
        return product.to_frame(index=False), _nested(keys, empty)
    finding = note(
        "too-large",
        f"{empty:,} combinations of levels have no measurements. That is too many to list, so "
        "only those in the work histories get an estimate.",
    )
    return keys if worked is None else worked[worked.isin(levels).all(axis=1)], [finding]


def crossed(listed: pd.DataFrame, levels: Mapping[str, list[str]]) -> pd.DataFrame:
    """Each listed row with every level of the factors that it does not name."""
    listed = listed.drop_duplicates()
    for name in (name for name in levels if name not in listed):
        _check_size(len(listed) * len(levels[name]))
        listed = listed.merge(pd.DataFrame({name: levels[name]}), how="cross")
    return listed


def _check_size(count: int) -> None:
    if count > MOST_GROUPS:
        raise InputError(
            f"There are {count:,} groups, and reconstruct takes {MOST_GROUPS:,}. "
            "Split the study with --where, or group more coarsely.",
            "where",
        )


def with_empty_cells(groups: Groups, others: list[pd.DataFrame]) -> Groups:
    """The measured groups and these others, in one natural order."""
    parts = [groups.keys, *(part[list(groups.keys)].drop_duplicates() for part in others)]
    listed = pd.concat([part.astype(object) for part in parts], ignore_index=True)
    cells = Groups.of(listed, np.zeros(len(listed)), np.zeros(len(listed)))
    _check_size(len(cells))
    return Groups(cells.keys, cells.codes[groups.codes], groups.lower, groups.upper)


def factors_of(
    cells: Groups, ordered: Mapping[str, Mapping[str, float]] | None = None
) -> list[Factor]:
    """The grouping columns that get effects. `ordered` has the positions of any one's levels."""
    found, measured = [], cells.count() > 0
    for name in cells.keys:
        level, levels = levels_of(cells.keys[name])
        if ordered and name in ordered:
            positions = np.array([ordered[name][each] for each in levels])
            found.append(Factor(name, list(levels), level, positions))
        # With one measured cell to a level, a factor's effect would be the cell's own.
        elif len(levels) > 1 and len(np.unique(level[measured])) < measured.sum():
            found.append(Factor(name, list(levels), level))
    return found


_MOST_ADDED = 150


def _usual_width(times: Array) -> float:
    widths = np.diff(times).ravel()
    return (
        float(np.ceil(np.median(widths[np.isfinite(widths)]))) if np.isfinite(widths).any() else 10
    )


def _in_time(levels: Sequence[str]) -> Array | None:
    found = [spans.span(level) for level in levels]
    if None not in found:
        times = np.array(found, float) + np.array([0, 1])
        width = _usual_width(times)
        start, end = times.T
        start = np.where(np.isinf(start), end - width, start)
        return np.asarray((start + np.where(np.isinf(end), start + width, end)) / 2)
    table = Table(pd.DataFrame({"level": levels}), np.arange(len(levels)), "", decimal=".")
    if (numbers := table.numbers("level")) is not None:
        return numbers
    with suppress(InputError):
        return dates.years_of(table, "level")
    return None


def positions(name: str, levels: Sequence[str], stated_order: Sequence[str]) -> dict[str, float]:
    """From years, numbers or dates; or from the order in which the user listed the levels."""
    found = _in_time(levels)
    if found is None and set(levels) <= set(stated_order):
        found = np.array([list(stated_order).index(level) for level in levels], float)
    if found is None and len({re.sub(r"\d+", "0", level) for level in levels}) == 1:
        found = levels_of(pd.Series(levels))[0].astype(float)  # such as P1, P2 and P10
    if found is None or not np.isfinite(found).all() or len(set(found)) < len(levels):
        raise InputError(
            f"The levels of {name!r} have no clear order: {listing(levels)}. Write them as years, "
            "spans of years or numbers, or list them in order in a --cells file.",
            "cells",
        )
    if len(levels) < 2:
        raise InputError(
            f"{name!r} has one level, so it cannot be ordered. Leave out --ordered.", "ordered"
        )
    return dict(zip(levels, found.tolist(), strict=True))


def missing_levels(levels: Sequence[str], reach: tuple[float, float] | None) -> list[str]:
    """The periods in the gaps between these, and beyond them as far as `reach`."""
    if (times := spans.calendar(levels)) is None:
        if not all(re.fullmatch(r"[1-9]\d{0,2}|0", level) for level in levels):
            return []
        known = sorted(map(int, levels))
        step = max(int(np.gcd.reduce(np.diff(known))), 1)
        return [str(n) for n in range(known[0], known[-1], step) if n not in known]

    written = np.array([spans.span(level) for level in levels], float)
    shares_ends = bool(((written == times) & np.isfinite(times))[:, 1].any())
    width, (starts, ends) = _usual_width(times), np.sort(times, axis=0).T
    gaps = list(zip(ends[:-1], starts[1:], strict=True))
    if reach and np.isfinite(starts[0]):
        gaps.append((starts[0] - width * np.ceil((starts[0] - reach[0]) / width), starts[0]))
    if reach and np.isfinite(ends[-1]):
        gaps.append((ends[-1], ends[-1] + width * np.ceil((reach[1] - ends[-1]) / width)))
    added = [
        spans.spelt(start, min(start + width, end) + shares_ends)
        for first, end in gaps
        for start in np.arange(first, end, width)
    ]
    if all(level.endswith("0s") for level in levels):
        added = [f"{label[:4]}s" for label in added]
    return (
        added if len(added) <= _MOST_ADDED and spans.calendar([*levels, *added]) is not None else []
    )


def without_empty_rows(table: Table, remedy: str) -> Table:
    filled = np.any([(table.text(name) != "").to_numpy(bool) for name in table.names], axis=0)
    if not filled.any():
        raise InputError(f"{table.source} has no rows. {remedy}")
    return table if filled.all() else table.keep(filled)


def heading(table: Table, name: str) -> str | None:
    try:
        return table.find(name)
    except InputError:
        return None


@dataclass(frozen=True)
class CellsFile:
    """It may name only some of the factors. Each row then stands for every level of the others."""

    table: Table
    keys: pd.DataFrame

    @classmethod
    def read(cls, source: PathLike | pd.DataFrame, by: list[str]) -> Self:
        table = without_empty_rows(open_table(source), "Give one row for each cell.")
        found = {name: own for name in by if (own := heading(table, name))}
        if not found:
            raise InputError(
                f"{table.source} has the columns {listing(table.names)}. To list cells, it needs "
                f"{listing(by)}."
            )
        keys = pd.DataFrame({name: table.text(own).to_numpy(object) for name, own in found.items()})
        table.refuse((keys == "").any(axis=1).to_numpy(), "names no cell. Fill it in.")
        return cls(table, keys)

    def covariate(self, name: str) -> str | None:
        """The heading of a column that is not one of the factors."""
        return None if name in self.keys else heading(self.table, name)

    def rows_for(self, cells: pd.DataFrame, name: str) -> Array:
        """The row that gives each of these cells a value in a column, or -1."""
        given = np.flatnonzero(~self.table.missing(name))
        labels = pd.Series(given, join_labels(self.keys.iloc[given]))
        values = self.table.text(name).iloc[given].groupby(labels.index.to_numpy()).nunique()
        if (values > 1).any():
            raise InputError(
                f"{self.table.source} gives {listing(values.index[values > 1], 3)} two values of "
                f"{name!r}. Keep one."
            )
        asked = join_labels(pd.DataFrame({factor: as_text(cells[factor]) for factor in self.keys}))
        return np.asarray(labels[~labels.index.duplicated()].reindex(asked, fill_value=-1))

    def _joined(self, frame: pd.DataFrame, name: str) -> pd.DataFrame:
        if frame.columns.empty:
            return frame
        numbers = self.table.numbers(name)
        values = self.table.text(name).to_numpy(object) if numbers is None else numbers
        return frame.assign(**{name: pd.Series(values).reindex(self.rows_for(frame, name)).array})

    def added_to(self, data: CensoredData, needed: list[str]) -> CensoredData:
        """With those of a formula's columns that only this file has, such as a rating."""
        columns, skipped = data.columns, data.reading.skipped_columns
        for name in needed:
            if heading(data.table(), name) is None and (own := self.covariate(name)):
                columns, skipped = self._joined(columns, own), self._joined(skipped, own)
        return data.changed(columns, skipped_columns=skipped)
