"""Backtests on the real populations in ../shared: the tables that open docs/results.md."""

import pandas as pd

import bayescensor as bc
from tests.benchmarks.limit_coverage import SOURCES
from tests.benchmarks.measure import show
from tests.helpers import SHARED

POOLED = ["rmse_ratio", "log_rmse_ratio", "log_rmse_ratio_se", "coverage", "coverage_highest"]


def backtest(source, **options):
    path = SHARED / "populations" / f"{source}.csv"
    return bc.backtest(path, by=SOURCES[source], jobs=2, **options).ranking().set_index("method")


def main():
    for source in SOURCES:
        found = backtest(source)
        print(f"\n{source}\n{found.round(3).to_string()}")
        own = found.loc["bayes_learned"]
        show("the learned prior's rMSE ratio", own.rmse_ratio, most=0.9)
        show(
            "its upper limit over the default's",
            own.upper_limit / found.upper_limit["bayes"],
            most=0.6,
        )
        show("its coverage", own.coverage, least=0.92)
    options = {"n": 5, "replicates": 5, "pooling": True, "methods": "beta_substitution"}
    pooled = {source: backtest(source, **options).loc["bayes_pooled", POOLED] for source in SOURCES}
    print(f"\nPooling, at five results a group\n{pd.DataFrame(pooled).T.round(3).to_string()}")
