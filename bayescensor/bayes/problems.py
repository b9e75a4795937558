"""What each of the larger models is given. Its definition and its tuned form take the same.

This imports no PyMC. A `prior` is the pieces of one prior on a mu and a sigma.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from bayescensor.data.censored import CensoredData
from bayescensor.lognormal import Array, middle
from bayescensor.priors.defaults import WorkerSpreads
from bayescensor.priors.pieces import Piece

TAILS = 5  # degrees of freedom of a pooled group's own effect on mu
SLOPE_SD = 5.0  # of a trend's straight line, as its change in ln GM over the whole series
RANDOM_SD = 2.5  # the usual scale of the half-normal prior on a random intercept's SD
MOST_RANDOM_SD = 5.0  # where that prior is cut off: a GSD of 148 between levels
FURTHER_DEGREES = 3  # of the prior on correlations, beyond the number of analytes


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
    level: Array  # of each group; in a random intercept, of each row
    positions: Array | None = None  # of each level, in an ordered factor

    def steps(self) -> tuple[Array, Array]:
        """An ordered factor's levels in order, and the relative SD of each step between them."""
        assert self.positions is not None
        order = np.argsort(self.positions)
        gaps = np.diff(self.positions[order])
        return order, np.sqrt(gaps / np.median(gaps))


@dataclass(frozen=True)
class PooledProblem:
    data: CensoredData
    group: Array  # of each row
    labels: list[str]  # of the groups, measured or not
    factors: list[Factor]
    prior: list[Piece]  # on the typical group
    gm_spread: float
    gsd_spread: float
    covariates: "RegressionProblem | None" = None  # of the same rows, and under the same prior

    @property
    def base(self) -> str:
        """Before the names of a cell's mu and sigma. With covariates, the matrix's own differ."""
        return "base_" if self.covariates else ""

    def of_surrogate(self) -> "PooledProblem":
        assert self.covariates
        assert self.covariates.surrogate
        own = self.covariates.surrogate.problem
        return replace(self, data=own.data, prior=own.prior, covariates=own)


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
    random: list[Factor] = field(default_factory=list)
    random_sd: float = RANDOM_SD
    surrogate: "Surrogate | None" = None
    measured: Array | None = None  # the rows of x that `data` has, unless they are the first
    in_a_pool: bool = False

    @property
    def rows(self) -> Array:
        return np.arange(len(self.data)) if self.measured is None else self.measured

    @property
    def means(self) -> Array:
        return np.asarray(self.x[self.rows].mean(0))

    def log_bounds(self) -> tuple[Array, Array]:
        """Of every row of x. One with no result is open at both ends."""
        lower, upper = np.full(len(self.x), -np.inf), np.full(len(self.x), np.inf)
        lower[self.rows], upper[self.rows] = self.data.log_bounds()
        return lower, upper


@dataclass(frozen=True)
class Surrogate:
    """A column of x that is the log of another analyte, and that analyte's own regression."""

    column: int
    problem: RegressionProblem


@dataclass(frozen=True)
class TrendProblem:
    data: CensoredData
    x: Array  # the intercept, the straight line, and then the smooths' columns
    smooth: Array  # of each of those further columns: 0 for time, and 1 for the season
    prior: list[Piece]
    smooth_scale: float


def usual_correlations(analytes: int) -> Array:
    """The centre of the prior: analytes that share samples mostly rise and fall together."""
    return np.asarray(np.full((analytes, analytes), 0.5) + 0.5 * np.eye(analytes))


@dataclass(frozen=True)
class JointProblem:
    lower: Array  # (analyte, sample) logs; a cell that was not measured is open at both ends
    upper: Array
    analytes: list[str]
    priors: list[list[Piece]]  # of each analyte
    x: Array  # (sample, term), centred
    terms: list[str]
    effect_sd: Array
    completed: Array | None = None  # (set, analyte, sample) logs of joined rows, or NaN

    def centres(self) -> Array:
        """The median of each analyte's reported logs."""
        logs = middle(self.lower, self.upper)
        return np.asarray(np.nanmedian(np.where(np.isfinite(logs), logs, np.nan), axis=1))
