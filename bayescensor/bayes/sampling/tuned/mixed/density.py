"""The log density of a mixed model, in the sampler's coordinates."""

from typing import NamedTuple

from bayescensor.bayes.problems import TAILS
from bayescensor.bayes.sampling.backend import pt
from bayescensor.bayes.sampling.tuned.cells import Guess
from bayescensor.bayes.sampling.tuned.likelihood import Intervals, Limits
from bayescensor.bayes.sampling.tuned.mixed.guide import Level, Spread
from bayescensor.bayes.sampling.tuned.mixed.stages import Hidden
from bayescensor.bayes.sampling.tuned.prior import LevelAndSpread
from bayescensor.lognormal import Quantity
from bayescensor.priors import no_detects

Parameters = dict[str, Quantity]


class CellsPoint(NamedTuple):
    level: Quantity
    spread_sds: Quantity
    spread_shared: Quantity
    spread: Quantity


class AnalytePoint(NamedTuple):
    sigma: Quantity
    sds: Quantity
    shared: Quantity
    fixed: Quantity
    finest: Quantity
    cells: CellsPoint | None


class Point(NamedTuple):
    own: AnalytePoint
    surrogate: AnalytePoint | None
    hidden: Quantity | None


class Analyte(NamedTuple):
    """The model of the results, or of the surrogate."""

    x: Quantity
    level: Level
    spread: Spread | None
    prior: LevelAndSpread
    sigma_origin: Quantity
    sigma_step: Quantity
    effects: Guess  # here exact: the normal priors of the coefficients
    bare_x: Quantity
    bare_limit: Quantity
    bare_weight: Quantity


class Results(NamedTuple):
    detect_rows: Quantity
    logs: Quantity
    limit_rows: Quantity
    limits: Limits
    interval_rows: Quantity
    intervals: Intervals

    def log_likelihood(self, mu: Quantity, sigma: Quantity) -> Quantity:
        total = _normal(self.logs, *_of_rows(self.detect_rows, mu, sigma))
        total += self.limits.log_likelihoods(*_of_rows(self.limit_rows, mu, sigma)).sum()
        return (
            total + self.intervals.log_likelihoods(*_of_rows(self.interval_rows, mu, sigma)).sum()
        )


class Surrogate(NamedTuple):
    analyte: Analyte
    hidden: Hidden
    rough_logs: Quantity  # as they stand in x
    slope: Quantity  # picks it from the coefficients


class Data(NamedTuple):
    own: Analyte
    results: Results
    surrogate: Surrogate | None


def _of_rows(rows: Quantity, mu: Quantity, sigma: Quantity) -> tuple[Quantity, Quantity]:
    return mu[rows], sigma[rows] if sigma.ndim else sigma


def _normal(x: Quantity, mu: Quantity, sigma: Quantity) -> Quantity:
    return -pt.sum(((x - mu) / sigma) ** 2 / 2 + pt.log(sigma))


def _cell_sigmas(
    point: CellsPoint, spread: Spread, typical: Quantity, found: Parameters
) -> tuple[Quantity, Quantity]:
    sds, density = spread.sds.at(point.spread_sds)
    axes, of_shared = spread.shared.at(point.spread_shared, sds)
    effects = spread.shared.to_levels.dot(axes)
    expected = pt.log(typical) + spread.shared.to_rows.dot(effects)
    z, shrinkage = spread.own.effect(point.spread, expected, sds[-1])
    sigma = pt.exp(expected + sds[-1] * z)
    found |= {"sd_log_sigma": pt.abs(sds), "effect_log_sigma": effects, "base_sigma": sigma}
    return sigma, density + of_shared + pt.sum(pt.log(shrinkage) - z**2 / 2)


def _of_coefficients(model: Analyte, beta: Quantity, sigma: Quantity) -> Quantity:
    z = (pt.dot(model.bare_x, beta) - model.bare_limit) / (no_detects.WIDTH * sigma)
    return (
        model.prior.log_density(beta[0], sigma)
        - pt.sum(model.effects.precision * (beta - model.effects.mean) ** 2) / 2
        - pt.sum(model.bare_weight * (z**2 / 2 + pt.log(sigma)))
    )


def _rows(
    point: AnalytePoint, model: Analyte, surrogate: tuple[Quantity, Quantity] | None
) -> tuple[Quantity, Quantity, Quantity, Parameters]:
    """The rows' means and SDs, the log density of all that they depend on, and those parameters.

    `surrogate` picks its slope, and holds how far its logs lie from those in x.
    """
    level = model.level
    sigma, density = model.prior.scale.at(model.sigma_origin + model.sigma_step * point.sigma)
    sds, of_sds = level.sds.at(point.sds)
    axes, of_shared = level.shared.at(point.shared, sds)
    beta, jacobian = level.fixed.at(point.fixed, axes, sigma, sds)
    density += of_sds + of_shared + jacobian + _of_coefficients(model, beta, sigma)

    shared = level.shared.to_levels.dot(axes)
    mu, sigmas = pt.dot(model.x, beta) + level.shared.to_rows.dot(shared), sigma
    if surrogate:
        mu += pt.sum(surrogate[0] * beta) * surrogate[1]
    found = {"coefficients": beta, "sigma": sigma, "sds": pt.abs(sds), "shared": shared}

    if point.cells and level.cells and model.spread:
        by_cell, of_spread = _cell_sigmas(point.cells, model.spread, sigma, found)
        found["own"], t, shrinkage = level.cells.at(point.cells.level, sds, mu, by_cell)
        density += of_spread + pt.sum(pt.log(shrinkage / (1 + t**2 / TAILS) ** ((TAILS + 1) // 2)))
        mu, sigmas = mu + level.cells.to_rows.dot(found["own"]), by_cell[model.spread.cell_of_row]

    found["finest"], z, shrinkage = level.finest.at(point.finest, sds, mu, sigma)
    density += pt.sum(pt.log(shrinkage) - z**2 / 2)
    return mu + level.finest.to_rows.dot(found["finest"]), sigmas, density, found


def log_density(point: Point, data: Data) -> tuple[Quantity, Parameters]:
    total, found, moved = 0.0, {}, None
    if (surrogate := data.surrogate) and point.surrogate:
        mu, sigma, total, own = _rows(point.surrogate, surrogate.analyte, None)
        hidden = surrogate.hidden
        own["hidden"], jacobian = hidden.at(point.hidden, *_of_rows(hidden.row, mu, sigma))
        logs = hidden.known[hidden.row].inc(own["hidden"])
        total += jacobian + _normal(logs, mu, sigma)
        found = {f"surrogate_{name}": values for name, values in own.items()}
        moved = surrogate.slope, logs - surrogate.rough_logs
    mu, sigma, density, own = _rows(point.own, data.own, moved)
    return total + density + data.results.log_likelihood(mu, sigma), found | own
