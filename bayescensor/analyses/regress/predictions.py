"""What a regression's posterior says at chosen values of the covariates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TypeAlias, cast

import numpy as np
import pandas as pd

from bayescensor import lognormal
from bayescensor.analyses.base.posterior_rows import add_answers, add_interval
from bayescensor.analyses.regress import moments
from bayescensor.analyses.regress.problem import Point, RegressionSettings, terms_of
from bayescensor.analyses.regress.terms import Terms
from bayescensor.bayes.draws import Trace
from bayescensor.bayes.summaries import Request, from_draws
from bayescensor.data.formula import Design
from bayescensor.data.groups import levels_of
from bayescensor.data.table import as_text
from bayescensor.errors import InputError, one_of
from bayescensor.results import FIELDS, Rows, join_notes, note_where, oel_of

Points: TypeAlias = Point | Sequence[Point] | pd.DataFrame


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
    terms: Terms
    trace: Trace
    settings: RegressionSettings

    @property
    def design(self) -> Design:
        return self.terms.design

    def _given(self, point: Point) -> dict[str, object]:
        if not isinstance(point, Mapping):
            raise InputError(f"{point!r} is not a set of values. Give one like {{'depth': 10}}.")
        table, known = self.design.table, dict.fromkeys(self.terms.columns)
        return {one_of("covariate", table.find(name), known): v for name, v in point.items()}

    def _complete(self, point: Point) -> dict[str, object]:
        given = self._given(point)
        return self.design.typical() | self._of_known_levels(given) | given

    def _of_known_levels(self, given: Point) -> dict[str, object]:
        """What never varies in the rows of a known worker or site, such as their job."""
        table, rows, found = self.terms.table, np.ones(len(self.terms.x), bool), {}
        for term, level in zip(self.terms.random, self._levels(given)[0], strict=True):
            rows &= (level == moments.NEW) | (term.level == level)
        for name in self.terms.columns if not rows.all() else ():
            surrogate = self.terms.surrogate and name == self.terms.surrogate.name
            if len(own := table.text(name)[rows].unique()) == 1 and not surrogate:
                is_number = self.design.covariates.get(name) == "number"
                found[name] = (
                    float(np.asarray(table.numbers(name))[rows][0]) if is_number else own[0]
                )
        return found

    def _levels(self, point: Point) -> tuple[list[int], str]:
        """The point's level of each random term, and a remark on which are known."""
        levels, remarks = [], []
        for term, columns in zip(self.terms.random, self.terms.random_columns, strict=True):
            named = [point[name] for name in columns if name in point]
            label = " / ".join(as_text(pd.Series(named, dtype=object)))
            if len(named) == len(columns) and label in term.levels:
                levels.append(term.levels.index(label))
                remarks.append(f"for the known {term.name} {label}")
            else:
                unseen = f" (the data has no {label!r})" * (len(named) == len(columns))
                levels.append(moments.NEW)
                remarks.append(f"for a new {term.name}{unseen}, with the variance between them")
        return levels, "; ".join(remarks)

    def _has_surrogate(self, point: Point) -> bool:
        return self.terms.surrogate is not None and self.terms.surrogate.name in self._given(point)

    def _moments(self, points: list[Point]) -> moments.Moments:
        complete = [self._complete(point) for point in points]
        levels = np.array([self._levels(point)[0] for point in complete], int).T
        given = np.array([self._has_surrogate(point) for point in points])
        x = self.design.at(complete)
        return moments.at(self.trace.flat(), self.terms, x, levels, given=given)

    def _label(self, point: Point) -> str:
        shown = self._complete(point)
        if self.terms.surrogate and not self._has_surrogate(point):
            del shown[self.terms.surrogate.name]
        return " / ".join(f"{name}={value}" for name, value in shown.items()) or "all"

    def predict(self, at: Points) -> pd.DataFrame:
        points = listed(at)
        complete = [self._complete(point) for point in points]
        x, seen = self.design.at(complete), self.design.x
        outside = ((x < seen.min(0) - 1e-9) | (x > seen.max(0) + 1e-9)).any(1)
        mu, variance = np.broadcast_arrays(*self._moments(points))
        request, rows = Request(self.settings["prob"], oel=oel_of(self.settings)), Rows()
        found = from_draws(mu, np.sqrt(variance), request)
        remark = join_notes(
            note_where(outside, "outside the range of the data"),
            [self._levels(point)[1] for point in complete],
        )
        kind = self.settings["prior"]["kind"]
        add_answers(rows, np.arange(len(x)), "bayes", found, request, kind, remark)
        return rows.labelled([self._label(point) for point in points])

    def factor(self, column: str) -> str:
        factors = [name for name, kind in self.design.covariates.items() if kind == "level"]
        return one_of("covariate with levels", self.design.table.find(column), factors)

    def conditions(self, column: str, at: Point) -> str:
        """The values that a contrast of this column depends on, through interactions."""
        point = self._complete(at)
        others = self.design.interacting_with(self.factor(column))
        return ", ".join(f"{name}={point[name]}" for name in others)

    def contrast(self, column: str, at: Point, *, label_conditions: bool) -> pd.DataFrame:
        column, base = self.factor(column), self._given(at)
        levels = levels_of(self.design.table.frame[column])[1]
        mu = self._moments([base | {column: name} for name in levels]).mean
        conditions = self.conditions(column, at)
        remark = f"at {conditions}" if conditions else ""
        ending = f" {remark}" if remark and label_conditions else ""
        if (surrogate := self.terms.surrogate) and not self._has_surrogate(at):
            remark = join_notes(remark, f"with the levels' difference in {surrogate.name}")[0]
        rows, labels = Rows(), []
        for pair, (one, other) in enumerate(combinations(range(len(levels)), 2)):
            gap = mu[:, [other]] - mu[:, [one]]
            add_interval(rows, pair, "gm_ratio", lognormal.exp(gap), self.settings, remark)
            note = join_notes(remark, "posterior probability")
            rows.add(pair, "bayes", "p_higher", (gap > 0).mean(), note=note)
            labels.append(f"{column}: {levels[other]} against {levels[one]}{ending}")
        return rows.labelled(labels)
