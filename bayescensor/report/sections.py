"""The body of each kind of report: figures, checks, and how to repeat it."""

import base64
import io
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import singledispatch
from typing import NamedTuple

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine

from bayescensor._version import __version__
from bayescensor.analyses.bayes_result import BayesResult
from bayescensor.analyses.feedback import Feedback
from bayescensor.analyses.fit import Fit
from bayescensor.analyses.reconstruct import Reconstruction
from bayescensor.analyses.regress import Regression
from bayescensor.analyses.trend import Trend
from bayescensor.analyses.workers import WorkerFit
from bayescensor.classical import methods
from bayescensor.classical.analysis import ClassicalResult
from bayescensor.classical.samples import Samples
from bayescensor.data.censored import CensoredData
from bayescensor.priors.stored import to_toml
from bayescensor.report import as_read, plots, sentences, tables
from bayescensor.report.outline import outline
from bayescensor.report.plots.axes import SIZE
from bayescensor.report.recipe import recipe
from bayescensor.report.shown import WithData
from bayescensor.report.tables import NAMES, Sheet, of_frame
from bayescensor.results import Result
from bayescensor.silence import quiet
from bayescensor.study.planning import Plan
from bayescensor.study.running import Study

_MOST_IN_FULL = 6  # groups that get their own figures
_ONE_AT_A_TIME = threading.Lock()  # matplotlib's settings belong to the whole process
_STYLE = {"font.size": 9.5, "axes.titlesize": 10.5, "legend.fontsize": 8.5}


class Picture(NamedTuple):
    png: str
    caption: str


@dataclass
class Section:
    title: str
    text: list[str] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)
    sheets: list[Sheet] = field(default_factory=list)
    code: str = ""


def picture(
    caption: str, plot: Callable[..., Axes], *arguments: object, **options: object
) -> Picture:
    # The user's own style, with TeX perhaps, must not decide how a report looks.
    with _ONE_AT_A_TIME, quiet(), mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        figure, buffer = Figure(SIZE, dpi=150, layout=TightLayoutEngine(pad=0.4)), io.BytesIO()
        ax = plot(*arguments, ax=figure.subplots(), **options)
        figure.set_figheight(
            max(SIZE[1], 1.2 + 0.17 * len(ax.get_yticks()) * (ax.get_yscale() == "linear"))
        )
        canvas = FigureCanvasAgg(figure)  # savefig would draw it twice
        canvas.print_png(buffer, metadata={"Software": None})  # type: ignore[no-untyped-call]
    return Picture(base64.b64encode(buffer.getvalue()).decode(), caption)


def _as_read(data: CensoredData) -> Section:
    listed = ["Results: " + ", ".join(data.to_strings()) + "."] if len(data) <= 100 else []
    return Section("The data as read", listed, sheets=as_read.sheets(data, 200))


def _comparisons(result: Result) -> list[Picture]:
    caption = (
        "The {} by each method. Thick bars are credible intervals; thin ones, confidence intervals."
    )
    return [picture(caption.format(NAMES[m]), plots.comparison, result, m) for m in ("am", "x95")]


def _probability(result: WithData) -> Picture:
    caption = (
        "Lognormal data lies near a straight line. Each censored result is drawn as its range."
    )
    return picture(caption, plots.probability, result)


def _predictive(result: BayesResult) -> list[Picture]:
    return [
        picture(
            "Simulated repeats of the survey, censored as the data "
            "were. The data should lie among them.",
            plots.predictive,
            result,
        ),
        picture(
            "The number of non-detects in those repeats, and in the data.",
            plots.non_detects,
            result,
        ),
    ]


def _residuals(result: BayesResult) -> Picture:
    caption = (
        "Residuals should form an even band. A censored result's "
        "is drawn at random within its range."
    )
    return picture(caption, plots.residuals, result)


