"""Which results belong to one sample."""

from dataclasses import dataclass
from itertools import chain, combinations

import numpy as np
import pandas as pd

from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import levels_of
from bayescensor.data.table import named, numbered_by
from bayescensor.errors import InputError, listing
from bayescensor.findings import Remedy
from bayescensor.lognormal import Array

_MOST_TRIED = 12  # columns, whose pairs are tried as a sample's name


def analyte_column(data: CensoredData) -> str:
    if name := data.reading.analyte or next(iter(named(data.table(), "analyte")), None):
        return name
    raise InputError(
        f"{data.reading.source} does not name its analytes. Give each a column of its own, or add "
        "a column called analyte. In Python, read it with analyte='all'."
    )


def analytes(data: CensoredData) -> list[str]:
    return list(levels_of(data.columns[analyte_column(data)])[1])


def apart_from_analytes(data: CensoredData, by: list[str]) -> list[str]:
    """Analytes are always told apart, so their column, or a copy of it, makes no groups."""
    table = data.table()
    return [name for name in by if not table.text(name).equals(table.text(analyte_column(data)))]


def only(data: CensoredData, rows: Array) -> CensoredData:
    """With the reader's list of a wide table's analytes left out, as it may no longer hold."""
    kept = data if rows.all() else data.subset(rows)
    findings = [each for each in data.findings if each.kind != "wide-table"]
    return kept.changed(findings=findings, analyte=analyte_column(data))


def has_replicates(data: CensoredData, by: list[str], sample: list[str]) -> bool:
    names = [data.table().find(name, "sample") for name in (*by, *sample, analyte_column(data))]
    return bool(numbered_by(data.columns, names).max() + 1 < len(data))


def _pairs_up(sample: Array, analyte: Array) -> bool:
    """Whether no sample has an analyte twice, and most results share a sample with another."""
    repeated = pd.MultiIndex.from_arrays([sample, analyte]).has_duplicates
    return not repeated and bool(np.mean(np.bincount(sample)[sample] > 1) > 0.5)


def found_in(data: CensoredData, by: list[str]) -> list[str] | None:
    """The columns that name a sample: none for a wide table, where a line is one.

    None if no columns do, or if several do and pair the results differently.
    """
    name = analyte_column(data)
    analyte, group = numbered_by(data.columns, [name]), numbered_by(data.columns, by)
    line_in_group = pd.factorize(group + len(data) * data.reading.lines)[0]
    if not analyte.any() or _pairs_up(line_in_group, analyte):
        return []
    free = [column for column in data.columns if column not in (name, *by, *data.reading.roles)]
    free = [column for column in free if not data.table().missing(column).any()]
    for tried in ([[each] for each in free], map(list, combinations(free[:_MOST_TRIED], 2))):
        samples = {tuple(names): numbered_by(data.columns, [*by, *names]) for names in tried}
        fitting = {names: own for names, own in samples.items() if _pairs_up(own, analyte)}
        if fitting:
            fewest = min(own.max() for own in fitting.values())
            best = [names for names, own in fitting.items() if own.max() == fewest]
            agreed = numbered_by(data.columns, [*by, *chain(*best)]).max() == fewest
            return list(best[0]) if agreed else None
    return None


def columns(data: CensoredData, by: list[str], stated: list[str]) -> list[str]:
    table = data.table()
    found = [table.find(name) for name in stated] or found_in(data, by)
    if found is None:
        free = [name for name in table.names if name not in (*by, *data.reading.roles)]
        raise InputError(
            f"{table.source} does not show which results come from the same sample.",
            Remedy("sample", free),
            advice=f"Name the columns that say so with --sample. There are {listing(free)}.",
        )
    table.refuse_blanks(*found)
    return found


@dataclass(frozen=True)
class Grid:
    """One group's results by analyte and sample, in an order that the file's cannot change."""

    row: Array  # (analyte, sample): its place in the data, or -1 where it was not measured
    lower: Array  # in the measurements' unit; from 0 to infinity where it was not measured
    upper: Array

    @classmethod
    def of(cls, data: CensoredData, rows: Array, analyte: Array, names: list[str]) -> "Grid":
        """`analyte` numbers the analytes of the `rows`, and `names` are the sample's columns."""
        everywhere = numbered_by(data.columns, names) if names else data.reading.lines
        sample = np.unique(everywhere[rows], return_inverse=True)[1]
        if (twice := pd.MultiIndex.from_arrays([sample, analyte]).duplicated()).any():
            raise InputError(
                f"{data.table().where(rows[twice.argmax()])} repeats an analyte of its sample. "
                "Add the column that tells the two apart with another --sample, or keep one with "
                "--where.",
                "sample",
                "where",
            )
        row = np.full((analyte.max() + 1, sample.max() + 1), -1)
        row[analyte, sample] = rows
        lower, upper = np.append(data.lower, 0)[row], np.append(data.upper, np.inf)[row]
        order = np.lexsort((*lower, *upper))
        return cls(row[:, order], lower[:, order], upper[:, order])

    @property
    def complete(self) -> Array:
        """The samples that have every analyte."""
        return np.asarray((self.row >= 0).all(0))
