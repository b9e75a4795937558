"""`Regression`, the questions that it answers, and `compare_models` to rank several."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayescensor.analyses.base.result import MOST_POINTWISE, BayesResult
from bayescensor.analyses.regress import moments, predictions, variables
from bayescensor.analyses.regress.predictions import Points, Predictor
from bayescensor.analyses.regress.problem import Point, RegressionSettings, problem_of
from bayescensor.analyses.regress.terms import Terms
from bayescensor.bayes import scalars
from bayescensor.bayes.draws import Trace, Values
from bayescensor.bayes.problems import RegressionProblem
from bayescensor.bayes.sampling import generations
from bayescensor.errors import InputError
from bayescensor.lognormal import Array


@dataclass(eq=False, repr=False)
class Regression(BayesResult):
    """What `bayescensor.regress` returns. Each term's row is on the natural-log scale."""

    _offered = "ratios predict contrast"

    settings: RegressionSettings

    @cached_property
    def terms(self) -> Terms:
        chosen = self.settings
        return Terms.saved(
            self.data, self.trace, chosen["formula"], chosen["date_order"], chosen.get("surrogate")
        )

    @cached_property
    def _problem(self) -> RegressionProblem:
        return problem_of(self.data, self.terms, self.settings)[0]

    def ratios(self) -> pd.DataFrame:
        """Each effect as the factor by which one unit of its term multiplies the GM."""
        return predictions.ratios(self.compare(), self.terms.design)

    def predict(self, at: Points) -> pd.DataFrame:
        """The AM, X95, GM and GSD at chosen covariate values, as result rows.

        A covariate that is left out stands at its median or first level; `group` gives them all.
        A surrogate that is left out varies as its own model says. A random term stands at a new
        level, whose AM includes the variance between levels, unless a known one is named.
        """
        return Predictor(self.terms, self.trace, self.settings).predict(at)

    def contrast(self, column: str, *, at: Point | None = None) -> pd.DataFrame:
        """Each pair of a covariate's levels: `gm_ratio`, and `p_higher` that the first is higher.

        The GSD is common to all, so the AM and X95 have that same ratio. With interactions, the
        other covariates matter. They stand as in `predict`, and `note` gives their values.
        """
        predictor = Predictor(self.terms, self.trace, self.settings)
        return predictor.contrast(column, at or {}, label_conditions=False)

    def row_parameters(self, values: Values, rows: Array) -> tuple[Array, Array]:
        return moments.of_rows(values, self.terms, rows)

    def scalars(self) -> Values:
        return scalars.of_formula(self.trace.values, self._problem)

    def definition(self, group: int, rows: Array, stand_ins: Array) -> Callable[[], None]:
        from bayescensor.bayes.models.regression import regression

        return lambda: regression(self._problem, stand_ins)

    def free_variables(self, group: int, rows: Array) -> Trace:
        return variables.of_regression(self.trace.values, self._problem)


def compare_models(models: Mapping[str, BayesResult]) -> pd.DataFrame:
    """Rank fits of the same results by ArviZ's leave-one-out cross-validation (LOO).

    A higher `elpd` predicts better; a gap (`elpd_diff`) under twice its `dse` decides nothing.
    `unreliable_rows` counts the results for which the approximation fails (Pareto k above 0.7).
    """
    fits = list(models.values()) if isinstance(models, Mapping) else []
    if len(fits) < 2 or not all(isinstance(fit, BayesResult) for fit in fits):
        raise InputError("Give two or more fits by name, as in {'depth': first, 'both': second}.")
    if any(fit.data.to_strings() != fits[0].data.to_strings() for fit in fits):
        raise InputError("The models were fitted to different results. Fit them to the same rows.")
    for fit in fits:
        if len(fit.data) * np.prod(fit.trace.shape) > MOST_POINTWISE:
            raise InputError(
                f"LOO takes at most {MOST_POINTWISE:,} results times draws. Lower --draws.", "draws"
            )
    return generations.compare_by_loo({name: fit.to_arviz() for name, fit in models.items()})