def _diagnostics(result: BayesResult, traces: int = 4) -> Section:
    found, section = result.diagnostics, Section("Diagnostics", [sentences.reliability(result)])
    if "log_marginal_likelihood" in found:
        section.text.append(
            f"The log marginal likelihood of the logs is {found['log_marginal_likelihood']:.2f}."
        )
    if "divergences" not in found:
        return section
    if "parameters" in found:
        table = pd.DataFrame(found["parameters"])
        table = table.assign(r_hat=table["r_hat"].map("{:.3f}".format))
        table.columns = ["parameter", "median", "MCSE", "bulk ESS", "tail ESS", "R-hat"]
        note = (
            f"From ArviZ. Divergences: {found['divergences']}. MCSE is the "
            "median's Monte Carlo standard error."
        )
        start = [f"Starting values: {found['start']}."] if "start" in found else []
        section.sheets.append(of_frame("Convergence", table, notes=[note, *start]))
    which = "" if "parameters" in found else " for the first group"
    section.pictures = [
        picture(
            f"ArviZ's trace of {name}{which}. The chains should overlap, with no drift.",
            plots.trace,
            result,
            name,
        )
        for name in list(result.scalars())[:traces]
    ]
    return section


def _ending(result: BayesResult | ClassicalResult) -> list[Section]:
    versions = result.versions if isinstance(result, BayesResult) else {"bayescensor": __version__}
    text = [
        "Versions: " + ", ".join(f"{name} {version}" for name, version in versions.items()) + "."
    ]
    return [_as_read(result.data), Section("How to reproduce this", text, code=recipe(result))]


def _prior_section(fit: Fit) -> Section:
    section = Section("The prior and its influence", list(filter(None, [fit.prior.rationale])))
    caption = "What was believed about the {} before the data, and after."
    section.pictures = [
        picture(caption.format(NAMES[m]), plots.prior_posterior, fit, m) for m in ("am", "gsd")
    ]
    if check := fit.diagnostics.get("conflict"):
        verdict = (
            f"The results are {check['results_are']} than the prior expects"
            if check["results_are"]
            else "The prior and the data do not conflict"
        )
        section.text.append(
            f"{verdict} (tail probabilities: {check['p_level']:.3f} for the "
            f"level, {check['p_spread']:.3f} for the spread)."
        )
        rows = fit.sensitivity().rename(columns={"prior": "group"})
        rows.insert(1, "method", "")
        section.sheets = tables.wide(
            "Under other priors",
            rows.assign(
                note="Posterior medians from the numerical integral, so free of Monte Carlo error."
            ),
            ("am", "x95"),
            most=3,
            group="prior",
        )
    return section


def _one_group(fit: Fit) -> list[Section]:
    pictures = _comparisons(fit)
    if fit.settings["oel"] is not None:
        pictures.append(
            picture(
                "The AIHA exposure categories, before and after the data.", plots.categories, fit
            )
        )
    return [
        Section("Beside the classical methods", pictures=pictures),
        _prior_section(fit),
        Section("Does the model fit?", pictures=[_probability(fit), *_predictive(fit)]),
        _diagnostics(fit),
    ]


def _forests(result: Result, metrics: tuple[str, ...] = ("am", "x95")) -> list[Picture]:
    caption = "The {} with its interval, highest first."
    return [
        picture(caption.format(NAMES.get(m, m + " exposure")), plots.forest, result, m)
        for m in metrics
    ]


@singledispatch
def sections(result: object) -> list[Section]:
    raise NotImplementedError


@sections.register
def _data(data: CensoredData) -> list[Section]:
    return [Section("Probability plot", pictures=[_probability(data)])] if len(data) else []


@sections.register
def _classical(result: ClassicalResult) -> list[Section]:
    data = result.data
    if result.settings["by"]:
        return [Section("The groups", pictures=_forests(result)), *_ending(result)]
    found = [
        Section("The methods side by side", pictures=[*_comparisons(result), _probability(data)])
    ]
    if methods.run("mle", Samples.sorting(data.lower, data.upper)).values["sigma"][0] > 0:
        pictures = [
            picture(
                "Confidence regions of the likelihood, with the substitution estimates.",
                plots.likelihood_contours,
                data,
            )
        ]
        caption = (
            "The profile likelihood of the {}. Values above the "
            "dashed line make up the 95% interval."
        )
        pictures += [
            picture(caption.format(NAMES[m]), plots.likelihood_profile, data, m)
            for m in ("am", "gm", "gsd")
        ]
        found.append(Section("The likelihood", pictures=pictures))
    return found + _ending(result)


