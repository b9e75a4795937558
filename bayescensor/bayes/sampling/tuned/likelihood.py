"""The censored likelihood in PyTensor, with finite gradients everywhere."""

from typing import NamedTuple

import numpy as np

from bayescensor.bayes.sampling.backend import pt, pytensor
from bayescensor.lognormal import LOG_ROOT_2PI, Array, Quantity

_TAIL = -25.0  # below this, erfc nears underflow and the asymptotic series is exact to rounding


def rounded(values: Array | float, digits: int = 9) -> Array:
    """Drop the last bits, so that a change of unit gives the very same chains."""
    return np.asarray(np.round(np.asarray(values, float), digits) + 0.0)


def held(value: Quantity) -> Quantity:
    """The same value, taken as a constant when differentiating."""
    return pytensor.gradient.disconnected_grad(value)


def _series(z: Quantity) -> Quantity:
    """ln Phi(z) + ln(-z), up to a constant, for z far below 0."""
    r = 1 / (z * z)
    return -0.5 * z * z + r * (-1 + r * (2.5 - r * 37 / 3))


def log_phi(z: Quantity) -> Quantity:
    """ln Phi(z), with its derivative phi / Phi given outright.

    Differentiating the formula would give four times the code, in the innermost loop.
    """
    at = held(z)
    central, tail = pt.maximum(at, _TAIL), pt.minimum(at, _TAIL)
    # Above _TAIL the factor and the added terms are 1 and 0; below it, they continue the curve.
    value = pt.log(0.5 * pt.erfc(central * -(0.5**0.5)) * (_TAIL / tail))
    value += _series(tail) - _series(_TAIL)
    slope = pt.exp(-0.5 * at * at - LOG_ROOT_2PI - value)
    return value + slope * (z - at)


class Detects(NamedTuple):
    """The sufficient statistics of the detects' logs."""

    n: Quantity
    mean: Quantity
    squares: Quantity  # about the mean

    def log_likelihood(self, mu: Quantity, sigma: Quantity) -> Quantity:
        about_mu = self.squares + self.n * (self.mean - mu) ** 2
        return -self.n * (pt.log(sigma) + LOG_ROOT_2PI) - about_mu / (2 * sigma**2)


class Limits(NamedTuple):
    """Distinct rows with one open end."""

    limit: Quantity
    side: Quantity  # 1 below the limit, -1 above it
    repeats: Quantity

    def log_likelihoods(self, mu: Quantity, sigma: Quantity) -> Quantity:
        return self.repeats * log_phi(self.side * (self.limit - mu) / sigma)


class Intervals(NamedTuple):
    """Distinct rows with two ends."""

    middle: Quantity
    half_width: Quantity
    repeats: Quantity

    def log_likelihoods(self, mu: Quantity, sigma: Quantity) -> Quantity:
        """ln(Phi(b) - Phi(a)), reflected into the left tail, where Phi keeps its precision."""
        distance = pt.abs(self.middle - mu)
        at_top = log_phi((self.half_width - distance) / sigma)
        at_bottom = log_phi((-self.half_width - distance) / sigma)
        return self.repeats * (at_top + pt.log1p(-pt.exp(pt.minimum(at_bottom - at_top, -1e-15))))


def split(lower: Array, upper: Array, repeats: Array) -> tuple[Limits, Intervals, Array]:
    """Censored rows' log bounds by kind, and which of the rows are intervals."""
    closed = np.isfinite(lower) & np.isfinite(upper)
    below = np.isinf(lower[~closed])
    limits = np.where(below, upper[~closed], lower[~closed])
    low, high = lower[closed], upper[closed]
    return (
        Limits(limits, np.where(below, 1.0, -1.0), repeats[~closed]),
        Intervals((low + high) / 2, (high - low) / 2, repeats[closed]),
        closed,
    )
