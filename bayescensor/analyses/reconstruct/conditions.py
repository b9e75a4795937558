"""The values of a formula's covariates at which each cell of the matrix is given.

The first of these that has a value sets it:

    `at`;  the cell's own level of a grouping column;  the file of cells;
    for a covariate of the group, such as a rating, its value in the cell's rows or in its job's;
    for a covariate of the sample, such as a duration, its median or its commonest level.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescensor.analyses.reconstruct.wanted import CellsFile
from bayescensor.analyses.regress.terms import Terms
from bayescensor.data import dates
from bayescensor.data.formula import Design
from bayescensor.data.table import Table, as_text
from bayescensor.errors import InputError, one_of
from bayescensor.lognormal import Array


class Conditions(NamedTuple):
    table: pd.DataFrame  # one row a cell and one column a covariate; empty where none is known
    outside: Array  # the cells whose covariates lie beyond the data's
    held: Array  # those among them whose year was moved to the nearest measured one
    common: dict[str, str]  # the values that all cells share
    warnings: list[str]


def points_of(table: pd.DataFrame) -> list[dict[str, object]]:
    """One for each row, even where there are no columns."""
    return table.to_dict("records") or [{}] * len(table)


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
    like_years = measured.between(1900, 2100).all()
    return bool(
        like_years
        or re.fullmatch(r"(?:calendar|sampl\w*)?(?:year|yr|decade)", design.table.keys[name])
    )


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


def _spelt(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _stated(terms: Terms, keys: pd.DataFrame, at: Mapping[str, object]) -> dict[str, object]:
    found = {}
    for written, value in at.items():
        name = terms.table.find(written)
        if name in keys or (terms.surrogate and name == terms.surrogate.name):
            raise InputError(f"--at names {name!r}, which differs between the cells. Leave it out.")
        name = one_of("covariate of the formula", name, terms.design.covariates)
        found[name] = _parsed(terms.design, name, pd.Series([value], dtype=object), "--at")[0]
        if pd.isna(found[name]) or found[name] == "":
            raise InputError(f"--at gives {name!r} no value. Give one, or leave it out.")
    return found


def of_cells(
    terms: Terms,
    keys: pd.DataFrame,
    cell: Array,
    at: Mapping[str, object],
    file: CellsFile | None,
    *,
    extrapolate: bool,
) -> Conditions:
    design, sources, stated = (
        terms.design,
        _Sources(terms, keys, cell, file),
        _stated(terms, keys, at),
    )
    columns, typical, warnings = {}, {}, []
    outside, held = np.zeros((2, len(keys)), bool)
    for name, kind in design.covariates.items():
        values = _values(design, name, terms.table, name)
        measured = values[: len(design.x)]
        usual = measured.mode()[0] if kind == "level" else measured.median()
        if name in stated or (terms.surrogate and name == terms.surrogate.name):
            found = pd.Series(stated.get(name, usual), keys.index)
        elif name in keys:
            found = _parsed(design, name, keys[name], "the cells")
        else:
            own, listed = sources.of_the_group(values), sources.from_file(name)
            if own is None and (listed is None or listed.isna().any()):
                typical[name] = usual
            if (
                own is not None
                and listed is not None
                and (own.notna() & listed.notna() & (own != listed)).any()
            ):
                warnings.append(
                    f"The file of cells and the results disagree on {name!r}. The model is fitted "
                    "to the results' values, and the matrix is given at the file's."
                )
            found = pd.Series(usual, keys.index) if own is None else own
            found = found if listed is None else listed.where(listed.notna(), found)
        if kind != "level":
            beyond = (found.notna() & ~found.between(measured.min(), measured.max())).to_numpy()
            outside |= beyond
            if _is_time(design, name, measured) and not extrapolate:
                found, held = found.clip(measured.min(), measured.max()), held | beyond
        columns[name] = found

    if typical:
        values_text = ",".join(f"{name}={_spelt(value)}" for name, value in typical.items())
        warnings.append(
            f"The matrix is given at {values_text}, which is typical of the samples. State the "
            "conditions that you want with --at; or, for another analyte, name it with --surrogate."
        )
    common = {name: _spelt(value) for name, value in (stated | typical).items()}
    return Conditions(pd.DataFrame(columns, keys.index), outside, held, common, warnings)
