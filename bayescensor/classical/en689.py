"""EN 689's two tests of compliance with an OEL, for a batch of samples.

The standard's text was not available. The rules are those of its public implementations.
"""

from typing import NotRequired, TypedDict

import numpy as np

from bayescensor import lognormal
from bayescensor.classical import methods, ros
from bayescensor.classical.intervals import tolerance_factor
from bayescensor.classical.samples import LEFT_ONLY, Samples
from bayescensor.data.groups import Groups

COMPLIANT, NOT_COMPLIANT, NO_DECISION = "compliant", "not compliant", "no decision"
_PRELIMINARY = {3: 0.1, 4: 0.15, 5: 0.2}  # the share of the OEL that all must lie below, by n
_LEAST_DETECTS = 3


class Outcome(TypedDict):
    verdict: str
    complies: bool | None
    test: str  # "preliminary", "statistical" or "none"
    treatment: str  # how non-detects entered, or why there is no decision
    u_r: NotRequired[float]
    u_t: NotRequired[float]
    upper_limit: NotRequired[float]


def _outcome(complies: bool | None, test: str, treatment: str) -> Outcome:
    verdict = NO_DECISION if complies is None else COMPLIANT if complies else NOT_COMPLIANT
    return Outcome(verdict=verdict, complies=complies, test=test, treatment=treatment)


def _preliminary(samples: Samples, oel: float) -> list[Outcome]:
    """A non-detect counts at its limit towards compliance, and never against it."""
    share = _PRELIMINARY[samples.n]
    # Rounded, so that a result of exactly 0.15 OEL is not below it in one unit only.
    lower, upper = np.round(samples.lower / oel, 12), np.round(samples.upper / oel, 12)
    above = ((lower > 1) | ((lower == 1) & (upper > 1))).any(1)
    below = (upper < share).all(1)
    fails = _outcome(False, "preliminary", "a result is above the OEL")
    passes = _outcome(True, "preliminary", f"every result is below {share:g} of the OEL")
    neither = _outcome(None, "preliminary", f"a result or limit is {share:g} of the OEL or more")
    return [
        (fails if any_above else passes if all_below else neither).copy()
        for any_above, all_below in np.column_stack([above, below])
    ]


def _statistical(samples: Samples, oel: float) -> list[Outcome]:
    """Is X95 below the OEL with 70% confidence? That is, U_R = (ln OEL - mu) / sigma >= U_T."""
    other_censoring = LEFT_ONLY[0](samples)
    by_ros = methods.run("ros", samples).values
    mu, sigma = by_ros["mu"], by_ros["sigma"]
    overfilled, filled = np.zeros(len(samples), bool), np.flatnonzero(np.isfinite(sigma))
    if filled.size:
        part = samples.take(filled)
        with np.errstate(over="ignore"):
            overfilled[filled] = (ros.completed(part) > part.upper * (1 + 1e-9)).any(1)
    if other_censoring.any():
        by_mle = methods.run("mle", samples.take(other_censoring)).values
        mu[other_censoring], sigma[other_censoring] = by_mle["mu"], by_mle["sigma"]

    u_t, detects, found = float(tolerance_factor(samples.n, 0.95, 0.7)), samples.detected.sum(1), []
    for i in range(len(samples)):
        u_r = float((np.log(oel) - mu[i]) / sigma[i]) if sigma[i] > 0 else np.nan
        complies: bool | None = None
        if detects[i] < _LEAST_DETECTS:
            treatment = "there are under three detects"
        elif np.isnan(u_r):
            treatment = "the detects do not vary"
        elif overfilled[i]:
            treatment = "a filled-in non-detect would lie above its own limit"
        else:
            complies = u_r >= u_t
            treatment = "non-detects were filled in by regression on order statistics"
            if other_censoring[i]:
                treatment = "censored results entered through maximum likelihood"
            elif detects[i] == samples.n:
                treatment = "there were no non-detects"
        outcome = _outcome(complies, "statistical", treatment)
        if not np.isnan(u_r):
            limit = float(lognormal.exp(mu[i] + u_t * sigma[i]))
            outcome.update({"u_r": u_r, "u_t": u_t, "upper_limit": limit})
        found.append(outcome)
    return found


def of_groups(groups: Groups, oel: float) -> list[Outcome]:
    found: dict[int, Outcome] = {}
    for batch in groups.batches(2000):
        samples = Samples(batch.lower, batch.upper)
        if samples.n < min(_PRELIMINARY):
            outcomes = [_outcome(None, "none", "there are under three results")] * len(samples)
        else:
            outcomes = (_preliminary if samples.n in _PRELIMINARY else _statistical)(samples, oel)
        found.update(zip(batch.groups.tolist(), outcomes, strict=True))
    return [found[group] for group in range(len(groups))]
