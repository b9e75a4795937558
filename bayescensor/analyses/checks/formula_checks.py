"""Findings about a formula's terms, in a regression or a reconstruction."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from bayescensor.analyses.checks import independence
from bayescensor.analyses.regress import moments, surrogate
from bayescensor.analyses.regress.problem import FormulaSettings, stated
from bayescensor.analyses.regress.terms import Terms, result_columns
from bayescensor.bayes.draws import Trace, Values
from bayescensor.bayes.problems import Factor
from bayescensor.data import dates, patterns, spans
from bayescensor.data.censored import CensoredData
from bayescensor.data.patterns import spelt_apart
from bayescensor.findings import Finding, caution, grave, note, without_effect
from bayescensor.lognormal import Array
from bayescensor.text import counted


def _mixes_years_and_spans(name: str, levels: list[str]) -> Iterator[Finding]:
    if "(" not in name and None not in map(spans.span, levels) and spans.calendar(levels) is None:
        yield grave(
            "overlapping-years",
            f"{name!r} holds years and spans of years that overlap, so each is a level of its own. "
            f"For a change by year, write years({name}), which puts a span at its middle.",
        )


def _idle_options(terms: Terms, chosen: FormulaSettings) -> Iterator[Finding]:
    given = stated(chosen)
    if len(chosen["effects"]) == len(terms.design.names) - 1:
        yield from without_effect(
            "when every term has a prior of its own", effect_sd=given["effect_sd"]
        )
    if not terms.random:
        yield from without_effect("without a random intercept", random_sd=given["random_sd"])
    if not terms.surrogate:
        yield from without_effect("without a surrogate", surrogate_prior=given["surrogate_prior"])


def _of_the_surrogate(terms: Terms) -> Iterator[Finding]:
    if not (own := terms.surrogate):
        return
    data = own.measured.data
    for each in data.findings:
        yield each.about(f"In the surrogate {own.name!r}: ")
    if own.left_out:
        text = (
            f"Of the rows with only {own.name!r}, {own.left_out:,} got no prediction: each lacks a "
            "covariate, or has a level that no result has."
        )
        yield note("no-prediction", text)
    if (share := 1 - data.detected.mean()) > 0.7:
        text = (
            f"{share:.0%} of {own.name!r} is censored, in {counted(len(data), 'row')}, so its "
            "slope rests on few."
        )
        yield caution("mostly-censored", text)


def about_terms(data: CensoredData, terms: Terms, chosen: FormulaSettings) -> Iterator[Finding]:
    design = terms.design
    yield from _of_the_surrogate(terms)
    for name, values in design.factors().items():
        if isinstance(values, pd.Series):
            yield from spelt_apart(name, values.unique())
            yield from _mixes_years_and_spans(name, list(values.unique()))
        else:
            yield from patterns.among_covariates(design.table, name, values)
    for name, kind in design.covariates.items():
        if kind == "date":
            years = dates.middle_years_of(design.table, name, design.date_order)
            yield from patterns.in_the_future(design.table, name, years)
        if kind == "number":
            own = terms.surrogate if terms.surrogate and terms.surrogate.name == name else None
            used = [*terms.columns, *(own.measured.flags if own else [])]
            yield from surrogate.about_unused_flags(name, data, used)
        if name in result_columns(data):
            yield grave(
                "response-in-formula",
                f"The formula explains the results by their own column, {name!r}. Take it out.",
            )
    yield from _idle_options(terms, chosen)


def typical_values(trace: Trace) -> Values:
    """The posterior means, as one draw."""
    return {name: draws.mean(0, keepdims=True) for name, draws in trace.flat().items()}


def left_out(
    data: CensoredData,
    terms: Terms,
    trace: Trace,
    advice: independence.Advice,
    cell: Array | None = None,
    by: Sequence[str] = (),
) -> list[Finding]:
    """Of the residuals, and of each random term's effects, which hide a coarser grouping."""
    values, rows = typical_values(trace), np.arange(len(data))
    mu, sigma = np.broadcast_arrays(*moments.of_rows(values, terms, rows, cell))
    used = [*terms.columns, *by]
    found, first = independence.about_columns(data, used, mu[0], sigma[0], advice, cell), 0
    for term in terms.random:
        level, one_row = np.unique(term.level[rows], return_index=True)
        effects, own = values["random_effect"][0, first + level], data.subset(one_row)
        coarser = independence.constant_within(data, term.level[rows])
        others = [name for name in data.columns if name in used or name not in coarser]
        found = found or list(independence.left_out(own, others, effects, advice))
        first += len(term.levels)
    return found


_FEW_LEVELS = 5


def _count(*levels: Array) -> int:
    return int(np.unique(levels, axis=1).shape[1])


def _free_levels(level: Array, x: Array) -> int:
    """The levels' degrees of freedom that are left once the fixed effects have taken theirs."""
    level = np.unique(level, return_inverse=True)[1]
    q = np.linalg.qr(x)[0]
    means = np.column_stack([np.bincount(level, column) for column in q.T])
    within = q - (means / np.bincount(level)[:, None])[level]
    return int(level.max() + 1 - (np.linalg.svd(within, compute_uv=False) < 1e-7).sum())


def _about(term: Factor, level: Array, x: Array, others: dict[str, Array]) -> str | None:
    levels, free = _count(level), _free_levels(level, x)
    if levels == len(level):
        return "has no repeated results, so its SD cannot be told from the residual one"
    for name, other in others.items():
        if levels == _count(other) == _count(level, other):
            return f"groups the results just as {name} does, so only the sum of the two is known"
    if free < 1:
        return "is already among the fixed effects, so the data says nothing of its SD"
    if levels < _FEW_LEVELS or free < 3:
        return (
            f"has {counted(levels, 'level')}, too few to show how much they differ, so the "
            "intervals for a new level are wide"
        )
    return None


def unidentified(terms: Terms, others: dict[str, Array] | None = None) -> Iterator[Finding]:
    """`others` names further groupings of the data's rows that have effects."""
    x, others = terms.design.x, dict(others or {})
    for term in terms.random:
        level = term.level[: len(x)]
        if trouble := _about(term, level, x, others):
            yield caution(
                "unidentified-term",
                f"The random intercept for {term.name!r} {trouble}. That SD rests on its prior "
                "(--random-sd).",
                "random_sd",
            )
        yield from spelt_apart(term.name, term.levels)
        others[repr(term.name)] = level
