"""One group's lognormal."""

import pymc as pm

from bayescensor.bayes.models.censoring import observe
from bayescensor.bayes.models.level_and_spread import level_and_spread
from bayescensor.data.censored import CensoredData
from bayescensor.lognormal import Z95, Array
from bayescensor.priors.pieces import Piece


def single_group(data: CensoredData, prior: list[Piece], stand_ins: Array) -> None:
    """The model of `fit`.

    mu, sigma ~ the prior
    ln x      ~ Normal(mu, sigma)
    """
    mu, sigma = level_and_spread(prior)
    pm.Deterministic("log_am", mu + sigma**2 / 2)
    pm.Deterministic("log_x95", mu + Z95 * sigma)
    observe(data, mu, sigma, stand_ins)
