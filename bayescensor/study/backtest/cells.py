"""One cell of a backtest: thinning and censoring the populations, and scoring every method."""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescensor import lognormal
from bayescensor.analyses.base import settings
from bayescensor.analyses.base.decisions import THRESHOLDS
from bayescensor.analyses.reconstruct.model import Pool
from bayescensor.analyses.reconstruct.pooling import PooledSettings
from bayescensor.bayes import summaries
from bayescensor.bayes.density import Density
from bayescensor.bayes.sampling import convergence
from bayescensor.bayes.sampling.runs import Tuning
from bayescensor.bayes.summaries import LIMITS, LOWER, ONE_SIDED, UPPER, Answers, Request
from bayescensor.classical.estimators import methods
from bayescensor.classical.estimators.substitution import describe
from bayescensor.classical.limits import en689, intervals
from bayescensor.classical.samples import Samples
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import Groups
from bayescensor.lognormal import Array
from bayescensor.priors.archive.prior import spread_of_pool
from bayescensor.priors.defaults import expostats
from bayescensor.priors.stored import from_table, spread_alone
from bayescensor.study import scoring
from bayescensor.study.backtest.left_out import Assigned
from bayescensor.study.backtest.populations import Populations
from bayescensor.study.backtest.result import BY_GROUP, BY_RISK, REFERENCE, RISKS, BacktestDesign
from bayescensor.study.design import Design, digest
from bayescensor.study.scoring import Row, Score
from bayescensor.study.simulation import Found, by_classical, posterior

_METRICS = ["am", "x95", "am_ucl", "utl"]
_POOLED_GROUPS = 300  # a cell is pooled as often as gives this many estimates
_MOST_POOLINGS = 5


class Task(NamedTuple):
    n: int
    censoring: float
    design: BacktestDesign
    populations: Populations
    learned: dict[str, list[Assigned]]


class _Estimates(NamedTuple):
    """One method's, on some of the samples."""

    samples: Array
    found: Found
    risk: Array  # that X95 exceeds the OEL; NaN where there is no verdict


def _of_answers(samples: Array, logs: Answers, point: str = "median") -> _Estimates:
    found = {
        name: lognormal.exp([summaries.point_of(logs, name, point), *logs[name][[LOWER, UPPER]]])
        for name in ("am", "x95")
    }
    for name, metric in LIMITS.items():
        found[name] = lognormal.exp(logs[metric][[ONE_SIDED] * 3])
    risk = summaries.risk(logs, "x95") if "x95_below" in logs else np.full(len(samples), np.nan)
    return _Estimates(samples, found, risk)


def _guarded(own: _Estimates, alone: _Estimates) -> _Estimates:
    limits = {name: np.maximum(own.found[name], alone.found[name]) for name in LIMITS}
    return _Estimates(own.samples, limits, np.maximum(own.risk, alone.risk))


def _classical(name: str, samples: Samples, design: BacktestDesign) -> _Estimates:
    """Its risk is the least of `RISKS` at whose confidence the tolerance limit is under the OEL."""
    asked = Design([], metrics=_METRICS, prob=design["prob"])
    risk = np.ones(len(samples))
    if design["oel"] is not None:
        fit = methods.run(name, samples)
        for allowed in RISKS[::-1]:
            limit = intervals.tolerance_limit(name, samples, fit, 0.95, 1 - allowed)[0]
            risk[limit < design["oel"]] = allowed
        risk[np.isnan(limit)] = np.nan
    found = by_classical(name, samples, asked, design["seed"])
    return _Estimates(np.arange(len(samples)), found, risk)


def _request(design: BacktestDesign, *points: str) -> Request:
    return Request(design["prob"], ("am", "x95"), points, design["oel"])


