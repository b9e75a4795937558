"""A later fit in a process, against plain pm.sample."""

import bayescensor as bc
from bayescensor.bayes import scalars
from bayescensor.bayes.sampling import convergence
from bayescensor.silence import quiet
from tests.benchmarks.measure import seconds, show


def plain_sample(data):
    """The seconds and the least bulk ESS of pm.sample's defaults, once its caches are warm."""
    found = []

    def run():
        with quiet(), bc.build_model(data):
            import pymc as pm

            found.append(
                pm.sample(
                    chains=4,
                    nuts_sampler="pymc",
                    random_seed=1,
                    progressbar=False,
                    compute_convergence_checks=False,
                )
            )

    took = seconds(run, 2)
    draws = {name: found[-1].posterior[name].values for name in ("mu", "sigma")}
    return took, min(
        p["ess_bulk"] for p in convergence.of_parameters(scalars.with_log_metrics(draws))
    )


def main():
    bc.fit(["<1", "2", "3"])
    for name in ("sparse", "arsenic"):
        data = bc.example(name)
        ours, ess = seconds(lambda data=data: bc.fit(data)), bc.fit(data).diagnostics["ess_bulk"]
        theirs, their_ess = plain_sample(data)
        show(f"{name}: a second fit with all its checks, for an ESS of {ess:.0f} (s)", ours)
        show(f"{name}: pm.sample, for an ESS of {their_ess:.0f} (s)", theirs)
        show(
            f"{name}: times faster per effective draw", theirs / their_ess / (ours / ess), least=10
        )
