"""`reconstruct`, from its arguments to its result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from bayescensor.analyses.base import diagnostics, oels, settings, whole_shifts
from bayescensor.analyses.checks import formula_checks, independence, inputs, matrices
from bayescensor.analyses.reconstruct import layout, tables
from bayescensor.analyses.reconstruct.cells import CellsFile, factors_of
from bayescensor.analyses.reconstruct.histories.reading import (
    HistoryOptions,
    history_options,
    read_histories,
)
from bayescensor.analyses.reconstruct.histories.spells import matched
from bayescensor.analyses.reconstruct.model import Pool, formula_settings, whole_formula
from bayescensor.analyses.reconstruct.pooling import PooledSettings
from bayescensor.analyses.reconstruct.result import Reconstruction, applied
from bayescensor.analyses.regress import term_rows
from bayescensor.analyses.regress.problem import FormulaOptions, formula_options, stated
from bayescensor.analyses.regress.terms import Terms, check_left_side, surrogate_of, usable_rows
from bayescensor.bayes.draws import Trace
from bayescensor.bayes.sampling.runs import SamplerOptions, Tuning
from bayescensor.classical.analysis import method_names
from bayescensor.classical.estimators.methods import BASELINES
from bayescensor.data import formula as formulas
from bayescensor.data import random_terms, shifts
from bayescensor.data.censored import CensoredData, Results, as_data
from bayescensor.data.groups import Groups
from bayescensor.errors import announce, positive
from bayescensor.files import PathLike
from bayescensor.findings import Finding, without_effect
from bayescensor.parallel import Cluster, Scheduler
from bayescensor.priors.prior import Prior
from bayescensor.priors.stored import PriorLike, as_prior
from bayescensor.results import stack

_REMEDY = independence.Advice("Give --worker {0}, or add (1|{0}) to --formula.", ("worker",))


def reconstruct(
    data: Results,
    *,
    by: str | Sequence[str] | None = None,
    histories: PathLike | pd.DataFrame | None = None,
    unexposed: Mapping[str, object] | None = None,
    index_date: object = None,
    lag: float | None = None,
    within: float | None = None,
    fraction: str | None = None,
    inclusive_years: bool = False,
    fallback: str | Sequence[str] | None = None,
    formula: str | None = None,
    at: Mapping[str, object] | None = None,
    worker: str | None = None,
    shift: str | Sequence[str] | None = None,
    duration: str | Sequence[str] | None = None,
    shift_length: float | None = None,
    unsampled: str | None = None,
    sample: str | Sequence[str] | None = None,
    ordered: str | None = None,
    cells: PathLike | pd.DataFrame = "all",
    extrapolate: bool = False,
    surrogate: str | None = None,
    surrogate_prior: PriorLike = None,
    effects: Mapping[str, Sequence[float]] | None = None,
    effect_sd: float = 5.0,
    random_sd: float = 2.5,
    prior: PriorLike = None,
    gm_spread: float = 1.0,
    gsd_spread: float = 0.3,
    oel: oels.Stated = None,
    prob: float = 0.95,
    methods: str | Sequence[str] | None = None,
    date_order: str | None = None,
    seed: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    target_accept: float | None = None,
    jobs: int = 1,
    scheduler: Scheduler = None,
) -> Reconstruction:
    """Estimate a job-exposure matrix, letting sparse groups borrow from the others.

    Parameters
    ----------
    by
        The grouping factors, such as ``["job", "period"]``.
    histories
        A file or DataFrame with one row a job: `subject`, the grouping columns, and `start` and
        `end` or a duration. With dates, a factor of years needs no column.
    unexposed
        Jobs whose exposure is zero, as in ``{"job": ["office", "retired"]}``.
    index_date, lag, within
        A column or one date at which exposure stops counting; the years before it that do not
        count; and how many years before it counting starts.
    fraction
        The column that gives each job's share of full time.
    inclusive_years
        Whether a job that ends in a bare year, such as 1985, runs to the end of that year.
    fallback
        Factors in which a job may have a level that the matrix lacks. It is estimated as a new one.
    formula
        Covariates of the sample or of the group, random intercepts and a surrogate: see `regress`.
    at
        The covariates' values that the matrix is given for, as in ``{"minutes": 480}``.
    worker
        The column of workers. Each AM then includes the variance between them.
    ordered
        A factor, such as the period, whose neighbouring levels inform each other.
    cells
        "all" combinations of levels, the "measured" ones, or a file or DataFrame that lists the
        wanted cells with their covariates.
    extrapolate
        Whether a trend in the formula goes on beyond the measured years. By default it stops.
    surrogate, surrogate_prior, effects, effect_sd, random_sd
        As in `regress`.
    prior
        The prior on a typical group's GM and GSD.
    gm_spread, gsd_spread
        The scales of the half-normal priors on the SDs of effects on ln GM and on ln ln GSD.
    date_order
        "dmy" or "mdy", where the histories' dates leave it open.

    The other parameters are those of `fit`. The sampler's defaults are 1000 draws and 0.9.
    """
    read, prior = as_data(data), as_prior(prior)
    data = read.in_one_unit("Pooling")
    sampler, cluster = SamplerOptions(draws, tune, chains, target_accept), Cluster(jobs, scheduler)
    of_histories = history_options(
        unexposed, index_date, lag, within, fraction, inclusive_years, fallback
    )
    of_formula = formula_options(
        "1" if formula is None else formula,
        date_order,
        effects,
        effect_sd,
        random_sd,
        surrogate,
        surrogate_prior,
    )
    names = list(data.grouped(by).keys)
    oel, of_oel = oels.checked(oel, read, data, data.grouped(names))
    joining = shifts.joining(shift, duration, shift_length, unsampled, sample)
    data = whole_shifts.prepared(data, joining, names, seed, worker=worker)
    work = None if histories is None else read_histories(histories, names, of_histories, date_order)
    request = layout.Request.of(data, names, cells, worker, ordered, at, extrapolate, work)

    terms = None
    if formula is not None or request.needs_terms:
        data, terms = _terms(data, names, of_formula, request)
    groups = data.grouped(names)
    matrix = layout.of_matrix(data, groups, terms, request)
    oels.of_groups(oel, matrix.cells)  # refuses a cell with no OEL
    if work:
        matched(work, matrix.cells, of_histories)  # refuses bad histories before the long wait

    # In a large study every posterior is near its guide, so tuning has little to learn.
    usual = Tuning(tune=800 if len(groups) < 1000 else 400, target_accept=0.9)
    chosen: PooledSettings = {
        **settings.checked(prior, oel, names, prob, seed, sampler.over(usual)),
        "methods": method_names(methods or BASELINES),
        "gm_spread": positive("--gm-spread", gm_spread),
        "gsd_spread": positive("--gsd-spread", gsd_spread),
        "factors": [factor.name for factor in factors_of(matrix.cells, matrix.ordered)],
        "time_unit": None,
        "cells": "cells.csv" if isinstance(cells, pd.DataFrame) else Path(cells).name,
    }
    chosen = formula_settings(terms, matrix, request, chosen, of_formula) if terms else chosen
    result = _fit(Pool(data, terms, matrix.cells, chosen), groups, matrix, prior, cluster)
    idle = list(_idle_options(terms, request, of_formula, of_histories))
    if formula is None:
        idle += without_effect("without a year in --formula", extrapolate=extrapolate or None)
    result = replace(result, findings=result.findings + idle + of_oel)
    result = applied(result, work, of_histories) if work else result
    announce(result.findings)
    return result


def _terms(
    data: CensoredData, by: list[str], options: FormulaOptions, request: layout.Request
) -> tuple[CensoredData, Terms]:
    """The formula bound to the data, and the data with any columns that the file of cells adds."""
    formula = whole_formula(options["formula"], request.worker)
    check_left_side(data, formula)
    if isinstance(request.cells, CellsFile):
        needed = formulas.columns(random_terms.split(formula)[0], data.table())
        data = request.cells.added_to(data, needed)
    surrogate = surrogate_of(data, formula, options["surrogate"], any_analyte=True)
    data = usable_rows(data, formula, surrogate)
    return data, Terms.of(data, formula, options["date_order"], surrogate, by)


def _idle_options(
    terms: Terms | None,
    request: layout.Request,
    of_formula: FormulaOptions,
    of_histories: HistoryOptions,
) -> Iterator[Finding]:
    if terms is None:
        yield from without_effect("without --formula", at=request.at or None, **stated(of_formula))
    if request.histories is None:
        dated = terms is not None and "date" in terms.design.covariates.values()
        unused = {name: value or None for name, value in of_histories.items()}
        order = None if dated else of_formula["date_order"]
        yield from without_effect("without --histories", **unused, date_order=order)


def _fit(
    model: Pool, groups: Groups, matrix: layout.Layout, prior: Prior, cluster: Cluster
) -> Reconstruction:
    data, chosen, cells, conditions = model.data, model.settings, matrix.cells, matrix.conditions
    at = conditions.table if conditions else pd.DataFrame()
    each = [
        model if own is data else replace(model, data=own) for own in whole_shifts.each_set(data)
    ]
    runs = [own.sample(at) for own in each]
    distances = [own.distance_from_pool(run.trace) for own, run in zip(each, runs, strict=True)]
    trace, health = whole_shifts.mixed(runs)

    table = tables.describe(cells, np.mean(distances, axis=0), conditions)
    rows = tables.pooled_rows(trace, cells, table, chosen)
    if not (conditions and conditions.common):  # else the matrix is not given as it was sampled
        sigma = trace["sigma"][:, cells.count() > 0]
        rows = tables.with_guard(rows, groups, sigma, chosen["prob"], cluster)
    rows = tables.with_sizes(rows, table)
    if terms := model.terms:
        predicted = term_rows.predictions(trace, terms, chosen, model.cell)
        rows = stack([rows, *term_rows.of_effects(trace, terms, chosen), *predicted])
    made = {
        "groups": table,
        "rows": rows,
        "baselines": tables.with_sizes(tables.unpooled_rows(data, groups, chosen, cluster), table),
    }
    found, trouble = diagnostics.of_runs({"": health}, prior, chosen["seed"])
    if conditions:
        made["conditions"], found["conditions"] = conditions.table, conditions.common

    density = settings.density_of(data, chosen)
    findings = [
        *inputs.of_analysis(data, groups, prior, density, chosen, pooled=True),
        *matrix.findings,
        *_about_the_model(model, trace),
        *matrices.above_their_limits(groups),
        *matrices.extrapolation(cells, conditions),
        *trouble,
        *matrices.conflicts(cells, table, health["r_hat_groups"]),
        *cluster.idle_options(),
    ]
    return Reconstruction(data, chosen, findings, found, made, trace)


def _about_the_model(model: Pool, trace: Trace) -> list[Finding]:
    data, used, cell = model.data, list(model.cells.keys), model.cells.codes
    (mu,), (sigma,) = model.row_parameters(
        formula_checks.typical_values(trace), np.arange(len(data))
    )
    if terms := model.terms:
        others = {repr(factor.name): factor.level[cell] for factor in model.problem.factors}
        found = [
            *formula_checks.about_terms(data, terms, model.extended),
            *formula_checks.unidentified(terms, others | {"the cell": cell}),
            *model.covariates[1],
            *formula_checks.left_out(data, terms, trace, _REMEDY, cell, used),
        ]
        used += terms.columns
    else:
        found = independence.about_columns(data, used, mu, sigma, _REMEDY, cell)
    residuals = independence.residuals_of(data, mu, sigma)
    return [*found, *matrices.time_left_out(data, used, residuals, cell)]
