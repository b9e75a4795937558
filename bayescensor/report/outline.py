"""What each kind of result shows, in the terminal, in a notebook and at the top of its report."""

from collections.abc import Sequence
from functools import singledispatch
from typing import NamedTuple

import pandas as pd

from bayescensor.analyses.bayes_result import BayesResult
from bayescensor.analyses.feedback import Feedback
from bayescensor.analyses.fit import Fit
from bayescensor.analyses.reconstruct import Reconstruction
from bayescensor.analyses.regress import Regression
from bayescensor.analyses.trend import Trend
from bayescensor.analyses.workers import WorkerFit
from bayescensor.classical.analysis import ClassicalResult
from bayescensor.data.censored import CensoredData
from bayescensor.lognormal import METRICS
from bayescensor.priors.prior import Prior
from bayescensor.priors.worker_spreads import WORKER_SPREADS
from bayescensor.report import as_read, sentences, tables, verdicts
from bayescensor.report.tables import Sheet, of_frame, wide
from bayescensor.results import Result
from bayescensor.study.planning import Plan
from bayescensor.study.running import Study
from bayescensor.study.scoring import SCORES
from bayescensor.text import counted, level, with_unit

_DECISIONS = ("exceedance", "p_x95_over_oel", "p_am_over_oel")
_CATEGORIES = tuple(f"aiha_{i}" for i in range(5))
FEW_GROUPS = 25  # more are shown one to a line, with the baselines' AMs alone


class Outline(NamedTuple):
    title: str
    lead: list[str]
    sheets: list[Sheet]
    closing: tuple[str, ...] = ()
    verdict: Sequence[str] = ()  # these two come before all else
    decisions: Sequence[Sheet] = ()


def _in_unit(title: str, result: Result) -> str:
    return f"{title} ({result.data.unit})" if result.data.unit else title


def _closing(result: BayesResult) -> tuple[str, ...]:
    return (
        f"Prior: {result.diagnostics['prior']}.",
        *sentences.prior_share(result),
        sentences.reliability(result),
    )


def _against_oel(rows: pd.DataFrame, most: int) -> list[Sheet]:
    return [
        *wide("Against the OEL", rows, _DECISIONS, most=most, with_notes=False),
        *wide("AIHA exposure categories", rows, _CATEGORIES, most=most, with_notes=False),
    ]


def _overview(result: Result, method: str, most: int, extra: pd.DataFrame) -> list[Sheet]:
    """One line a group, with the other methods' AMs beside it."""
    rows = result.compare()
    own, others = (
        rows[rows["method"] == method],
        rows[(rows["method"] != method) & (rows["metric"] == "am")],
    )
    others = others[others["group"].isin(own["group"].unique()[:most])]
    others = others.assign(
        metric="AM by " + others["method"], method=method, lower=float("nan"), upper=float("nan")
    )
    beside = sorted(others["metric"].unique(), key=lambda name: not name.startswith("AM by b"))[:2]
    metrics = ["am", *beside, "x95", "gsd", "am_ucl", "p_x95_over_oel"]
    sheets = wide(
        _in_unit(f"Estimates by {method}", result),
        pd.concat([own, others]),
        metrics,
        most=most,
        extra=extra,
        with_notes=False,
    )
    sheets[0].notes.append(
        "A dash means that the method does not apply. CSV and JSON give "
        "the reasons, the GM and every baseline."
    )
    return sheets


@singledispatch
def outline(result: object, most: int) -> Outline:
    """`most` is the number of groups or rows that a table may show."""
    raise NotImplementedError


@outline.register
def _data(data: CensoredData, most: int) -> Outline:
    return Outline("The data as read", sentences.source(data), as_read.sheets(data, most))


@outline.register
def _prior(prior: Prior, most: int) -> Outline:
    sheets = (
        [of_frame("Stated and fitted quantiles", misfit)]
        if len(misfit := prior.misfit()) and prior.kind not in ("ranges", "model")
        else []
    )
    return Outline("Prior", [f"Prior: {prior}.", *filter(None, [prior.rationale])], sheets)


