"""Quantiles from distribution functions."""

from collections.abc import Callable

import numpy as np
from scipy import special

from bayescensor.lognormal import LOG_ROOT_2PI, Array

# Takes (point, chosen group) values and the groups; gives the distribution function and density.
Cdf = Callable[[Array, Array], tuple[Array, Array]]


def invert(cdf: Cdf, p: Array, mean: Array, sd: Array) -> tuple[Array, Array]:
    """(probability, group) quantiles, and the groups for which the search failed.

    This is Newton's method on z(x) = Phi^-1(F(x)), which is a straight line for a normal:

        x <- x + (Phi^-1(p) - z) phi(z) / f(x).
    """
    goal = special.ndtri(p)[:, None]
    x = mean + goal * sd
    low, high = np.full(x.shape, -np.inf), np.full(x.shape, np.inf)
    active = np.arange(x.shape[1])
    for attempt in range(200):
        here = x[:, active]
        share, density = cdf(here, active)
        z = special.ndtri(np.clip(share, 1e-15, 1 - 1e-15))
        below = low[:, active] = np.where(z < goal, here, low[:, active])
        above = high[:, active] = np.where(z < goal, high[:, active], here)

        longest = sd[..., active] * 2.0 ** min(attempt + 1, 60)
        step = (goal - z) * np.exp(-(z**2) / 2 - LOG_ROOT_2PI) / np.maximum(density, 1e-200)
        # Far in a tail the tables hold only their own error, and Newton's steps would crawl.
        step = np.where(np.abs(z) > np.abs(goal) + 2, np.sign(goal - z) * longest, step)
        newton = here + np.clip(step, -longest, longest)

        close = np.abs(z - goal) < 2e-3  # the last step squares this
        strayed = (newton <= below) | (newton >= above)
        slow = attempt > 4 and attempt % 4 == 3
        halve = ~close & np.isfinite(above - below) & (strayed | slow)
        halfway = np.where(halve, below, 0) / 2 + np.where(halve, above, 0) / 2
        x[:, active] = np.where(halve, halfway, newton)
        active = active[~(close | (above - below < 1e-9 * sd[..., active])).all(0)]
        if not active.size:
            break
    return x, active


def invert_columns(table: Array, column: Array, share: Array) -> Array:
    """The fractional row at which each chosen column reaches that share of its last value."""
    target = share * table[-1, column]
    row, beyond = np.zeros(len(share), int), np.full(len(share), len(table) - 1)
    while (beyond - row > 1).any():  # by bisection
        middle = (row + beyond) // 2
        short = (table[middle, column] < target) | (middle == row)
        row, beyond = np.where(short, middle, row), np.where(short, beyond, middle)
    below, above = table[row, column], table[row + 1, column]
    return np.asarray(row + (target - below) / np.maximum(above - below, 1e-300))
