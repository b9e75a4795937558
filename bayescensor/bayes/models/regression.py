"""A censored regression of the logs."""

import pymc as pm

from bayescensor.bayes.models.assembly import axis
from bayescensor.bayes.models.censoring import observe
from bayescensor.bayes.models.level_and_spread import level_and_spread
from bayescensor.bayes.problems import RegressionProblem
from bayescensor.lognormal import Array
from bayescensor.priors import no_detects


def regression(problem: RegressionProblem, stand_ins: Array) -> None:
    """The model of `regress`, where x holds the formula's columns.

        ln x      ~ Normal(mu + (x - mean of x) . effects, sigma)
        mu, sigma ~ the prior
        effects   ~ Normal(effect_mean, effect_sd)

    A level with no detects gets the no-detects rule as a further factor of the prior:

        its ln GM ~ Normal(ln L, sqrt(2) sigma),   L its lowest limit

    Levels that overlap share it by weight. It is a potential, which prior predictive sampling
    leaves out.
    """
    means = problem.x[:, 1:].mean(0)
    mu, sigma = level_and_spread(problem.prior)
    effects = pm.math.zeros(0)
    if len(means):
        names = axis("effect", problem.terms[1:])
        effects = pm.Normal("effects", problem.effect_mean, problem.effect_sd, dims=names)
    intercept = mu - pm.math.sum(means * effects)
    coefficients = pm.Deterministic(
        "coefficients",
        pm.math.concatenate([intercept[None], effects]),
        dims=axis("term", problem.terms),
    )
    if len(problem.bare.log_limit):
        rule = pm.Normal.dist(problem.bare.log_limit, no_detects.WIDTH * sigma)
        log_gms = pm.math.dot(problem.bare.x, coefficients)
        pm.Potential("no_detects_rule", problem.bare.weight * pm.logp(rule, log_gms))
    observe(problem.data, pm.math.dot(problem.x, coefficients), sigma, stand_ins)
