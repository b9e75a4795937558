"""A reconstruction of about 150,000 rows in 3,000 groups."""

import numpy as np

import bayescensor as bc
from tests.benchmarks.measure import apart, show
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


def main():
    cases = {
        "15,000 rows in 300 groups": "run(30)",
        "150,000 rows in 3,000 groups": "run(300)",
        "the same, with 50,000 subjects": "run(300, subjects=50_000)",
        "the same, each row with its own limit": "run(300, own_limits=True)",
    }
    times = []
    for name, work in cases.items():
        found = apart("from tests.benchmarks.pooling import run", work)
        times.append(found["seconds"])
        show(f"{name}, compiling included (s)", found["seconds"])
        show("  peak memory (MB)", found["peak"], most=4000)
        show(
            f"  R-hat, at attempt {found['value']['attempts']}", found["value"]["r_hat"], most=1.01
        )
        if len(times) == 2:
            show("  times a tenth of it", times[1] / times[0], most=25)
