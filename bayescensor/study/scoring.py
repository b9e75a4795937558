"""Scores of estimates against the truth, each with its Monte Carlo standard error."""

import numpy as np

from bayescensor.lognormal import Array
from bayescensor.study.design import LIMITS

SCORES = {
    "failure_rate": "the share of samples with no estimate",
    "bias": "relative bias, in percent",
    "rmse": "relative root mean squared error, in percent",
    "rmse_ratio": "rMSE over the reference method's, on the samples where both give an estimate",
    "log_rmse": "root mean squared error of the natural log",
    "coverage": "the share of intervals or upper limits that hold the truth",
    "log_width": "mean ln(upper / lower); for an upper limit, mean ln(limit / truth)",
    "r_squared": "squared correlation with the uncensored sample's own value",
    "sample_rmse": "root mean squared difference from the uncensored sample's own value",
    "coverage_all": "coverage over all samples, those with no detects too; no interval is a miss",
}
KEYS = ("scenario", "n", "gsd", "censoring", "samples", "method", "metric")
COLUMNS = (*KEYS, "truth", "count", "discarded", *(s + end for s in SCORES for end in ("", "_se")))
Score = tuple[float, float]
Row = dict[str, object]


def _mean(values: Array) -> Score:
    if len(values) < 2:
        return np.nan, np.nan
    return values.mean(), values.std(ddof=1) / np.sqrt(len(values))


def _root_mean_square(errors: Array) -> Score:
    mean, error = _mean(errors**2)
    return np.sqrt(mean), error / (2 * np.sqrt(mean))


def _accuracy(
    estimate: Array, true: float, uncensored: Array, reference: Array | None
) -> dict[str, Score]:
    good = np.isfinite(estimate)
    if good.sum() < 2:
        return {}
    error = 100 * (estimate[good] / true - 1)
    scores = {
        "bias": _mean(error),
        # Huynh et al. (2014), equation 5, whose variance has the divisor N - 1.
        "rmse": (np.sqrt(error.mean() ** 2 + error.var(ddof=1)), _root_mean_square(error)[1]),
        "log_rmse": _root_mean_square(np.log(estimate[good] / true)),
        "sample_rmse": _root_mean_square((estimate - uncensored)[good]),
    }
    x, y = ((v[good] - v[good].mean()) / v[good].std() for v in (estimate, uncensored))
    r = (x * y).mean()
    scores["r_squared"] = r**2, 2 * abs(r) * _mean(x * y - r * (x**2 + y**2) / 2)[1]
    if reference is not None and (both := good & np.isfinite(reference)).sum() > 1:
        ours, theirs = (estimate[both] - true) ** 2, (reference[both] - true) ** 2
        ratio = np.sqrt(ours.mean() / theirs.mean())
        scores["rmse_ratio"] = (
            ratio,
            ratio / 2 * _mean(ours / ours.mean() - theirs / theirs.mean())[1],
        )
    return scores


def _ends(metric: str, found: Array) -> tuple[Array, Array]:
    return (np.zeros(found.shape[1]), found[0]) if metric in LIMITS else (found[1], found[2])


def _limits(metric: str, found: Array, true: float) -> dict[str, Score]:
    lower, upper = _ends(metric, found)
    given = ~np.isnan(lower + upper)
    if (
        not len(given) or given.mean() < 0.5
    ):  # the few samples that have limits would not be typical
        return {}
    width = np.log(upper / (true if metric in LIMITS else lower))[given]
    return {
        "coverage": _mean(((lower <= true) & (true <= upper))[given]),
        "log_width": _mean(width),
    }


def _coverage_of_all(metric: str, found: Array, true: float) -> dict[str, Score]:
    lower, upper = _ends(metric, found)
    if np.isnan(lower + upper).all():
        return {}
    return {"coverage_all": _mean((lower <= true) & (true <= upper))}


def _row(scores: dict[str, Score], chosen: Array, **keys: object) -> Row:
    row = keys | {"count": int(chosen.sum()), "discarded": int((~chosen).sum())}
    for name, pair in scores.items():
        row[name], row[f"{name}_se"] = (float(v) if np.isfinite(v) else None for v in pair)
    return row


def score(
    found: dict[str, dict[str, Array]],
    truth: dict[str, float],
    uncensored: dict[str, Array],
    empty: Array,
    reference: str,
) -> list[Row]:
    """`empty` marks the samples with no detects.

    They count in `coverage_all`, and have rows of their own for the Bayesian upper limits. They are
    left out of the other scores, since no classical method has an estimate there.
    """
    with_detects, without = [], []
    for method, metrics in found.items():
        for metric, everything in metrics.items():
            true, values = truth[metric], everything[:, ~empty]
            keys = {"method": method, "metric": metric, "truth": true}
            with np.errstate(all="ignore"):  # wild estimates overflow; their scores stay empty
                scores = {"failure_rate": _mean(np.isnan(values[0]))} | _limits(
                    metric, values, true
                )
                scores |= _coverage_of_all(metric, everything, true)
                if metric not in LIMITS:
                    other = found[reference][metric][0, ~empty] if reference in found else None
                    scores |= _accuracy(values[0], true, uncensored[metric][~empty], other)
                with_detects.append(_row(scores, ~empty, samples="with detects", **keys))
                if empty.any() and metric in LIMITS and method.startswith("bayes"):
                    values = everything[:, empty]
                    scores = {"failure_rate": _mean(np.isnan(values[0]))} | _limits(
                        metric, values, true
                    )
                    without.append(_row(scores, empty, samples="no detects", **keys))
    return with_detects + without
