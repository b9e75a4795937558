"""Coordinates in which NUTS finds one group's posterior easy.

Each piece of the prior has its own map from the plane onto its region. The maps remove the funnel
between mu and sigma, and put every piece's posterior at the origin. The sampler sees the sum of
the pieces there, which is smooth and has one mode whatever steps or modes the prior has; a piece
is then drawn for each point. The change of variables is exact, so it affects only efficiency.
"""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from scipy import special

from bayescensor.lognormal import Z95, Array, Sufficient
from bayescensor.priors.pieces import Piece

FAR = 1e9  # stands for infinity, which would spoil gradients
_WINDOW = 10.0  # under a flat prior, mu has no mass this many sigmas beyond the data


def _logistic(v: Any, xp: Any) -> tuple[Any, Any]:
    """The logistic function, and the log of its derivative."""
    size = xp.abs(v)
    return 0.5 + 0.5 * xp.tanh(v / 2), -size - 2 * xp.log1p(xp.exp(-size))


def _data_window(data: Sufficient) -> tuple[float, float, float]:
    """The range outside which every row pushes mu back, and the margin to leave in sigmas."""
    lower, upper, count = (column[:, 0] for column in data.censored_rows())
    lower, upper = np.append(lower, data.mean), np.append(upper, data.mean)
    count = np.append(count, data.detects)
    ends = np.clip([lower[count > 0].max(), upper[count > 0].min()], -FAR, FAR)
    return ends.min(), ends.max(), _WINDOW / np.sqrt(min(1, count[count > 0].min()))


@dataclass(frozen=True)
class Frame:
    """The maps' constants, one entry a piece; arrays or PyTensor variables."""

    log_sigma_low: Any
    log_sigma_width: Any
    # A bounded mu lies in a window, within the prior's bounds and near the data.
    bounded: Any
    mu_low: Any
    mu_high: Any
    x95_low: Any
    x95_high: Any
    data_low: Any
    data_high: Any
    margin: Any
    # An unbounded one is measured from the conjugate posterior, given sigma and the detects.
    detects: Any
    detect_mean: Any
    prior_precision: Any
    prior_mean: Any
    per_sigma: Any
    per_variance: Any
    # The linear part, from the sampler's (a, b).
    a_centre: Any = 0.0
    a_scale: Any = 1.0
    shear: Any = 0.0
    b_centre: Any = 0.0
    b_scale: Any = 1.0

    @classmethod
    def of(cls, piece: Piece, data: Sufficient) -> Self:
        low, high = np.log(piece.sigma_range)
        term = min(piece.located, key=lambda term: term.scale**2 / term.power, default=None)
        mu, bounded = piece.mu, bool(np.isfinite(piece.mu).any())
        window = _data_window(data) if term is None else (-FAR, FAR, FAR)
        if term and bounded:  # an open end is closed where the prior and the data have no mass
            points = [p for p in (*_data_window(data)[:2], *mu, term.centre) if abs(p) < FAR]
            reach = 30 * (term.scale + 1)
            mu = max(mu[0], min(points) - reach), min(mu[1], max(points) + reach)
        constants = (
            low,
            high - low,
            float(bounded),
            *(mu if bounded else (-1.0, 1.0)),
            *np.clip(piece.x95, -FAR, FAR),
            *window,
            data.detects[0],
            data.mean[0],
            term.power / term.scale**2 if term else 1.0,
            term.centre if term else 0.0,
            Z95 if term and term.variable == "x95" else 0.0,
            0.5 if term and term.variable == "am" else 0.0,
        )
        return cls(*np.array(constants, float))

    @classmethod
    def stacked(cls, frames: "list[Frame]") -> Self:
        return cls(
            *(np.array([getattr(f, name.name) for f in frames], float) for name in fields(cls))
        )

    def _window(self, sigma: Any, xp: Any) -> tuple[Any, Any]:
        low = xp.maximum(self.mu_low, self.x95_low - Z95 * sigma)
        high = xp.minimum(self.mu_high, self.x95_high - Z95 * sigma)
        start = xp.maximum(low, xp.minimum(self.data_low, high) - self.margin * sigma)
        stop = xp.minimum(high, xp.maximum(self.data_high, low) + self.margin * sigma)
        return start, xp.maximum(stop - start, 1e-12)

    def _conjugate(self, sigma: Any, xp: Any) -> tuple[Any, Any]:
        precision = self.detects / sigma**2 + self.prior_precision
        prior = self.prior_mean - sigma * (self.per_sigma + sigma * self.per_variance)
        mean = self.detect_mean + (prior - self.detect_mean) * self.prior_precision / precision
        return mean, 1 / xp.sqrt(precision)

    def place(self, a: Any, b: Any, xp: Any = np) -> tuple[Any, Any, Any]:
        """mu, sigma, and the log Jacobian of (mu, ln sigma)."""
        share, log_slope = _logistic(self.b_centre + self.b_scale * b, xp)
        sigma = xp.exp(self.log_sigma_low + self.log_sigma_width * share)
        jacobian = log_slope + xp.log(self.log_sigma_width * self.b_scale * self.a_scale)
        v = self.a_centre + self.a_scale * a + self.shear * b
        (start, width), (mean, sd) = self._window(sigma, xp), self._conjugate(sigma, xp)
        share, log_slope = _logistic(v, xp)
        free = 1 - self.bounded
        mu = self.bounded * (start + width * share) + free * (mean + sd * v)
        return mu, sigma, jacobian + self.bounded * (log_slope + xp.log(width)) + free * xp.log(sd)

    def unconstrained(self, mu: Any, sigma: Any, margin: float) -> tuple[Array, Array]:
        """Invert the nonlinear part, first moving the point `margin` inside the region."""
        share = np.clip(
            (np.log(sigma) - self.log_sigma_low) / self.log_sigma_width, margin, 1 - margin
        )
        sigma = np.exp(self.log_sigma_low + self.log_sigma_width * share)
        (start, width), (mean, sd) = self._window(sigma, np), self._conjugate(sigma, np)
        inside = special.logit(np.clip((mu - start) / width, margin, 1 - margin))
        return inside if self.bounded else (mu - mean) / sd, special.logit(share)

    def starting_at(self, mu: float, sigma: float) -> Self:
        """Put the origin at a point, with a unit step of about 0.3 in ln sigma and mu / sigma."""
        v, u = self.unconstrained(mu, sigma, 0.005)
        here = replace(self, a_centre=float(v), b_centre=float(u))
        mu, sigma, _ = here.place(0.0, 0.0)
        by_a = (here.place(1e-4, 0.0)[0] - mu) / 1e-4 / sigma
        by_b = np.log(here.place(0.0, 1e-4)[1] / sigma) / 1e-4
        return replace(here, a_scale=min(1, 0.3 / max(by_a, 1e-9)), b_scale=min(1, 0.3 / by_b))

    def covering(self, mu: Array, sigma: Array) -> Self:
        """Standardise by draws from this piece's posterior."""
        v, u = self.unconstrained(mu, sigma, 1e-9)
        shear = float(np.mean((v - v.mean()) * (u - u.mean())) / u.std())
        return replace(
            self,
            a_centre=v.mean(),
            a_scale=np.sqrt(max(v.var() - shear**2, 1e-12)),
            shear=shear,
            b_centre=u.mean(),
            b_scale=u.std(),
        )

    def locate(self, mu: float, sigma: float) -> Array:
        """The (a, b) of a point, moved inside the region."""
        v, u = self.unconstrained(mu, sigma, 0.005)
        b = (u - self.b_centre) / self.b_scale
        return np.array([(v - self.a_centre - self.shear * b) / self.a_scale, b])
