"""`regress`, from its arguments to its result."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from bayescensor import parallel
from bayescensor.analyses.base import diagnostics, settings
from bayescensor.analyses.base.diagnostics import Ranking
from bayescensor.analyses.checks import formula_checks, inputs
from bayescensor.analyses.checks.independence import Advice
from bayescensor.analyses.regress import predictions, term_rows, variables
from bayescensor.analyses.regress.predictions import Predictor
from bayescensor.analyses.regress.problem import (
    Point,
    RegressionSettings,
    formula_options,
    problem_of,
    terms_of,
)
from bayescensor.analyses.regress.result import Regression, compare_models
from bayescensor.analyses.regress.terms import Terms, check_left_side, surrogate_of, usable_rows
from bayescensor.bayes import scalars
from bayescensor.bayes.draws import Values
from bayescensor.bayes.problems import RegressionProblem
from bayescensor.bayes.sampling.runs import Run, SamplerOptions, Tuning
from bayescensor.classical.estimators import linear as classical
from bayescensor.classical.estimators.linear import LinearFit
from bayescensor.classical.survey.design import Design, design_columns, gaps_in, with_design
from bayescensor.data import pooling, repeats
from bayescensor.data.censored import CensoredData, Results, as_data
from bayescensor.data.groups import column_names
from bayescensor.errors import announce, one_of
from bayescensor.findings import Finding, caution, grave, without_effect
from bayescensor.priors.prior import Prior
from bayescensor.priors.stored import PriorLike, as_prior
from bayescensor.results import FIELDS, stack


def regress(
    data: Results,
    formula: str,
    *,
    prior: PriorLike = None,
    effects: Mapping[str, Sequence[float]] | None = None,
    effect_sd: float = 5.0,
    random_sd: float = 2.5,
    surrogate: str | None = None,
    surrogate_prior: PriorLike = None,
    at: Point | Sequence[Point] | None = None,
    contrast: str | Sequence[str] | None = None,
    against: str | Sequence[str] | None = None,
    oel: float | None = None,
    prob: float = 0.95,
    methods: str | Sequence[str] | None = None,
    survey_weight: str | None = None,
    stratum: str | None = None,
    psu: str | None = None,
    date_order: str | None = None,
    seed: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    target_accept: float | None = None,
) -> Regression:
    """Fit a censored lognormal regression, beside its maximum-likelihood estimate.

    Parameters
    ----------
    formula
        Columns joined by ``+``, ``:`` and ``*``, as in ``"log(depth) + zone * C(year)"``.
        ``(1|worker)`` adds a random intercept, and ``(1|site/worker)`` nested ones. In
        ``log(thc)``, a column with non-detects is a surrogate, and is modelled with the results.
    prior
        The prior on the GM at the covariates' means, and on the residual GSD.
    effects
        90% prior ranges for terms' ratios of GMs, as in ``{"zone[b]": (0.5, 4)}``.
    effect_sd
        The prior SD of any other effect on ln GM: for a level, or for two SDs of a number.
    random_sd
        The scale of the half-normal prior on each random intercept's SD, which is cut off at 5.
    surrogate, surrogate_prior
        The column that is a surrogate, if it has no non-detects to show it; and its own prior.
    at, contrast
        Add the rows of `Regression.predict` and `Regression.contrast` to the summary. Contrasts
        are made at each point of `at`.
    against
        Other formulas, to rank beside this one by LOO in `diagnostics["loo"]`.
    methods
        Baselines, from "mle" (the default), "perry_em" and "sub_half".
    survey_weight, stratum, psu
        The columns of a survey's design. Only the "mle" rows use it.

    The other parameters are those of `fit`.
    """
    data, prior = as_data(data), as_prior(prior)
    tuning = SamplerOptions(draws, tune, chains, target_accept).over(Tuning())
    data.grouped(None)  # refuses empty data, and several analytes
    check_left_side(data, formula)
    surrogate = surrogate_of(data, formula, surrogate)
    for each in (formula, *column_names(against)):
        data = usable_rows(data, each, surrogate)
    names = term_rows.NAMES if "all" in column_names(methods) else column_names(methods) or ["mle"]
    chosen: RegressionSettings = {
        **settings.checked(prior, oel, [], prob, seed, tuning),
        **formula_options(
            formula, date_order, effects, effect_sd, random_sd, surrogate, surrogate_prior
        ),
        "survey": design_columns(data, survey_weight, stratum, psu),
        "at": json.loads(json.dumps(at, default=str)),
        "contrast": column_names(contrast),
        "methods": [one_of("baseline of a regression", name, term_rows.NAMES) for name in names],
    }
    terms = Terms.of(data, formula, date_order, surrogate)
    rivals = {other: _rival(data, other, date_order) for other in column_names(against)}
    result = _fit(data, terms, prior, chosen)
    if rivals:
        ranking, trouble = _ranked(result, rivals)
        found: diagnostics.Diagnostics = {**result.diagnostics, "loo": ranking}
        result = replace(result, diagnostics=found, findings=result.findings + trouble)
    announce(result.findings)
    return result


def _rival(data: CensoredData, formula: str, date_order: str | None) -> Terms:
    check_left_side(data, formula)
    return Terms.of(data, formula, date_order, surrogate_of(data, formula, None))


def _sample(problem: RegressionProblem, start: LinearFit | None, chosen: RegressionSettings) -> Run:
    from bayescensor.bayes.sampling.tuned import mixed

    def watched(values: Values) -> Values:
        return scalars.of_formula(values, problem)

    with parallel.progress("Sampling", None):
        return mixed.sample(problem, watched, settings.tuning_of(chosen), chosen["seed"], start)


def _fit(data: CensoredData, terms: Terms, prior: Prior, chosen: RegressionSettings) -> Regression:
    survey, about_survey = None, []
    if any(chosen["survey"].values()):
        data, survey = with_design(data, chosen["survey"]), Design.of(data, chosen["survey"])
        text = (
            "Only the MLE uses the survey design. The Bayesian effects, predictions and contrasts "
            "describe these rows and not the population, so report the MLE."
        )
        about_survey = [grave("survey-design", text)]
        about_survey += gaps_in(data, data.grouped(None), survey, chosen["survey"])
    problem, about_levels = problem_of(data, terms, chosen)
    design = terms.design
    mle = None if terms.surrogate else classical.mle(design.x, *data.log_bounds())
    start = mle if mle and term_rows.determined(mle, design.x).all() and not terms.random else None
    run = _sample(problem, start, chosen)
    if mle and survey:
        mle = classical.mle(design.x, *data.log_bounds(), survey)
    trace = run.trace | variables.axes(problem)

    asked, about_contrasts = _asked_for(Predictor(terms, trace, chosen))
    rows = [
        *term_rows.of_effects(trace, terms, chosen),
        *asked,
        *term_rows.predictions(trace, terms, chosen),
    ]
    tables = {
        "rows": stack(rows),
        "baselines": term_rows.rows_of(problem, mle, chosen["methods"], chosen["prob"]),
    }

    ratios = predictions.ratios(stack(tables.values()), design)
    own = diagnostics.of_run(
        run.diagnostics,
        start="mle" if start else "posterior mode",
        gm_ratios=ratios[list(FIELDS[1:6])].to_dict("records"),
    )
    if mle:
        own["mle"] = term_rows.describe_mle(mle, problem)
    found, trouble = diagnostics.of_runs({"": own}, prior, chosen["seed"])
    everything, density = data.grouped(None), settings.density_of(data, chosen)
    findings = [
        *inputs.of_analysis(data, everything, prior, density, chosen),
        *formula_checks.about_terms(data, terms, chosen),
        *formula_checks.unidentified(terms),
        *repeats.beyond_joining(data, pooling.used_columns(data, chosen)),
        *about_survey,
        *about_levels,
        *formula_checks.left_out(data, terms, trace, Advice("Add (1|{}) to the formula.")),
        *about_contrasts,
        *_idle_options(terms, chosen),
        *trouble,
    ]
    return Regression(data, chosen, findings, found, tables, trace)


def _asked_for(predictor: Predictor) -> tuple[list[pd.DataFrame], list[Finding]]:
    """The rows for `at` and `contrast`, and a warning where a contrast holds in one place only."""
    at = predictor.settings["at"]
    found, findings = [predictor.predict(at)] if at else [], []
    for column in predictor.settings["contrast"]:
        points = {
            predictor.conditions(column, point): point for point in predictions.listed(at or {})
        }
        found += [predictor.contrast(column, p, label_conditions=bool(at)) for p in points.values()]
        if not at and (conditions := next(iter(points))):
            findings.append(
                caution(
                    "contrast-at",
                    f"The formula has an interaction, so the contrast of {column!r} holds only at "
                    f"{conditions}. Choose other values with --at.",
                    "at",
                )
            )
    return found, findings


def _idle_options(terms: Terms, chosen: RegressionSettings) -> Iterator[Finding]:
    if not chosen["at"]:
        yield from without_effect(
            "without --at, which names the exposure to set against it", oel=chosen["oel"]
        )
    if "date" not in terms.design.covariates.values():
        yield from without_effect("without years() in the formula", date_order=chosen["date_order"])


def _ranked(result: Regression, rivals: dict[str, Terms]) -> tuple[list[Ranking], list[Finding]]:
    """Each rival is fitted with the same priors, as far as it has the same terms."""
    fits, findings = {result.settings["formula"]: result}, []
    for formula, terms in rivals.items():
        effects = {
            t: ends for t, ends in result.settings["effects"].items() if t in terms_of(terms.design)
        }
        chosen: RegressionSettings = {
            **result.settings,
            "formula": formula,
            "effects": effects,
            "surrogate": terms.surrogate.name if terms.surrogate else None,
            "at": None,
            "contrast": [],
        }
        fits[formula] = _fit(result.data, terms, result.prior, chosen)
        known = [*result.findings, *_idle_options(terms, chosen)]
        own = (finding for finding in fits[formula].findings if finding not in known)
        findings += [finding.about(f"For the formula {formula!r}: ") for finding in own]
    return compare_models(fits).rename_axis("formula").reset_index().to_dict("records"), findings
