"""The outlines of a fit, with or without workers."""

from bayescensor.analyses.fit import Fit
from bayescensor.analyses.workers import WorkerFit
from bayescensor.lognormal import METRICS
from bayescensor.priors.worker_spreads import WORKER_SPREADS
from bayescensor.report import headline, sentences, tables, verdicts
from bayescensor.report.outline.common import (
    FEW_GROUPS,
    Outline,
    against_oel,
    closing_of,
    in_unit,
    outline,
    overview,
)
from bayescensor.report.tables import wide
from bayescensor.text import level


def _with_answer(shown: Outline, result: Fit | WorkerFit, most: int) -> Outline:
    verdict, lead = verdicts.sentences(result), shown.lead
    if not verdict and not result.settings["by"]:
        verdict, lead = lead[:1], lead[1:]
    return shown._replace(
        lead=lead,
        verdict=verdict,
        decisions=verdicts.sheets(result, most),
        numbers=headline.of_posterior(result),
        gauges=headline.gauges(result),
    )


@outline.register
def _fit(result: Fit, most: int) -> Outline:
    lead, rows, sizes = sentences.source(result), result.summary(), tables.sizes(result.groups)
    title = "Bayesian estimates from results with non-detects"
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
        sheets = overview(result, "bayes", most, sizes)
        return _with_answer(Outline(title, lead, sheets, closing_of(result)), result, most)
    sheets = wide(in_unit("Estimates", result), result.compare(), METRICS, most=most)
    limits = f"One-sided {level(result.settings['prob'])} upper credible limits"
    uppers = rows.assign(metric=rows["metric"].map({"am_ucl": "of the AM", "utl": "of X95"}))
    extra = sizes if result.settings["by"] else None
    sheets += wide(
        limits, uppers, ("of the AM", "of X95"), most=most, extra=extra, with_notes=False
    )
    sheets += against_oel(rows, most)
    return _with_answer(Outline(title, lead, sheets, closing_of(result)), result, most)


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
    sheets = wide(in_unit("All workers together", result), whole, METRICS, most=most)
    split = ("gsd_between", "gsd_within", "rho", "individual_overexposure")
    sheets += wide("Between and within workers", whole, split, most=most, with_notes=False)
    sizes, own = tables.sizes(result.workers), ("am", "x95", "p_x95_over_oel")
    sheets += wide(
        in_unit("Each worker", result),
        each,
        own,
        most=most,
        group="worker",
        extra=sizes,
        with_notes=False,
    )
    closing = closing_of(result)
    if result.prior.kind in WORKER_SPREADS:
        closing = (
            f"Prior: {result.prior.kind}, with WebExpo's priors between and within workers.",
            *closing[1:],
        )
    sheets += against_oel(whole, most)
    shown = Outline("Variation between and within workers", lead, sheets, closing)
    return _with_answer(shown, result, most)
