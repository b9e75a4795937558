"""Many groups' data in flat arrays: sufficient statistics, and counts of equal censored rows."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayescensor import lognormal
from bayescensor.lognormal import Array


@dataclass(frozen=True)
class Tallies:
    """Unlike `Sufficient` it has no padding, so groups may differ vastly in size."""

    detects: Array
    mean: Array
    squares: Array
    # One entry for each distinct censored row of a group.
    group: Array
    lower: Array
    upper: Array
    count: Array

    @classmethod
    def of(cls, codes: Array, size: int, lower: Array, upper: Array) -> Self:
        """From each row's group and log bounds. A row that is open at both ends is left out."""
        order = np.lexsort((lower, upper, codes))
        order = order[(np.isfinite(lower) | np.isfinite(upper))[order]]
        codes, lower, upper = codes[order], lower[order], upper[order]
        found = lower == upper
        detects = np.bincount(codes[found], minlength=size).astype(float)
        mean = np.bincount(codes[found], lower[found], size) / np.maximum(detects, 1)
        squares = np.bincount(codes[found], (lower[found] - mean[codes[found]]) ** 2, size)
        rows = np.array([codes, lower, upper])[:, ~found]
        differs = (rows != np.roll(rows, 1, 1)).any(0)
        starts = np.flatnonzero(differs | (np.arange(rows.shape[1]) == 0))
        group, lower, upper = rows[:, starts]
        count = np.diff(starts, append=rows.shape[1]).astype(float)
        return cls(detects, mean, squares.astype(float), group.astype(int), lower, upper, count)

    def sizes(self, *, only_enclosed: bool = False) -> Array:
        counts = np.isfinite(self.upper - self.lower) | (not only_enclosed)
        return np.asarray(self.detects + self._total(counts))

    def _total(self, values: Array) -> Array:
        return np.bincount(self.group, self.count * values, len(self.detects))

    def log_likelihood(self, mu: Array, sigma: Array) -> Array:
        """Each group's, up to a term that does not depend on mu."""
        rows = lognormal.log_likelihood(self.lower, self.upper, mu[self.group], sigma[self.group])
        return np.asarray(self._total(rows) - self.detects * (self.mean - mu) ** 2 / (2 * sigma**2))

    def slopes(self, mu: Array, sigma: Array) -> tuple[Array, Array, Array]:
        """The derivative in mu, minus the second one, and the derivative in ln sigma."""
        m, s = mu[self.group], sigma[self.group]
        mean, variance = lognormal.log_moments(self.lower, self.upper, m, s)
        pull = self.detects * (self.mean - mu) + self._total(mean - m)
        bend = self.detects + self._total(1 - variance / s**2)
        spread = (self.squares + self.detects * (self.mean - mu) ** 2) / sigma**2 - self.detects
        spread += self._total(((mean - m) ** 2 + variance) / s**2 - 1)
        return pull / sigma**2, np.maximum(bend, 1e-6) / sigma**2, spread

    def mode(self, mu: Array, sigma: Array, mean: Array, sd: float) -> Array:
        """Each group's likeliest mu under a normal prior, by Newton's method from `mu`."""
        for _ in range(20):
            pull, bend, _ = self.slopes(mu, sigma)
            mu = mu + np.clip((pull - (mu - mean) / sd**2) / (bend + sd**-2), -3, 3)
        return mu
