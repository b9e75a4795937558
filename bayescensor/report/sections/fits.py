"""The reports on a fit, with or without workers."""

from bayescensor.analyses.fit import Fit
from bayescensor.analyses.workers import WorkerFit
from bayescensor.classical.distributions import asked_for
from bayescensor.report import plots, sentences, tables
from bayescensor.report.outline import outline
from bayescensor.report.sections.common import (
    Section,
    comparisons,
    diagnostics,
    ending,
    forests,
    picture,
    predictive,
    probability,
    sections,
)
from bayescensor.report.sections.distributions import where_the_check_fails
from bayescensor.report.tables import NAMES

_MOST_IN_FULL = 6  # groups that get their own figures


def _prior_section(fit: Fit) -> Section:
    section = Section("The prior and its influence", sentences.rationale(fit.prior))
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
    pictures = comparisons(fit)
    if fit.settings["oel"] is not None:
        pictures.append(
            picture(
                "The AIHA exposure categories, before and after the data.", plots.categories, fit
            )
        )
    return [
        Section("Beside the classical methods", pictures=pictures),
        _prior_section(fit),
        Section("Does the model fit?", pictures=[probability(fit), *predictive(fit)]),
        *_other_distributions(fit),
        diagnostics(fit),
    ]


def _other_distributions(fit: Fit) -> list[Section]:
    asked = asked_for(fit.settings["methods"])
    return where_the_check_fails(fit.data, fit.grouping, fit.diagnostics, asked=asked)


@sections.register
def _fit(fit: Fit) -> list[Section]:
    if not fit.settings["by"]:
        return _one_group(fit) + ending(fit)
    found, labels = [Section("The groups", pictures=forests(fit))], fit.grouping.labels
    for label in labels if len(labels) <= _MOST_IN_FULL else []:
        one = fit.group(label)
        shown = outline(one, 1)
        text = [f"{one.data}.", *shown.verdict, *shown.lead[:-1], *sentences.prior_share(one)]
        pictures = [*comparisons(one), probability(one), predictive(one)[0]]
        found.append(Section(f"Group {label}", text, pictures))
    return [*found, *_other_distributions(fit), diagnostics(fit, traces=2), *ending(fit)]


@sections.register
def _workers(result: WorkerFit) -> list[Section]:
    checks = Section("Does the model fit?", pictures=predictive(result))
    return [
        Section("The workers", pictures=forests(result)),
        checks,
        diagnostics(result),
        *ending(result),
    ]
