"""The values of a formula's covariates at which each cell of the matrix is given.

The first of these that has a value sets it:

    `at`;  the cell's own level of a grouping column;  the file of cells;
    for a covariate of the group, such as a rating, its value in the cell's rows or in its job's;
    for the year, the middle of the cell's period;
    for a covariate of the sample, such as a duration, its median or its commonest level.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescensor.analyses.reconstruct.cells import CellsFile
from bayescensor.analyses.regress.terms import Terms
from bayescensor.data import dates, spans
from bayescensor.data.formula import Design
from bayescensor.data.table import Table, as_text
from bayescensor.errors import InputError, one_of
from bayescensor.findings import Finding, caution, grave
from bayescensor.lognormal import Array

TIME = r"(?:calendar|sampl\w*)?(?:year|yr|decade|date)"  # a heading
_OF_SOMETHING_ELSE = r"birth|born|dob|yob|hire|buil|constr|install|open"


class Conditions(NamedTuple):
    table: pd.DataFrame  # one row a cell and one column a covariate; empty where none is known
    outside: Array  # the cells whose covariates lie beyond the data's
    held: Array  # those among them whose year was moved to the nearest measured one
    common: dict[str, str]  # the values that all cells share
    findings: list[Finding]


def _values(design: Design, name: str, table: Table, column: str) -> pd.Series:
    """A covariate as the formula reads it."""
    if design.covariates[name] == "level":
        return table.text(column).astype(object)
    if design.covariates[name] == "date":
        return pd.Series(dates.middle_years_of(table, column, design.date_order))
    if (numbers := table.numbers(column)) is None:
        raise InputError(f"{name!r} needs numbers, but {table.source} gives it text. Correct it.")
    return pd.Series(numbers)


def _parsed(design: Design, name: str, texts: pd.Series, source: str) -> pd.Series:
    frame = pd.DataFrame({name: as_text(texts).to_numpy(object)})
    return _values(design, name, Table(frame, frame.index + 1, source, "value", decimal="."), name)


def _is_time(design: Design, name: str, measured: pd.Series) -> bool:
    if design.covariates[name] != "number":
        return design.covariates[name] == "date"
    return bool(measured.between(1900, 2100).all() or re.fullmatch(TIME, design.table.keys[name]))


class Timeline(NamedTuple):
    """The covariate that says when a result was measured."""

    name: str
    measured: pd.Series

    @property
    def in_years(self) -> bool:
        return bool(self.measured.min() >= dates.FIRST_YEAR)

    def value_in(self, year: Array) -> Array:
        """A decade is named after its first year, and a date stands at the middle of the year."""
        if "decade" in self.name.casefold() and (self.measured % 10 == 0).all():
            return np.asarray(year // 10 * 10)
        return np.asarray(year + 0.5 * (self.measured % 1).any())


def timeline(terms: Terms, keys: pd.DataFrame, cell: Array) -> Timeline | None:
    """None if the formula has no time, or if each cell has a time of its own."""
    design = terms.design
    has_periods = any(spans.calendar(levels.unique()) is not None for _, levels in keys.items())
    for name in design.covariates:
        measured = _values(design, name, terms.table, name)[: len(design.x)]
        heading, varies = design.table.keys[name], measured.groupby(cell[: len(design.x)]).nunique()
        own = varies.max() > 1 or (re.fullmatch(TIME, heading) and not has_periods)
        is_time = _is_time(design, name, measured) and not re.search(_OF_SOMETHING_ELSE, heading)
        if is_time and own and name not in keys:
            return Timeline(name, measured)
    return None


@dataclass(frozen=True)
class _Sources:
    terms: Terms
    keys: pd.DataFrame  # of every cell
    cell: Array  # of each of the terms' rows
    file: CellsFile | None

    def from_file(self, name: str) -> pd.Series | None:
        if not (self.file and (column := self.file.covariate(name))):
            return None
        rows = self.file.rows_for(self.keys, column)
        listed = self.file.table.keep(rows[rows >= 0])
        found = _values(self.terms.design, name, listed, column).set_axis(np.flatnonzero(rows >= 0))
        return found.reindex(self.keys.index)

    def of_the_group(self, values: pd.Series) -> pd.Series | None:
        """None if it varies within a cell. An empty cell takes what its levels agree on."""
        by_cell = values.groupby(self.cell)
        if by_cell.nunique().max() > 1:
            return None
        found, implied = by_cell.first().reindex(self.keys.index), []
        for _, levels in self.keys.items():
            by_level = found.groupby(levels)
            if by_level.nunique().max() == 1:
                implied.append(by_level.transform("first"))
        if implied:
            offered = pd.concat(implied, axis=1)
            agreed = offered.iloc[:, 0].where(offered.nunique(axis=1, dropna=False) == 1)
            found = found.where(found.notna(), agreed)
        return found

    def of_the_period(self, values: pd.Series) -> pd.Series | None:
        """A time at the middle of each cell's period, if a factor parts the calendar."""
        for _, levels in self.keys.items():
            names = levels.unique()
            by_level = values.groupby(levels.to_numpy()[self.cell]).agg(["min", "median", "max"])
            ranges = by_level.sort_values("min").to_numpy()
            found = levels.map(by_level["median"])
            if (times := spans.calendar(names)) is not None and values.between(1800, 2200).all():
                middles = times.mean(1) - 0.5 * (values % 1 == 0).all()  # a year is its first day
                middle = levels.map(dict(zip(names, middles, strict=True)))
                return middle.where(np.isfinite(middle), found.fillna(middle))
            if len(ranges) > 1 and (ranges[:-1, 2] <= ranges[1:, 0]).all():
                return found
        return None


