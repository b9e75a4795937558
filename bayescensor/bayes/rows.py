"""Posterior summaries as result rows."""

from typing import Any

import numpy as np
import pandas as pd

from bayescensor import lognormal
from bayescensor.bayes.checks import band_probabilities
from bayescensor.bayes.integral import Answers, Request
from bayescensor.bayes.trace import interval_note
from bayescensor.data.groups import Groups
from bayescensor.lognormal import AIHA_CUTS, METRICS, Array, log_metric
from bayescensor.results import Rows, join_notes, note_where
from bayescensor.text import level


def from_draws(mu: Array, sigma: Array, request: Request) -> Answers:
    """What `integral.answer` gives, from (draw, group) arrays."""
    logs = {name: log_metric(name, mu, sigma) for name in METRICS}
    found = {name: np.quantile(logs[name], request.levels(name), axis=0) for name in METRICS}
    if request.oel is not None:
        limit = np.log(request.oel)
        shares = lognormal.exceedance(mu, sigma, request.oel)
        found["exceedance"] = np.quantile(shares, request.levels(""), axis=0)
        found["x95_below"] = np.array(
            [(logs["x95"] <= limit + c).mean(0) for c in np.log(AIHA_CUTS)]
        )
        found["am_below"] = (logs["am"] <= limit).mean(0)[None]
    return found


def unanchored(groups: Groups) -> tuple[Array, Array]:
    """The groups where every result is below a limit, and those where every one is above."""
    n = groups.count()
    return groups.count(groups.lower == 0) == n, groups.count(np.isinf(groups.upper)) == n


def add_posterior_rows(
    rows: Rows,
    groups: Array,
    method: str,
    found: Answers,
    request: Request,
    prior: str,
    remark: Any = "",
) -> None:
    """The standard rows of groups' posteriors: the metrics, upper limits and decisions."""
    point = "harmonic mean" if request.harmonic else "median"
    note = join_notes(remark, interval_note(request.prob, prior, point))
    for name in request.metrics:
        lower, middle, upper = lognormal.exp(found[name][:3])
        middle = lognormal.exp(found[f"{name}_harmonic"]) if request.harmonic else middle
        rows.add(groups, method, name, middle, lower, upper, note)
    for name, metric in (("am_ucl", "am"), ("utl", "x95")):
        label = f"one-sided {level(request.prob)} upper credible limit of the {metric.upper()}"
        note = join_notes(remark, f"{label}; prior: {prior}")
        rows.add(groups, method, name, lognormal.exp(found[metric][3]), note=note)
    if request.oel is None:
        return
    lower, middle, upper = found["exceedance"]
    note = join_notes(remark, interval_note(request.prob, prior))
    rows.add(groups, method, "exceedance", middle, lower, upper, note)
    bands = band_probabilities(found["x95_below"])
    chances = {"p_x95_over_oel": bands[4], "p_am_over_oel": 1 - found["am_below"][0]}
    note = join_notes(remark, f"posterior probability; prior: {prior}")
    for name, chance in (chances | {f"aiha_{i}": band for i, band in enumerate(bands)}).items():
        rows.add(groups, method, name, chance, note=note)


def separate_rows(groups: Groups, found: Answers, request: Request, prior: str) -> pd.DataFrame:
    below, above = unanchored(groups)
    remark = note_where(below | above, "no detects: driven by the prior")
    rows = Rows()
    add_posterior_rows(rows, np.arange(len(groups)), "bayes", found, request, prior, remark)
    return rows.frame(groups.keys)


def describe_groups(groups: Groups) -> pd.DataFrame:
    n, detected = groups.count(), groups.count(groups.lower == groups.upper)
    censored = 100 * (n - detected) / np.where(n > 0, n, np.nan)
    return pd.DataFrame(
        {"group": groups.labels, "n": n, "detected": detected, "percent_censored": censored}
    )
