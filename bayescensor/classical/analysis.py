"""`estimate`: the classical methods' result rows."""

from collections.abc import Sequence
from typing import Any, NotRequired, TypedDict

import numpy as np
import pandas as pd

from bayescensor import findings
from bayescensor.classical import goodness, shortfalls
from bayescensor.classical.distributions import DistributionFit, asked_for, comparison
from bayescensor.classical.estimators.families import FAMILIES
from bayescensor.classical.estimators.methods import METHODS, USUAL, advice, run
from bayescensor.classical.goodness import GoodnessOfFit
from bayescensor.classical.limits import intervals
from bayescensor.classical.samples import Options, Samples
from bayescensor.classical.survey.design import (
    Design,
    DesignColumns,
    design_columns,
    gaps_in,
    with_design,
)
from bayescensor.classical.survey.percentiles import percentile_rows
from bayescensor.classical.survey.weighted_mle import SurveyDiagnostics, survey_rows
from bayescensor.data import patterns, pooling, repeats, shifts
from bayescensor.data.censored import CensoredData, Results, as_data
from bayescensor.data.groups import Groups
from bayescensor.errors import (
    InputError,
    announce,
    checked_oel,
    finite,
    fraction,
    one_of,
    seed_or_default,
)
from bayescensor.files import PathLike
from bayescensor.findings import Finding, without_effect
from bayescensor.lognormal import METRICS
from bayescensor.results import Result, Rows, by_group, join_notes, note_where

INTERVALS = ("profile", "cox", "bootstrap", "none")
# Past these sizes the slow intervals would dwarf the analysis, so they must be asked for.
DEFAULT_BOOTSTRAP_ROWS = 5_000
_DEFAULT_PROFILE_GROUPS = 500


class ClassicalSettings(DesignColumns):
    by: list[str]
    methods: list[str]
    oel: float | None
    interval: str | None
    prob: float
    content: float
    ros_constant: float
    seed: int


class ClassicalDiagnostics(TypedDict):
    # One group's test; or with `by`, each one's.
    goodness_of_fit: GoodnessOfFit | dict[str, GoodnessOfFit | None] | None
    distributions: NotRequired[list[DistributionFit]]
    survey: NotRequired[SurveyDiagnostics]


class ClassicalResult(Result):
    """The classical estimates of one data set."""

    settings: ClassicalSettings
    diagnostics: ClassicalDiagnostics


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
        (default == "bootstrap" and len(groups.codes) > DEFAULT_BOOTSTRAP_ROWS)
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
    rows, groups = Rows(), groups.at_half_limit()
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
            against = advice(name, samples)
            for metric in metrics:
                if metric == "utl":
                    limit, note = intervals.tolerance_limit(name, samples, found, content, prob)
                    short = shortfalls.of_interval("cox", name, samples, metric)
                    note = join_notes(note, note_where(np.isnan(limit), "", short))
                    rows.add(batch.groups, name, metric, limit, note=note)
                    continue
                basis = "am" if metric == "am_ucl" else metric
                known = np.isfinite(found.values[basis])
                low, high = (
                    np.where(known, side.get(metric, np.nan), np.nan)
                    for side in (limits.lower, limits.upper)
                )
                about = limits.notes.get(metric, "no interval")
                if isinstance(kind, str):
                    short = shortfalls.of_interval(kind, name, samples, metric)
                    about = join_notes(about, note_where(np.isnan(high), "", short))
                note = join_notes(
                    found.notes[basis], note_where(known, about), note_where(known, against)
                )
                if metric == "am_ucl":
                    rows.add(batch.groups, name, metric, high, note=note)
                else:
                    rows.add(batch.groups, name, metric, found.values[metric], low, high, note)
    return rows.frame(groups.keys)


