"""The quadrature engine against JAGS and pm.sample, and its growth with the groups."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from bayescensor.lognormal import Sufficient
from tests.benchmarks.measure import apart, command, one_core, seconds, show
from tests.benchmarks.sampler import plain_sample
from tests.helpers import censor, integrate


def groups_of_ten(count):
    values = np.random.default_rng(1).lognormal(0, 1, 10 * count)
    return censor(values, 1.0, columns={"group": np.arange(10 * count) // 10})


def jags(data):
    """Seconds per group and the medians of mu, or None where JAGS is missing."""
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(rjags)"], capture_output=True).returncode
    ):
        return None
    with tempfile.TemporaryDirectory() as folder:
        table = pd.DataFrame(
            {"group": data.columns["group"], "value": data.upper, "detected": data.detected * 1}
        )
        table.to_csv(path := Path(folder, "rows.csv"), index=False)
        printed = subprocess.check_output(["Rscript", Path(__file__).with_name("jags.R"), path])
    took, *medians = map(float, printed.split())
    return took, np.array(medians)


def main():
    data, few = groups_of_ten(1000), groups_of_ten(30)
    with one_core():
        ours = seconds(lambda: integrate(data, by="group").summary()) / 1000
        show("a group of 10, among 1,000 (ms)", 1000 * ours)
        if theirs := jags(few):
            show("JAGS (ms)", 1000 * theirs[0])
            show("times faster than JAGS", theirs[0] / ours, least=100)
            gms = integrate(few, by="group").summary().query("metric == 'gm'").estimate
            show("largest gap to JAGS in the median of mu", np.abs(np.log(gms) - theirs[1]).max())
        else:
            print(
                "  JAGS is missing, so it is not compared. On Debian: apt install jags r-cran-rjags"
            )
        one = groups_of_ten(1)
        show("times faster than pm.sample", plain_sample(one)[0] / ours)
        reduced, (mu, sigma) = (
            Sufficient.of_results(one.lower, one.upper),
            np.mgrid[-2:2:48j, 0.3:3:64j][..., None],
        )
        show(
            "times the density on one 48 x 64 grid",
            ours / seconds(lambda: reduced.log_likelihood(mu, sigma), 200),
        )
        alone = np.median(
            [
                seconds(lambda group=group: integrate(group).summary(), 5)
                for group in (few.subset(np.arange(10 * g, 10 * g + 10)) for g in range(30))
            ]
        )
        show("one group alone, the median of JAGS's 30 (ms)", 1000 * alone)
        if theirs:
            show("times faster than JAGS", theirs[0] / alone, least=25)
        setup = "from tests.benchmarks.quadrature import *; data = groups_of_ten({})"
        work = "len(integrate(data, by='group').compare())"
        small, large = (
            min((apart(setup.format(n), work) for _ in range(3)), key=lambda run: run["seconds"])
            for n in (3000, 30_000)
        )
        show("30,000 groups with their baselines (s)", large["seconds"])
        show("times 3,000 groups", large["seconds"] / small["seconds"], most=11)
        show("peak memory (MB)", large["peak"], most=1000)
        whole = command(
            "-m", "bayescensor", "fit", "--example", "arsenic", "--engine", "quadrature", repeats=5
        )
        show("the whole command (s)", whole)
        show(
            "times importing pandas and scipy.stats",
            whole / command("-c", "import pandas, scipy.stats", repeats=5),
            most=2,
        )
