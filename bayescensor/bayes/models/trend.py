"""A smooth of time and a season."""

import pymc as pm

from bayescensor.bayes.models.assembly import axis
from bayescensor.bayes.models.censoring import observe
from bayescensor.bayes.models.level_and_spread import level_and_spread
from bayescensor.bayes.problems import SLOPE_SD, TrendProblem
from bayescensor.lognormal import Array


def trend(problem: TrendProblem, stand_ins: Array) -> None:
    """The model of `trend`, where x holds the columns of `classical.smooths.Basis`.

    ln x      ~ Normal(mu + (x - mean of x) . (slope, smooth_sd[smooth] * wiggles), sigma)
    mu, sigma ~ the prior
    slope     ~ Normal(0, 5)
    smooth_sd ~ HalfNormal(smooth_scale),  one for time and one for the season
    wiggles   ~ Normal(0, 1)
    """
    mu, sigma = level_and_spread(problem.prior)
    slope = pm.Normal("slope", 0, SLOPE_SD)
    smooths = axis("smooth", ["time", "season"][: problem.smooth.max() + 1])
    smooth_sd = pm.HalfNormal("smooth_sd", problem.smooth_scale, dims=smooths)
    wiggles = pm.Normal("wiggles", dims=axis("wiggle", range(len(problem.smooth))))

    effects = pm.math.concatenate([slope[None], smooth_sd[problem.smooth] * wiggles])
    intercept = mu - pm.math.dot(problem.x[:, 1:].mean(0), effects)
    coefficients = pm.Deterministic(
        "coefficients",
        pm.math.concatenate([intercept[None], effects]),
        dims=axis("column", range(problem.x.shape[1])),
    )
    observe(problem.data, pm.math.dot(problem.x, coefficients), sigma, stand_ins)
