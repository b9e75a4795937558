"""The censored likelihood in PyTensor, with finite gradients everywhere."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayescensor.lognormal import LOG_ROOT_2PI, Array, zero_if_infinite

_TAIL = -25.0  # below this, erfc nears underflow and the asymptotic series is exact to rounding


def _asymptote(z: Any, xp: Any) -> Any:
    r = 1 / z**2
    return -0.5 * z**2 - xp.log(-z) + r * (-1 + r * (2.5 - r * 37 / 3))


def log_phi(z: Any) -> Any:
    central = pt.log(0.5 * pt.erfc(pt.maximum(z, _TAIL) * -(0.5**0.5)))
    return central + _asymptote(pt.minimum(z, _TAIL), pt) - _asymptote(_TAIL, np)


def encode(lower: Array, upper: Array) -> dict[str, Array]:
    """Log bounds as finite numbers, so that nothing rests on infinities or on float equality.

    `side` is 1 below a limit, -1 above one and 0 for an interval, whose middle is `point`.
    """
    side = np.isinf(lower).astype(float) - np.isinf(upper)
    low, high = zero_if_infinite(lower), zero_if_infinite(upper)
    return {
        "point": np.where(side == 0, (low + high) / 2, low + high),
        "half_width": np.where((side == 0) & (high > low), (high - low) / 2, 1.0),
        "side": side,
    }


def censored(
    point: Any, half_width: Any, side: Any, mu: Any, sigma: Any, intervals: bool = True
) -> Any:
    """The log-probability of `encode`d censored rows."""
    z = (point - mu) / sigma
    if not intervals:
        return log_phi(side * z)
    closed, half = 1 - side**2, half_width / sigma
    top = side * z + closed * (half - pt.abs(z))  # intervals are reflected into the left tail
    at_top = log_phi(top)
    gap = pt.minimum(log_phi(top - 2 * half) - at_top, -1e-15)
    return at_top + pt.log1p(-closed * pt.exp(gap))


def detects(count: Any, mean: Any, squares: Any, mu: Any, sigma: Any) -> Any:
    """The log-likelihood of detects, from their sufficient statistics."""
    return -count * (pt.log(sigma) + LOG_ROOT_2PI) - (squares + count * (mean - mu) ** 2) / (
        2 * sigma**2
    )
