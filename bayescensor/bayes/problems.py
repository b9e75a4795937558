"""What each of the larger models is given. Its definition and its tuned form take the same.

This imports no PyMC. A `prior` is the pieces of one prior on a mu and a sigma.
"""

from dataclasses import dataclass

import numpy as np

from bayescensor.data.censored import CensoredData
from bayescensor.lognormal import Array
from bayescensor.priors.pieces import Piece
from bayescensor.priors.worker_spreads import WorkerSpreads

TAILS = 5  # degrees of freedom of a pooled group's own effect on mu
SLOPE_SD = 5.0  # of a trend's straight line, as its change in ln GM over the whole series


@dataclass(frozen=True)
class WorkersProblem:
    data: CensoredData
    worker: Array  # of each row
    names: list[str]
    prior: list[Piece]  # on mu and the total sigma; with `spreads`, on mu alone
    spreads: WorkerSpreads | None


@dataclass(frozen=True)
class Factor:
    name: str
    levels: list[str]
    level: Array  # of each group


@dataclass(frozen=True)
class PooledProblem:
    data: CensoredData
    group: Array  # of each row
    labels: list[str]  # of the groups, measured or not
    factors: list[Factor]
    prior: list[Piece]  # on the typical group
    gm_spread: float
    gsd_spread: float


@dataclass(frozen=True)
class BareLevels:
    """A regression's levels that get the no-detects rule."""

    x: Array  # (level, column): where each one stands
    log_limit: Array
    weight: Array  # the power of its factor: under 1 where levels overlap

    @classmethod
    def none(cls, columns: int) -> "BareLevels":
        return cls(np.empty((0, columns)), np.empty(0), np.empty(0))


@dataclass(frozen=True)
class RegressionProblem:
    data: CensoredData
    x: Array  # the intercept's column comes first
    terms: list[str]
    prior: list[Piece]  # on mu at the columns' means, and on sigma
    effect_mean: Array  # of the priors on the other columns' coefficients
    effect_sd: Array
    bare: BareLevels


@dataclass(frozen=True)
class TrendProblem:
    data: CensoredData
    x: Array  # the intercept, the straight line, and then the smooths' columns
    smooth: Array  # of each of those further columns: 0 for time, and 1 for the season
    prior: list[Piece]
    smooth_scale: float
