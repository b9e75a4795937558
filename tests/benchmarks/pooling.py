"""Reconstructions of up to 150,000 rows in 3,000 groups."""

import numpy as np

import bayescensor as bc
from tests.benchmarks.measure import apart, released, show
from tests.simulations import histories, study


def sizes(rng, cells):
    """50 to a group on average, and many under 10."""
    weights = rng.lognormal(0, 1.2, cells)
    return 1 + rng.multinomial(49 * cells, weights / weights.sum())


def run(jobs, own_limits=False, subjects=0):
    shape = jobs, 10
    data, _ = study(1, shape=shape, sizes=sizes, own_limits=own_limits)
    spells = histories(1, subjects, shape) if subjects else None
    result = bc.reconstruct(data, by=["job", "period"], histories=spells)
    assert np.isfinite(result.summary().estimate).all()
    return {name: result.diagnostics[name] for name in ("r_hat", "attempts")}


def measured(name, work, **where):
    found = apart("from tests.benchmarks.pooling import run", work, **where)
    show(f"{name} (s)", found["seconds"])
    show("  peak memory (MB)", found["peak"], most=4000)
    show(f"  R-hat, at attempt {found['value']['attempts']}", found["value"]["r_hat"], most=1.01)
    return found


def main():
    measured("1,500 rows in 30 groups, to fill the cache", "run(3)")
    for jobs in (90, 300):
        size = f"{500 * jobs:,} rows in {10 * jobs:,} groups"
        three = measured(f"{size}, with three limits", f"run({jobs})")
        own = measured(f"{size}, with a limit each", f"run({jobs}, own_limits=True)")
        show("  times three limits", own["seconds"] / three["seconds"], most=1.6)
    with released() as tree:
        before = measured("the last release, with three limits", "run(300)", tree=tree)
    # That had a form for this model alone, which would be worth keeping at twice the speed.
    show("our time over the last release's", three["seconds"] / before["seconds"], most=2)
    show("our memory over the last release's", three["peak"] / before["peak"])
