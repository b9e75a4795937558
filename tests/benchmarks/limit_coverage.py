"""How often each upper limit lies above the true mean of real populations, and how far.

Each population is a group of 30 or more real results. Samples are drawn from it with replacement,
and censored at one limit for the whole analyte. Prints the tables of docs/results.md.
"""

import numpy as np
import pandas as pd

import bayescensor as bc
from bayescensor.analyses.ucl import METHODS
from tests.helpers import SHARED, censor

SOURCES = {
    "radon": ["state", "county"],
    "construction_dust": ["analyte", "task", "study"],
    "stormwater": ["analyte", "site"],
    "air_toxics": ["analyte", "site"],
}
SIZES, CENSORING, SAMPLES = (5, 10, 20, 50), (0.3, 0.6), 500  # samples for each source and cell


def populations(source):
    """Each group's results, and all those of its analyte."""
    frame = pd.read_csv(SHARED / "populations" / f"{source}.csv")
    frame = frame.assign(analyte=frame.get("analyte", source))
    whole = {name: part.result.to_numpy() for name, part in frame.groupby("analyte")}
    groups = frame.groupby(SOURCES[source], dropna=False)
    return [(part.result.to_numpy(), whole[part.analyte.iloc[0]]) for _, part in groups]


def ratios(groups, n, censoring, rng):
    """A line for each sample, with each method's limit over the true mean."""
    picks = np.resize(rng.permutation(len(groups)), SAMPLES)
    limits = np.array([np.quantile(whole, censoring) for _, whole in groups])[picks]
    truth = np.array([own.mean() for own, _ in groups])[picks]
    values = np.concatenate([rng.choice(groups[pick][0], n) for pick in picks])
    data = censor(values, np.repeat(limits, n), columns={"sample": np.repeat(range(SAMPLES), n)})
    result = bc.ucl(data, by="sample", methods="all", seed=int(rng.integers(2**31)))
    rows = result.summary().query("metric == 'am_ucl'")
    found = rows.pivot(index="group", columns="method", values="estimate")[list(METHODS)]
    found["suggested"] = result.suggested().groupby("group").estimate.max()  # the higher of two
    return found.loc[list(map(str, range(SAMPLES)))].div(truth, axis=0).reset_index(drop=True)


def table(headings, columns):
    print("\n| Limit |", " | ".join(headings), "|\n" + "|---" * (len(headings) + 1) + "|")
    for method, line in pd.concat(columns, axis=1).iterrows():
        print(f"| `{method}` |", " | ".join(line), "|")


def percent(shares):
    return shares.map("{:.0%}".format)


def main():
    if not (SHARED / "populations").exists():
        print("  skipped: the populations beside the checkout are absent")
        return
    rng, cells = np.random.default_rng(1), {}
    for source in SOURCES:
        groups = populations(source)
        print(f"  {source}: {len(groups)} populations", flush=True)
        for n in SIZES:
            for censoring in CENSORING:
                cells[source, n, censoring] = ratios(groups, n, censoring, rng)
    found = pd.concat(cells, names=["source", "n", "censoring", "sample"])
    covers = found >= 1  # a missing limit is a miss

    def given(part):
        return (part >= 1).sum() / part.count()

    print("\nCoverage over all samples (and where a limit was given), then the median limit / mean")
    by_size = [found.xs(n, level="n") for n in SIZES]
    table(
        [f"n = {n}" for n in SIZES],
        [
            percent((part >= 1).mean())
            + " ("
            + percent(given(part))
            + part.median().map("), {:.2f}×".format)
            for part in by_size
        ],
    )
    print("\nBy source, where a limit was given; then over all sources")
    table(
        [*SOURCES, "all samples", "no limit", "90th percentile of limit / mean"],
        [
            *(percent(given(found.xs(source))) for source in SOURCES),
            percent(covers.mean()),
            percent(found.isna().mean()),
            found.quantile(0.9).map("{:.1f}×".format),
        ],
    )
