"""Many groups' data in flat arrays: sufficient statistics, and counts of equal censored rows."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bayescensor import lognormal
from bayescensor.bayes.sampler import rounded
from bayescensor.lognormal import Array


def centred_logs(lower: Array, upper: Array, centre: float) -> tuple[Array, Array]:
    return rounded(lognormal.log(lower) - centre), rounded(np.log(upper) - centre)


@dataclass(frozen=True)
class Cells:
    detects: Array
    mean: Array
    squares: Array
    # One entry for each distinct censored row of a cell.
    cell: Array
    lower: Array
    upper: Array
    count: Array

    @classmethod
    def of(cls, codes: Array, size: int, lower: Array, upper: Array) -> Self:
        """From each row's cell and log bounds."""
        order = np.lexsort((lower, upper, codes))
        codes, lower, upper = codes[order], lower[order], upper[order]
        found = lower == upper
        detects = np.bincount(codes[found], minlength=size).astype(float)
        mean = np.bincount(codes[found], lower[found], size) / np.maximum(detects, 1)
        squares = np.bincount(codes[found], (lower[found] - mean[codes[found]]) ** 2, size)
        rows = np.array([codes, lower, upper])[:, ~found]
        starts = np.flatnonzero(
            (rows != np.roll(rows, 1, 1)).any(0) | (np.arange(rows.shape[1]) == 0)
        )
        cell, lower, upper = rows[:, starts]
        count = np.diff(starts, append=rows.shape[1]).astype(float)
        return cls(detects, mean, squares.astype(float), cell.astype(int), lower, upper, count)

    def _total(self, values: Array) -> Array:
        return np.bincount(self.cell, self.count * values, len(self.detects))

    def log_likelihood(self, mu: Array, sigma: Array) -> Array:
        """Each cell's, up to a term that does not depend on mu."""
        rows = lognormal.log_likelihood(self.lower, self.upper, mu[self.cell], sigma[self.cell])
        return np.asarray(self._total(rows) - self.detects * (self.mean - mu) ** 2 / (2 * sigma**2))

    def slopes(self, mu: Array, sigma: Array) -> tuple[Array, Array, Array]:
        """The derivative in mu, minus the second one, and the derivative in ln sigma."""
        m, s = mu[self.cell], sigma[self.cell]
        mean, variance = lognormal.log_moments(self.lower, self.upper, m, s)
        pull = self.detects * (self.mean - mu) + self._total(mean - m)
        bend = self.detects + self._total(1 - variance / s**2)
        spread = (self.squares + self.detects * (self.mean - mu) ** 2) / sigma**2 - self.detects
        spread += self._total(((mean - m) ** 2 + variance) / s**2 - 1)
        return pull / sigma**2, np.maximum(bend, 1e-6) / sigma**2, spread

    def mode(
        self, mu: Array, sigma: Array, mean: Array | float, sd: float, steps: int = 8
    ) -> Array:
        """Each cell's likeliest mu under a normal prior, by Newton's method from `mu`."""
        for _ in range(steps):
            pull, bend, _ = self.slopes(mu, sigma)
            mu = mu + np.clip((pull - (mu - mean) / sd**2) / (bend + sd**-2), -3, 3)
        return mu

    def guess(self, mu: Array, sigma: Array, mean: Array | float, sd: float) -> dict[str, Array]:
        """The data's word on each mu, as a normal of mean `anchor + drift * sigma`.

        Its precision is `worth / sigma^2`. Only the sampler's efficiency depends on this.
        """
        found = []
        for trial in (1.1 * sigma, sigma):
            mu = self.mode(mu, trial, mean, sd)
            pull, bend, _ = self.slopes(mu, trial)
            found.append(mu + pull / bend)
        drift = np.clip((found[0] - found[1]) / (0.1 * sigma), -4, 4)
        return {"anchor": found[1] - drift * sigma, "drift": drift, "worth": bend * sigma**2}
