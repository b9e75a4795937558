"""The log density of a mixed model, in the sampler's coordinates."""

from typing import NamedTuple

from bayescensor.bayes.problems import TAILS
from bayescensor.bayes.sampling.backend import pt
from bayescensor.bayes.sampling.tuned.effects import Guess
from bayescensor.bayes.sampling.tuned.likelihood import Detects, Intervals, Limits
from bayescensor.bayes.sampling.tuned.mixed.guide import Level, Spread
from bayescensor.bayes.sampling.tuned.mixed.stages import Hidden, Scales, WorkerScales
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


class Bare(NamedTuple):
    """The levels that get the no-detects rule."""

    x: Quantity
    log_limit: Quantity
    weight: Quantity

    def log_density(self, beta: Quantity, sigma: Quantity) -> Quantity:
        z = (pt.dot(self.x, beta) - self.log_limit) / (no_detects.WIDTH * sigma)
        return -pt.sum(self.weight * (z**2 / 2 + pt.log(sigma)))


class Analyte(NamedTuple):
    """The model of the results, or of the surrogate."""

    x: Quantity
    scales: Scales | WorkerScales
    level: Level
    spread: Spread | None
    prior: LevelAndSpread
    effects: Guess  # here exact: the normal priors of the coefficients
    bare: Bare | None


class Results(NamedTuple):
    detects: Detects
    censored: tuple[tuple[Quantity, Limits | Intervals], ...]  # each kind, with its rows

    def log_likelihood(self, mu: Quantity, sigma: Quantity) -> Quantity:
        total = self.detects.log_likelihood(mu, sigma).sum()
        for rows, kind in self.censored:
            total += kind.log_likelihoods(*_of_rows(rows, mu, sigma)).sum()
        return total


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


def _cell_sigmas(
    point: CellsPoint, spread: Spread, typical: Quantity, found: Parameters
) -> tuple[Quantity, Quantity]:
    sds, density = spread.sds.at(point.spread_sds)
    expected = pt.log(typical)
    if spread.shared:
        axes, of_shared = spread.shared.at(point.spread_shared, sds)
        effects = found["effect_log_sigma"] = spread.shared.to_levels.dot(axes)
        expected, density = expected + spread.shared.to_rows.dot(effects), density + of_shared
    z, shrinkage = spread.own.effect(point.spread, expected, sds[-1])
    sigma = pt.exp(expected + sds[-1] * z)
    found |= {"sd_log_sigma": pt.abs(sds), "base_sigma": sigma}
    return sigma, density + pt.sum(pt.log(shrinkage) - z**2 / 2)


def _rows(
    point: AnalytePoint, model: Analyte, surrogate: tuple[Quantity, Quantity] | None
) -> tuple[Quantity, Quantity, Quantity, Parameters]:
    """The rows' means and SDs, the log density of all that they depend on, and those parameters.

    `surrogate` picks its slope, and holds how far its logs lie from those in x.
    """
    level, axes = model.level, None
    sigma, sds, stated, density = model.scales.at(point.sigma, point.sds)
    sigmas, found = sigma, {"sigma": sigma} | ({} if sds is None else {"sds": pt.abs(sds)})
    if level.shared:
        axes, of_shared = level.shared.at(point.shared, sds)
        density += of_shared

    beta, jacobian = level.fixed.at(point.fixed, axes, sigma, sds)
    density += jacobian + model.prior.log_density(beta[0], stated)
    density -= pt.sum(model.effects.precision * (beta - model.effects.mean) ** 2) / 2
    if model.bare:
        density += model.bare.log_density(beta, sigma)
    mu, found["coefficients"] = pt.dot(model.x, beta), beta
    if level.shared:
        found["shared"] = level.shared.to_levels.dot(axes)
        mu += level.shared.to_rows.dot(found["shared"])
    if surrogate:
        mu += pt.sum(surrogate[0] * beta) * surrogate[1]

    if point.cells and level.cells and model.spread:
        by_cell, of_spread = _cell_sigmas(point.cells, model.spread, sigma, found)
        found["own"], t, shrinkage = level.cells.at(point.cells.level, sds, mu, by_cell)
        density += of_spread + pt.sum(pt.log(shrinkage / (1 + t**2 / TAILS) ** ((TAILS + 1) // 2)))
        mu, sigmas = mu + found["own"][level.cells.level], by_cell[level.cells.level]
    if level.finest:
        found["finest"], z, shrinkage = level.finest.at(point.finest, sds, mu, sigma)
        density += pt.sum(pt.log(shrinkage) - z**2 / 2)
        mu += found["finest"][level.finest.level]
    return mu, sigmas, density, found


def log_density(point: Point, data: Data) -> tuple[Quantity, Parameters]:
    total, found, moved = 0.0, {}, None
    if (surrogate := data.surrogate) and point.surrogate:
        mu, sigma, total, own = _rows(point.surrogate, surrogate.analyte, None)
        hidden = surrogate.hidden
        own["hidden"], jacobian = hidden.at(point.hidden, *_of_rows(hidden.row, mu, sigma))
        logs = hidden.known[hidden.row].inc(own["hidden"])
        total += jacobian - pt.sum(((logs - mu) / sigma) ** 2 / 2 + pt.log(sigma))
        found = {f"surrogate_{name}": values for name, values in own.items()}
        moved = surrogate.slope, logs - surrogate.rough_logs
    mu, sigma, density, own = _rows(point.own, data.own, moved)
    return total + density + data.results.log_likelihood(mu, sigma), found | own
