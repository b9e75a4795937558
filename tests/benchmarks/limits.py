"""The speed of `ucl`, `compare` and the rank trend, on simulated data."""

import numpy as np

import bayescensor as bc
from tests.benchmarks.measure import apart, seconds, show
from tests.helpers import censor


def main():
    rng = np.random.default_rng(1)
    data = censor(rng.lognormal(0, 1, 20_000), 0.8, columns={"g": np.arange(20_000) // 20})
    # At this size both leave out their bootstraps, and `classical` its profile limits too.
    times = [
        [
            seconds(lambda work=work: work(data, by="g"), 1)
            for work in (bc.classical.estimate, bc.ucl)
        ]
        for _ in range(5)
    ]
    classical, ucl = np.min(times, axis=0)
    show("ucl of 1,000 groups of 20 (s)", ucl)
    show("times that of classical", ucl / classical, most=3)
    for count in (2, 25):
        some = data.subset(np.arange(20 * count))
        show(f"compare {count} groups (s)", seconds(lambda d=some: bc.compare(d, by="g"), 1))
    for n in (10_000, 40_000):
        setup = f"""
import numpy as np, bayescensor as bc
rng = np.random.default_rng(1)
x, y = rng.random({n}), rng.lognormal(0, 1, {n})
data = bc.CensoredData.from_flags(np.maximum(y, 0.8), y < 0.8)
"""
        found = apart(setup, "bc.classical.kendall(data, x).tau")
        show(f"Kendall's tau and the slope of {n:,} results (s)", found["seconds"])
        show("memory added (MB)", found["added"])
