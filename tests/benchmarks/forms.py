"""The general tuned form against the single group's, per effective draw. The data is simulated."""

import numpy as np

from bayescensor.analyses.regress.problem import problem_of
from bayescensor.analyses.regress.terms import Terms
from bayescensor.bayes import scalars
from bayescensor.bayes.sampling.runs import Tuning
from bayescensor.bayes.sampling.tuned import mixed, one_group
from tests.benchmarks.measure import seconds, show
from tests.helpers import censor

SETTINGS = {"prior": {"kind": "expostats"}, "oel": None, "no_detects_rule": True}
SETTINGS |= {"effects": {}, "effect_sd": 5}
TUNING = Tuning(chains=2, target_accept=0.9, retries=0)


def simulated(rows):
    rng = np.random.default_rng(1)
    return censor(rng.lognormal(0, 1, rows), rng.choice([0.5, 1, 2], rows))


def per_draw(sample):
    return seconds(sample, 2) / sample().diagnostics["ess_bulk"]


def of_one_group(data):
    problem, _ = problem_of(data, Terms.of(data, "1"), SETTINGS)
    given = data.lower, data.upper, problem.prior, (0.0, 1.0), TUNING
    special = per_draw(lambda: one_group.sample(*given, np.random.SeedSequence(1)))
    general = per_draw(
        lambda: mixed.sample(problem, lambda v: scalars.of_formula(v, problem), TUNING, 1)
    )
    return general / special


def main():
    for rows in (10, 1000):
        show(
            f"one group of {rows}: times faster than the general form",
            of_one_group(simulated(rows)),
        )
