"""A weighted sum of the analytes: what the posterior says of it, and what substitution does.

A sum of lognormals is not lognormal, and its bounds are no interval to fit. So its AM and X95 are
worked out for each draw of the joint distribution.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayescensor.analyses.mixture.samples import Grid
from bayescensor.lognormal import Z95, Array

SUBSTITUTES = {"sub_zero": 0.0, "sub_half": 0.5, "sub_limit": 1.0}  # shares of the limit
_DRAWS_AT_ONCE = 100


class Population(NamedTuple):
    """Draws of the analytes' logs over all samples, whatever their covariates."""

    mu: Array  # (draw, analyte)
    covariance: Array  # (draw, analyte, analyte)

    @property
    def sigma(self) -> Array:
        return np.asarray(np.sqrt(self.covariance.diagonal(0, 1, 2)))

    @property
    def correlation(self) -> Array:
        return np.asarray(self.covariance / (self.sigma[:, None] * self.sigma[..., None]))

    def log_means(self, weights: Array) -> Array:
        """(draw, analyte): each one's part of the sum's AM."""
        with np.errstate(divide="ignore"):  # a weight of 0 leaves an analyte out
            return np.asarray(self.mu + np.log(weights) + self.sigma**2 / 2)

    def log_x95(self, weights: Array, samples: int, rng: np.random.Generator) -> Array:
        """From simulated sums: enough of them that their noise is small beside the posterior's.

        A weighted mean of the logs is normal, and moves with the sum. So the error in its simulated
        percentile is known, and is taken off the sum's.
        """
        sigma, found = self.sigma, np.empty(len(self.mu))
        levels = self.log_means(weights) - sigma**2 / 2
        count = int(np.clip(20 * samples, 400, 3000))
        top = (levels + Z95 * sigma).max(1, keepdims=True)
        shares, place = special.softmax(levels + Z95 * sigma, axis=1), int(0.95 * (count + 1)) - 1
        for part in np.array_split(np.arange(len(found)), 1 + len(found) // _DRAWS_AT_ONCE):
            root = np.linalg.cholesky(self.covariance[part])
            noise = rng.standard_normal((len(weights), count), np.float32)
            logs, along = root.astype(np.float32) @ noise, (shares[part, None] @ root)[:, 0]
            logs += (levels - top)[part, :, None]
            with np.errstate(over="ignore"):
                sums = np.partition(np.exp(logs, out=logs).sum(1), place)[:, place]
            error = np.partition(along @ noise, place)[:, place] - Z95 * np.linalg.norm(
                along, axis=1
            )
            found[part] = np.log(sums) + top[part, 0] - error
        return found

    def logs(self, weights: Array, samples: int, rng: np.random.Generator) -> dict[str, Array]:
        am = special.logsumexp(self.log_means(weights), axis=1)
        return {"am": am, "x95": self.log_x95(weights, samples, rng)}


def bounds(grid: Grid, weights: Array) -> tuple[Array, Array]:
    """Of the sum in each complete sample."""
    used = weights > 0
    lower, upper = (
        weights[used] @ ends[used][:, grid.complete] for ends in (grid.lower, grid.upper)
    )
    return lower, upper


def substituted(grid: Grid, weights: Array, share: float) -> Array:
    """Each complete sample's sum. An interval stands at that share of its width; `>x` at x."""
    lower, upper = grid.lower[:, grid.complete], grid.upper[:, grid.complete]
    return np.asarray(weights @ (lower + share * np.where(np.isinf(upper), 0, upper - lower)))


def unmeasured_share(grid: Grid, weights: Array, completed: Array) -> Array:
    """From (set, analyte, sample) completed logs: the share of each set's sum that is filled."""
    values = weights[:, None] * np.exp(completed)
    return np.asarray((values * (grid.lower < grid.upper)).sum((1, 2)) / values.sum((1, 2)))
