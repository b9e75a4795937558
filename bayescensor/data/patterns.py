"""Patterns in the data that make any analysis less trustworthy."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from bayescensor.data import dates
from bayescensor.data.groups import Groups, look_alikes
from bayescensor.data.table import Table
from bayescensor.errors import listing
from bayescensor.findings import Finding, caution, grave
from bayescensor.lognormal import Array

_BY_CHANCE = 0.001
_LEAST_PULL = 0.15  # the rows' share of the sum of squares, which is their share in a slope


def spelt_apart(column: str, labels: Iterable[str]) -> Iterator[Finding]:
    if alike := look_alikes(labels):
        yield grave(
            "labels-look-alike",
            f"In {column!r}, the labels {listing(alike)} differ only in case or spacing, or by a "
            "full stop or full-width letters, and were "
            "kept apart. If they mean the same, spell them alike.",
        )


def low_tie(values: Array) -> str | None:
    """Words for a low value that occurs far more often than rounding explains, if there is one."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < 4:
        return None
    (runner_up, ties), value = np.sort(counts)[-2:], distinct[counts.argmax()]
    stands_out = ties >= max(5, 0.15 * len(values), 2 * runner_up + 1)
    low = (values < value).mean() <= 0.15 and (value == distinct[0] or ties > 4 * runner_up)
    return f"{value:g} is tied {ties} times" if stands_out and low else None


def _placeholders(groups: Groups, suspected: Array) -> Iterator[Finding]:
    """A stand-in for results that were not quantified need not be the smallest value."""
    detected = groups.lower == groups.upper
    for group in np.flatnonzero(suspected & (groups.count(detected) > 7))[:50]:
        if tie := low_tie(groups.upper[detected & (groups.codes == group)]):
            yield grave(
                "substituted-non-detects",
                f"{groups.naming(np.arange(len(groups)) == group)}The low value {tie}. If it "
                "stands for results that were not detected or not quantified, write them as "
                "'<limit' or as an interval.",
            )
            return


def _ties(groups: Groups) -> Iterator[Finding]:
    detected = groups.lower == groups.upper
    detects, smallest = groups.count(detected), groups.extreme(np.fmin, groups.upper, detected)
    ties = groups.count(detected & (groups.upper == smallest[groups.codes]))
    substituted = (ties >= np.maximum(3, 0.15 * detects)) & (ties < detects)
    limit = groups.extreme(np.fmax, groups.upper, groups.lower == 0)
    yield from _placeholders(groups, np.where(limit > 0, smallest <= limit, ~substituted))
    if (substituted := substituted & (groups.count(groups.lower == 0) == 0)).any():
        first = substituted.argmax()
        yield grave(
            "substituted-non-detects",
            f"{groups.naming(substituted)}The smallest value, {smallest[first]:g}, is tied "
            f"{ties[first]} times and nothing is marked as censored. That looks like substituted "
            "non-detects; if so, write them as '<limit'.",
        )
    if (identical := (ties == detects) & (detects > 1) & (detects == groups.count())).any():
        yield caution(
            "identical-results",
            f"{groups.naming(identical)}All results are identical, so they cannot show the "
            "spread. If they were rounded, give them as intervals, such as '[2.5-3.5]'.",
        )


def _high_limits(groups: Groups, oel: Array | float | None) -> Iterator[Finding]:
    largest = groups.extreme(np.fmax, groups.upper, groups.lower == groups.upper)
    limit = groups.extreme(np.fmax, groups.upper, groups.lower == 0)
    if (high := limit > largest).any():
        yield caution(
            "limit-above-detects",
            f"{groups.naming(high)}The limit {limit[high.argmax()]:g} lies above every "
            "detect, so that non-detect says little, and substitution for it misleads.",
        )
    if oel is not None and (blind := limit > oel).any():
        oel = np.broadcast_to(oel, blind.shape)[blind][0]
        yield caution(
            "limit-above-oel",
            f"{groups.naming(blind)}The detection limit {limit[blind.argmax()]:g} lies "
            f"above the OEL of {oel:g}, so a non-detect there does not show compliance.",
        )


