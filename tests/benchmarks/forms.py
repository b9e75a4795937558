"""The general tuned form against the single group's: its speed, and whether it holds up."""

from unittest.mock import patch

import numpy as np

import bayescensor as bc
from bayescensor.analyses.fit import chains
from bayescensor.bayes import scalars
from bayescensor.bayes.draws import Trace
from bayescensor.bayes.problems import BareLevels, RegressionProblem
from bayescensor.bayes.sampling.runs import Run
from bayescensor.bayes.sampling.tuned import mixed
from tests.benchmarks.measure import seconds, show
from tests.helpers import censor, results
from tests.priors.kinds import KINDS

EXPERTS = [bc.priors.from_ranges(gm=gm, gsd=(1.5, 2)) for gm in ((0.01, 0.02), (0.3, 0.5))]
PRIORS = [KINDS["expostats"], KINDS["uninformative"], KINDS["bands"], bc.priors.pool(EXPERTS)]
SPARSE = ["<1 <1 <1 2.1 1.4 <1", "<1 <1 <1 <1", "<1 <1 3"]


def general(lower, upper, density, tuning, seed):
    def named(values):
        own = {"mu": values["coefficients"][..., 0], "sigma": values["sigma"]}
        return scalars.with_log_metrics(own)

    data, x, none = bc.CensoredData(lower, upper), np.ones((len(lower), 1)), np.empty(0)
    prior = density.for_group(lower, upper)
    problem = RegressionProblem(data, x, ["mu"], prior, none, none, BareLevels.none(1))
    trace, diagnostics = mixed.sample(problem, named, tuning, seed)
    return Run(Trace(named(trace.values), trace.stats), diagnostics)


def per_draw(data):
    ess = bc.fit(data, checks=False).diagnostics["ess_bulk"]
    return seconds(lambda: bc.fit(data, checks=False), 3) / ess


def poor_fits():
    fits = [bc.fit(results(text), prior=p, checks=False) for p in PRIORS for text in SPARSE]
    poor = {"sampler-trouble", "engines-disagree"}
    return sum(any(finding.kind in poor for finding in fit.findings) for fit in fits)


def main():
    rng = np.random.default_rng(1)
    samples = [censor(rng.lognormal(0, 1, n), rng.choice([0.5, 1, 2], n)) for n in (10, 1000)]
    own = list(map(per_draw, samples))
    show("poor fits of 12 with few detects: the single group's form", poor_fits(), most=0)
    with patch.object(chains, "_sample_group", general):
        show("  the general form", poor_fits())
        for data, cost in zip(samples, own, strict=True):
            show(f"one group of {len(data)}: times faster than it", per_draw(data) / cost)
