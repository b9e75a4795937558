"""A map from the plane onto one piece of a group's prior.

It takes three steps:

    (a, b)  ->  (u, v)   linear, to put the posterior at the origin with unit spread
    u  ->  sigma         a logistic curve between the bounds of ln sigma
    v  ->  mu            given sigma, so that no funnel is left between the two

A bounded mu follows a logistic curve across a `Window`. An unbounded one is v SDs from the mean of
its `Conjugate` posterior. Functions with `xp` work in NumPy and in PyTensor.
"""

from types import ModuleType
from typing import NamedTuple

import numpy as np
from scipy import special

from bayescensor.bayes.sampling.tuned.prior import FAR, TermNumbers
from bayescensor.lognormal import Z95, Array, Quantity, Sufficient
from bayescensor.priors.pieces import Piece, Term

_MARGIN = 10.0  # under a flat prior, mu has no mass this many sigmas beyond the data


def _logistic(v: Quantity, xp: ModuleType) -> tuple[Quantity, Quantity]:
    """The logistic function, and the log of its derivative."""
    size = xp.abs(v)
    return 0.5 + 0.5 * xp.tanh(v / 2), -size - 2 * xp.log1p(xp.exp(-size))


def _reach_of(data: Sufficient) -> tuple[float, float, float]:
    """The range outside which every row pushes mu back, and the margin to leave in sigmas."""
    lower, upper, count = (column[:, 0] for column in data.censored_rows())
    lower, upper = np.append(lower, data.mean), np.append(upper, data.mean)
    count = np.append(count, data.detects)
    ends = np.clip([lower[count > 0].max(), upper[count > 0].min()], -FAR, FAR)
    return ends.min(), ends.max(), _MARGIN / np.sqrt(min(1, count[count > 0].min()))


class Window(NamedTuple):
    """The values of mu that are within the prior's bounds, and near the data."""

    mu_low: Quantity = -1.0
    mu_high: Quantity = 1.0
    x95_low: Quantity = -FAR
    x95_high: Quantity = FAR
    data_low: Quantity = -FAR
    data_high: Quantity = FAR
    margin: Quantity = FAR

    @classmethod
    def of(cls, piece: Piece, data: Sufficient, level: Term | None) -> "Window":
        x95 = max(piece.x95[0], -FAR), min(piece.x95[1], FAR)
        if level is None:
            return cls(*piece.mu, *x95, *_reach_of(data))
        # An open end is closed where neither the prior nor the data has any mass.
        points = [p for p in (*_reach_of(data)[:2], *piece.mu, level.centre) if abs(p) < FAR]
        reach = 30 * (level.scale + 1)
        low, high = max(piece.mu[0], min(points) - reach), min(piece.mu[1], max(points) + reach)
        return cls(low, high, *x95)

    def start_and_width(self, sigma: Quantity, xp: ModuleType) -> tuple[Quantity, Quantity]:
        low = xp.maximum(self.mu_low, self.x95_low - Z95 * sigma)
        high = xp.minimum(self.mu_high, self.x95_high - Z95 * sigma)
        start = xp.maximum(low, xp.minimum(self.data_low, high) - self.margin * sigma)
        stop = xp.minimum(high, xp.maximum(self.data_high, low) + self.margin * sigma)
        return start, xp.maximum(stop - start, 1e-12)


class Conjugate(NamedTuple):
    """The posterior of mu given sigma, from the detects and a normal prior on the level."""

    detects: Quantity
    detect_mean: Quantity
    level: TermNumbers

    def mean_and_sd(self, sigma: Quantity, xp: ModuleType) -> tuple[Quantity, Quantity]:
        level = self.level
        prior_mean = level.centre - sigma * (level.per_sigma + sigma * level.per_variance)
        prior_precision = level.power / (level.scale * (1 + level.relative * (sigma - 1))) ** 2
        precision = self.detects / sigma**2 + prior_precision
        mean = self.detect_mean + (prior_mean - self.detect_mean) * prior_precision / precision
        return mean, 1 / xp.sqrt(precision)


class Linear(NamedTuple):
    """u = u_centre + u_scale b, and v = v_centre + v_scale a + shear b."""

    u_centre: Quantity = 0.0
    u_scale: Quantity = 1.0
    v_centre: Quantity = 0.0
    v_scale: Quantity = 1.0
    shear: Quantity = 0.0


