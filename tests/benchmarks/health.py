"""Health analyses of simulated cohorts, by each way of using a matrix."""

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf

import bayescensor as bc
from tests import simulations
from tests.benchmarks.measure import show
from tests.benchmarks.mixed_accuracy import SAMPLER, runs

METHODS = ("health_effect", "its fit alone", "posterior medians", "draws, pooled", "half the limit")


def substituted(matrix):
    """Each subject's exposure from the groups' means, with half the limit for a non-detect."""
    data, cells = matrix.data, matrix.cells
    means = pd.Series(data.lower / 2 + data.upper / 2).groupby(cells.codes).mean()
    return matrix.subject_exposures.time @ means.to_numpy()


def one_cohort(seed):
    """(outcome, method): the estimate and its limits, over the true slope."""
    matrix, true = simulations.cohort(seed, **SAMPLER)
    table, rng = matrix.exposures(), np.random.default_rng([seed, 1])
    true = true[table.subject].to_numpy()
    slope, medians = 0.01, matrix.summary().query("metric == 'cumulative'").estimate.to_numpy()
    outcomes = {
        smf.ols: slope * true + rng.normal(size=len(true)),
        smf.logit: (rng.logistic(size=len(true)) < slope * true - 1.5).astype(int),
    }
    found = []
    for model, y in outcomes.items():

        def fitted(x, model=model, y=y):
            options = {"disp": False} if model == smf.logit else {}
            return model("y ~ cumulative", table.assign(y=y, cumulative=x)).fit(**options)

        def interval(fit):
            return [fit.params.iloc[1], *fit.conf_int().iloc[1]]

        own = bc.health_effect(fitted(table.cumulative), table, matrix).iloc[0].to_numpy()
        each = [fitted(x) for x in matrix.exposure_draws(20).iloc[:, 2:].to_numpy().T]
        pooled = bc.rubins_rules([f.params.iloc[1] for f in each], [f.bse.iloc[1] for f in each])
        pooled = pooled[["estimate", "lower", "upper"]].iloc[0]
        found.append(
            [
                own[:3],
                own[3:],
                interval(fitted(medians)),
                pooled,
                interval(fitted(substituted(matrix))),
            ]
        )
    return np.array(found) / slope


def main(cohorts=200):
    found = runs(one_cohort, cohorts)
    for outcome, own in zip(("linear", "logistic"), found.transpose(1, 3, 2, 0), strict=True):
        estimate, lower, upper = own
        scores = {
            "mean slope": estimate.mean(1),
            "se": estimate.std(1) / cohorts**0.5,
            "covers": ((lower < 1) & (upper > 1)).mean(1),
            "median width": np.median(upper - lower, axis=1),
        }
        print(f"{outcome}\n{pd.DataFrame(scores, METHODS).round(3).to_string()}")
        show("mean slope over the truth", scores["mean slope"][0], least=0.9, most=1.1)
        show("coverage", scores["covers"][0], least=0.9, most=0.98)
