"""Laying out the matrix: its cells, their order and their conditions, before anything is fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescensor.analyses.reconstruct import cells as matrix
from bayescensor.analyses.reconstruct import conditions
from bayescensor.analyses.reconstruct.cells import KINDS, CellsFile
from bayescensor.analyses.reconstruct.conditions import Conditions
from bayescensor.analyses.reconstruct.histories import calendar
from bayescensor.analyses.reconstruct.histories.reading import Histories
from bayescensor.analyses.regress.terms import Terms
from bayescensor.data import spans
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import Groups, join_labels
from bayescensor.data.patterns import spelt_apart
from bayescensor.data.table import Table, as_text
from bayescensor.errors import InputError, listing, one_of
from bayescensor.files import PathLike
from bayescensor.findings import Finding, Remedy, caution
from bayescensor.lognormal import Array
from bayescensor.text import counted


class Request(NamedTuple):
    cells: str | CellsFile  # "all", "measured", or a list
    ordered: str | None
    at: Mapping[str, object]
    extrapolate: bool
    histories: Histories | None
    worker: str | None = None

    @classmethod
    def of(
        cls,
        data: CensoredData,
        by: list[str],
        cells: PathLike | pd.DataFrame,
        worker: str | None,
        ordered: str | None,
        at: Mapping[str, object] | None,
        extrapolate: bool,
        histories: Histories | None,
    ) -> "Request":
        if not isinstance(at, Mapping | None):
            raise InputError(f"at is {at!r}. Give one set of values, like {{'minutes': 480}}.")
        listed = cells if isinstance(cells, str) and cells in KINDS else CellsFile.read(cells, by)
        find = data.table().find
        ordered = None if ordered is None else one_of("grouping column to order", find(ordered), by)
        worker = None if worker is None else find(worker)
        return cls(listed, ordered, at or {}, bool(extrapolate), histories, worker)

    @property
    def needs_terms(self) -> bool:
        return bool(self.worker or self.ordered or isinstance(self.cells, CellsFile))


@dataclass(frozen=True)
class Layout:
    cells: Groups
    ordered: dict[str, dict[str, float]]  # the positions of an ordered factor's levels
    conditions: Conditions | None
    findings: list[Finding]


def keys_of(table: Table, by: list[str]) -> pd.DataFrame:
    return pd.DataFrame({name: table.text(name).to_numpy(object) for name in by})


def cell_of_rows(table: Table, cells: Groups) -> Array:
    labels = join_labels(keys_of(table, list(cells.keys)))
    return np.asarray(pd.Index(cells.labels).get_indexer(labels))


def _stated_order(data: CensoredData, name: str, request: Request) -> list[str]:
    if isinstance(request.cells, CellsFile) and name in request.cells.keys:
        return list(request.cells.keys[name].unique())
    kind = data.columns[name].dtype
    if isinstance(kind, pd.CategoricalDtype) and kind.ordered:
        return list(as_text(pd.Series(kind.categories)))
    return []


def _further_periods(known: list[str], name: str, histories: Histories | None) -> list[str]:
    """The periods between the measured ones, and any others in which someone worked."""
    if histories is None:
        return matrix.missing_levels(known, None)
    if name not in histories.keys:
        return matrix.missing_levels(known, histories.exposed_years())
    named = [level for level in histories.keys[name].unique() if level not in ("", *known)]
    named = named if spans.calendar(known + named) is not None else []
    return named + matrix.missing_levels(known + named, None)


def _empty_cells(seen: pd.DataFrame, request: Request) -> tuple[list[pd.DataFrame], list[Finding]]:
    if request.cells == "measured":
        return [], []
    levels, work = {name: list(seen[name].unique()) for name in seen}, request.histories
    if name := request.ordered:
        levels[name] += _further_periods(levels[name], name, work)
    if isinstance(request.cells, CellsFile):
        return [matrix.crossed(request.cells.keys, levels)], list(request.cells.table.findings)
    worked = None if work is None else calendar.split(work, levels).keys.drop_duplicates()
    combinations, notes = matrix.every_combination(seen, levels, worked)
    return [combinations], notes


def _without_unknown(
    cells: Groups, found: Conditions, request: Request
) -> tuple[Groups, Conditions]:
    """A cell cannot be estimated without its covariates."""
    missing = found.table.isna()
    if not (lost := missing.any(axis=1).to_numpy()).any():
        return cells, found
    what = f"{listing(missing.columns[missing.any()])} for {listing(cells.labels[lost], 4)}"
    if isinstance(request.cells, CellsFile):
        raise InputError(
            f"{request.cells.table.source} gives no {what}. Add it, or give --at.", "at"
        )
    finding = caution(
        "cells-left-out",
        f"{counted(int(lost.sum()), 'cell')} with no measurements got no estimate, as nothing "
        f"gives {what}. List them with their covariates in a --cells file, or give --at.",
        "cells",
        "at",
    )
    table = found.table[~lost].reset_index(drop=True)
    return cells.only(~lost), Conditions(
        table, found.outside[~lost], found.held[~lost], found.common, [*found.findings, finding]
    )


def of_matrix(data: CensoredData, groups: Groups, terms: Terms | None, request: Request) -> Layout:
    if len(groups) < 2:
        raise InputError(
            "Pooling needs several groups, and there is one. Name the grouping columns with --by "
            "(by= in Python), or use fit.",
            Remedy("by", [name for name in data.columns if name not in data.reading.roles]),
        )
    seen = groups.keys
    if terms and len(terms.x) > len(data):  # some cells may have only the surrogate
        seen = keys_of(terms.table, list(seen)).drop_duplicates()
    others, findings = _empty_cells(seen, request)
    layout = Layout(matrix.with_empty_cells(groups, [seen, *others]), {}, None, findings)
    if terms is None:
        return layout

    cells, file = layout.cells, request.cells if isinstance(request.cells, CellsFile) else None
    cell = cell_of_rows(terms.table, cells)
    found = conditions.of_cells(
        terms, cells.keys, cell, request.at, file, extrapolate=request.extrapolate
    )
    cells, found = _without_unknown(cells, found, request)
    for name in cells.keys:
        findings += spelt_apart(name, cells.keys[name].unique())
    ordered = {}
    if name := request.ordered:
        levels = list(cells.keys[name].unique())
        ordered[name] = matrix.positions(name, levels, _stated_order(data, name, request))
        places = cells.keys[name].map(ordered[name]).to_numpy(float)
        measured = places[cells.count() > 0]
        beyond = (places < measured.min()) | (places > measured.max())
        found = found._replace(
            outside=found.outside | beyond, held=found.held | beyond & ~found.outside
        )
    return replace(
        layout, cells=cells, ordered=ordered, conditions=found, findings=findings + found.findings
    )