class Frame(NamedTuple):
    log_sigma_low: Quantity
    log_sigma_width: Quantity
    bounded: Quantity  # 1 where mu follows the window, and 0 where it follows the conjugate
    window: Window
    conjugate: Conjugate
    linear: Linear = Linear()

    @classmethod
    def of(cls, piece: Piece, data: Sufficient) -> "Frame":
        low, high = np.log(piece.sigma_range)
        tightest = min(piece.located, key=lambda term: term.scale**2 / term.power, default=None)
        bounded = bool(np.isfinite(piece.mu).any())
        window = Window.of(piece, data, tightest) if bounded else Window()
        level = TermNumbers.of(tightest or Term("gm", "normal"))._replace(kernel="normal")
        conjugate = Conjugate(data.detects[0], data.mean[0], level)
        return cls(low, high - low, float(bounded), window, conjugate)

    def place(
        self, a: Quantity, b: Quantity, xp: ModuleType = np
    ) -> tuple[Quantity, Quantity, Quantity]:
        """mu, sigma, and the log Jacobian of (mu, ln sigma)."""
        linear = self.linear
        u = linear.u_centre + linear.u_scale * b
        v = linear.v_centre + linear.v_scale * a + linear.shear * b
        jacobian = xp.log(linear.u_scale * linear.v_scale * self.log_sigma_width)

        share, log_slope = _logistic(u, xp)
        sigma = xp.exp(self.log_sigma_low + self.log_sigma_width * share)
        jacobian += log_slope

        start, width = self.window.start_and_width(sigma, xp)
        mean, sd = self.conjugate.mean_and_sd(sigma, xp)
        share, log_slope = _logistic(v, xp)
        bounded, free = self.bounded, 1 - self.bounded
        mu = bounded * (start + width * share) + free * (mean + sd * v)
        return mu, sigma, jacobian + bounded * log_slope + xp.log(bounded * width + free * sd)

    def _u_and_v(self, mu: Quantity, sigma: Quantity, margin: float) -> tuple[Array, Array]:
        """Invert the last two steps, first moving the point `margin` inside the region."""
        share = (np.log(sigma) - self.log_sigma_low) / self.log_sigma_width
        share = np.clip(share, margin, 1 - margin)
        sigma = np.exp(self.log_sigma_low + self.log_sigma_width * share)
        if self.bounded:
            start, width = self.window.start_and_width(sigma, np)
            v = special.logit(np.clip((mu - start) / width, margin, 1 - margin))
        else:
            mean, sd = self.conjugate.mean_and_sd(sigma, np)
            v = (mu - mean) / sd
        return special.logit(share), v

    def starting_at(self, mu: float, sigma: float) -> "Frame":
        """Put the origin at a point, with a unit step of about 0.3 in ln sigma and mu / sigma."""
        u, v = map(float, self._u_and_v(mu, sigma, 0.005))
        here = self._replace(linear=Linear(u_centre=u, v_centre=v))
        mu, sigma, _ = here.place(0.0, 0.0)
        by_a = (here.place(1e-4, 0.0)[0] - mu) / 1e-4 / sigma
        by_b = np.log(here.place(0.0, 1e-4)[1] / sigma) / 1e-4
        u_scale, v_scale = min(1.0, 0.3 / by_b), min(1.0, 0.3 / max(by_a, 1e-9))
        return self._with(Linear(u, u_scale, v, v_scale))

    def covering(self, mu: Array, sigma: Array) -> "Frame":
        """Standardise by draws from this piece's posterior."""
        u, v = self._u_and_v(mu, sigma, 1e-9)
        shear = np.mean((v - v.mean()) * (u - u.mean())) / u.std()
        v_scale = np.sqrt(max(v.var() - shear**2, 1e-12))
        return self._with(Linear(u.mean(), u.std(), v.mean(), v_scale, shear))

    def _with(self, linear: Linear) -> "Frame":
        # These are rough, and their last digits would differ from one unit to another.
        return self._replace(linear=Linear(*(float(f"{round(x, 9):.4g}") for x in linear)))

    def locate(self, mu: float, sigma: float) -> tuple[float, float]:
        """The (a, b) of a point, moved inside the region."""
        linear, (u, v) = self.linear, self._u_and_v(mu, sigma, 0.005)
        b = (u - linear.u_centre) / linear.u_scale
        return float((v - linear.v_centre - linear.shear * b) / linear.v_scale), float(b)
