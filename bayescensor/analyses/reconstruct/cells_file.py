"""The cells that the user wants in the matrix, and the covariates that a file gives for them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import join_labels
from bayescensor.data.table import Table, as_text
from bayescensor.errors import InputError, listing
from bayescensor.files import PathLike
from bayescensor.lognormal import Array
from bayescensor.reading.files.formats import open_table

KINDS = ("all", "measured")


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
