"""`regress`, from its arguments to its result."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from bayescensor import parallel
from bayescensor.analyses import cautions, diagnostics, settings
from bayescensor.analyses.compare_models import compare_models
from bayescensor.analyses.diagnostics import Ranking
from bayescensor.analyses.posterior_rows import add_interval
from bayescensor.analyses.regress import baselines, predictions
from bayescensor.analyses.regress.predictions import Predictor
from bayescensor.analyses.regress.problem import Point, RegressionSettings, problem_of, terms_of
from bayescensor.analyses.regress.result import Regression
from bayescensor.bayes import scalars
from bayescensor.bayes.draws import Trace
from bayescensor.bayes.sampling.runs import Tuning
from bayescensor.classical import linear as classical
from bayescensor.data import dates, strays
from bayescensor.data.censored import CensoredData, Results, as_data
from bayescensor.data.concerns import spelt_apart
from bayescensor.data.formula import Design, check_response
from bayescensor.data.groups import column_names
from bayescensor.errors import InputError, announce, one_of, positive, without_effect
from bayescensor.priors.judgements import checked_range
from bayescensor.priors.prior import Prior
from bayescensor.priors.stored import PriorLike, as_prior
from bayescensor.results import FIELDS, Rows, no_groups, stack

_USUAL_EFFECT_SD = 5.0


def regress(
    data: Results,
    formula: str,
    *,
    prior: PriorLike = None,
    effects: Mapping[str, Sequence[float]] | None = None,
    effect_sd: float = 5.0,
    at: Point | Sequence[Point] | None = None,
    contrast: str | Sequence[str] | None = None,
    against: str | Sequence[str] | None = None,
    oel: float | None = None,
    prob: float = 0.95,
    methods: str | Sequence[str] | None = None,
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
    prior
        The prior on the GM at the covariates' means, and on the residual GSD.
    effects
        90% prior ranges for terms' ratios of GMs, as in ``{"zone[b]": (0.5, 4)}``.
    effect_sd
        The prior SD of any other effect on ln GM: for a level, or for two SDs of a number.
    at, contrast
        Add the rows of `Regression.predict` and `Regression.contrast` to the summary. Contrasts
        are made at each point of `at`.
    against
        Other formulas, to rank beside this one by LOO in `diagnostics["loo"]`.
    methods
        Baselines, from "mle" (the default), "perry_em" and "sub_half".

    The other parameters are those of `fit`.
    """
    data, prior = as_data(data), as_prior(prior)
    tuning = Tuning().overridden(draws, tune, chains, target_accept)
    if not isinstance(effects, Mapping | None):
        raise InputError(f"The effects are {effects!r}. Give them like {{'depth': (0.9, 1.1)}}.")
    names = baselines.NAMES if "all" in column_names(methods) else column_names(methods) or ["mle"]
    chosen: RegressionSettings = {
        **settings.checked(prior, oel, [], prob, seed, tuning),
        "formula": formula,
        "date_order": date_order,
        "at": json.loads(json.dumps(at, default=str)),
        "contrast": column_names(contrast),
        "effects": {term: checked_range("ratio", ends) for term, ends in (effects or {}).items()},
        "effect_sd": positive("--effect-sd", effect_sd),
        "methods": [one_of("baseline of a regression", name, baselines.NAMES) for name in names],
    }
    design = _design(data, formula, date_order)
    rivals = {other: _design(data, other, date_order) for other in column_names(against)}
    result = _fit(data, design, prior, chosen)
    if rivals:
        ranking, trouble = _ranked(result, rivals)
        found: diagnostics.Diagnostics = {**result.diagnostics, "loo": ranking}
        result = replace(result, diagnostics=found, warnings=result.warnings + trouble)
    announce(result.warnings)
    return result


def _result_columns(data: CensoredData) -> list[str]:
    return [
        name for name, role in data.reading.roles.items() if role in ("value", "lower", "upper")
    ]


def _design(data: CensoredData, formula: str, date_order: str | None) -> Design:
    data.grouped(None)  # refuses empty data, and several analytes
    if isinstance(formula, str):
        check_response(formula, data.table(), _result_columns(data))
    return Design.of(formula, data.table(), date_order)


