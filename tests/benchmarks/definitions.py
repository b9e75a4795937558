"""Each tuned form against its definition, both under nutpie, per effective draw.

A definition holds its data, so it is compiled for each new data set. The analysis is timed whole,
with its baselines and checks.
"""

import time

import bayescensor as bc
from bayescensor.bayes.sampling import convergence
from bayescensor.bayes.sampling.backend import nutpie
from bayescensor.silence import quiet
from tests.benchmarks.measure import seconds, show

PAINTERS = {"job": "painter"}
# The analysis, and the variables that it shares with the definition.
MODELS = {
    "single group": (lambda: bc.fit(bc.example("sparse")), ["mu", "sigma"]),
    "workers": (
        lambda: bc.fit(bc.example("shipyard", where=PAINTERS), worker="worker"),
        ["mu", "sigma_between", "sigma_within"],
    ),
    "pooled": (
        lambda: bc.reconstruct(bc.example("shipyard"), by=["job", "period"]),
        ["typical_mu", "typical_sigma", "sd_mu", "sd_log_sigma"],
    ),
    "regression": (
        lambda: bc.regress(bc.example("shipyard"), "job + period"),
        ["coefficients", "sigma"],
    ),
    "trend": (lambda: bc.trend(bc.example("river"), "date"), ["coefficients", "sigma"]),
}


def least_ess(posterior, names):
    columns = {}
    for name in names:
        values = posterior[name].values
        for index, column in enumerate(values.reshape(*values.shape[:2], -1).transpose(2, 0, 1)):
            columns[f"{name}[{index}]"] = column
    return min(found["ess_bulk"] for found in convergence.of_parameters(columns))


def main():
    for name, (analysis, shared) in MODELS.items():
        result = analysis()
        ours = seconds(analysis, 2) / least_ess(result.to_arviz()["posterior"], shared)
        with quiet():
            model, start = result.to_pymc(), time.perf_counter()
            compiled = nutpie.compile_pymc_model(model)
            ready = time.perf_counter()
            drawn = nutpie.sample(compiled, chains=4, draws=2000, seed=1, progress_bar=False)
            end = time.perf_counter()
        ess = least_ess(drawn["posterior"], shared)
        show(f"{name}: times faster than the definition", (end - start) / ess / ours, least=3)
        show("  than its sampling alone", (end - ready) / ess / ours)
        show("  the definition's divergences", int(drawn["sample_stats"]["diverging"].sum()))
