"""How mu and sigma vary over groups: a mixture of clusters, in each of which

    ln sigma   ~ Normal(spread, spread_sd)
    mu | sigma ~ Normal(level + link (sigma - e^spread), level_sd)

One cluster is the usual hierarchical model. Two or three also fit skewed and clustered levels.
"""

from typing import NamedTuple

import numpy as np

from bayescensor.lognormal import LOG_ROOT_2PI, Array


class Population(NamedTuple):
    """Each field has one entry a cluster."""

    weight: Array
    level: Array
    level_sd: Array
    link: Array
    spread: Array
    spread_sd: Array

    def scores(self, mu: Array, sigma: Array, log_sigma: Array) -> tuple[Array, Array]:
        """The standard scores of mu and ln sigma, as (cluster, group, point) arrays."""
        c = Population(*(field[:, None, None] for field in self))
        expected = c.level - c.link * np.exp(c.spread) + c.link * sigma
        return (mu - expected) / c.level_sd, (log_sigma - c.spread) / c.spread_sd

    def log_densities(self, of_level: Array, of_spread: Array) -> Array:
        """Each cluster's part of the density of (mu, ln sigma), from those scores."""
        height = np.log(self.weight / (self.level_sd * self.spread_sd)) - 2 * LOG_ROOT_2PI
        return np.asarray(height[:, None, None] - (of_level**2 + of_spread**2) / 2)

    def widened(self, factor: float) -> "Population":
        return self._replace(level_sd=factor * self.level_sd, spread_sd=factor * self.spread_sd)
