"""A few rows, far from all the rest, that would decide a slope or a trend."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayescensor.data import dates
from bayescensor.data.table import Table
from bayescensor.errors import listing
from bayescensor.findings import Finding, grave
from bayescensor.lognormal import Array

_BY_CHANCE = 0.001
_LEAST_PULL = 0.15  # the rows' share of the sum of squares, which is their share in a slope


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
