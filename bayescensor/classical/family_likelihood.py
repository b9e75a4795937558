"""Maximum likelihood under the gamma, Weibull and normal, for all four kinds of row."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayescensor.classical import likelihood
from bayescensor.classical.families import Family
from bayescensor.classical.likelihood import Maximum
from bayescensor.classical.samples import Estimates, Options, Samples
from bayescensor.lognormal import METRICS, Array, Sufficient
from bayescensor.results import note_where

_STEP = 1e-4  # of the central differences; their error is about its square
_FURTHEST_START = 3  # in sigmas: the upper tails of the gamma and Weibull fall off very fast


@dataclass(frozen=True)
class FamilyLikelihood:
    """Of a batch of samples whose y is standardised. Each field's last axis is the sample."""

    family: Family
    values: Array  # (row, sample); they count only where detected
    detected: Array
    censored: Sufficient
    scale: Array  # what y was divided by

    def __len__(self) -> int:
        return len(self.scale)

    def take(self, samples: Array) -> Self:
        return replace(
            self,
            values=self.values[:, samples],
            detected=self.detected[:, samples],
            censored=self.censored.take(samples),
            scale=self.scale[samples],
        )

    def log_likelihood(self, mu: Array, sigma: Array) -> Array:
        """Of y in its own unit, at a standardised mu and sigma."""
        family, rows, sigma = self.family, self.censored, sigma * self.scale
        spread = (slice(None), *[None] * (mu.ndim - 1))

        def at(function: Callable[[Array, Array], Array], y: Array) -> Array:
            return function((y[spread] - mu) * self.scale, sigma)

        def total(terms: Array, count: Array) -> Array:
            return np.asarray((terms * count[spread]).sum(0, where=count[spread] > 0))

        found = total(at(family.log_density, self.values), self.detected)
        for side, tail in ((1, family.log_below), (-1, family.log_above)):
            if (count := rows.limit_count * (rows.side == side)).any():
                found += total(at(tail, rows.limit), count)
        if rows.interval_count.any():
            # The difference is taken in the nearer tail, where it keeps its digits.
            low = rows.upper[spread] < mu
            larger = np.where(
                low, at(family.log_below, rows.upper), at(family.log_above, rows.lower)
            )
            smaller = np.where(
                low, at(family.log_below, rows.lower), at(family.log_above, rows.upper)
            )
            found += total(larger + np.log(-np.expm1(smaller - larger)), rows.interval_count)
        return np.where(np.isnan(found), -np.inf, found)

    def derivatives(self, gamma: Array, theta: Array) -> list[Array]:
        """By central differences, since the gamma's probabilities have none in closed form.

        They are taken along a, which adds to gamma, and b, which multiplies both parameters by
        1 + b. Those two have the same natural size whatever the data.
        """
        a, b = _STEP * np.mgrid[-1:2, -1:2][..., None]
        f = self.log_likelihood((gamma + a / (1 + b)) / theta, 1 / (theta * (1 + b)))
        by_a, by_b = (f[2, 1] - f[0, 1]) / (2 * _STEP), (f[1, 2] - f[1, 0]) / (2 * _STEP)
        aa = (f[2, 1] - 2 * f[1, 1] + f[0, 1]) / _STEP**2
        bb = (f[1, 2] - 2 * f[1, 1] + f[1, 0]) / _STEP**2
        ab = (f[2, 2] - f[2, 0] - f[0, 2] + f[0, 0]) / (4 * _STEP**2)
        # Where the surface is not concave, bend it down, so that Newton's step still climbs.
        highest = (aa + bb) / 2 + np.hypot((aa - bb) / 2, ab)
        bend = np.where(highest < 0, 0, 2 * highest + 1e-6)
        aa, bb = aa - bend, bb - bend
        return [
            by_a,
            (by_b - gamma * by_a) / theta,
            aa,
            (ab - gamma * aa) / theta,
            (bb - 2 * gamma * ab + gamma**2 * aa) / theta**2,
        ]


def maximise(family: Family, samples: Samples) -> Maximum:
    """Every sample must have a finite maximum."""
    lower, upper = family.axis(samples.lower), family.axis(samples.upper)
    rows = Sufficient.of(lower, upper)
    if not family.logarithmic:  # the lognormal's own likelihood, on x in place of ln x
        return likelihood.maximise(rows)
    centre, scale = likelihood.rough_moments(rows)
    scale = np.maximum(scale, (lower.max(1) - centre) / _FURTHEST_START)
    values = np.where(samples.detected.T, (upper.T - centre) / scale, 0)
    standard = rows.standardised(centre, scale)
    data = FamilyLikelihood(family, values, samples.detected.T, standard, scale)
    return likelihood.climb(data, centre, scale)


def estimates(family: Family, top: Maximum) -> Estimates:
    values = {
        metric: family.from_axis(family.on_axis(metric, top.mu, top.sigma))
        for metric in (*METRICS, "sd")
    }
    values["mu"] = values["sigma"] = np.full(len(top.mu), np.nan)
    notes = {"sigma": np.full(len(top.mu), "this limit is for lognormal methods", object)}
    if not family.logarithmic:
        negative = np.exp(family.log_below(-top.mu, top.sigma))
        caution = note_where(negative > 0.05, "the fitted normal puts over 5% below zero")
        no_logs = np.full(len(top.mu), "a normal distribution has no logs", object)
        notes |= {"am": caution, "x95": caution, "sd": caution, "gm": no_logs, "gsd": no_logs}
    return Estimates(values, notes)


def estimator(family: Family) -> Callable[[Samples, Options], Estimates]:
    return lambda samples, options: estimates(family, maximise(family, samples))