def _answers(
    priors: list[Assigned], samples: Samples, owner: Array, design: BacktestDesign, *points: str
) -> Answers:
    logs: Answers = {}
    for prior, populations in priors:
        own = np.flatnonzero(np.isin(owner, populations))
        # A vague level is centred on the data, whose unit a stated prior is converted to.
        typical = np.median(samples.upper[own], axis=None, keepdims=True).ravel()
        data = CensoredData(typical, typical, design["unit"])
        density = Density.of(from_table(prior), data, None)
        found = posterior(samples.take(own), density, _request(design, *points))
        summaries.place(found, logs, own, len(samples))
    return logs


def _bayes(samples: Samples, owner: Array, task: Task) -> dict[str, _Estimates]:
    design, every, everyone = task.design, np.arange(len(samples)), np.unique(owner)
    priors = {name: [Assigned(prior, everyone)] for name, prior in design["priors"].items()}
    found = {
        name: _of_answers(every, _answers(own, samples, owner, design))
        for name, own in (priors | task.learned).items()
    }
    logs = _answers([Assigned({"kind": "empirical"}, everyone)], samples, owner, design, "q35")
    found["bayes_empirical"] = _of_answers(every, logs)
    found["bayes_empirical_q35"] = _of_answers(every, logs, "q35")
    if learned := task.learned.get("bayes_learned"):
        spreads = [Assigned(spread_alone(prior) or prior, own) for prior, own in learned]
        alone = _of_answers(every, _answers(spreads, samples, owner, design))
        found["bayes_guarded"] = _guarded(found["bayes_learned"], alone)
    return found


