"""Challenging one group's prior: does it conflict with the data, and how much does it matter?"""

from dataclasses import replace

import numpy as np

from bayescensor import lognormal
from bayescensor.analyses.base.diagnostics import Conflict, Sensitivity, UnderPrior
from bayescensor.analyses.base.settings import BayesSettings, density_of
from bayescensor.bayes import summaries
from bayescensor.bayes.density import Density
from bayescensor.bayes.quadrature import refinement
from bayescensor.bayes.quadrature.groups import answer_groups, answer_prior
from bayescensor.bayes.summaries import MEDIAN, UPPER, Request
from bayescensor.data import scheme
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import Groups
from bayescensor.lognormal import Array, Sufficient, reported_logs
from bayescensor.priors.defaults import expostats

# Two-sided tail areas; together they flag under 5% of the samples that the prior itself makes.
_LEVEL_TAIL, _SPREAD_TAIL = 0.035, 0.01


def alternatives(
    data: CensoredData, settings: BayesSettings, chosen: Density
) -> dict[str, Density]:
    """The chosen prior, the default one, and the chosen one widened."""
    is_default = settings["prior"]["kind"] == "expostats" and chosen.rule
    return {
        "chosen": chosen,
        "default": chosen if is_default else Density.of(expostats(), data, chosen.oel),
        "widened": density_of(data, settings, widen=True),
    }


def _tail_area(replicated: Array, observed: float) -> tuple[float, bool]:
    """The two-sided tail area, and whether the observed value is on the high side."""
    as_low, as_high = (replicated <= observed + 1e-9).mean(), (replicated >= observed - 1e-9).mean()
    return float(min(1, 2 * min(as_low, as_high))), bool(as_high < as_low)


def conflict(lower: Array, upper: Array, density: Density, seed: int) -> Conflict:
    """Prior predictive tail areas of the logs' mean and SD, with replicates censored alike."""
    rng = np.random.default_rng(seed)
    pieces = replace(density, rule=False).for_group(lower, upper)  # as the user stated it
    rows = scheme.evenly_thinned(lower, upper, 200)
    lower, upper = lower[rows], upper[rows]
    mu, sigma = refinement.draw(Sufficient.empty(), pieces, 4000, rng)
    replicates = mu[:, None] + sigma[:, None] * rng.standard_normal((len(mu), len(rows)))
    replicates = np.clip(replicates, *lognormal.log(scheme.working_range(lower, upper)))
    observed = reported_logs(lower, upper)
    p_level, higher = _tail_area(replicates.mean(1), observed.mean())
    p_spread, wider = _tail_area(replicates.std(1), observed.std())
    verdict = ""
    if p_level < _LEVEL_TAIL:
        verdict = "higher" if higher else "lower"
    elif p_spread < _SPREAD_TAIL:
        verdict = "more variable" if wider else "less variable"
    return Conflict(p_level=p_level, p_spread=p_spread, results_are=verdict)


def sensitivity(group: Groups, priors: dict[str, Density], prob: float) -> Sensitivity:
    request, rows, logs = Request(prob, ("am", "x95")), [], []
    for name, density in priors.items():
        found = answer_groups(group, density, request)
        logs.append([found[metric][:3, 0] for metric in request.metrics])
        for metric in request.metrics:
            low, middle, high = lognormal.exp(found[metric][:3, 0]).tolist()
            rows.append(
                UnderPrior(prior=name, metric=metric, estimate=middle, lower=low, upper=high)
            )
    moved = lognormal.exp(np.abs(np.array(logs) - logs[0]).max((0, 1)))
    return Sensitivity(
        rows=rows, estimate_factor=float(moved[MEDIAN]), upper_factor=float(moved[UPPER])
    )


def categories_before(lower: Array, upper: Array, density: Density, oel: float) -> dict[str, float]:
    found = answer_prior(density.for_group(lower, upper), Request(metrics=(), oel=oel))
    return {f"aiha_{i}": float(p) for i, p in enumerate(summaries.categories(found)[:, 0])}
