"""The pooled model bound to its rows, with any formula, workers or ordered factor."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Self, cast

import numpy as np
import pandas as pd

from bayescensor import parallel
from bayescensor.analyses.base.settings import density_of, tuning_of
from bayescensor.analyses.checks import formula_checks
from bayescensor.analyses.reconstruct import pooling
from bayescensor.analyses.reconstruct.cells import factors_of
from bayescensor.analyses.reconstruct.layout import Layout, Request, cell_of_rows
from bayescensor.analyses.reconstruct.pooling import PooledSettings
from bayescensor.analyses.regress import moments, variables
from bayescensor.analyses.regress.problem import FormulaOptions, FormulaSettings, problem_of
from bayescensor.analyses.regress.terms import Terms
from bayescensor.bayes import scalars
from bayescensor.bayes.draws import Trace, Values, of_surrogate
from bayescensor.bayes.problems import PooledProblem, RegressionProblem
from bayescensor.bayes.sampling import convergence
from bayescensor.bayes.sampling.runs import Run
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import Groups
from bayescensor.findings import Finding
from bayescensor.lognormal import Array

_CELLS_AT_ONCE = 1000


class ExtendedSettings(PooledSettings, FormulaSettings):
    worker: str | None
    ordered: str | None
    positions: dict[str, dict[str, float]]
    at: dict[str, object]
    extrapolate: bool


def whole_formula(formula: str, worker: str | None) -> str:
    return formula if worker is None else f"{formula} + (1|`{worker}`)"


def formula_settings(
    terms: Terms, matrix: Layout, request: Request, pooled: PooledSettings, formula: FormulaOptions
) -> ExtendedSettings:
    return {
        **pooled,
        **formula,
        "surrogate": terms.surrogate.name if terms.surrogate else None,
        "worker": request.worker,
        "ordered": request.ordered,
        "positions": matrix.ordered,
        "at": json.loads(json.dumps(dict(request.at), default=str)),
        "extrapolate": request.extrapolate,
    }


@dataclass(frozen=True)
class Pool:
    data: CensoredData
    terms: Terms | None
    cells: Groups
    settings: PooledSettings

    @classmethod
    def saved(cls, data: CensoredData, trace: Trace, cells: Groups, chosen: PooledSettings) -> Self:
        if "formula" not in chosen:
            return cls(data, None, cells, chosen)
        own = cast(ExtendedSettings, chosen)
        formula = whole_formula(own["formula"], own["worker"])
        terms = Terms.saved(data, trace, formula, own["date_order"], own["surrogate"], own["by"])
        return cls(data, terms, cells, chosen)

    @property
    def extended(self) -> ExtendedSettings:
        """The settings, where there are `terms`."""
        return cast(ExtendedSettings, self.settings)

    @cached_property
    def cell(self) -> Array:
        """Of each row, with those that have only the surrogate."""
        return cell_of_rows(self.terms.table, self.cells) if self.terms else self.cells.codes

    @cached_property
    def covariates(self) -> tuple[RegressionProblem | None, list[Finding]]:
        if not self.terms:
            return None, []
        return problem_of(self.data, self.terms, self.extended, in_a_pool=True)

    @cached_property
    def problem(self) -> PooledProblem:
        data, chosen, (covariates, _) = self.data, self.settings, self.covariates
        factors = factors_of(self.cells, self.extended["positions"] if self.terms else None)
        prior = (
            covariates.prior
            if covariates
            else density_of(data, chosen).for_group(data.lower, data.upper)
        )
        spreads, labels = (chosen["gm_spread"], chosen["gsd_spread"]), list(self.cells.labels)
        return PooledProblem(data, self.cell, labels, factors, prior, *spreads, covariates)

    def scalars(self, values: Values) -> Values:
        factors = [factor.name for factor in self.problem.factors]
        found = scalars.of_pool(values, factors)
        if covariates := self.problem.covariates:
            found |= scalars.of_formula(values, covariates)
        if own := of_surrogate(values):
            own = scalars.of_pool(own, factors)
            found |= {f"surrogate: {name}": draws for name, draws in own.items()}
        return found

    def row_parameters(self, values: Values, rows: Array) -> tuple[Array, Array]:
        if self.terms:
            return moments.of_rows(values, self.terms, rows, self.cell[rows])
        return values["mu"][..., self.cell[rows]], values["sigma"][..., self.cell[rows]]

    def at_conditions(self, values: Values, conditions: pd.DataFrame) -> tuple[Array, Array]:
        """(draw, cell) mu and sigma of all exposures in the cells, which have these conditions.

        They include the variance between workers and other random levels, and the surrogate's.
        """
        if not self.terms:
            return values["mu"], values["sigma"]
        x = self.terms.design.at(conditions.to_dict("records") or [{}] * len(conditions))
        mu, sigma = np.empty((2, len(values["coefficients"]), len(x)))
        for part in np.array_split(np.arange(len(x)), 1 + len(x) // _CELLS_AT_ONCE):
            levels = moments.new_levels(self.terms, len(part))
            mu[:, part], variance = moments.at(values, self.terms, x[part], levels, part)
            sigma[:, part] = np.sqrt(variance)
        return mu, sigma

    def with_new_cells(self, values: Values, levels: Array, cells: Array, seed: int) -> Values:
        """With these `cells` alone. New ones, at the (factor, cell) `levels`, are numbered last."""
        rng, found = np.random.default_rng(seed), dict(values)
        for prefix, own in (("", values), ("surrogate_", of_surrogate(values))):
            drawn = pooling.new_cells(own, self.problem.factors, levels, rng) if own else ()
            for name, new in zip(("mu", "sigma"), drawn, strict=False):
                key = prefix + self.problem.base + name
                found[key] = np.hstack([values[key], new])[:, cells]
        return found

    def sample(self, conditions: pd.DataFrame) -> Run:
        """The draws of every cell."""
        from bayescensor.bayes.sampling.tuned import mixed

        problem, seed = self.problem, self.settings["seed"]
        with parallel.progress("Sampling", None):
            trace, diagnostics = mixed.sample(problem, self.scalars, tuning_of(self.settings), seed)
        r_hat, values = convergence.worst_r_hat(trace.values[f"{problem.base}mu"]), trace.flat()
        if (empty := np.bincount(self.cell, minlength=len(self.cells)) == 0).any():
            places = np.argsort(np.argsort(empty, kind="stable"))
            values = self.with_new_cells(
                values, pooling.levels_of_cells(problem)[:, empty], places, seed
            )
        values["mu"], values["sigma"] = self.at_conditions(values, conditions)

        axes = pooling.axes(problem)
        if problem.covariates:
            axes |= Trace({}, {}, {f"surrogate_{name}": own for name, own in axes.dims.items()})
            axes |= variables.axes(problem.covariates)
        shaped = {name: v.reshape(*trace.shape, *v.shape[1:]) for name, v in values.items()}
        return Run(Trace(shaped, trace.stats) | axes, {**diagnostics, "r_hat_groups": r_hat})

    def distance_from_pool(self, trace: Trace) -> Array:
        """Once any formula's part is taken out of each result."""
        values, rows = formula_checks.typical_values(trace), np.arange(len(self.data))
        of_cell = values[f"{self.problem.base}mu"][0, self.cell[rows]]
        part = self.row_parameters(values, rows)[0][0] - of_cell
        lower, upper = (bound - part for bound in self.data.log_bounds())
        return pooling.distance_from_pool(self.problem, lower, upper, trace.spread_out(1000))

    def free_variables(self, values: Values) -> Trace:
        def own(values: Values, *_: object) -> Trace:
            names = "typical_mu", "typical_sigma", "sd_mu", "sd_log_sigma"
            found = pooling.standardised_effects(values, self.problem) | pooling.axes(self.problem)
            return found | Trace({name: values[name] for name in names})

        covariates = self.problem.covariates
        return variables.of_both(values, covariates, own) if covariates else own(values)