def _pooled(samples: Samples, task: Task) -> tuple[dict[str, _Estimates], int]:
    """`reconstruct` on the first few replicates, and the number of its runs that were poor."""
    count, design = len(task.populations), task.design
    runs = min(design["replicates"], _MOST_POOLINGS, -(-_POOLED_GROUPS // count))
    tuning = Tuning(draws=500, tune=500, target_accept=0.9, retries=1)
    basic = settings.checked(
        expostats(), None, design["by"], design["prob"], design["seed"], tuning
    )
    chosen: PooledSettings = {
        **basic,
        "methods": [],
        "gm_spread": 1,
        "gsd_spread": 0.3,
        "factors": [],
        "time_unit": None,
        "cells": "measured",
    }
    taken, answers, guards, poor = [], [], [], 0
    for members, replicate in itertools.product(task.populations.pools(), range(runs)):
        taken.append(members * design["replicates"] + replicate)
        part, keys = samples.take(taken[-1]), task.populations.keys.iloc[members]
        data = CensoredData(part.lower.ravel(), part.upper.ravel())
        codes = np.repeat(np.arange(len(members)), task.n)
        cells = Groups(keys.reset_index(drop=True), codes, data.lower, data.upper)
        trace, diagnostics = Pool(data, None, cells, chosen).sample(pd.DataFrame())
        answers.append(summaries.from_draws(trace["mu"], trace["sigma"], _request(design)))
        spread = Density.of(spread_of_pool(trace["sigma"]), None, None)
        guards.append(posterior(part, spread, _request(design)))
        poor += bool(convergence.problems(diagnostics))
    pooled, alone = (
        _of_answers(np.concatenate(taken), {k: np.hstack([a[k] for a in each]) for k in each[0]})
        for each in (answers, guards)
    )
    return {"bayes_pooled": pooled, "bayes_pooled_guarded": _guarded(pooled, alone)}, poor


def _verdicts(risk: Array, over: Array, owner: Array) -> dict[str, Score]:
    low, high = THRESHOLDS
    return {
        "wrongly_acceptable": scoring.mean((risk <= low)[over], owner[over]),
        "wrongly_tolerable": scoring.mean(((risk > low) & (risk <= high))[over], owner[over]),
        "wrongly_problematic": scoring.mean((risk > high)[~over], owner[~over]),
        "no_verdict": scoring.mean(np.isnan(risk), owner),
    }


def _by_risk(method: str, risk: Array, over: Array) -> Row:
    """The samples that pass at each of `RISKS`, from groups over the OEL and from those under."""
    passes = risk <= np.array(RISKS)[:, None]
    row: Row = {"samples": BY_RISK, "method": method}
    for name, chosen in (("over", over), ("under", ~over)):
        row |= {name: int(chosen.sum()), f"{name}_passed": passes[:, chosen].sum(1).tolist()}
    return row


def _by_group(own: Array, reference: Array, owner: Array, count: int) -> Row:
    """Each group's sums of squared errors, from estimates of the AM over its truth.

    Where a method fails it is charged the reference's error, so that failing flatters none.
    """
    usable = np.isfinite(reference)
    sums: Row = {}
    charged = np.where(np.isnan(own), reference, own)
    for name, ratios in (("own", charged), ("reference", reference)):
        kept = np.clip(ratios[usable], 1e-100, 1e100)
        for scale, errors in (("relative", kept - 1), ("log", np.log(kept))):
            sums[f"{name}_{scale}"] = np.bincount(owner[usable], errors**2, count).tolist()
    return sums


def run_cell(task: Task) -> list[Row]:
    """Score every method on the same samples. The seed depends on the cell alone."""
    n, censoring, design, populations, _ = task
    rng = np.random.default_rng([design["seed"], int(digest([n, censoring]), 16)])
    owner = np.repeat(np.arange(len(populations)), design["replicates"])
    values = populations.draw(design["replicates"], n, rng).reshape(-1, n)
    samples = Samples.censoring(values, populations.limits(censoring)[owner, None])

    estimates = {name: _classical(name, samples, design) for name in design["methods"]}
    pooled, poor = _pooled(samples, task) if design["pooling"] else ({}, 0)
    estimates |= _bayes(samples, owner, task) | pooled

    # All is divided by its group's truth, so that groups of any level can be scored together.
    truth, highest = populations.truth(), populations.highest_tenth()
    with np.errstate(all="ignore"):  # a sample of one has no SD
        complete = describe(values).values
    rows: list[Row] = []
    over = truth["x95"][owner] > (design["oel"] or np.inf)
    if design["oel"] is not None:
        tests = en689.of_samples(samples, design["oel"])
        fails = [test["verdict"] != en689.COMPLIANT for test in tests]
        rows.append(_by_risk("en689", np.array(fails, float), over))
        rows += [_by_risk(name, e.risk, over[e.samples]) for name, e in estimates.items()]
    for method, (taken, found, risk) in estimates.items():
        own, top = owner[taken], highest[owner[taken]]
        relative = {m: found[m] / truth[m][own] for m in found}
        reference = {m: estimates[REFERENCE].found[m][:, taken] / truth[m][own] for m in _METRICS}
        scored = scoring.score(
            {REFERENCE: reference, method: relative},
            dict.fromkeys(_METRICS, 1.0),
            {m: complete[m][taken] / truth[m][own] for m in ("am", "x95")},
            samples.k[taken] == n,
            REFERENCE,
            own,
        )
        for row in (row for row in scored if row["method"] == method):
            metric, more = str(row["metric"]), {}
            if row["samples"] == "with detects":
                at_top = scoring.coverage_of_all(metric, relative[metric][:, top], 1.0, own[top])
                more["coverage_highest"] = at_top
                if metric == "utl" and design["oel"] is not None:
                    more |= _verdicts(risk, over[taken], own)
            rows.append(row | scoring.columns_of(more))
        if "am" not in found:  # a guard has only upper limits
            continue
        sums = _by_group(relative["am"][0], reference["am"][0], own, len(populations))
        poor_runs = poor if method == "bayes_pooled" else 0
        rows.append({"samples": BY_GROUP, "method": method, "poor_runs": poor_runs} | sums)
    keys = {"scenario": "backtest", "n": n, "gsd": None, "censoring": censoring}
    return [keys | row for row in rows]