@outline.register
def _classical(result: ClassicalResult, most: int) -> Outline:
    rows = result.summary()
    sheets = wide(_in_unit("Classical estimates", result), rows, METRICS, most=most)
    sheets += wide("Spread and upper limits", rows, ("sd", "am_ucl", "utl"), most=most)
    return Outline("Classical estimates", sentences.source(result), sheets)


@outline.register
def _fit(result: Fit, most: int) -> Outline:
    lead, rows, sizes = sentences.source(result), result.summary(), tables.sizes(result.groups)
    title = "Bayesian estimates from results with non-detects"
    first = verdicts.sentences(result), verdicts.sheets(result, most)
    if result.settings["by"]:
        lead.append(sentences.highest(result, "bayes"))
    else:
        lead = [
            sentences.levels(result),
            *sentences.against_the_oel(result),
            *sentences.en_689(result),
            *lead,
        ]
    if len(sizes) > FEW_GROUPS:
        return Outline(
            title, lead, _overview(result, "bayes", most, sizes), _closing(result), *first
        )
    sheets = wide(_in_unit("Estimates", result), result.compare(), METRICS, most=most)
    limits = f"One-sided {level(result.settings['prob'])} upper credible limits"
    uppers = rows.assign(metric=rows["metric"].map({"am_ucl": "of the AM", "utl": "of X95"}))
    extra = sizes if result.settings["by"] else None
    sheets += wide(
        limits, uppers, ("of the AM", "of X95"), most=most, extra=extra, with_notes=False
    )
    return Outline(title, lead, sheets + _against_oel(rows, most), _closing(result), *first)


@outline.register
def _workers(result: WorkerFit, most: int) -> Outline:
    lead, rows = sentences.source(result), result.compare()
    if result.settings["by"]:
        lead.append(sentences.highest(result, "bayes"))
    else:
        lead = [
            sentences.levels(result),
            *sentences.workers(result),
            *sentences.against_the_oel(result),
            *lead,
        ]
    whole, each = rows[rows["method"] != "bayes_pooled"], rows[rows["method"] == "bayes_pooled"]
    sheets = wide(_in_unit("All workers together", result), whole, METRICS, most=most)
    split = ("gsd_between", "gsd_within", "rho", "individual_overexposure")
    sheets += wide("Between and within workers", whole, split, most=most, with_notes=False)
    sizes, own = tables.sizes(result.workers), ("am", "x95", "p_x95_over_oel")
    sheets += wide(
        _in_unit("Each worker", result),
        each,
        own,
        most=most,
        group="worker",
        extra=sizes,
        with_notes=False,
    )
    closing = _closing(result)
    if result.prior.kind in WORKER_SPREADS:
        closing = (
            f"Prior: {result.prior.kind}, with WebExpo's priors between and within workers.",
            *closing[1:],
        )
    sheets += _against_oel(whole, most)
    first = verdicts.sentences(result), verdicts.sheets(result, most)
    return Outline("Variation between and within workers", lead, sheets, closing, *first)


@outline.register
def _reconstruction(result: Reconstruction, most: int) -> Outline:
    groups, rows = result.groups, result.summary()
    marks = groups["basis"].mask(groups["basis"] == "detects", "") + groups["conflict"].map(
        lambda side: f" conflict: {side}" if side else ""
    )
    extra = tables.sizes(groups).assign(remark=marks.str.strip().to_numpy())
    lead = [
        *sentences.source(result),
        sentences.highest(result, "bayes_pooled"),
        sentences.pooling(result),
    ]
    sheets = _overview(result, "bayes_pooled", most, extra)
    sheets[0].notes.append("AM by bayes is the group's own, unpooled posterior median.")
    exposures = ("cumulative", "time_weighted_average")
    sheets += wide("Subjects", rows, exposures, most=most, group="subject")
    if "histories" in result.tables and len(result.unmatched):
        sheets.append(of_frame("History rows that match no group", result.unmatched, most))
    prior, *rest = _closing(result)
    return Outline(
        "Exposure reconstruction",
        lead,
        sheets,
        (prior.replace("Prior", "Prior on a typical group", 1), *rest),
    )


def _by_term(title: str, rows: pd.DataFrame, most: int, notes: bool) -> list[Sheet]:
    turned = rows.assign(group=rows["metric"], metric=rows["method"], method="")
    return wide(
        title, turned, list(rows["method"].unique()), most=most, group="term", with_notes=notes
    )


