"""Many groups, partly pooled."""

import numpy as np
import pymc as pm

from bayescensor.bayes.models.assembly import axis
from bayescensor.bayes.models.censoring import observe
from bayescensor.bayes.models.level_and_spread import level_and_spread
from bayescensor.bayes.problems import TAILS, PooledProblem
from bayescensor.lognormal import Array


def pooled(problem: PooledProblem, stand_ins: Array) -> None:
    """The model of `reconstruct`. For a group g, with sums over its level of each factor f:

        mu[g]       = typical_mu       + sum sd_mu[f] a[f]        + sd_mu[cell] t[g]
        ln sigma[g] = ln typical_sigma + sum sd_log_sigma[f] b[f] + sd_log_sigma[cell] z[g]
        ln x        ~ Normal(mu[group] + row_effect, sigma[group])

        typical_mu, typical_sigma ~ the prior
        sd_mu ~ HalfNormal(gm_spread),   sd_log_sigma ~ HalfNormal(gsd_spread)
        a[f], b[f] ~ ZeroSumNormal(1),   t ~ StudentT(5),   z ~ Normal(0, 1)

    The Student t lets a truly high group be shrunk less. `row_effect` is zero: replace it with
    `pm.do` to add a term.
    """
    groups = axis("group", problem.labels)
    terms = axis("term", [*(factor.name for factor in problem.factors), "(cell)"])
    mu, typical_sigma = level_and_spread(problem.prior, "typical_mu", "typical_sigma")
    log_sigma = pm.math.log(typical_sigma)
    sd_mu = pm.HalfNormal("sd_mu", problem.gm_spread, dims=terms)
    sd_log_sigma = pm.HalfNormal("sd_log_sigma", problem.gsd_spread, dims=terms)

    # A column's heading may be any text, so the variables are numbered in the order of `term`.
    for f, factor in enumerate(problem.factors):
        levels = axis(f"level_{f}", factor.levels)
        a = pm.ZeroSumNormal(f"factor_{f}_mu", dims=levels)
        b = pm.ZeroSumNormal(f"factor_{f}_log_sigma", dims=levels)
        mu = mu + sd_mu[f] * a[factor.level]
        log_sigma = log_sigma + sd_log_sigma[f] * b[factor.level]

    t = pm.StudentT("own_mu", nu=TAILS, dims=groups)
    z = pm.Normal("own_log_sigma", dims=groups)
    mu = pm.Deterministic("mu", mu + sd_mu[-1] * t, dims=groups)
    sigma = pm.Deterministic("sigma", pm.math.exp(log_sigma + sd_log_sigma[-1] * z), dims=groups)

    rows = axis("row", range(len(problem.data)))
    row_effect = pm.Data("row_effect", np.zeros(len(problem.data)), dims=rows)
    observe(problem.data, mu[problem.group] + row_effect, sigma[problem.group], stand_ins)
