"""The PyMC engine for separate groups: starts, sampling, and the check against the integral."""

from functools import partial

import numpy as np
import pandas as pd

from bayescensor import parallel
from bayescensor.bayes.density import Density
from bayescensor.bayes.draws import Trace
from bayescensor.bayes.quadrature import refinement
from bayescensor.bayes.sampling.runs import Run, Tuning
from bayescensor.bayes.summaries import ONE_SIDED, Answers, Request, from_draws
from bayescensor.classical.estimators import methods
from bayescensor.classical.samples import Samples
from bayescensor.data.groups import Groups, group_seed
from bayescensor.lognormal import METRICS, Array, Sufficient, log_metric
from bayescensor.priors.pieces import Piece

MOST_ERRORS = 5.0  # Monte Carlo errors between the chains and the integral, before a warning


def starting_point(lower: Array, upper: Array, pieces: list[Piece]) -> tuple[str, float, float]:
    """The first classical estimate of mu and sigma that exists, or else the prior's middle."""
    sample = Samples(lower[None], upper[None])
    for name in ("mle", "beta_substitution", "ros"):
        found = methods.run(name, sample).values
        if found["sigma"][0] > 0:
            return name, float(found["mu"][0]), float(found["sigma"][0])
    mu, sigma = refinement.draw(Sufficient.empty(), pieces, 1000, np.random.default_rng(0))
    return "prior", float(np.median(mu)), float(np.median(sigma))


def _sample_group(
    lower: Array, upper: Array, density: Density, tuning: Tuning, seed: np.random.SeedSequence
) -> Run:
    from bayescensor.bayes.sampling.tuned import one_group

    pieces = density.for_group(lower, upper)
    method, mu, sigma = starting_point(lower, upper, pieces)
    run = one_group.sample(lower, upper, pieces, (mu, sigma), tuning, seed)
    return Run(run.trace, {**run.diagnostics, "start": method})


def sample_groups(
    groups: Groups, density: Density, tuning: Tuning, seed: int, cluster: parallel.Cluster
) -> list[Run]:
    bounds = {int(b.groups[0]): (b.lower[0], b.upper[0]) for b in groups.batches(1)}
    tasks = [
        partial(_sample_group, *bounds[group], density, tuning, group_seed(seed, label))
        for group, label in enumerate(groups.labels)
    ]
    return parallel.in_order(tasks, cluster, "Sampling")


def describe_runs(runs: list[Run], trace: Trace, exact: Answers, request: Request) -> pd.DataFrame:
    """Each group's diagnostics, with its largest gap to the integral in Monte Carlo errors."""
    table = pd.DataFrame([run.diagnostics for run in runs]).drop(columns="parameters")
    ess = np.nan_to_num(np.minimum(table["ess_bulk"], table["ess_tail"]).to_numpy(), nan=1)
    gaps = []
    for name in METRICS:
        below = (log_metric(name, trace["mu"], trace["sigma"]) <= exact[name][:, None]).mean(1)
        # After this transform, a proportion's standard error is 1 / (2 sqrt(ESS)) at any level.
        gap = np.arcsin(np.sqrt(below)) - np.arcsin(np.sqrt(request.levels(name)))[:, None]
        gaps.append(2 * np.sqrt(ess) * np.abs(gap).max(0))
    largest = np.max(gaps, axis=0)
    return table.assign(gap_to_integral=largest, agrees_with_integral=largest <= MOST_ERRORS)


def answers(trace: Trace, exact: Answers, request: Request) -> Answers:
    """The chains' estimates and intervals, with the integral's for what noise must not decide.

    That is all that a verdict quotes; and harmonic means, which a few low draws would settle.
    """
    drawn = from_draws(trace["mu"], trace["sigma"], request)
    if request.oel is not None:
        del drawn["x95_below"], drawn["am_below"]
        for metric in {"x95", request.criterion}:
            drawn[metric][ONE_SIDED] = exact[metric][ONE_SIDED]
    return exact | drawn
