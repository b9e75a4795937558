"""Many groups, partly pooled."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescensor.bayes.models.assembly import axis
from bayescensor.bayes.models.censoring import observe
from bayescensor.bayes.models.level_and_spread import level_and_spread
from bayescensor.bayes.models.terms import row_means, surrogate_logs
from bayescensor.bayes.problems import TAILS, Factor, PooledProblem
from bayescensor.lognormal import Array, Quantity


def _random_walk(name: str, factor: Factor) -> Quantity:
    """Effects that sum to zero, and differ between neighbours by Normal(0, sqrt(their gap))."""
    order, lengths = factor.steps()
    steps = pm.Normal(name, dims=axis(f"{name}_step", range(len(lengths))))
    walk = pt.concatenate([[0.0], pt.cumsum(lengths * steps)])
    return (walk - walk.mean())[np.argsort(order)]


def _means_and_sds(problem: PooledProblem) -> tuple[Quantity, Quantity]:
    covariates, log_s = problem.covariates, None
    if covariates and covariates.surrogate:
        own = problem.of_surrogate()
        log_s = surrogate_logs(covariates.surrogate.problem, lambda: _means_and_sds(own))

    groups = axis("group", problem.labels)
    terms = axis("term", [*(factor.name for factor in problem.factors), "(cell)"])
    typical_mu, typical_sigma = level_and_spread(problem.prior, "typical_mu", "typical_sigma")
    mu, log_sigma = typical_mu, pm.math.log(typical_sigma)
    sd_mu = pm.HalfNormal("sd_mu", problem.gm_spread, dims=terms)
    sd_log_sigma = pm.HalfNormal("sd_log_sigma", problem.gsd_spread, dims=terms)

    # A column's heading may be any text, so the variables are numbered in the order of `term`.
    for f, factor in enumerate(problem.factors):
        levels = axis(f"level_{f}", factor.levels)
        if factor.positions is None:
            a = pm.ZeroSumNormal(f"factor_{f}_mu", dims=levels)
        else:
            a = _random_walk(f"factor_{f}_mu", factor)
        b = pm.ZeroSumNormal(f"factor_{f}_log_sigma", dims=levels)
        mu = mu + sd_mu[f] * a[factor.level]
        log_sigma = log_sigma + sd_log_sigma[f] * b[factor.level]

    t = pm.StudentT("own_mu", nu=TAILS, dims=groups)
    z = pm.Normal("own_log_sigma", dims=groups)
    mu = pm.Deterministic(f"{problem.base}mu", mu + sd_mu[-1] * t, dims=groups)
    sigma = pm.math.exp(log_sigma + sd_log_sigma[-1] * z)
    sigma = pm.Deterministic(f"{problem.base}sigma", sigma, dims=groups)

    means = mu[problem.group]
    if covariates:
        means = means + row_means(covariates, typical_mu, typical_sigma, log_s) - typical_mu
    return means, sigma[problem.group]


def pooled(problem: PooledProblem, stand_ins: Array) -> None:
    """The model of `reconstruct`. For a group g, with sums over its level of each factor f:

        mu[g]       = typical_mu       + sum sd_mu[f] a[f]        + sd_mu[cell] t[g]
        ln sigma[g] = ln typical_sigma + sum sd_log_sigma[f] b[f] + sd_log_sigma[cell] z[g]
        ln y        ~ Normal(mu[group] + a formula's terms + row_effect, sigma[group])

        typical_mu, typical_sigma ~ the prior
        sd_mu ~ HalfNormal(gm_spread),   sd_log_sigma ~ HalfNormal(gsd_spread)
        a[f], b[f] ~ ZeroSumNormal(1),   t ~ StudentT(5),   z ~ Normal(0, 1)

    The Student t lets a truly high group be shrunk less. An ordered factor's a[f] is a random walk.
    A formula's terms, workers and surrogate are those of `regression`. `row_effect` is zero:
    replace it with `pm.do` to add a term.
    """
    means, sigmas = _means_and_sds(problem)
    measured = slice(len(problem.data))  # any further rows have only the surrogate
    rows = axis("row", range(len(problem.data)))
    row_effect = pm.Data("row_effect", np.zeros(len(problem.data)), dims=rows)
    observe(problem.data, means[measured] + row_effect, sigmas[measured], stand_ins)
