"""`models.single_group`, tuned.

Each piece of the prior has its own `Frame`, which puts that piece's posterior at the origin. The
sampler sees the sum of the pieces there, which is smooth and has one mode whatever steps or modes
the prior has. Each draw then takes the mu and sigma of one piece, chosen by its share of the sum.

The general form could not stand in: with no such map it diverges at a prior's edges, and can miss a
mode, where there are few detects. The benchmark `forms` counts how often.
"""

from typing import NamedTuple

import numpy as np

from bayescensor.bayes.draws import Values
from bayescensor.bayes.quadrature import refinement
from bayescensor.bayes.sampling import nuts
from bayescensor.bayes.sampling.backend import pt
from bayescensor.bayes.sampling.compiling import Form
from bayescensor.bayes.sampling.runs import Run, Tuning
from bayescensor.bayes.sampling.tuned.frame import Frame
from bayescensor.bayes.sampling.tuned.prior import Evidence, Kernels, by_piece, log_sum
from bayescensor.bayes.scalars import with_log_metrics
from bayescensor.lognormal import Array, Quantity, Sufficient, reported_logs
from bayescensor.priors.pieces import Piece


class Point(NamedTuple):
    a: Quantity
    b: Quantity


class Data(NamedTuple):
    frame: Frame
    prior: Kernels
    evidence: Evidence  # the group's rows, and each piece's earlier data


def _log_density(point: Point, data: Data) -> tuple[Quantity, dict[str, Quantity]]:
    mu, sigma, jacobian = data.frame.place(point.a, point.b, pt)
    parts = data.prior.log_densities(mu, sigma) + data.evidence.log_likelihoods(mu, sigma)
    parts += jacobian
    return log_sum(parts), {"mu": mu, "sigma": sigma, "log_share": parts}


def form(data: Sufficient, pieces: list[Piece], mu: float, sigma: float) -> Form[Point, Data]:
    """With its start at `mu` and `sigma`."""
    joined = [piece.with_earlier(data) for piece in pieces]
    frames = [Frame.of(piece, rows) for piece, rows in zip(pieces, joined, strict=True)]
    if len(pieces) == 1:
        frames, start = [frames[0].starting_at(mu, sigma)], Point(0.0, 0.0)
    else:
        posteriors = [refinement.for_draws(data, [piece]) for piece in pieces]
        rng = np.random.default_rng(0)
        frames = [
            frame.covering(*posterior.draw(400, rng))
            for frame, posterior in zip(frames, posteriors, strict=True)
        ]
        likeliest = int(np.argmax([posterior.log_mass[0] for posterior in posteriors]))
        start = Point(*np.clip(frames[likeliest].locate(mu, sigma), -3, 3).round(3))
    numbers = Data(by_piece(frames), Kernels.of(pieces), Evidence.of(joined))
    return Form(_log_density, start, numbers)


def _of_one_piece(values: Values, rng: np.random.Generator) -> tuple[Array, Array]:
    if values["mu"].ndim == 2:
        return values["mu"], values["sigma"]
    shares = values["log_share"]
    chosen = (shares + rng.gumbel(size=shares.shape)).argmax(-1)[..., None]
    mu, sigma = (np.take_along_axis(values[name], chosen, -1)[..., 0] for name in ("mu", "sigma"))
    return mu, sigma


def sample(
    lower: Array,
    upper: Array,
    pieces: list[Piece],
    start: tuple[float, float],
    tuning: Tuning,
    seed: np.random.SeedSequence,
) -> Run:
    """From sorted bounds in the measurements' unit, and a start for mu and sigma."""
    centre = float(np.median(reported_logs(lower, upper)))
    data = Sufficient.of_results(lower, upper).standardised(centre)
    tuned = form(data, [piece.shifted(-centre) for piece in pieces], start[0] - centre, start[1])
    for_chains, for_pieces = seed.spawn(2)

    def finish(values: Values) -> Values:
        mu, sigma = _of_one_piece(values, np.random.default_rng(for_pieces))
        return {"mu": mu + centre, "sigma": sigma}

    trace, diagnostics = nuts.sample(tuned, tuning, for_chains, finish, with_log_metrics)
    mu, sigma, _ = tuned.data.frame.place(*tuned.start)
    nearest = np.argmin(np.abs(mu + centre - start[0]))
    used_mu, used_sigma = float(np.ravel(mu)[nearest] + centre), float(np.ravel(sigma)[nearest])
    return Run(trace, {**diagnostics, "start_mu": used_mu, "start_sigma": used_sigma})
