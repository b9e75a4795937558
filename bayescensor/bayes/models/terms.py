"""The parts that a regression and a reconstruction share."""

from collections.abc import Callable

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescensor.bayes.models.assembly import axis
from bayescensor.bayes.models.censoring import observe
from bayescensor.bayes.problems import MOST_RANDOM_SD, RegressionProblem
from bayescensor.lognormal import Quantity, reported_logs
from bayescensor.priors import no_detects

_REACH = 60  # in natural logs: where an open range is closed, as its transform needs two ends


def fixed_effects(problem: RegressionProblem, mu: Quantity, sigma: Quantity) -> Quantity:
    """The coefficients of x's columns, given ln GM at their means.

        effects ~ Normal(effect_mean, effect_sd)

    A level with no detects gets the no-detects rule as a further factor of the prior:

        its ln GM ~ Normal(ln L, sqrt(2) sigma),   L its lowest limit

    Levels that overlap share it by weight. It is a potential, which prior predictive sampling
    leaves out.
    """
    effects = pm.math.zeros(0)
    if len(problem.terms) > 1:
        names = axis("effect", problem.terms[1:])
        effects = pm.Normal("effects", problem.effect_mean, problem.effect_sd, dims=names)
    intercept = mu - pm.math.sum(problem.means[1:] * effects)
    coefficients = pm.Deterministic(
        "coefficients",
        pm.math.concatenate([intercept[None], effects]),
        dims=axis("coefficient" if problem.in_a_pool else "term", problem.terms),
    )
    if len(problem.bare.log_limit):
        rule = pm.Normal.dist(problem.bare.log_limit, no_detects.WIDTH * sigma)
        log_gms = pm.math.dot(problem.bare.x, coefficients)
        pm.Potential("no_detects_rule", problem.bare.weight * pm.logp(rule, log_gms))
    return coefficients


def random_intercepts(problem: RegressionProblem) -> Quantity:
    """For each row, the sum over the random terms r of  random_sd[r] * b[r][its level].

    random_sd ~ HalfNormal(scale), cut off at 5
    b         ~ Normal(0, 1)
    """
    if not problem.random:
        return 0
    names = axis("random_term", [term.name for term in problem.random])
    sds = pm.TruncatedNormal(
        "random_sd", 0, problem.random_sd, lower=0, upper=MOST_RANDOM_SD, dims=names
    )
    total = 0
    # A column's heading may be any text, so the variables are numbered in the order of `names`.
    for r, term in enumerate(problem.random):
        b = pm.Normal(f"random_{r}", dims=axis(f"random_level_{r}", term.levels))
        total = total + sds[r] * b[term.level]
    return total


def surrogate_logs(
    problem: RegressionProblem, model: Callable[[], tuple[Quantity, Quantity]]
) -> Quantity:
    """Each row's ln s, for a surrogate s whose `model` gives the rows' means and SDs.

    Where s is censored or was not measured, ln s is `hidden`: normal, within its range. A censored
    row also contributes the probability of that range, as any result does.
    """
    with pm.Model("surrogate"):
        mu, sigma = pt.broadcast_arrays(*model())
        rows, data = problem.rows, problem.data
        observe(data, mu[rows], sigma[rows], reported_logs(data.lower, data.upper))
        lower, upper = problem.log_bounds()
        logs = pt.as_tensor(np.where(lower == upper, upper, 0))
        if not len(unknown := np.flatnonzero(lower < upper)):
            return logs
        centre = np.median(reported_logs(data.lower, data.upper))
        hidden = pm.TruncatedNormal(
            "hidden",
            mu[unknown],
            sigma[unknown],
            lower=np.maximum(lower[unknown], centre - _REACH),
            upper=np.minimum(upper[unknown], centre + _REACH),
            dims=axis("hidden_row", range(len(unknown))),
        )
        return logs[unknown].set(hidden)


def row_means(
    problem: RegressionProblem, mu: Quantity, sigma: Quantity, log_s: Quantity | None
) -> Quantity:
    """x . coefficients + the random intercepts, where a surrogate's column of x is `log_s`."""
    coefficients = fixed_effects(problem, mu, sigma)
    means = pm.math.dot(problem.x, coefficients) + random_intercepts(problem)
    if problem.surrogate:
        column = problem.surrogate.column
        means = means + coefficients[column] * (log_s - problem.x[:, column])
    return means