@outline.register
def _regression(result: Regression, most: int) -> Outline:
    rows = result.compare()
    terms, asked = rows[rows["group"] == ""], rows[rows["group"] != ""]
    sheets = _by_term("Effects on the natural-log scale", terms, 1000, True)
    sheets += _by_term("Effects as ratios of GMs", result.ratios(), 1000, False)
    sheets += wide(
        _in_unit("At chosen values", result),
        asked,
        (*METRICS[:3], "p_x95_over_oel"),
        most=most,
        group="values",
    )
    sheets += wide(
        "Comparisons", asked, ("gm_ratio", "p_higher"), most=most, group="levels", with_notes=False
    )
    if ranking := result.diagnostics.get("loo"):
        note = "A higher elpd predicts better. A difference under twice its dse decides nothing."
        table = pd.DataFrame(ranking)
        sheets.append(
            of_frame(
                "Models compared by LOO",
                table.assign(elpd=table["elpd"].map("{:.1f}".format)),
                notes=[note],
            )
        )
    lead = [
        *sentences.source(result),
        f"Formula: {result.settings['formula']}.",
        *sentences.effects(result),
    ]
    return Outline("Determinants of exposure", lead, sheets, _closing(result))


@outline.register
def _trend(result: Trend, most: int) -> Outline:
    sheets = wide("Trend", result.compare(), ("percent_change", "p_decline", "gsd"), most=most)
    return Outline(
        "Trend over time",
        sentences.change(result) + sentences.source(result),
        sheets,
        _closing(result),
    )


@outline.register
def _feedback(result: Feedback, most: int) -> Outline:
    _, lead, misfit, *_ = outline(result.prior, most)
    rows = result.summary()
    sheets = wide(
        _in_unit("What the prior implies", result), rows, METRICS, most=most
    ) + _against_oel(rows, most)
    samples = result.samples.assign(
        **{"prior quantile": result.samples["prior quantile"].map(level)}
    )
    note = "Each line is a simulated survey, from a workplace at that quantile of the prior's X95."
    sheets.append(of_frame(_in_unit("Typical samples", result), samples, notes=[note]))
    if result.settings["oel"]:
        lead.append(f"The OEL is {with_unit(result.settings['oel'], result.data.unit)}.")
    return Outline("Feedback on a prior", lead + sentences.beliefs(result), sheets + misfit)


@outline.register
def _study(result: Study, most: int) -> Outline:
    s, found, table = result.settings, result.diagnostics, result.overview()
    lead = [
        f"Simulated data: {counted(found['cells'], 'cell')} of "
        f"{s['replicates']:,} samples, seed {s['seed']}. "
        f"{found['discarded']:,} samples had no detects. They count in coverage_all, and are "
        "left out of the scores beside it.",
        *filter(None, [s["assumptions"]]),
    ]
    unused = ["log_width"] + ["r_squared", "sample_rmse"] * (
        not any(c["random"] for c in s["scenario"])
    )
    sheets = [
        of_frame(
            f"{scenario}: {tables.NAMES[metric]}, samples with {samples.removeprefix('with ')}",
            part.iloc[:, 3:].drop(columns=unused).dropna(axis=1, how="all"),
        )
        for (scenario, samples, metric), part in table.groupby(
            ["scenario", "samples", "metric"], sort=False
        )
    ]
    meanings = "; ".join(
        f"{name}: {meaning}" for name, meaning in SCORES.items() if name not in unused
    )
    closing = (
        "Errors are medians over the cells; coverage and failure "
        "rates are means. Each cell's scores, "
        "with their Monte Carlo errors, are in the CSV output. The "
        f"reference method is {s['reference']}.",
        meanings + ".",
    )
    return Outline(s["title"], lead, sheets, closing)


@outline.register
def _plan(result: Plan, most: int) -> Outline:
    rows = result.summary().assign(lower=float("nan"), upper=float("nan"))
    sheets = wide(
        "Share of surveys", rows, list(rows["metric"].unique()), most=1000, group="samples"
    )
    return Outline(
        "Planning a survey",
        sentences.needs(result),
        sheets,
        (f"Prior: {result.diagnostics['prior']}.",),
    )
