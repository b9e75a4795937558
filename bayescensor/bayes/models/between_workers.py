"""Variation between and within workers."""

import pymc as pm

from bayescensor.bayes.models.assembly import axis
from bayescensor.bayes.models.censoring import observe
from bayescensor.bayes.models.level_and_spread import level, level_and_spread, spread
from bayescensor.bayes.problems import WorkersProblem
from bayescensor.lognormal import Array


def between_workers(problem: WorkersProblem, stand_ins: Array) -> None:
    """The model of `fit(worker=...)`.

        worker_mu = mu + sigma_between * effect,   effect ~ Normal(0, 1)
        ln x      ~ Normal(worker_mu[worker], sigma_within)

    WebExpo's named priors give each SD a prior of its own. Any other is on mu and the total sigma:

        sigma_between^2 = rho sigma^2,   sigma_within^2 = (1 - rho) sigma^2,   rho ~ Uniform(0, 1)
    """
    if problem.spreads:
        between = spread("sigma_between", problem.spreads.between)
        within = spread("sigma_within", problem.spreads.within)
        mu = level("mu", problem.prior[0], pm.math.sqrt(between**2 + within**2))
    else:
        mu, sigma = level_and_spread(problem.prior)
        rho = pm.Uniform("rho", 0, 1)
        between = pm.Deterministic("sigma_between", sigma * pm.math.sqrt(rho))
        within = pm.Deterministic("sigma_within", sigma * pm.math.sqrt(1 - rho))
    workers = axis("worker", problem.names)
    effect = pm.Normal("effect", 0, 1, dims=workers)
    worker_mu = pm.Deterministic("worker_mu", mu + between * effect, dims=workers)
    observe(problem.data, worker_mu[problem.worker], within, stand_ins)
