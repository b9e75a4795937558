"""`Regression`: a fitted regression, and the questions that it answers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from bayescensor.analyses.bayes_result import BayesResult
from bayescensor.analyses.regress import predictions
from bayescensor.analyses.regress.predictions import Points, Predictor
from bayescensor.analyses.regress.problem import Point, RegressionSettings, problem_of, terms_of
from bayescensor.bayes import scalars
from bayescensor.bayes.draws import Trace, Values
from bayescensor.data.formula import Design
from bayescensor.lognormal import Array


@dataclass(eq=False, repr=False)
class Regression(BayesResult):
    """What `bayescensor.regress` returns. Each term's row is on the natural-log scale."""

    settings: RegressionSettings

    @cached_property
    def _design(self) -> Design:
        return Design.of(self.settings["formula"], self.data.table(), self.settings["date_order"])

    def ratios(self) -> pd.DataFrame:
        """Each effect as the factor by which one unit of its term multiplies the GM."""
        return predictions.ratios(self.compare(), self._design)

    def predict(self, at: Points) -> pd.DataFrame:
        """The AM, X95, GM and GSD at chosen covariate values, as result rows.

        A covariate that is left out stands at its median or first level; `group` gives them all.
        """
        return Predictor(self._design, self.trace, self.settings).predict(at)

    def contrast(self, column: str, *, at: Point | None = None) -> pd.DataFrame:
        """Each pair of a covariate's levels: `gm_ratio`, and `p_higher` that the first is higher.

        The GSD is common to all, so the AM and X95 have that same ratio. With interactions, the
        other covariates matter. They stand as in `predict`, and `note` gives their values.
        """
        predictor = Predictor(self._design, self.trace, self.settings)
        return predictor.contrast(column, at or {}, label_conditions=False)

    def row_parameters(self, values: Values, rows: Array) -> tuple[Array, Array]:
        return values["coefficients"] @ self._design.x[rows].T, values["sigma"][..., None]

    def scalars(self) -> Values:
        return scalars.of_regression(self.trace.values, terms_of(self._design))

    def definition(self, group: int, rows: Array, stand_ins: Array) -> Callable[[], None]:
        from bayescensor.bayes.models.regression import regression

        problem, _ = problem_of(self.data, self._design, self.settings)
        return lambda: regression(problem, stand_ins)

    def free_variables(self, group: int, rows: Array) -> Trace:
        coefficients, names = self.trace.values["coefficients"], terms_of(self._design)[1:]
        drawn = {"mu": coefficients @ self._design.x.mean(0)}
        if names:
            drawn["effects"] = coefficients[..., 1:]
        return Trace(drawn, dims={"effects": ["effect"]}, coords={"effect": names})
