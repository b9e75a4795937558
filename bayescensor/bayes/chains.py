"""The PyMC engine for single groups: starts, sampling, and the check against the integral."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayescensor import parallel
from bayescensor.bayes import sampler
from bayescensor.bayes.common import stacked
from bayescensor.bayes.integral import Answers, Density, Request, sufficient
from bayescensor.bayes.quadrature import adapt
from bayescensor.bayes.trace import Trace
from bayescensor.classical import methods
from bayescensor.classical.samples import Samples
from bayescensor.data.groups import Groups, group_seed
from bayescensor.lognormal import METRICS, Array, Sufficient, log_metric
from bayescensor.priors.earlier import reported_logs
from bayescensor.priors.pieces import Piece

MOST_ERRORS = 5.0  # Monte Carlo errors between the chains and the integral, before a warning


class Task(NamedTuple):
    lower: Array
    upper: Array
    density: Density
    tuning: sampler.Tuning
    seed: np.random.SeedSequence


def starting_point(lower: Array, upper: Array, pieces: list[Piece]) -> tuple[str, float, float]:
    """The first classical estimate of mu and sigma that exists, or else the prior's middle."""
    sample = Samples(lower[None], upper[None])
    for name in ("mle", "beta_substitution", "ros"):
        found = methods.run(name, sample).values
        if found["sigma"][0] > 0:
            return name, float(found["mu"][0]), float(found["sigma"][0])
    mu, sigma = adapt.draw(Sufficient.empty(), pieces, 1000, np.random.default_rng(0))
    return "prior", float(np.median(mu)), float(np.median(sigma))


def log_scale(values: dict[str, Array]) -> dict[str, Array]:
    """mu and sigma, with the logs of the AM and X95."""
    mu, sigma = values["mu"], values["sigma"]
    return {"mu": mu, "sigma": sigma} | {
        f"log_{m}": log_metric(m, mu, sigma) for m in ("am", "x95")
    }


def prepare(lower: Array, upper: Array, density: Density) -> tuple[Any, float, str]:
    """The sampler's problem, the log that it is centred on, and where its start came from."""
    from bayescensor.bayes.models.single import Problem

    pieces, centre = density.for_group(lower, upper), float(np.median(reported_logs(lower, upper)))
    method, mu, sigma = starting_point(lower, upper, pieces)
    data = sufficient(lower, upper).standardised(centre)
    problem = Problem.of(data, [piece.shifted(-centre) for piece in pieces], mu - centre, sigma)
    return problem, centre, method


def _sample_group(task: Task) -> sampler.Run:
    problem, centre, method = prepare(task.lower, task.upper, task.density)
    for_chains, for_pieces = task.seed.spawn(2)

    def derive(free: dict[str, Array]) -> dict[str, Array]:
        mu, sigma = problem.parameters(free["offset"], np.random.default_rng(for_pieces))
        return {"mu": mu + centre, "sigma": sigma}

    run = sampler.sample(problem.model(), task.tuning, for_chains, derive, log_scale)
    start = derive({"offset": np.zeros(2)})
    run.diagnostics.update(
        start=method, start_mu=float(start["mu"]), start_sigma=float(start["sigma"])
    )
    return run


def sample_groups(
    groups: Groups, density: Density, tuning: sampler.Tuning, seed: int, **workers: Any
) -> tuple[Trace, pd.DataFrame]:
    """Draws as (chain, draw, group), and each group's diagnostics."""
    bounds = {int(b.groups[0]): (b.lower[0], b.upper[0]) for b in groups.batches(1)}
    tasks = [
        Task(*bounds[i], density, tuning, group_seed(seed, label))
        for i, label in enumerate(groups.labels)
    ]
    done = dict(parallel.completed(_sample_group, tasks, label="Sampling", **workers))
    runs = [done[i] for i in range(len(tasks))]
    return stacked(runs, {}), pd.DataFrame([run.diagnostics for run in runs])


def disagreement(trace: Trace, exact: Answers, request: Request, table: pd.DataFrame) -> Array:
    """Each group's largest gap between the chains and the integral, in Monte Carlo errors."""
    ess = np.nan_to_num(np.minimum(table["ess_bulk"], table["ess_tail"]).to_numpy(), nan=1)
    gaps = []
    for name in METRICS:
        below = (log_metric(name, trace["mu"], trace["sigma"]) <= exact[name][:, None]).mean(1)
        # After this transform, a proportion's standard error is 1 / (2 sqrt(ESS)) at any level.
        gap = np.arcsin(np.sqrt(below)) - np.arcsin(np.sqrt(request.levels(name)))[:, None]
        gaps.append(2 * np.sqrt(ess) * np.abs(gap).max(0))
    return np.asarray(np.max(gaps, axis=0))
