"""Matching jobs to the matrix's cells, and finding the time in each that counts.

A *spell* is a job, or the part of one in a period. It counts from `within` years before the index
date up to `lag` years before it, and is weighted by its share of full time.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescensor.analyses.reconstruct.histories import calendar
from bayescensor.analyses.reconstruct.histories.reading import Histories, HistoryOptions
from bayescensor.data.groups import Groups, join_labels
from bayescensor.errors import listing, one_of
from bayescensor.findings import Finding, caution, grave
from bayescensor.lognormal import Array
from bayescensor.text import counted

ROUNDING = 1e-9  # years
# What a result saved before format 3 lacks.
_DEFAULTS = {"start": np.nan, "end": np.nan, "fraction": 1.0, "index": np.nan, "unexposed": False}


def completed(spells: pd.DataFrame) -> pd.DataFrame:
    return spells if "unexposed" in spells else spells.assign(**_DEFAULTS)


def counted_time(spells: pd.DataFrame, options: HistoryOptions) -> Array:
    """The part of each spell that counts."""
    start, end, index, time = (spells[n].to_numpy() for n in ("start", "end", "index", "duration"))
    if options["index_date"] is not None:
        first, last = index - (options["within"] or np.inf), index - (options["lag"] or 0)
        time = np.minimum(end, last) - np.maximum(start, first)
        time = np.where(time > ROUNDING, time, 0)
    return np.asarray(time * spells["fraction"])


def unmatched(spells: pd.DataFrame) -> Array:
    """Time that counts, but has no cell. It is never taken as zero."""
    counts = (spells["duration"] > 0) | spells["index"].isna()
    return np.asarray((spells["cell"] < 0) & ~spells["unexposed"] & counts)


def _near_misses(keys: pd.DataFrame, cells: Groups) -> str:
    """Labels that the matrix has but for their case, spaces or leading zeros."""

    def bare(label: str) -> str:
        return "".join(label.casefold().split()).lstrip("0")

    hints = []
    for name, labels in keys.items():
        known = {bare(level): level for level in cells.keys[name]}
        unknown = labels[~labels.isin(cells.keys[name]) & (labels != "")].unique()
        hints += [f"{own!r} meant as {known[bare(own)]!r}" for own in unknown if bare(own) in known]
    return "".join(f" Is {hint}?" for hint in hints[:3])


def _about_lacking(spells: pd.DataFrame, cells: Groups, lacking: pd.DataFrame) -> Iterator[Finding]:
    """`lacking` has the keys of all the groups that jobs name and the matrix does not have."""
    lost = spells[unmatched(spells)]
    if len(lost):
        hints = _near_misses(lacking[np.isin(join_labels(lacking), lost["group"].unique())], cells)
        outside = any(calendar.OUTSIDE in label for label in lost["group"].unique())
        text = (
            f"No group matches {counted(lost['line'].nunique(), 'history row')} (lines "
            f"{listing(lost['line'].unique(), 5)}; groups {listing(lost['group'].unique(), 5)}). "
            f"Subjects {listing(lost['subject'].unique(), 5)} get no estimate.{hints} Correct the "
            "labels, mark unexposed jobs with --unexposed COL=VALUE, or estimate new levels with "
            "--fallback COL."
            + " For years with no measurements, fit with --ordered and these histories."
            * outside
        )
        yield grave("unmatched-jobs", text, "unexposed", "fallback", *["ordered"] * outside)
    if len(new := spells[spells["cell"] >= len(cells)]):
        hints = _near_misses(lacking[np.isin(join_labels(lacking), new["group"].unique())], cells)
        share = new["duration"].sum() / max(spells["duration"].sum(), ROUNDING)
        text = (
            f"{share:.1%} of the time that counts is in groups that the matrix lacks: "
            f"{listing(new['group'].unique(), 5)}. With --fallback, they are estimated from their "
            f"other factors alone.{hints}"
        )
        yield (grave if hints else caution)("fallback", text, "fallback")


def _about_unexposed(spells: pd.DataFrame, cells: Groups) -> Iterator[Finding]:
    zeroed = np.intersect1d(spells["cell"][spells["unexposed"]], np.arange(len(cells)))
    detected = zeroed[cells.count(cells.lower > 0)[zeroed] > 0]
    if len(detected):
        yield grave(
            "detects-unexposed",
            f"--unexposed gives zero to time in {listing(cells.labels[detected], 5)}, although "
            "there are detects there.",
            "unexposed",
        )


class Matched(NamedTuple):
    spells: pd.DataFrame  # with their `group`, its `cell` or -1, and the `duration` that counts
    new_cells: pd.DataFrame  # the keys of those that fall back, numbered after the matrix's
    findings: list[Finding]


def matched(work: Histories, cells: Groups, options: HistoryOptions) -> Matched:
    levels = {name: list(cells.keys[name].unique()) for name in cells.keys}
    work = calendar.split(work, levels)
    kind = work.keys.groupby(list(work.keys), sort=False).ngroup().to_numpy()
    keys = work.keys.iloc[np.unique(kind, return_index=True)[1]].reset_index(drop=True)
    labels = join_labels(keys)
    cell = pd.Index(cells.labels).get_indexer(labels)
    lacking = (cell < 0) & (np.bincount(kind, ~work.spells["unexposed"]) > 0)
    may_be_new = [one_of("factor to fall back on:", name, levels) for name in options["fallback"]]
    known = keys.isin(levels).drop(columns=may_be_new).all(axis=1).to_numpy()
    new = keys[lacking & known & bool(may_be_new)].sort_values(list(keys))
    cell[new.index] = len(cells) + np.arange(len(new))

    spells = work.spells.assign(
        duration=counted_time(work.spells, options),
        group=pd.Series(labels[kind], dtype=object),
        cell=cell[kind],
    )
    findings = [*work.notes, *_about_unexposed(spells, cells)]
    spells["cell"] = spells["cell"].mask(spells["unexposed"], -1)
    findings += _about_lacking(spells, cells, keys[lacking])
    return Matched(spells, new.reset_index(drop=True), findings)
