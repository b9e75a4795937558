"""`models.between_workers`, tuned."""

from typing import NamedTuple

import numpy as np

from bayescensor.bayes import scalars
from bayescensor.bayes.draws import Values
from bayescensor.bayes.problems import WorkersProblem
from bayescensor.bayes.sampling import nuts
from bayescensor.bayes.sampling.backend import pt
from bayescensor.bayes.sampling.compiling import Form
from bayescensor.bayes.sampling.runs import Run, Seed, Tuning
from bayescensor.bayes.sampling.tuned.cells import CellRows, Cells, LevelGuess, centred_logs
from bayescensor.bayes.sampling.tuned.prior import Kernels, LevelAndSpread, Scale, centre_of
from bayescensor.lognormal import Quantity
from bayescensor.priors.pieces import Piece

_ROUGH_BETWEEN, _ROUGH_WITHIN = 0.6, 0.7  # SDs, for guiding the sampler


class Point(NamedTuple):
    first: Quantity  # these two set the SDs
    second: Quantity
    mu: Quantity
    effects: Quantity


class Spread(NamedTuple):
    """One SD with a prior of its own."""

    scale: Scale
    origin: Quantity
    prior: Kernels

    @classmethod
    def of(cls, piece: Piece, rough: float) -> "Spread":
        scale = Scale.within(*piece.sigma)
        return cls(scale, scale.origin_at(rough), Kernels.of([piece]))

    def at(self, free: Quantity) -> tuple[Quantity, Quantity]:
        sd, jacobian = self.scale.at(self.origin + 0.4 * free)
        return sd, jacobian + self.prior.log_densities(0.0, sd)


class Data(NamedTuple):
    rows: CellRows
    guess: LevelGuess
    prior: LevelAndSpread
    spreads: tuple[Spread, Spread] | None
    total_origin: Quantity


def _sds(point: Point, data: Data) -> tuple[Quantity, Quantity, Quantity]:
    """The SDs between and within workers, and their part of the log density."""
    if data.spreads:
        between, of_between = data.spreads[0].at(point.first)
        within, of_within = data.spreads[1].at(point.second)
        return between, within, of_between + of_within
    total, jacobian = data.prior.scale.at(data.total_origin + 0.3 * point.second)
    rho, rest = pt.sigmoid(point.first), pt.sigmoid(-point.first)  # uniform, as a logit
    return total * pt.sqrt(rho), total * pt.sqrt(rest), jacobian + pt.log(rho * rest)


def _log_density(point: Point, data: Data) -> tuple[Quantity, dict[str, Quantity]]:
    between, within, density = _sds(point, data)
    guess = data.guess.given(within)

    # mu is measured from the weighted mean of the workers' guesses, in its standard errors.
    weights = guess.precision / (1 + guess.precision * between**2)
    precision = weights.sum() + 0.02
    mu = (weights * guess.mean).sum() / precision + point.mu / pt.sqrt(precision)
    density += data.prior.log_density(mu, pt.sqrt(between**2 + within**2)) - pt.log(precision) / 2

    effects, shrinkage = guess.effect(point.effects, mu, between)
    worker_mu = mu + between * effects
    density += (pt.log(shrinkage) - effects**2 / 2).sum() + data.rows.log_likelihood(
        worker_mu, within
    )
    sds = {"sigma_between": between, "sigma_within": within}
    return density, {"mu": mu, **sds, "worker_mu": worker_mu}


def _guess(cells: Cells) -> LevelGuess:
    mu, sigma = np.zeros_like(cells.detects), np.full_like(cells.detects, _ROUGH_WITHIN)
    mean = 0.0
    for _ in range(10):
        mu = cells.mode(mu, sigma, mean, _ROUGH_BETWEEN, steps=2)
        bend = cells.slopes(mu, sigma)[1]
        mean = float(np.average(mu, weights=bend / (1 + bend)))
    return cells.guess(mu, sigma, mean, _ROUGH_BETWEEN)


def form(problem: WorkersProblem) -> Form[Point, Data]:
    data, count, centre = problem.data, len(problem.names), centre_of(problem.data)
    cells = Cells.of(problem.worker, count, *centred_logs(data.lower, data.upper, centre))
    prior, spreads = LevelAndSpread.of(problem.prior, centre), None
    if problem.spreads:
        spreads = Spread.of(problem.spreads.between, 0.45), Spread.of(problem.spreads.within, 0.65)
    given = Data(cells.rows(), _guess(cells), prior, spreads, prior.scale.origin_at(0.8))
    return Form(_log_density, Point(0.0, 0.0, 0.0, np.zeros(count)), given)


def finish(problem: WorkersProblem, values: Values) -> Values:
    centre = centre_of(problem.data)
    return values | {name: values[name] + centre for name in ("mu", "worker_mu")}


def sample(problem: WorkersProblem, tuning: Tuning, seed: Seed) -> Run:
    return nuts.sample(
        form(problem), tuning, seed, lambda values: finish(problem, values), scalars.of_workers
    )