@sections.register
def _fit(fit: Fit) -> list[Section]:
    if not fit.settings["by"]:
        return _one_group(fit) + _ending(fit)
    found, labels = [Section("The groups", pictures=_forests(fit))], fit.grouping.labels
    for label in labels if len(labels) <= _MOST_IN_FULL else []:
        one = fit.group(label)
        shown = outline(one, 1)
        text = [f"{one.data}.", *shown.verdict, *shown.lead[:-1], *sentences.prior_share(one)]
        pictures = [*_comparisons(one), _probability(one), _predictive(one)[0]]
        found.append(Section(f"Group {label}", text, pictures))
    return [*found, _diagnostics(fit, traces=2), *_ending(fit)]


@sections.register
def _workers(result: WorkerFit) -> list[Section]:
    checks = Section("Does the model fit?", pictures=_predictive(result))
    return [
        Section("The workers", pictures=_forests(result)),
        checks,
        _diagnostics(result),
        *_ending(result),
    ]


@sections.register
def _reconstruction(result: Reconstruction) -> list[Section]:
    pictures = [
        picture(
            "The pooled AM. A dot marks no detects, a cross no "
            "measurements, and a ring a conflict with the pool.",
            plots.matrix,
            result,
        ),
        picture(
            "Groups on the diagonal were not moved by pooling. Those with no detects are left out.",
            plots.shrinkage,
            result,
        ),
        *_forests(result, ("am", "cumulative") if "histories" in result.tables else ("am", "x95")),
    ]
    checks = Section("Does the model fit?", pictures=[*_predictive(result), _residuals(result)])
    return [
        Section("The matrix", pictures=pictures),
        checks,
        _diagnostics(result),
        *_ending(result),
    ]


@sections.register
def _regression(result: Regression) -> list[Section]:
    pictures = (
        [picture("Each effect as a ratio of GMs.", plots.effects, result)]
        if len(result.ratios())
        else []
    )
    checks = Section("Does the model fit?", pictures=[_residuals(result), *_predictive(result)])
    return [Section("Effects", pictures=pictures), checks, _diagnostics(result), *_ending(result)]


@sections.register
def _trend(result: Trend) -> list[Section]:
    caption = (
        "The GM through time, with the season averaged out. Each "
        "censored result is drawn as its range."
    )
    pictures = [
        picture(caption, plots.trend, result, group=label) for label in result.grouping.labels[:40]
    ]
    checks = Section("Does the model fit?", pictures=[_residuals(result), *_predictive(result)])
    return [Section("The curve", pictures=pictures), checks, _diagnostics(result), *_ending(result)]


@sections.register
def _feedback(result: Feedback) -> list[Section]:
    oel, caption = result.settings["oel"], "What the prior says of the {}."
    pictures = [
        picture(caption.format(NAMES[m]), plots.prior, result.prior, m, oel=oel)
        for m in ("gm", "gsd", "am", "x95")
    ]
    if oel is not None:
        pictures.append(
            picture("The AIHA exposure categories before any data.", plots.categories, result)
        )
    return [
        Section("What the prior implies", pictures=pictures),
        Section("The prior file", code=to_toml(result.prior)),
    ]


@sections.register
def _study(result: Study) -> list[Section]:
    scores, found = result.scores, []
    scores = scores[scores["rmse"].notna() & scores["n"].notna()]
    for scenario, part in scores.groupby("scenario", sort=False):
        metric = part["metric"].iloc[0]
        pictures = [
            picture(
                f"{name} of the {NAMES[metric]} by {method}.",
                plots.bubbles,
                result,
                method,
                metric,
                score=score,
                scenario=scenario,
            )
            for method in part["method"].unique()
            for score, name in (("bias", "Relative bias"), ("rmse", "Relative rMSE"))
        ]
        found.append(Section(f"Cell by cell: {scenario}", pictures=pictures))
    return found


@sections.register
def _plan(result: Plan) -> list[Section]:
    caption = (
        "The share of simulated surveys that reach each aim. The "
        "dashed line is the assurance asked for."
    )
    return [Section("By number of samples", pictures=[picture(caption, plots.plan, result)])]
