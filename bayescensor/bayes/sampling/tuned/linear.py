"""`models.regression` and `models.trend`, tuned. Both are censored linear models of the logs.

The *fixed* columns are the intercept and those with normal priors. A trend has *smooth* columns
too. With I the information at a classical estimate, and r = sigma over that estimate's sigma:

    smooth coefficients  each from its own `Guess`, along the axes that make I diagonal
    fixed coefficients   start + drift (r - 1) + r root free - shift smooth,  root root' = 1 / I
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayescensor import lognormal
from bayescensor.bayes.draws import Values
from bayescensor.bayes.problems import SLOPE_SD, BareLevels, RegressionProblem, TrendProblem
from bayescensor.bayes.sampling import nuts
from bayescensor.bayes.sampling.backend import pt
from bayescensor.bayes.sampling.compiling import Form
from bayescensor.bayes.sampling.runs import Run, Seed, Tuning
from bayescensor.bayes.sampling.tuned.cells import Guess, centred_logs
from bayescensor.bayes.sampling.tuned.likelihood import Intervals, Limits, rounded, split
from bayescensor.bayes.sampling.tuned.prior import EffectSD, LevelAndSpread, centre_of
from bayescensor.classical.linear import LinearFit, column_scales
from bayescensor.lognormal import Array, Quantity
from bayescensor.priors import no_detects

_ROUGH_SD = 0.3  # of a smooth's coefficients, for guiding the sampler


class Point(NamedTuple):
    sigma: Quantity
    fixed: Quantity
    smooth_sds: Quantity
    smooth: Quantity


class Rows(NamedTuple):
    """The detects enter only through the triangle R of [x y] = QR, whatever their number."""

    detects: Quantity
    triangle_x: Quantity
    triangle_y: Quantity
    limits: Limits
    x_of_limits: Quantity
    intervals: Intervals
    x_of_intervals: Quantity

    @classmethod
    def of(cls, x: Array, lower: Array, upper: Array) -> "Rows":
        found = lower == upper
        rows = np.vstack([np.column_stack([x, lower])[found], np.zeros((1, x.shape[1] + 1))])
        triangle = np.asarray(np.linalg.qr(rows, mode="r"))
        limits, intervals, closed = split(lower[~found], upper[~found], np.ones((~found).sum()))
        detects = float(found.sum()), triangle[:, :-1], triangle[:, -1]
        return cls(*detects, limits, x[~found][~closed], intervals, x[~found][closed])

    def log_likelihood(self, beta: Quantity, sigma: Quantity) -> Quantity:
        squares = pt.sum((pt.dot(self.triangle_x, beta) - self.triangle_y) ** 2)
        return (
            -self.detects * pt.log(sigma)
            - squares / (2 * sigma**2)
            + self.limits.log_likelihoods(pt.dot(self.x_of_limits, beta), sigma).sum()
            + self.intervals.log_likelihoods(pt.dot(self.x_of_intervals, beta), sigma).sum()
        )


class Guide(NamedTuple):
    sigma: Quantity
    sigma_origin: Quantity
    sigma_step: Quantity
    start: Quantity
    drift: Quantity
    root: Quantity


class Smooths(NamedTuple):
    sds: EffectSD
    smooth: Quantity  # of each column
    guess: Guess
    shift: Quantity


class Data(NamedTuple):
    rows: Rows
    guide: Guide
    smooths: Smooths | None
    prior: LevelAndSpread
    intercept: Quantity  # picks it from the fixed coefficients
    effects: Guess  # here exact: the normal priors of the fixed coefficients
    bare_x: Quantity
    bare_limit: Quantity
    bare_weight: Quantity


def _log_density(point: Point, data: Data) -> tuple[Quantity, dict[str, Quantity]]:
    guide, smooths, found = data.guide, data.smooths, {}
    sigma, density = data.prior.scale.at(guide.sigma_origin + guide.sigma_step * point.sigma)
    ratio = sigma / guide.sigma
    beta = fixed = guide.start + guide.drift * (ratio - 1) + ratio * pt.dot(guide.root, point.fixed)
    density += point.fixed.shape[0] * pt.log(ratio)
    if smooths:
        by_smooth, of_sds = smooths.sds.at(point.smooth_sds)
        found["smooth_sd"], sds = pt.abs(by_smooth), by_smooth[smooths.smooth]
        guess = Guess(smooths.guess.mean, smooths.guess.precision / ratio**2)
        effects, shrinkage = guess.effect(point.smooth, 0.0, sds)
        density += of_sds + pt.sum(pt.log(shrinkage) - effects**2 / 2)
        fixed = fixed - pt.dot(smooths.shift, sds * effects)
        beta = pt.concatenate([fixed, sds * effects])
    else:
        z = (pt.dot(data.bare_x, fixed) - data.bare_limit) / (no_detects.WIDTH * sigma)
        density -= pt.sum(data.bare_weight * (z**2 / 2 + pt.log(sigma)))
    density += data.prior.log_density(pt.sum(data.intercept * fixed), sigma)
    density -= pt.sum(data.effects.precision * (fixed - data.effects.mean) ** 2) / 2
    density += data.rows.log_likelihood(beta, sigma)
    return density, {"coefficients": beta, "sigma": sigma} | found


@dataclass(frozen=True)
class _Standard:
    """A problem with its logs and columns centred, its fixed columns scaled and its rows sorted."""

    x: Array
    lower: Array
    upper: Array
    effects: Guess
    bare: BareLevels
    smooth: Array
    centre: float
    means: Array
    scales: Array

    @classmethod
    def of(cls, problem: RegressionProblem | TrendProblem) -> "_Standard":
        if isinstance(problem, TrendProblem):
            mean, sd, smooth = np.zeros(1), np.array([SLOPE_SD]), problem.smooth
            bare = BareLevels.none(problem.x.shape[1])
        else:
            mean, sd, smooth = problem.effect_mean, problem.effect_sd, np.zeros(0, int)
            bare = problem.bare
        data, centre, fixed = problem.data, centre_of(problem.data), len(mean) + 1
        order = np.lexsort((data.lower, data.upper, *rounded(problem.x).T))
        x = problem.x[order]
        means, scales = x.mean(0), np.ones(x.shape[1])
        means[0], scales[1:fixed] = 0, column_scales(x[:, 1:fixed])
        effects = Guess(
            rounded(np.append(0, mean) * scales[:fixed]),
            rounded(np.append(0, 1 / sd) / scales[:fixed]) ** 2,
        )
        bare = BareLevels(
            rounded((bare.x - means) / scales),
            rounded(bare.log_limit - centre),
            rounded(bare.weight),
        )
        bounds = centred_logs(data.lower[order], data.upper[order], centre)
        standard_x = rounded((x - means) / scales)
        return cls(standard_x, *bounds, effects, bare, smooth, centre, means, scales)

    def coefficients_back(self, beta: Array) -> Array:
        beta = beta / self.scales
        beta[..., 0] += self.centre - beta @ self.means
        return beta

    def standardised(self, fit: LinearFit) -> tuple[Array, float]:
        beta = fit.coefficients * self.scales
        beta[0] += fit.coefficients @ self.means - self.centre
        return rounded(beta, 4), float(f"{fit.sigma:.3g}")

    def slopes(self, beta: Array, sigma: float) -> tuple[Array, Array, float]:
        """The gradient and information in beta, and the expected sum of squared residuals."""
        mu = self.x @ beta
        mean, variance = lognormal.log_moments(self.lower, self.upper, mu, np.array(sigma))
        gradient = (mean - mu) @ self.x
        information = (self.x.T * (1 - variance / sigma**2)) @ self.x
        pull = self.bare.x.T * self.bare.weight / no_detects.WIDTH**2
        gradient += pull @ (self.bare.log_limit - self.bare.x @ beta)
        information += pull @ self.bare.x
        squares = float(((mean - mu) ** 2 + variance).sum())
        return gradient / sigma**2, information / sigma**2, squares

    @property
    def ridge(self) -> Array:
        """Roughly, each coefficient's prior precision."""
        return np.append(self.effects.precision + 0.02, np.full(len(self.smooth), _ROUGH_SD**-2))

    def mode(self) -> tuple[Array, float]:
        """A start that always exists: roughly the posterior mode."""
        beta, sigma = np.zeros(self.x.shape[1]), 1.0
        for _ in range(60):
            gradient, information, squares = self.slopes(beta, sigma)
            step = np.linalg.solve(information + np.diag(self.ridge), gradient - self.ridge * beta)
            beta = beta + step / max(1, np.abs(step).max())
            sigma = float(np.sqrt((squares + 2) / (len(self.x) + 2)))
        return beta, sigma