def _labels(groups: Groups) -> Iterator[Finding]:
    if (blank := (groups.keys.to_numpy(object) == "").any(1)).any():
        yield grave(
            "empty-label",
            f"{groups.count()[blank].sum():,} results have an empty group label and were analysed "
            "as groups of their own. If the label is only written once for several rows, fill it "
            "in.",
        )
    for name in groups.keys.columns:
        yield from spelt_apart(name, groups.keys[name].unique())


def in_groups(groups: Groups, oel: Array | float | None = None) -> list[Finding]:
    return [*_ties(groups), *_high_limits(groups, oel), *_labels(groups)]


def _is_wide(gap: float, rest: Array, share_of_span: float, least_gap: float) -> bool:
    """Whether a gap beside the sorted `rest` is one that these would not leave by chance."""
    # Strays at the other end must not stretch the span.
    quartile = len(rest) // 4
    span = min(rest[-1] - rest[0], 4 * (rest[-1 - quartile] - rest[quartile]) or np.inf)
    # Among n evenly scattered values, a gap exceeds the share g of them all with the probability
    # (1 - g)^(n - 2).
    by_chance = _BY_CHANCE ** (-1 / (len(rest) - 1)) - 1
    if span == 0 or gap <= max(min(share_of_span * span, least_gap), by_chance * span):
        return False
    usual_step = np.median(np.diff(np.unique(rest)))
    return bool(gap > 3 * usual_step)


def _beyond_a_gap(values: Array, share_of_span: float, least_gap: float = np.inf) -> Array:
    """The few highest or lowest values, if a wide gap parts them from the rest.

    The gap must exceed that share of the rest's span, or `least_gap`. Codes for missing data come
    in batches, so equal values count as one of the few, up to a third of all the rows.
    """
    few, found = int(np.clip(len(values) // 20, 3, 50)), np.zeros(len(values), bool)
    for outward in (values, -values):
        ordered = np.sort(outward)
        for innermost in np.unique(ordered)[-few:]:
            rest = ordered[: np.searchsorted(ordered, innermost)]
            if len(rest) >= len(values) * 2 / 3 and _is_wide(
                innermost - rest[-1], rest, share_of_span, least_gap
            ):
                found |= outward >= innermost
                break
    return found


def _naming(table: Table, rows: Array, texts: pd.Series) -> str:
    plural = "s" * (int(rows.sum()) > 1)
    return f"{listing(texts[rows], 5)} ({table.place}{plural} {listing(table.lines[rows], 5)})"


def in_the_future(table: Table, column: str, years: Array) -> Iterator[Finding]:
    if (future := years > dates.today() + 2 / 365).any():
        yield grave(
            "future-dates",
            f"{column!r} has dates in the future: {_naming(table, future, table.text(column))}. "
            "They stretch the series and can decide its trend. Correct them, or remove the rows.",
        )


def among_dates(table: Table, column: str, years: Array) -> Iterator[Finding]:
    """For a trend, whose change is measured between the series' two ends."""
    if (far := _beyond_a_gap(years, 0.25, least_gap=3.0)).any():
        yield grave(
            "outlying-dates",
            f"{column!r} has dates far from all the others: "
            f"{_naming(table, far, table.text(column))}. The rest run from "
            f"{int(years[~far].min())} to {int(years[~far].max())}. The change is measured "
            "between the two ends of the series, so these rows decide it. Do not rely on it until "
            "you have checked them.",
        )


def among_covariates(table: Table, factor: str, values: Array) -> Iterator[Finding]:
    far, squares = _beyond_a_gap(values, 1.0), (values - values.mean()) ** 2
    if (pull := squares[far].sum() / squares.sum()) < _LEAST_PULL:
        return
    texts = pd.Series(values).map("{:g}".format)
    yield grave(
        "outlying-covariate",
        f"{factor!r} has values far outside the rest, which run from {values[~far].min():g} "
        f"to {values[~far].max():g}: {_naming(table, far, texts)}. They carry {pull:.0%} of "
        "the weight in its effect. Do not rely on it until you have checked them for a typing "
        "error or a code for missing data.",
    )