def _fit(
    data: CensoredData, design: Design, prior: Prior, chosen: RegressionSettings
) -> Regression:
    problem, about_levels = problem_of(data, design, chosen)
    terms, mle = problem.terms, classical.mle(design.x, *data.log_bounds())
    start = mle if mle and baselines.determined(mle, design.x).all() else None

    from bayescensor.bayes.sampling.tuned import linear

    with parallel.progress("Sampling", None):
        run = linear.sample(
            problem,
            start,
            lambda values: scalars.of_regression(values, terms),
            settings.tuning_of(chosen),
            chosen["seed"],
        )
    trace = Trace(run.trace.values, run.trace.stats, {"coefficients": ["term"]}, {"term": terms})

    effects = Rows()
    for term, values in scalars.of_regression(trace.values, terms).items():
        add_interval(effects, 0, term, values.reshape(-1, 1), chosen)
    asked, about_contrasts = _asked_for(Predictor(design, trace, chosen))
    tables = {
        "rows": stack([effects.frame(no_groups()), *asked]),
        "baselines": baselines.rows_of(problem, mle, chosen["methods"], chosen["prob"]),
    }

    ratios = predictions.ratios(stack(tables.values()), design)
    own = diagnostics.of_run(
        run.diagnostics,
        start="mle" if start else "posterior mode",
        gm_ratios=ratios[list(FIELDS[1:6])].to_dict("records"),
    )
    if mle:
        own["mle"] = baselines.describe_mle(mle, problem)
    found, trouble = diagnostics.of_runs({"": own}, prior, chosen["seed"])
    everything, density = data.grouped(None), settings.density_of(data, chosen)
    warnings = [
        *cautions.about_inputs(data, everything, prior, density),
        *cautions.about_no_detects(everything, density),
        *_about_covariates(data, design),
        *about_levels,
        *about_contrasts,
        *_idle_options(design, chosen),
        *trouble,
    ]
    return Regression(data, chosen, warnings, found, tables, trace)


def _asked_for(predictor: Predictor) -> tuple[list[pd.DataFrame], list[str]]:
    """The rows for `at` and `contrast`, and a warning where a contrast holds in one place only."""
    at = predictor.settings["at"]
    found, warnings = [predictor.predict(at)] if at else [], []
    for column in predictor.settings["contrast"]:
        points = {
            predictor.conditions(column, point): point for point in predictions.listed(at or {})
        }
        found += [predictor.contrast(column, p, label_conditions=bool(at)) for p in points.values()]
        if not at and (conditions := next(iter(points))):
            warnings.append(
                f"The formula has an interaction, so the contrast of {column!r} holds only at "
                f"{conditions}. Choose other values with --at."
            )
    return found, warnings


def _about_covariates(data: CensoredData, design: Design) -> list[str]:
    found = []
    for name, values in design.factors().items():
        if isinstance(values, pd.Series):
            found += spelt_apart(name, values.unique())
        else:
            found += strays.among_covariates(design.table, name, values)
    for name, kind in design.covariates.items():
        if kind == "date":
            years = dates.years_of(design.table, name, design.date_order)
            found += strays.in_the_future(design.table, name, years)
        if name in _result_columns(data):
            found.append(
                f"The formula explains the results by their own column, {name!r}. Take it out."
            )
    return found


def _idle_options(design: Design, chosen: RegressionSettings) -> list[str]:
    found = []
    if not chosen["at"]:
        found += without_effect(
            "without --at, which names the exposure to set against it", oel=chosen["oel"]
        )
    if "date" not in design.covariates.values():
        found += without_effect("without years() in the formula", date_order=chosen["date_order"])
    if len(chosen["effects"]) == len(design.names) - 1 and chosen["effect_sd"] != _USUAL_EFFECT_SD:
        found += without_effect(
            "when every term has a prior of its own", effect_sd=chosen["effect_sd"]
        )
    return found


def _ranked(result: Regression, rivals: dict[str, Design]) -> tuple[list[Ranking], list[str]]:
    """Each rival is fitted with the same priors, as far as it has the same terms."""
    fits, warnings = {result.settings["formula"]: result}, []
    for formula, design in rivals.items():
        effects = {
            t: ends for t, ends in result.settings["effects"].items() if t in terms_of(design)
        }
        chosen: RegressionSettings = {
            **result.settings,
            "formula": formula,
            "effects": effects,
            "at": None,
            "contrast": [],
        }
        fits[formula] = _fit(result.data, design, result.prior, chosen)
        own = (
            set(fits[formula].warnings) - set(result.warnings) - set(_idle_options(design, chosen))
        )
        warnings += [f"For the formula {formula!r}: {warning}" for warning in sorted(own)]
    return compare_models(fits).rename_axis("formula").reset_index().to_dict("records"), warnings
