"""A censored regression of the logs."""

from bayescensor.bayes.models.censoring import observe
from bayescensor.bayes.models.level_and_spread import level_and_spread
from bayescensor.bayes.models.terms import row_means, surrogate_logs
from bayescensor.bayes.problems import RegressionProblem
from bayescensor.lognormal import Array, Quantity


def _means_and_sd(problem: RegressionProblem) -> tuple[Quantity, Quantity]:
    log_s = None
    if surrogate := problem.surrogate:
        log_s = surrogate_logs(surrogate.problem, lambda: _means_and_sd(surrogate.problem))
    mu, sigma = level_and_spread(problem.prior)
    return row_means(problem, mu, sigma, log_s), sigma


def regression(problem: RegressionProblem, stand_ins: Array) -> None:
    """The model of `regress`, where x holds the formula's columns. Its parts are in `terms`.

        ln y      ~ Normal(mu + (x - mean of x) . effects + random intercepts, sigma)
        mu, sigma ~ the prior

    One column may be the log of a surrogate, which is censored too. That has the same model on the
    other terms, with variables of its own that start with `surrogate::`.
    """
    means, sigma = _means_and_sd(problem)
    observe(problem.data, means[problem.rows], sigma, stand_ins)
