"""The mean and variance of ln y that a posterior gives, at its own rows or at new ones.

A regression and a reconstruction with a formula share these. Draws may have any leading shape, and
the rows lie along a last axis.
"""

from typing import NamedTuple

import numpy as np

from bayescensor.analyses.regress.terms import Terms
from bayescensor.bayes.draws import Values, of_surrogate
from bayescensor.lognormal import Array

NEW = -1  # in place of a level


def own_levels(terms: Terms, rows: Array) -> Array:
    return np.array([term.level[rows] for term in terms.random], int).reshape(
        len(terms.random), len(rows)
    )


def new_levels(terms: Terms, count: int) -> Array:
    return np.full((len(terms.random), count), NEW)


class Moments(NamedTuple):
    mean: Array
    variance: Array


def _linear(values: Values, terms: Terms, x: Array, levels: Array, cells: Array | None) -> Moments:
    """A known level adds its effect to the mean. A new one adds its term's variance."""
    mean = values["coefficients"] @ x.T
    if cells is None:
        variance = values["sigma"][..., None] ** 2
    else:
        mean += values["base_mu"][..., cells] - values["typical_mu"][..., None]
        variance = values["base_sigma"][..., cells] ** 2
    first = 0
    for r, (term, level) in enumerate(zip(terms.random, levels, strict=True)):
        if (known := level != NEW).any():
            mean += values["random_effect"][..., first + np.maximum(level, 0)] * known
        if not known.all():
            variance = variance + values["random_sd"][..., [r]] ** 2 * ~known
        first += len(term.levels)
    return Moments(mean, variance)


def of_the_surrogate(
    values: Values, terms: Terms, x: Array, levels: Array, cells: Array | None = None
) -> Moments:
    assert terms.surrogate
    own_x = np.delete(x, terms.surrogate.column, 1)
    return _linear(of_surrogate(values), terms, own_x, levels, cells)


def at(
    values: Values,
    terms: Terms,
    x: Array,
    levels: Array,
    cells: Array | None = None,
    given: Array | bool = False,
) -> Moments:
    """Over all that a surrogate may be there, unless it is `given` in x.

    With ln y = a + slope ln s + e, the variance is then var e + slope^2 var ln s.
    """
    mean, variance = _linear(values, terms, x, levels, cells)
    if not terms.surrogate:
        return Moments(mean, variance)
    column, own = terms.surrogate.column, of_the_surrogate(values, terms, x, levels, cells)
    slope = values["coefficients"][..., [column]] * np.logical_not(given)
    return Moments(mean + slope * (own.mean - x[:, column]), variance + slope**2 * own.variance)


def surrogate_logs(values: Values, terms: Terms, rows: Array) -> Array:
    """The surrogate's log in the chosen rows: as reported, or else as drawn."""
    assert terms.surrogate
    measured, hidden = terms.surrogate.measured, np.ones(len(terms.x), bool)
    hidden[measured.rows] = ~measured.data.detected
    reported = terms.x[rows, terms.surrogate.column]
    if not hidden.any():
        return np.broadcast_to(reported, (*values["coefficients"].shape[:-1], len(rows)))
    drawn = values["surrogate_hidden"][..., (np.cumsum(hidden) - 1)[rows]]
    return np.where(hidden[rows], drawn, reported)


def of_rows(
    values: Values, terms: Terms, rows: Array, cells: Array | None = None
) -> tuple[Array, Array]:
    """mu and sigma of the model's own rows, given their levels and their surrogate."""
    mean, variance = _linear(values, terms, terms.x[rows], own_levels(terms, rows), cells)
    if terms.surrogate:
        column = terms.surrogate.column
        moved = surrogate_logs(values, terms, rows) - terms.x[rows, column]
        mean += values["coefficients"][..., [column]] * moved
    return mean, np.sqrt(variance)
