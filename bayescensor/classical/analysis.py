"""`estimate`: the classical methods' result rows."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np
import pandas as pd

from bayescensor.classical import goodness, intervals
from bayescensor.classical.families import FAMILIES
from bayescensor.classical.methods import METHODS, USUAL, advice, run
from bayescensor.classical.samples import Options, Samples
from bayescensor.data.censored import Results, as_data
from bayescensor.data.concerns import concerns
from bayescensor.data.groups import Groups
from bayescensor.errors import (
    InputError,
    announce,
    checked_oel,
    finite,
    fraction,
    one_of,
    seed_or_default,
    without_effect,
)
from bayescensor.files import PathLike
from bayescensor.lognormal import METRICS
from bayescensor.results import Result, Rows, join_notes, note_where

INTERVALS = ("profile", "cox", "bootstrap", "none")
# Past these sizes the slow intervals would dwarf the analysis, so they must be asked for.
_DEFAULT_BOOTSTRAP_ROWS = 5_000
_DEFAULT_PROFILE_GROUPS = 500


class ClassicalSettings(TypedDict):
    by: list[str]
    methods: list[str]
    oel: float | None
    interval: str | None
    prob: float
    content: float
    ros_constant: float
    seed: int


class ClassicalResult(Result):
    """The classical estimates of one data set."""

    settings: ClassicalSettings


def method_names(methods: str | Sequence[str] | None) -> list[str]:
    names = [methods] if isinstance(methods, str) else list(methods or ["all"])
    if "all" in names:
        names = [*USUAL, *(name for name in names if name in FAMILIES)]
    return [one_of("method", name, METHODS) for name in dict.fromkeys(names)]


def _interval_kind(name: str, asked: str | None, groups: Groups) -> str | intervals.Intervals:
    default = "profile" if name in FAMILIES else METHODS[name].interval
    if asked == "none":
        return intervals.absent("none was asked for")
    if asked == "profile" and default != "profile":
        return intervals.absent("the profile likelihood belongs to the MLE")
    if asked is None and (
        (default == "bootstrap" and len(groups.codes) > _DEFAULT_BOOTSTRAP_ROWS)
        or (default == "profile" and len(groups) > _DEFAULT_PROFILE_GROUPS)
    ):
        return intervals.absent(f"at this size, ask for it with classical --interval {default}")
    return asked or default


def classical_rows(
    groups: Groups,
    names: Sequence[str],
    *,
    prob: float,
    seed: int,
    interval: str | None = None,
    content: float = 0.95,
    ros_constant: float = 0.375,
    metrics: Sequence[str] = (*METRICS, "sd", "am_ucl", "utl"),
) -> pd.DataFrame:
    rows = Rows()
    kinds = {name: _interval_kind(name, interval, groups) for name in names}
    for batch in groups.batches(2000):
        samples, profile = Samples(batch.lower, batch.upper), None
        for name, kind in kinds.items():
            options = Options(np.random.default_rng(seed), ros_constant)
            found = run(name, samples, options)
            if not isinstance(kind, str):
                limits = kind
            elif kind == "profile" and name in FAMILIES:
                limits = intervals.own_profile(name, samples, found, prob)
            elif kind == "profile":  # the same for every method that reaches the MLE
                profile = profile or intervals.profile_likelihood(
                    samples, run("mle", samples), prob
                )
                limits = profile
            elif kind == "cox":
                limits = intervals.cox(name, samples, found, prob)
            else:
                limits = intervals.bootstrap(name, samples, options, prob, seed)
            caution = advice(name, samples)
            for metric in metrics:
                if metric == "utl":
                    limit, note = intervals.tolerance_limit(name, samples, found, content, prob)
                    rows.add(batch.groups, name, metric, limit, note=note)
                    continue
                basis = "am" if metric == "am_ucl" else metric
                known = np.isfinite(found.values[basis])
                low, high = (
                    np.where(known, side.get(metric, np.nan), np.nan)
                    for side in (limits.lower, limits.upper)
                )
                about = limits.notes.get(metric, "no interval")
                note = join_notes(
                    found.notes[basis], note_where(known, about), note_where(known, caution)
                )
                if metric == "am_ucl":
                    rows.add(batch.groups, name, metric, high, note=note)
                else:
                    rows.add(batch.groups, name, metric, found.values[metric], low, high, note)
    return rows.frame(groups.keys)


def analyse(
    data: Results,
    *,
    methods: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    interval: str | None = None,
    prob: float = 0.95,
    content: float = 0.95,
    ros_constant: float = 0.375,
    oel: float | None = None,
    seed: int | None = None,
) -> ClassicalResult:
    data, names = as_data(data), method_names(methods)
    if not 0 <= finite("The ROS constant", ros_constant) <= 0.5:
        raise InputError(f"The ROS constant is {ros_constant}. Give a number from 0 to 0.5.")
    interval = None if interval is None else one_of("interval", interval, INTERVALS)
    prob, content = fraction("--prob", prob), fraction("--content", content)
    seed, oel, groups = seed_or_default(seed), checked_oel(oel), data.grouped(by)
    settings = ClassicalSettings(
        by=list(groups.keys),
        methods=names,
        oel=oel,
        interval=interval,
        prob=prob,
        content=content,
        ros_constant=ros_constant,
        seed=seed,
    )
    idle = without_effect("on classical estimates; for a decision, use fit", oel=oel)
    if "ros" not in names and ros_constant != 0.375:
        idle += without_effect("without the method ros", ros_constant=ros_constant)
    tests, misfits = goodness.check_groups(groups, seed)
    rows = classical_rows(
        groups,
        names,
        prob=prob,
        seed=seed,
        interval=interval,
        content=content,
        ros_constant=ros_constant,
    )
    return ClassicalResult(
        data,
        settings,
        [*data.notes, *concerns(groups, oel), *misfits, *idle],
        {"goodness_of_fit": tests if settings["by"] else tests[""]},
        {"rows": rows},
    )


def estimate(
    data: Results,
    *,
    methods: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    interval: str | None = None,
    prob: float = 0.95,
    content: float = 0.95,
    ros_constant: float = 0.375,
    seed: int | None = None,
    report: PathLike | None = None,
) -> pd.DataFrame:
    """Estimate the AM, X95, GM, GSD and SD by classical methods, with limits.

    A method that does not apply gives an empty estimate and a note with the reason.

    Parameters
    ----------
    methods
        Names of methods; by default, all.
    by
        Columns to group by.
    interval
        "profile", "cox", "bootstrap" or "none"; by default, what suits each method.
    prob
        The confidence level.
    content
        The share of the population that the upper tolerance limit covers.
    ros_constant
        The plotting-position constant: 0.375 as in EnvStats, or 0 as in NADA.
    report
        A path for an HTML report.

    Examples
    --------
    >>> rows = estimate(["<1", "<1", "2", "4", "9"], methods="kaplan_meier")
    >>> print(rows.set_index("metric").estimate["am"].round(6))
    3.8
    """
    result = analyse(
        data,
        methods=methods,
        by=by,
        interval=interval,
        prob=prob,
        content=content,
        ros_constant=ros_constant,
        seed=seed,
    )
    announce(result.warnings)
    if report is not None:
        result.report(report)
    return result.summary()