def _spelt(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _stated(terms: Terms, keys: pd.DataFrame, at: Mapping[str, object]) -> dict[str, object]:
    found = {}
    for written, value in at.items():
        name = terms.table.find(written)
        if name in keys or (terms.surrogate and name == terms.surrogate.name):
            raise InputError(
                f"--at names {name!r}, which differs between the cells. Leave it out.", "at"
            )
        name = one_of("covariate of the formula", name, terms.design.covariates)
        found[name] = _parsed(terms.design, name, pd.Series([value], dtype=object), "--at")[0]
        if pd.isna(found[name]) or found[name] == "":
            raise InputError(f"--at gives {name!r} no value. Give one, or leave it out.", "at")
    return found


def _unstated(
    sources: _Sources, name: str, values: pd.Series, *, is_time: bool
) -> tuple[pd.Series | None, list[Finding]]:
    """Each cell's own value, from the file or the results; None for a covariate of the sample."""
    own, listed = sources.of_the_group(values), sources.from_file(name)
    if is_time and (own is None or own.isna().any()):
        of_period = sources.of_the_period(values)
        own = of_period if own is None else own if of_period is None else own.fillna(of_period)
    if own is None or listed is None:
        return (listed if own is None else own), []
    disagree = (own.notna() & listed.notna() & (own != listed)).any()
    finding = caution(
        "cells-disagree",
        f"The file of cells and the results disagree on {name!r}. The model is fitted to the "
        "results' values, and the matrix is given at the file's.",
    )
    return listed.where(listed.notna(), own), [finding] * bool(disagree)


def of_cells(
    terms: Terms,
    keys: pd.DataFrame,
    cell: Array,
    at: Mapping[str, object],
    file: CellsFile | None,
    *,
    extrapolate: bool,
) -> Conditions:
    design = terms.design
    sources = _Sources(terms, keys, cell, file)
    stated = _stated(terms, keys, at)
    columns, typical, findings = {}, {}, []
    outside, held = np.zeros((2, len(keys)), bool)
    for name, kind in design.covariates.items():
        values = _values(design, name, terms.table, name)
        measured = values[: len(design.x)]
        usual = measured.mode()[0] if kind == "level" else measured.median()
        is_time = _is_time(design, name, measured)
        if name in stated or (terms.surrogate and name == terms.surrogate.name):
            found = pd.Series(stated.get(name, usual), keys.index)
            if is_time and sources.of_the_period(values) is not None:
                findings.append(
                    grave(
                        "trend-removed",
                        f"--at gives every period at the same {name!r}, which takes the trend out "
                        "of the matrix. Leave it out, and each period is given at its own middle.",
                        "at",
                    )
                )
        elif name in keys:
            found = _parsed(design, name, keys[name], "the cells")
        else:
            own, notes = _unstated(sources, name, values, is_time=is_time)
            found = pd.Series(np.nan, keys.index) if own is None else own
            findings = findings + notes
            of_the_sample = own is None or sources.of_the_group(values) is None
            if of_the_sample and found.isna().any():
                found, typical[name] = found.astype(object).where(found.notna(), usual), usual
        if kind != "level":
            found = found.astype(float)
            beyond = (found.notna() & ~found.between(measured.min(), measured.max())).to_numpy()
            outside |= beyond
            if is_time and not extrapolate:
                found, held = found.clip(measured.min(), measured.max()), held | beyond
        columns[name] = found

    if typical:
        values_text = ",".join(f"{name}={_spelt(value)}" for name, value in typical.items())
        findings.append(
            caution(
                "typical-conditions",
                f"The matrix is given at {values_text}, which is typical of the samples. State "
                "the conditions that you want with --at; or, for another analyte, name it with "
                "--surrogate.",
                "at",
                "surrogate",
            )
        )
    common = {name: _spelt(value) for name, value in (stated | typical).items()}
    return Conditions(pd.DataFrame(columns, keys.index), outside, held, common, findings)
