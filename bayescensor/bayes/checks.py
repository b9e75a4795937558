"""Challenging one group's prior: conflict with the data, sensitivity, and the EN 689 test."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayescensor import lognormal
from bayescensor.bayes.integral import Answers, Density, Request, answer, answer_samples
from bayescensor.bayes.quadrature import adapt
from bayescensor.classical import methods
from bayescensor.classical.intervals import tolerance_factor
from bayescensor.classical.samples import Samples
from bayescensor.data import scheme
from bayescensor.data.censored import CensoredData
from bayescensor.lognormal import Array, Sufficient
from bayescensor.priors.defaults import expostats
from bayescensor.priors.earlier import reported_logs
from bayescensor.priors.pieces import Piece
from bayescensor.priors.prior import Prior

# Two-sided tail areas; together they flag under 5% of the samples that the prior itself makes.
_LEVEL_TAIL, _SPREAD_TAIL = 0.035, 0.01


def band_probabilities(x95_below: Array) -> Array:
    """The five AIHA categories' probabilities, from P(X95 <= each cut) along the first axis."""
    return np.diff(np.maximum.accumulate(x95_below), axis=0, prepend=0, append=1)


def before_data(pieces: list[Piece], request: Request) -> Answers:
    return answer(Sufficient.empty(), pieces, np.zeros(1), request)


def conflict(lower: Array, upper: Array, pieces: list[Piece], seed: int) -> dict[str, Any]:
    """Prior predictive tail areas of the logs' mean and SD, with replicates censored alike."""
    rng = np.random.default_rng(seed)
    rows = scheme.evenly_thinned(lower, upper, 200)
    lower, upper = lower[rows], upper[rows]
    mu, sigma = adapt.draw(Sufficient.empty(), pieces, 4000, rng)
    replicates = mu[:, None] + sigma[:, None] * rng.standard_normal((len(mu), len(rows)))
    replicates = np.clip(replicates, *lognormal.log(scheme.working_range(lower, upper)))
    observed, found = reported_logs(lower, upper), {}
    for name, statistic in (("level", np.mean), ("spread", np.std)):
        gap = statistic(replicates, axis=1) - statistic(observed)
        as_low, as_high = (gap <= 1e-9).mean(), (gap >= -1e-9).mean()
        found[name] = float(min(1, 2 * min(as_low, as_high))), as_high < as_low
    verdict = ""
    if found["level"][0] < _LEVEL_TAIL:
        verdict = "higher" if found["level"][1] else "lower"
    elif found["spread"][0] < _SPREAD_TAIL:
        verdict = "more variable" if found["spread"][1] else "less variable"
    return {"p_level": found["level"][0], "p_spread": found["spread"][0], "results_are": verdict}


def en_689(lower: Array, upper: Array, oel: float) -> dict[str, Any]:
    """The standard's statistical test: is X95 below the OEL with 70% confidence?"""
    if len(lower) < 6:
        return {"complies": None, "treatment": "the test needs at least 6 results"}
    sample = Samples(lower[None], upper[None])
    left_only = not methods.METHODS["ros"].obstacles[0][0](sample)[0]
    found = methods.run("ros" if left_only else "mle", sample)
    mu, sigma = found.values["mu"][0], found.values["sigma"][0]
    how = "non-detects were filled in by regression on order statistics"
    if not left_only:
        how = "censored results entered through maximum likelihood"
    if np.isnan(sigma):
        return {"complies": None, "treatment": f"the estimate behind it {found.notes['sigma'][0]}"}
    factor, u_r = float(tolerance_factor(len(lower), 0.95, 0.7)), float((np.log(oel) - mu) / sigma)
    return {
        "complies": u_r >= factor,
        "u_r": u_r,
        "u_t": factor,
        "upper_limit": float(lognormal.exp(mu + factor * sigma)),
        "treatment": "there were no non-detects" if sample.detected.all() else how,
    }


@dataclass(frozen=True)
class Checker:
    """The chosen prior and its two alternatives, resolved once for all groups."""

    densities: dict[str, Density]
    prob: float
    seed: int

    @classmethod
    def of(cls, prior: Prior, data: CensoredData, chosen: Density, prob: float, seed: int) -> Self:
        default = chosen if prior == expostats() else Density.of(expostats(), data, chosen.oel)
        wide = Density.of(prior, data, chosen.oel, widen=True)
        return cls({"chosen": chosen, "default": default, "widened": wide}, prob, seed)

    def _sensitivity(self, lower: Array, upper: Array) -> dict[str, Any]:
        request, rows, logs = Request(self.prob, ("am", "x95")), [], []
        for name, density in self.densities.items():
            found = answer_samples(lower[None], upper[None], density, request)
            logs.append([found[metric][:3, 0] for metric in request.metrics])
            for metric, (low, middle, high) in zip(
                request.metrics, lognormal.exp(logs[-1]), strict=True
            ):
                limits = {"estimate": float(middle), "lower": float(low), "upper": float(high)}
                rows.append({"prior": name, "metric": metric} | limits)
        moved = lognormal.exp(np.abs(np.array(logs) - logs[0]).max((0, 1)))
        return {"rows": rows, "estimate_factor": float(moved[1]), "upper_factor": float(moved[2])}

    def __call__(self, lower: Array, upper: Array) -> dict[str, Any]:
        chosen = self.densities["chosen"]
        pieces = chosen.for_group(lower, upper)
        found = {
            "conflict": conflict(lower, upper, pieces, self.seed),
            "sensitivity": self._sensitivity(lower, upper),
        }
        if chosen.oel is not None:
            before = before_data(pieces, Request(metrics=(), oel=chosen.oel))
            shares = band_probabilities(before["x95_below"])[:, 0]
            found["aiha_prior"] = {f"aiha_{i}": float(p) for i, p in enumerate(shares)}
            found["en689"] = en_689(lower, upper, chosen.oel)
        return found
