"""The likelihood of every model: one observed variable for all four kinds of row."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescensor import lognormal
from bayescensor.bayes.models.assembly import axis
from bayescensor.data.censored import CensoredData
from bayescensor.lognormal import Array, Quantity


def log_probability(
    middle: Quantity, half_width: Quantity, side: Quantity, mu: Quantity, sigma: Quantity
) -> Quantity:
    """Of ranges as `encode` gives them. Each is reflected into the left tail, for precision."""
    normal, distance = pm.Normal.dist(), (middle - mu) / sigma
    one_end = pm.logcdf(normal, side * distance)
    top = pm.logcdf(normal, half_width / sigma - pt.abs(distance))
    bottom = pm.logcdf(normal, -half_width / sigma - pt.abs(distance))
    return pt.switch(pt.eq(side, 0), top + pt.log1mexp(bottom - top), one_end)


def encode(lower: Array, upper: Array) -> tuple[Array, Array, Array]:
    """Log bounds as finite numbers, since an infinity would spoil the gradient.

    These are the limit or the middle; half an interval's width; and the side, which is 1 below a
    limit, -1 above one and 0 for an interval.
    """
    side = np.isinf(lower).astype(float) - np.isinf(upper)
    half_width = np.where((side == 0) & (upper > lower), (upper - lower) / 2, 1.0)
    return lognormal.middle(lower, upper), half_width, side


def _logp(value: Quantity, mu: Quantity, sigma: Quantity, *rows: Quantity) -> Quantity:
    detected, middle, half_width, side = rows
    density = pm.logp(pm.Normal.dist(mu, sigma), value)
    return pt.switch(detected, density, log_probability(middle, half_width, side, mu, sigma))


def _true_logs(
    mu: Array, sigma: Array, *rows: Array, rng: np.random.Generator, size: tuple[int, ...] | None
) -> Array:
    return np.asarray(rng.normal(mu, sigma, size))


def observe(data: CensoredData, mu: Quantity, sigma: Quantity, stand_ins: Array) -> None:
    """log_y ~ Normal(mu, sigma), where a censored row contributes the probability of its range.

    `stand_ins` are the observed values. A censored row's is a draw from within its range, so that
    predictive plots compare like with like; the likelihood never uses it.

    `pm.Censored` has no intervals, and tells a limit from a value by equality of floats.
    """
    pm.CustomDist(
        "log_y",
        mu,
        sigma,
        data.detected.astype("int8"),
        *encode(*data.log_bounds()),
        logp=_logp,
        random=_true_logs,
        observed=stand_ins,
        dims=axis("row", range(len(data))),
    )
