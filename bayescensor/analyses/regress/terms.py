"""A formula bound to its rows: the fixed effects, the random intercepts and any surrogate."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from bayescensor.analyses.regress import surrogate as surrogates
from bayescensor.analyses.regress.surrogate import Measured
from bayescensor.bayes.draws import Trace
from bayescensor.bayes.problems import Factor
from bayescensor.data import formula as formulas
from bayescensor.data import random_terms
from bayescensor.data.censored import CensoredData
from bayescensor.data.formula import Design
from bayescensor.data.groups import join_labels, levels_of
from bayescensor.data.table import Table
from bayescensor.errors import InputError
from bayescensor.lognormal import Array, reported_logs
from bayescensor.reading.rows.bounds import Reason


def result_columns(data: CensoredData) -> list[str]:
    roles = data.reading.roles
    return [name for name, role in roles.items() if role in ("value", "lower", "upper")]


def check_left_side(data: CensoredData, formula: str) -> None:
    if isinstance(formula, str):
        formulas.check_response(formula, data.table(), result_columns(data))


def _needed(data: CensoredData, formula: str, surrogate: str | None) -> list[str]:
    """The columns that a row must have."""
    fixed, random = random_terms.split(formula)
    table = data.table()
    names = map(
        table.find, [*formulas.columns(fixed, table), *(n for term in random for n in term)]
    )
    return [name for name in dict.fromkeys(names) if name != surrogate]


def surrogate_of(
    data: CensoredData, formula: str, stated: str | None, *, any_analyte: bool = False
) -> str | None:
    logged = formulas.logged_columns(random_terms.split(formula)[0], data.table())
    others = [name for name in logged if name not in result_columns(data)]
    return surrogates.chosen(data, others, stated, any_analyte=any_analyte)


def usable_rows(data: CensoredData, formula: str, surrogate: str | None) -> CensoredData:
    """Without the rows that lack a covariate, if the data was read with `skip_unusable`."""
    if data.reading.options.get("skip_unusable"):
        for name in _needed(data, formula, surrogate):
            data = data.skipping(data.table().missing(name), f"{name!r} is missing")
    return data


def _factor(table: Table, columns: list[str]) -> Factor:
    for name in columns:
        formulas.refuse_missing(table, name, table.missing(name))
    labels = join_labels(pd.DataFrame({name: table.text(name) for name in columns}))
    level, levels = levels_of(pd.Series(labels))
    if len(levels) < 2:
        raise InputError(f"{':'.join(columns)!r} never varies. Take it out of the formula.")
    return Factor(":".join(columns), list(levels), level)


def _without_results(data: CensoredData) -> tuple[Table, Array]:
    """The rows whose result is empty, and their places among the skipped ones."""
    reading = data.reading
    places = np.flatnonzero(reading.skipped["reason"] == Reason.EMPTY.wording)
    frame = reading.skipped_columns.reindex(index=places, columns=data.columns.columns)
    lines = reading.skipped["line"].to_numpy(int)[places]
    return replace(data.table(), frame=frame.reset_index(drop=True), lines=lines), places


def _stacked(first: Table, second: Table) -> Table:
    frames = [table.frame.astype(object) for table in (first, second)]
    frame = pd.concat(frames, ignore_index=True).infer_objects()
    return replace(first, frame=frame, lines=np.append(first.lines, second.lines))


@dataclass(frozen=True)
class Surrogate:
    name: str
    column: int  # of x
    measured: Measured
    skipped: Array  # the places, among the data's skipped rows, of those that have it alone
    left_out: int  # such rows that lack something else


@dataclass(frozen=True)
class Terms:
    """The data's rows come first, and then any that have only the surrogate."""

    table: Table
    design: Design  # of the data's rows
    x: Array  # a surrogate's column holds its reported values and limits
    random: list[Factor] = field(default_factory=list)
    random_columns: list[list[str]] = field(default_factory=list)
    surrogate: Surrogate | None = None

    @classmethod
    def of(
        cls,
        data: CensoredData,
        formula: str,
        date_order: str | None = None,
        surrogate: str | None = None,
        by: list[str] | None = None,
    ) -> Self:
        fixed, written = random_terms.split(formula)
        if surrogate is None:
            design = Design.of(fixed, data.table(), date_order)
            terms = cls(data.table(), design, design.x)
        else:
            needed = [*_needed(data, formula, surrogate), *(by or [])]
            terms = cls._with_surrogate(data, fixed, date_order, surrogate, needed)
        found = [[terms.table.find(name) for name in term] for term in written]
        columns = list({frozenset(term): term for term in found}.values())
        random = [_factor(terms.table, term) for term in columns]
        return replace(terms, random=random, random_columns=columns)

    @classmethod
    def saved(
        cls,
        data: CensoredData,
        trace: Trace,
        formula: str,
        date_order: str | None,
        surrogate: str | None,
        by: list[str] | None = None,
    ) -> Self:
        """As they were fitted: up to version 0.3, some of a surrogate's flags were not read."""
        terms = cls.of(data, formula, date_order, surrogate, by)
        if not terms.surrogate:
            return terms
        measured, drawn = terms.surrogate.measured, trace.values.get("surrogate_hidden")
        if len(terms.x) - measured.data.detected.sum() == (0 if drawn is None else drawn.shape[-1]):
            return terms
        columns = data.columns.drop(columns=list(set(measured.flags) - set(terms.columns)))
        return cls.of(data.changed(columns), formula, date_order, surrogate, by)

    @classmethod
    def _with_surrogate(
        cls, data: CensoredData, fixed: str, date_order: str | None, name: str, needed: list[str]
    ) -> Self:
        code = formulas.logged_columns(fixed, data.table())[name]
        if name in formulas.columns(fixed, data.table(), besides=code):
            raise InputError(
                f"The surrogate {name!r} can stand only once in the formula, as log({name}) with "
                "no interaction. Take out its other terms."
            )
        others, places = _without_results(data)
        has_it = ~others.missing(name)
        complete = has_it & ~np.any([has_it & others.missing(c) for c in needed], axis=0)
        table = _stacked(data.table(), others.keep(complete))
        measured = surrogates.measured(table, name, data)
        if (measured.rows < len(data)).sum() < 3:
            raise InputError(f"Under three results have {name!r} beside them. Take it out.")

        logs = reported_logs(measured.data.lower, measured.data.upper)
        reported = np.full(len(table.frame), np.exp(logs.mean()))
        reported[measured.rows] = np.exp(logs)
        table = replace(table, frame=table.frame.assign(**{name: reported}))
        design = Design.of(fixed, table.keep(np.arange(len(data))), date_order)

        # A fixed level that no result has cannot be estimated.
        keep = design.has_levels_of(table)
        at = np.isin(measured.rows, np.flatnonzero(keep))
        measured = measured._replace(
            data=measured.data.subset(at), rows=(np.cumsum(keep) - 1)[measured.rows[at]]
        )
        places = places[complete][keep[len(data) :]]
        found = Surrogate(
            name, design.column_of(code), measured, places, has_it.sum() - len(places)
        )
        return cls(table.keep(keep), design, design.of_rows(table.keep(keep)), surrogate=found)

    @property
    def columns(self) -> list[str]:
        return [*self.design.covariates, *(name for term in self.random_columns for name in term)]
