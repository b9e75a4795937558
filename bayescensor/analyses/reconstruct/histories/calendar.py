"""Splitting jobs by their dates, where a factor's levels are years or spans of years."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescensor.analyses.reconstruct.histories.reading import Histories
from bayescensor.data import spans
from bayescensor.errors import InputError, listing
from bayescensor.findings import Finding, grave
from bayescensor.lognormal import Array
from bayescensor.text import counted

OUTSIDE = "(outside the matrix's years)"
_SLACK = 0.01  # years


class Pieces(NamedTuple):
    row: Array  # that each came from
    interval: Array  # between which two edges it lies
    start: Array
    end: Array


def cut(start: Array, end: Array, edges: Array) -> Pieces:
    """Cut spells at the sorted edges, of which the first lies before them all."""
    first = np.searchsorted(edges, start, "right") - 1
    counts = np.maximum(np.searchsorted(edges, end, "left") - first, 1)
    row = np.repeat(np.arange(len(start)), counts)
    interval = first[row] + np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
    closing = np.append(edges[1:], np.inf)[interval]
    return Pieces(
        row, interval, np.maximum(start[row], edges[interval]), np.minimum(end[row], closing)
    )


def cut_spells(
    spells: pd.DataFrame, chosen: Array, edges: Array
) -> tuple[pd.DataFrame, Array, Array]:
    """The spells with the chosen ones cut at the edges, and each piece's `row` and `interval`."""
    start, end = spells["start"].to_numpy(), spells["end"].to_numpy()
    pieces = cut(np.where(chosen, start, 0), np.where(chosen, end, 0), edges)
    spells = spells.iloc[pieces.row].reset_index(drop=True)
    chosen, whole = chosen[pieces.row], (end - start)[pieces.row]
    share = np.divide(
        pieces.end - pieces.start, whole, np.ones(len(whole)), where=chosen & (whole > 0)
    )
    spells = spells.assign(
        duration=spells["duration"] * share,
        start=np.where(chosen, pieces.start, spells["start"]),
        end=np.where(chosen, pieces.end, spells["end"]),
    )
    return spells, pieces.row, pieces.interval


def _disagreement(
    work: Histories, name: str, levels: Sequence[str], times: Array
) -> Iterator[Finding]:
    place, spells = pd.Index(levels).get_indexer(work.keys[name]), work.spells
    early = spells["start"] < times[place, 0] - _SLACK
    late = spells["end"] > times[place, 1] + _SLACK
    wrong = (early | late) & (place >= 0) & ~spells["unexposed"] & (spells["duration"] > 0)
    if wrong.any():
        yield grave(
            "dates-outside-period",
            f"In {counted(int(wrong.sum()), 'history row')} (lines "
            f"{listing(spells['line'][wrong], 5)}), the dates run outside the row's {name!r}, and "
            "all that time is charged to it. Remove that column, and the jobs are split by their "
            "dates.",
        )


def _split_by(work: Histories, name: str, levels: Sequence[str], times: Array) -> Histories:
    """Rows that name no level are split. The others, and unexposed ones, stay whole."""
    spells, keys = work.spells, work.keys if name in work.keys else work.keys.assign(**{name: ""})
    chosen = ((keys[name] == "") & spells["start"].notna() & ~spells["unexposed"]).to_numpy(bool)
    if not chosen.any():
        return replace(work, keys=keys)
    edges = np.unique(np.append(times[np.isfinite(times)], -np.inf))
    labels = np.full(len(edges), OUTSIDE, object)
    labels[np.searchsorted(edges, times[:, 0])] = levels
    spells, row, interval = cut_spells(spells, chosen, edges)
    keys = keys.iloc[row].reset_index(drop=True)
    keys[name] = pd.Series(np.where(chosen[row], labels[interval], keys[name]), dtype=object)
    return replace(work, spells=spells, keys=keys)


def split(work: Histories, levels: Mapping[str, Sequence[str]]) -> Histories:
    """The histories with a level of every factor, from each factor's levels in the matrix."""
    for name, own in levels.items():
        times = spans.calendar(own)
        if name in work.keys and times is not None:
            work = replace(work, notes=[*work.notes, *_disagreement(work, name, own, times)])
        elif name not in work.keys and times is None:
            raise InputError(
                f"Unknown column of {work.source}: {name!r}. Add it. Jobs are split by their dates "
                f"only where the levels are years or separate spans. These are {listing(own, 5)}."
            )
        elif (
            name not in work.keys
            and (work.spells["start"].isna() & ~work.spells["unexposed"]).any()
        ):
            raise InputError(
                f"{work.source} has no column {name!r}, and some jobs have no dates to find it "
                "from. Add that column, or start and end."
            )
        if times is not None:
            work = _split_by(work, name, own, times)
    return replace(work, keys=work.keys[list(levels)])
