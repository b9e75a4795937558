"""Censoring simulated replicates as the data were censored."""

import numpy as np

from bayescensor.data.table import Array


def working_range(lower: Array, upper: Array) -> tuple[Array, Array]:
    """The detection limit and upper limit that applied to each row of one sample.

    Laboratories rarely report a detect's limit, so it gets the nearest limit seen in the other
    rows that would have let it through; 0 or infinity where there is none.
    """
    left, right = lower == 0, np.isinf(upper)
    floors = np.concatenate([[0.0], np.unique(upper[left])])
    ceilings = np.concatenate([np.unique(lower[right]), [np.inf]])
    floor = floors[np.searchsorted(floors, lower, side="right") - 1]
    ceiling = ceilings[np.searchsorted(ceilings, upper, side="left")]
    return np.where(left, upper, floor), np.where(right, lower, ceiling)


def working_ranges(lower: Array, upper: Array, sets: Array) -> Array:
    """`working_range` within each set of rows."""
    found, order = np.empty((2, len(sets))), np.argsort(sets, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(sets[order])) + 1):
        found[:, rows] = working_range(lower[rows], upper[rows])
    return found


def evenly_thinned(lower: Array, upper: Array, most: int) -> Array:
    """The positions of at most `most` rows, evenly spread through the sorted sample."""
    order = np.lexsort((lower, upper))
    count = min(most, len(order))
    return np.asarray(order[((np.arange(count) + 0.5) * len(order) / count).astype(int)])
