"""The same work under this checkout and under the last release. Pooling has its own benchmark."""

import tempfile
from pathlib import Path

from tests.benchmarks.measure import ROOT, apart, command, released, show
from tests.benchmarks.reading import write

# Only names that the last release had.
SETUP = """
import bayescensor as bc
from tests.benchmarks.measure import seconds
from tests.benchmarks.quadrature import censor, groups_of_ten, integrate, np

def per_effective_draw(work):
    ess = work().diagnostics["ess_bulk"]
    return seconds(work, 4) / ess

sparse, arsenic, river, yard = map(bc.example, ["sparse", "arsenic", "river", "shipyard"])
painters = bc.example("shipyard", where={"job": "painter"})
one, many = groups_of_ten(1), groups_of_ten(1000)
million = censor(np.random.default_rng(1).lognormal(0, 1, 10**6), 1.0)
design = {"n": [5, 20], "gsd": [3], "censoring": [0.3, 0.7], "intervals": ["none"]}
"""
WORK = {
    "a later fit of 6 results": "per_effective_draw(lambda: bc.fit(sparse))",
    "a later fit of 66": "per_effective_draw(lambda: bc.fit(arsenic))",
    "a later fit of workers": "per_effective_draw(lambda: bc.fit(painters, worker='worker'))",
    "a later regression": "per_effective_draw(lambda: bc.regress(yard, 'job + period'))",
    "a later trend": "per_effective_draw(lambda: bc.trend(river, 'date'))",
    "one integral": "seconds(lambda: integrate(one).summary(), 30)",
    "1,000 integrals": "seconds(lambda: integrate(many, by='group').summary(), 7)",
    "the MLE of 1,000,000 rows": "seconds(lambda: bc.classical.mle(million), 7)",
    "reading 1,500,000 rows": "seconds(lambda: bc.read(FOLDER + '/large.csv'), 4)",
    "a study": "seconds(lambda: bc.study(design))",
    "a report": "seconds(lambda fit=bc.fit(sparse, oel=1): fit.report(FOLDER + '/report.html'))",
}
COMMAND = "-m", "bayescensor", "fit", "--example", "arsenic", "--engine", "quadrature"


def main():
    with tempfile.TemporaryDirectory() as folder, released() as tree:
        write(Path(folder, "large.csv"), 1_500_000)
        setup, work = f"{SETUP}FOLDER = {folder!r}", f"[{', '.join(WORK.values())}]"
        ours, theirs = (apart(setup, work, where)["value"] for where in (ROOT, tree))
        for name, now, before in zip(WORK, ours, theirs, strict=True):
            show(f"{name}: our time over the last release's", now / before, most=1.1)
        now, before = (command(*COMMAND, repeats=5, cwd=where) for where in (ROOT, tree))
        show("the quadrature command: our time over the last release's", now / before, most=1.1)
