"""Simulations of random intercepts, a surrogate and an expert's rating."""

import numpy as np
from joblib import Parallel, delayed

import bayescensor as bc
from bayescensor.silence import quiet
from tests import simulations
from tests.benchmarks.measure import show
from tests.helpers import triple

SAMPLER = {"chains": 2, "draws": 500, "tune": 400}


def _quietly(work, *arguments):
    with quiet():
        return work(*arguments)


def runs(work, count, *arguments):
    """On seeds that the tests do not use."""
    jobs = (delayed(_quietly)(work, seed, *arguments) for seed in range(100, 100 + count))
    return np.array(Parallel(2)(jobs))


def false_findings(seed):
    data = simulations.repeated_workers(seed)
    fits = (bc.regress(data, f, **SAMPLER) for f in ("treated + (1|worker)", "treated"))
    found = [(triple(fit.summary(), "treated"), fit.warnings) for fit in fits]
    excludes = [low > 0 or high < 0 for (low, _, high), _ in found]
    return [*excludes, any("(1|worker)" in warning for warning in found[1][1])]


def with_and_without(data, truth, formula, **options):
    fits = (
        bc.reconstruct(data, by="job", formula=f, methods="sub_half", **options, **SAMPLER)
        for f in (formula, None)
    )
    return [simulations.errors_of(fit, truth) for fit in fits]


def surrogate(seed, correlation, design):
    return with_and_without(*simulations.two_analytes(seed, correlation, **design), "log(thc)")


def rating(seed, correlation):
    data, cells, truth = simulations.rated_jobs(seed, correlation)
    return with_and_without(data, truth, "rating", cells=cells)


def report(what, found, most):
    (own, coverage), (plain, plain_coverage) = found.transpose(1, 2, 0)
    ratio = np.sqrt(own.mean() / plain.mean())
    error = ratio / 2 * (own / own.mean() - plain / plain.mean()).std(ddof=1) / len(own) ** 0.5
    show(f"{what}: log RMSE ratio (± {error:.3f})", ratio, most=most)
    show(
        f"  coverage (without: {plain_coverage.mean():.3f})", coverage.mean(), least=0.92, most=0.98
    )


def main():
    mixed, plain, warned = runs(false_findings, 200).mean(0)
    show("10 workers of 10, no effect: intervals that exclude 0, with (1|worker)", mixed, most=0.09)
    show(f"  without it (warned in {warned:.0%})", plain)
    for name, design in (
        ("jobs differ in their ratio", {}),
        ("one ratio for all jobs", {"one_ratio": True}),
        ("jobs differ, and 18 more rows have thc alone", {"more": 18}),
    ):
        report(f"surrogate at 0.8, {name}", runs(surrogate, 20, 0.8, design), 0.75)
    report("a useless surrogate", runs(surrogate, 20, 0, {}), 1.05)
    report("a rating at 0.8, for unmeasured jobs", runs(rating, 40, 0.8), 0.75)
    report("a useless rating", runs(rating, 40, 0), 1.05)