def _of_a_survey(
    data: CensoredData, groups: Groups, chosen: ClassicalSettings, *, named: bool
) -> tuple[pd.DataFrame, SurveyDiagnostics, list[Finding]]:
    """The rows, diagnostics and warnings. `named` says whether the user chose the methods."""
    design, interval = Design.of(data, chosen), chosen["interval"]
    rows, about = survey_rows(
        groups,
        design,
        chosen["methods"],
        prob=chosen["prob"],
        content=chosen["content"],
        limits=interval != "none",
    )
    warnings = list(gaps_in(data, groups, design, chosen))
    if not named:
        own = percentile_rows(groups, design, chosen["prob"], limits=interval != "none")
        rows, text = by_group([rows, own]), "Methods that cannot use a survey design are left out."
        warnings.append(findings.note("survey-design", text))
    if interval != "none":
        warnings += without_effect("with a survey design, which has its own", interval=interval)
    return rows, about, warnings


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
    distributions: bool = False,
    survey_weight: str | None = None,
    stratum: str | None = None,
    psu: str | None = None,
    shift: str | Sequence[str] | None = None,
    duration: str | Sequence[str] | None = None,
    shift_length: float | None = None,
    unsampled: str | None = None,
    sample: str | Sequence[str] | None = None,
) -> ClassicalResult:
    joining = shifts.joining(shift, duration, shift_length, unsampled, sample)
    if joining and (survey_weight or stratum or psu):
        raise InputError(
            "A survey's design is of its rows, so they cannot be joined. Give one or the other."
        )
    data = as_data(data, decibels=True)
    by = list(data.grouped(by).keys)
    data = shifts.joined(data, joining, by)[0]
    data = data.with_findings(list(repeats.of_workers(data, [*by, psu or ""], by)))
    columns = design_columns(data, survey_weight, stratum, psu)
    surveyed = any(columns.values())
    names = method_names(methods or ("mle" if surveyed else None))
    if distributions:
        names = list(dict.fromkeys([*names, "mle", *FAMILIES]))
    if not 0 <= finite("The ROS constant", ros_constant) <= 0.5:
        raise InputError(f"The ROS constant is {ros_constant}. Give a number from 0 to 0.5.")
    interval = None if interval is None else one_of("interval", interval, INTERVALS)
    prob, content = fraction("--prob", prob), fraction("--content", content)
    idle = without_effect("on classical estimates; for a decision, use fit", oel=oel)
    oel = None if isinstance(oel, str | dict) else checked_oel(oel)
    seed, groups = seed_or_default(seed), data.grouped(by)
    settings = ClassicalSettings(
        by=list(groups.keys),
        methods=names,
        oel=oel,
        interval=interval,
        prob=prob,
        content=content,
        ros_constant=ros_constant,
        seed=seed,
        **columns,
    )
    if "ros" not in names and ros_constant != 0.375:
        idle += without_effect("without the method ros", ros_constant=ros_constant)
    tests, misfits = goodness.check_groups(groups, seed, weighted=surveyed)
    found = ClassicalDiagnostics(goodness_of_fit=tests if settings["by"] else tests[""])
    if surveyed:
        data = with_design(data, settings)
        rows, found["survey"], of_design = _of_a_survey(data, groups, settings, named=bool(methods))
        misfits += of_design
    else:
        rows = classical_rows(
            groups,
            names,
            prob=prob,
            seed=seed,
            interval=interval,
            content=content,
            ros_constant=ros_constant,
        )
        if asked_for(names):
            found["distributions"] = comparison(groups.at_half_limit()).to_dict("records")
    warnings = [
        *pooling.for_groups(data, settings),
        *patterns.in_groups(groups, oel),
        *misfits,
        *idle,
    ]
    return ClassicalResult(data, settings, warnings, found, {"rows": rows})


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
    distributions: bool = False,
    survey_weight: str | None = None,
    stratum: str | None = None,
    psu: str | None = None,
    shift: str | Sequence[str] | None = None,
    duration: str | Sequence[str] | None = None,
    shift_length: float | None = None,
    unsampled: str | None = None,
    sample: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Estimate the AM, X95, GM, GSD and SD by classical methods, with limits.

    A method that does not apply gives an empty estimate and a note with the reason.

    Parameters
    ----------
    methods
        Names of methods; by default, all but "gamma_mle", "weibull_mle" and "normal_mle".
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
    distributions
        Whether to add those three methods, which the report then compares with the lognormal.
    survey_weight, stratum, psu
        The columns of a survey's weights, strata and primary sampling units. Only "mle" can use
        them; with no `methods`, the weighted "percentiles" `p50` to `p95` are added. Groups, and
        the rows picked with `where` in `read`, are domains of the whole design.
    shift, duration, shift_length, unsampled, sample
        As in `bayescensor.fit`. Where some of a shift's parts are non-detects, they count at half
        their limit.

    Examples
    --------
    >>> rows = estimate(["<1", "<1", "2", "4", "9"], methods="kaplan_meier")
    >>> print(rows.set_index("metric").estimate["am"].round(6))
    3.8
    """
    options: dict[str, Any] = {name: given for name, given in locals().items() if name != "report"}
    result = analyse(**options)
    announce(result.findings)
    if report is not None:
        result.report(report)
    return result.summary()
