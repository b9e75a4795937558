"""A mixed model's rows and effects, in a form that no unit or row order can change."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from bayescensor.bayes.problems import (
    MOST_RANDOM_SD,
    SLOPE_SD,
    BareLevels,
    Factor,
    PooledProblem,
    RegressionProblem,
    TrendProblem,
    WorkersProblem,
)
from bayescensor.bayes.sampling.tuned.effects import Guess
from bayescensor.bayes.sampling.tuned.likelihood import rounded
from bayescensor.bayes.sampling.tuned.prior import centre_of
from bayescensor.bayes.tallies import Tallies
from bayescensor.classical.estimators.linear import LinearFit, column_scales
from bayescensor.lognormal import Array

Problem = RegressionProblem | PooledProblem | TrendProblem | WorkersProblem
NO_CUT = 1e4  # for an SD whose prior is not cut off


def _summing_to_zero(levels: int) -> sparse.csr_array:
    """Orthonormal contrasts of one half against the other, and so on within each (Haar's)."""
    entries, waiting, column = [], [(0, levels)], 0
    while waiting:
        low, high = waiting.pop()
        middle = (low + high) // 2
        a, b = middle - low, high - middle
        values = np.repeat([b, -a], [a, b]) / np.sqrt(a * b * (a + b))
        entries.append((values, np.arange(low, high), np.full(high - low, column)))
        waiting += [half for half in ((low, middle), (middle, high)) if half[1] - half[0] > 1]
        column += 1
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((values, (rows, columns)))


def _walk(factor: Factor) -> sparse.csr_array:
    order, lengths = factor.steps()
    walk = np.tri(len(order), len(lengths), -1) * lengths
    return sparse.csr_array((walk - walk.mean(0))[np.argsort(order)])


class Term(NamedTuple):
    """Effects of levels, as  SD * basis . independent standard normals."""

    level: Array  # of each row
    basis: sparse.csr_array
    scale: float  # of the SD's half-normal prior
    most: float = NO_CUT
    columns: Array | None = None  # (row, level) of a smooth, where every level acts on every row

    @property
    def levels(self) -> int:
        return int(self.basis.shape[0])

    @classmethod
    def of_factor(cls, factor: Factor, cell: Array, scale: float, *, walks: bool) -> "Term":
        ordered = walks and factor.positions is not None
        basis = _walk(factor) if ordered else _summing_to_zero(len(factor.levels))
        return cls(factor.level[cell], basis, scale)

    @classmethod
    def independent(cls, level: Array, count: int, scale: float, most: float = NO_CUT) -> "Term":
        return cls(level, sparse.eye_array(count, format="csr"), scale, most)


def linear_part(problem: Problem) -> RegressionProblem:
    """The fixed effects and the random intercepts."""
    if isinstance(problem, TrendProblem):
        x, names, sds = problem.x[:, :2], ["level", "slope"], np.array([SLOPE_SD])
        return RegressionProblem(
            problem.data, x, names, problem.prior, 0 * sds, sds, BareLevels.none(2)
        )
    if isinstance(problem, RegressionProblem):
        return problem
    x, none = np.ones((len(problem.data), 1)), np.empty(0)
    level = RegressionProblem(
        problem.data, x, ["mu"], problem.prior, none, none, BareLevels.none(1)
    )
    if isinstance(problem, PooledProblem):
        return problem.covariates or level
    return replace(level, random=[Factor("worker", problem.names, problem.worker)])


def of_surrogate(problem: Problem) -> Problem | None:
    if not (surrogate := linear_part(problem).surrogate):
        return None
    return problem.of_surrogate() if isinstance(problem, PooledProblem) else surrogate.problem


def patterns_of(problem: Problem) -> tuple[Array, Array]:
    """One row of each *pattern* of covariates and levels, and each row's pattern.

    Rows of one pattern share their mean, so the form visits it once. With a surrogate no two do.
    """
    linear = linear_part(problem)
    keys = [*(term.level for term in linear.random), *rounded(linear.x - linear.means).T]
    keys += [problem.group] if isinstance(problem, PooledProblem) else []
    if linear.surrogate:
        order = np.lexsort((*linear.log_bounds(), *linear.surrogate.problem.log_bounds(), *keys))
        return order, np.argsort(order)
    _, first, pattern = np.unique(np.transpose(keys), True, True, axis=0)
    return first, pattern.ravel()


@dataclass(frozen=True)
class Layout:
    """With centred logs, centred and scaled columns, and one row for each pattern."""

    x: Array
    results: Tallies
    effects: Guess  # here exact: the normal priors of the columns' coefficients
    bare: BareLevels
    terms: list[Term]  # the factors, the cells, and then the random intercepts
    cells: int | None  # the places among `terms` of those that have stages of their own
    finest: int | None
    spread_terms: list[Term]  # on ln sigma, whose rows are the cells
    centre: float
    means: Array
    scales: Array

    @classmethod
    def of(cls, problem: Problem, order: Array, pattern: Array) -> Self:
        linear, centre = linear_part(problem), centre_of(problem.data)
        means = np.append(0, linear.means[1:])
        scales = np.append(1, column_scales(linear.x[:, 1:]))
        effects = Guess(
            rounded(np.append(0, linear.effect_mean) * scales),
            rounded(np.append(0, 1 / linear.effect_sd) / scales) ** 2,
        )
        bare = linear.bare
        bare = BareLevels(
            rounded((bare.x - means) / scales),
            rounded(bare.log_limit - centre),
            rounded(bare.weight),
        )

        terms, spread_terms, cells, finest = [], [], None, None
        if isinstance(problem, PooledProblem):
            group = problem.group[order]
            used, cell = np.unique(group, return_inverse=True)
            for factor in problem.factors:
                terms.append(Term.of_factor(factor, group, problem.gm_spread, walks=True))
                spread_terms.append(Term.of_factor(factor, used, problem.gsd_spread, walks=False))
            cells = len(terms)
            terms.append(Term.independent(cell, len(used), problem.gm_spread))
        if isinstance(problem, TrendProblem):
            columns = rounded(problem.x[order, 2:] - problem.x[:, 2:].mean(0))
            for smooth in np.unique(problem.smooth):
                own = columns[:, problem.smooth == smooth]
                term = Term.independent(np.empty(0, int), own.shape[1], problem.smooth_scale)
                terms.append(term._replace(columns=own))
        if linear.random:
            finest = len(terms) + int(np.argmax([len(term.levels) for term in linear.random]))
        terms += [
            Term.independent(term.level[order], len(term.levels), linear.random_sd, MOST_RANDOM_SD)
            for term in linear.random
        ]
        lower, upper = (rounded(bound - centre) for bound in linear.log_bounds())
        results = Tallies.of(pattern, len(order), lower, upper)
        x = rounded((linear.x[order] - means) / scales)
        staged = terms, cells, finest, spread_terms
        return cls(x, results, effects, bare, *staged, centre, means, scales)

    @property
    def shared(self) -> list[int]:
        return [i for i in range(len(self.terms)) if i not in (self.cells, self.finest)]

    @property
    def ridge(self) -> Array:
        """Roughly, the prior precision of the columns' coefficients."""
        of_rule = (self.bare.x.T * self.bare.weight / 2) @ self.bare.x
        return np.asarray(np.diag(self.effects.precision + 0.02) + of_rule)

    @property
    def ridge_pull(self) -> Array:
        """That precision times the prior's mean."""
        of_rule = self.bare.x.T @ (self.bare.weight * self.bare.log_limit) / 2
        return np.asarray(self.effects.precision * self.effects.mean + of_rule)

    def standardised(self, fit: LinearFit) -> tuple[Array, float]:
        """A classical fit's fixed effects and sigma, rounded so that no unit changes them."""
        beta = fit.coefficients[: len(self.means)]
        level = beta @ self.means - self.centre
        sigma = float(f"{fit.sigma:.3g}")
        return rounded(beta * self.scales + np.eye(len(beta))[0] * level, 4), sigma

    def coefficients_back(self, beta: Array) -> Array:
        beta = beta / self.scales
        beta[..., 0] += self.centre - beta @ self.means
        return beta
