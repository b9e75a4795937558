"""The simulations of the tests, at a size that can be quoted."""

import numpy as np
import pandas as pd

import bayescensor as bc
from tests import simulations
from tests.benchmarks.measure import show
from tests.helpers import censor, triple


def engines():
    for engine, count in (("quadrature", 2000), ("pymc", 300)):
        p_values = simulations.calibration(engine, count)
        show(
            f"calibration of {engine} on {count} samples, least of 3 p-values",
            min(p_values.values()),
            least=0.003,
        )
    rng, group = np.random.default_rng(2), np.repeat(np.arange(200), 8)
    data = censor(rng.lognormal(rng.normal(0, 1, 200)[group], 1), 2.0, columns={"g": group})
    table = bc.fit(data, by="g").groups
    show(
        "default PyMC fits, of 200, that disagree with the integral",
        (~table.agrees_with_integral).sum(),
    )
    show("  that needed a second attempt", (table.attempts > 1).sum())
    show("  that ended with divergences", (table.divergences > 0).sum())


def conflict():
    print(pd.DataFrame(simulations.conflict_rates(200)).round(3).to_string())


def pooling():
    kinds = "additive", "hot spots", "no factors", "mixed tasks"
    runs = pd.DataFrame(
        {"kind": kinds[seed % 4]} | simulations.pooling_scores(seed, kinds[seed % 4])
        for seed in range(100, 120)
    )
    print(runs.groupby("kind").mean().round(3).to_string())
    print(
        runs.drop(columns="kind").agg(["mean", "sem", "median", "min", "max"]).round(3).to_string()
    )


def trends():
    for true in (0, -50):
        fits = (
            bc.trend(simulations.monitoring(seed, np.log1p(true / 100)), chains=2)
            for seed in range(100, 200)
        )
        methods = "bayes", "em", "perry_em", "sub_half"
        found = np.array(
            [[triple(fit.compare(), "percent_change", m) for m in methods] for fit in fits]
        )
        low, middle, high = found.T
        scores = {
            "median": np.nanmedian(middle, 1),
            "misses truth": ((low > true) | (high < true)).mean(1),
            "finds decline": (high < 0).mean(1),
            "none": np.isnan(middle).mean(1),
        }
        print(f"100 series, true change {true}%")
        print(pd.DataFrame(scores, methods).round(2).to_string(), flush=True)


def imputation():
    for formula in ("outcome", None):
        runs = pd.DataFrame(
            [simulations.imputed_regression(seed, formula) for seed in range(100, 300)]
        )
        show(f"imputing with formula {formula}: mean slope, truly 0.5", runs.estimate.mean())
        show("  coverage in 200 runs", ((runs.lower < 0.5) & (runs.upper > 0.5)).mean())


def main():
    for part in (pooling, trends, imputation, engines, conflict):
        part()
