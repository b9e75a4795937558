"""Whole commands, as multiples of the time that importing PyMC and nutpie takes."""

import os
import tempfile
from itertools import count
from pathlib import Path

import numpy as np

from tests.benchmarks.measure import command, show

EXAMPLES = {
    "regress": ("--example", "shipyard", "--formula", "job + period"),
    "trend": ("--example", "river", "--date", "date"),
    "reconstruct": ("--example", "shipyard", "--by", "job", "--by", "period"),
}


def unseen(folder, seed):
    """A file whose size, values and limit no earlier run had."""
    rng = np.random.default_rng(seed)
    values = rng.lognormal(seed, 1, 8 + seed)
    limit = np.median(values)
    rows = [f"{value:.3g}" if value > limit else f"<{limit:.3g}" for value in values]
    (path := Path(folder, f"{seed}.csv")).write_text("\n".join(["result", *rows]))
    return path


def main():
    with tempfile.TemporaryDirectory() as folder:
        empty_cache, seeds = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={folder}"}, count(1)

        def ours(*arguments, **options):
            return command("-m", "bayescensor", *arguments, repeats=1, **options)

        def fit(*more, **options):
            return ours("fit", unseen(folder, next(seeds)), *more, **options)

        def compare(name, work, repeats=3, **aim):
            # In turns, so that a change in the machine's speed touches both alike.
            pairs = [
                (work(), command("-c", "import pymc, nutpie", repeats=1)) for _ in range(repeats)
            ]
            took, importing = np.min(pairs, axis=0)
            show(f"{name}, {took:.1f} s: times the import", took / importing, **aim)

        command("-c", "import pymc, nutpie", repeats=1)
        compare("fit, the first on a machine", lambda: fit(env=empty_cache), repeats=1)
        compare("fit, on new data", lambda: fit(env=empty_cache), most=2.5)
        compare("fit --report", lambda: fit("--report", Path(folder, "r.html"), env=empty_cache))
        for verb, arguments in EXAMPLES.items():
            compare(verb, lambda verb=verb, arguments=arguments: ours(verb, *arguments))