def _smooth_axes(information: Array, smooth: Array) -> tuple[Array, Array]:
    """Each smooth's principal axes, and the precision along them.

    Turning a smooth's coefficients leaves their prior as it is, and makes them independent.
    """
    axes, precision = np.eye(len(smooth)), np.zeros(len(smooth))
    for own in (np.flatnonzero(smooth == which) for which in np.unique(smooth)):
        block = np.ix_(own, own)
        precision[own], axes[block] = np.linalg.eigh(information[block])
    return axes, np.maximum(precision, 1e-6)


def form(
    problem: RegressionProblem | TrendProblem, start: LinearFit | None
) -> tuple[Form[Point, Data], Callable[[Values], Values]]:
    """The form, and the function that brings its parameters back to the problem's scale."""
    standard = _Standard.of(problem)
    beta, sigma = standard.standardised(start) if start else standard.mode()
    k = len(standard.effects.mean)  # the number of fixed columns
    gradient, information, _ = standard.slopes(beta, sigma)
    covariance = np.linalg.inv(information[:k, :k] + np.diag(standard.ridge[:k]))

    # What is known of the smooths once the fixed columns have taken their part.
    shift = covariance @ information[:k, k:]
    turn, left = np.eye(len(beta)), information[k:, k:] - information[k:, :k] @ shift
    turn[k:, k:], precision = _smooth_axes(left, standard.smooth)
    smooths, count = None, len(np.unique(standard.smooth))
    if isinstance(problem, TrendProblem):
        seen = Guess((beta @ turn)[k:] + (gradient @ turn)[k:] / precision, precision)
        sds = EffectSD.on_log_scale(np.full(count, _ROUGH_SD), problem.smooth_scale)
        smooths = Smooths(sds, standard.smooth, seen, shift @ turn[k:, k:])

    prior = LevelAndSpread.of(problem.prior, standard.centre)
    enclosed = lognormal.enclosed(problem.data.lower, problem.data.upper).sum()
    wider = standard.slopes(beta, 1.05 * sigma)[0] * 1.05**2
    guide = Guide(
        sigma,
        prior.scale.origin_at(sigma),
        sigma_step=float(1 / np.sqrt(2 * enclosed + 3)),
        start=beta[:k] + shift @ beta[k:],
        drift=covariance @ (wider - gradient)[:k] / 0.05,
        root=np.linalg.cholesky(covariance),
    )
    rows = Rows.of(standard.x @ turn, standard.lower, standard.upper)
    bare = standard.bare.x, standard.bare.log_limit, standard.bare.weight
    data = Data(rows, guide, smooths, prior, np.eye(k)[0], standard.effects, *bare)

    def finish(values: Values) -> Values:
        return values | {
            "coefficients": standard.coefficients_back(values["coefficients"] @ turn.T)
        }

    origin = Point(0.0, np.zeros(k), np.zeros(count), np.zeros(len(beta) - k))
    return Form(_log_density, origin, data), finish


def sample(
    problem: RegressionProblem | TrendProblem,
    start: LinearFit | None,
    watched: Callable[[Values], Values],
    tuning: Tuning,
    seed: Seed,
) -> Run:
    tuned, finish = form(problem, start)
    return nuts.sample(tuned, tuning, seed, finish, watched)
