"""What a regression's posterior says at chosen values of the covariates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TypeAlias, cast

import numpy as np
import pandas as pd

from bayescensor import lognormal
from bayescensor.analyses.posterior_rows import add_answers, add_interval
from bayescensor.analyses.regress.problem import Point, RegressionSettings, terms_of
from bayescensor.bayes.draws import Trace
from bayescensor.bayes.summaries import Request, from_draws
from bayescensor.data.formula import Design
from bayescensor.data.groups import levels_of
from bayescensor.errors import InputError, one_of
from bayescensor.results import FIELDS, Rows, join_notes, note_where

Points: TypeAlias = Point | Sequence[Point] | pd.DataFrame


def _labelled(rows: Rows, labels: list[str]) -> pd.DataFrame:
    return rows.frame(pd.DataFrame({"group": labels}, dtype=object))


def listed(at: Points) -> list[Point]:
    if isinstance(at, pd.DataFrame):
        return list(at.to_dict("records"))
    if isinstance(at, Sequence) and not isinstance(at, str):
        return list(at)
    return [cast(Point, at)]  # anything else is refused where it is used


def ratios(rows: pd.DataFrame, design: Design) -> pd.DataFrame:
    effects = rows[(rows["group"] == "") & rows["metric"].isin(terms_of(design)[1:])]
    ends = {name: lognormal.exp(effects[name]) for name in FIELDS[3:6]}
    return effects.assign(**ends).reset_index(drop=True)


@dataclass(frozen=True)
class Predictor:
    design: Design
    trace: Trace
    settings: RegressionSettings

    def _complete(self, point: Point) -> dict[str, object]:
        if not isinstance(point, Mapping):
            raise InputError(f"{point!r} is not a set of values. Give one like {{'depth': 10}}.")
        design = self.design
        given = {
            one_of("covariate", design.table.find(name), design.covariates): value
            for name, value in point.items()
        }
        return design.typical() | given

    def predict(self, at: Points) -> pd.DataFrame:
        points = [self._complete(point) for point in listed(at)]
        x, seen = self.design.at(points), self.design.x
        outside = ((x < seen.min(0) - 1e-9) | (x > seen.max(0) + 1e-9)).any(1)
        mu = self.trace["coefficients"] @ x.T
        request, rows = Request(self.settings["prob"], oel=self.settings["oel"]), Rows()
        found = from_draws(mu, np.broadcast_to(self.trace["sigma"][:, None], mu.shape), request)
        remark, kind = (
            note_where(outside, "outside the range of the data"),
            self.settings["prior"]["kind"],
        )
        add_answers(rows, np.arange(len(x)), "bayes", found, request, kind, remark)
        labels = [" / ".join(f"{k}={v}" for k, v in point.items()) or "all" for point in points]
        return _labelled(rows, labels)

    def factor(self, column: str) -> str:
        factors = [name for name, kind in self.design.covariates.items() if kind == "level"]
        return one_of("covariate with levels", self.design.table.find(column), factors)

    def conditions(self, column: str, at: Point) -> str:
        """The values that a contrast of this column depends on, through interactions."""
        point = self._complete(at)
        others = self.design.interacting_with(self.factor(column))
        return ", ".join(f"{name}={point[name]}" for name in others)

    def contrast(self, column: str, at: Point, *, label_conditions: bool) -> pd.DataFrame:
        column, base = self.factor(column), self._complete(at)
        levels = levels_of(self.design.table.frame[column])[1]
        x = self.design.at([base | {column: name} for name in levels])
        mu = self.trace["coefficients"] @ x.T
        conditions = self.conditions(column, at)
        remark = f"at {conditions}" if conditions else ""
        ending = f" {remark}" if remark and label_conditions else ""
        rows, labels = Rows(), []
        for pair, (one, other) in enumerate(combinations(range(len(levels)), 2)):
            gap = mu[:, [other]] - mu[:, [one]]
            add_interval(rows, pair, "gm_ratio", lognormal.exp(gap), self.settings, remark)
            note = join_notes(remark, "posterior probability")
            rows.add(pair, "bayes", "p_higher", (gap > 0).mean(), note=note)
            labels.append(f"{column}: {levels[other]} against {levels[one]}{ending}")
        return _labelled(rows, labels)
