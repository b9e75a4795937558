"""The parts of a regression that have no detects, and which of them get the no-detects rule.

A level gets it, as  its ln GM ~ Normal(ln L, sqrt(2) sigma),  if

    its results all lie on one side of their limits,
    the formula can move its rows and no others: their indicator is a combination of x's columns,
    and that move changes no effect that has a stated prior.

Such levels may overlap, as a table's rows and columns do. The rule must count once for each free
direction, whatever the levels are called. So each level's factor is raised to its leverage among
the indicators: 1 for a level that stands alone, and 3/4 for the four margins of a 2 x 2 table.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescensor.bayes.problems import BareLevels
from bayescensor.data.censored import CensoredData
from bayescensor.data.formula import Design
from bayescensor.errors import listing
from bayescensor.findings import Finding, grave
from bayescensor.lognormal import Array, enclosed
from bayescensor.priors import no_detects

_ZERO = 1e-6


class Level(NamedTuple):
    """Rows that share a level of a factor, or one of each in an interaction."""

    factors: list[str]
    label: str
    rows: Array


def without_detects(data: CensoredData, design: Design) -> Iterator[Level]:
    """Interactions come first, since their levels are the finer. A 0/1 number has levels too."""
    values = {
        name: pd.Series(np.asarray(found, object)).map(
            str if isinstance(found, pd.Series) else "{:g}".format
        )
        for name, found in design.factors().items()
        if isinstance(found, pd.Series) or len(np.unique(found)) == 2
    }
    anchored = enclosed(data.lower, data.upper)
    terms = [term for term in design.factors_by_term() if set(term) <= set(values)]
    for term in sorted(terms, key=len, reverse=True):
        frame = pd.DataFrame({name: values[name] for name in term})
        for _, rows in sorted(frame.groupby(term).indices.items()):
            if not anchored[rows].any():
                yield Level(term, ":".join(frame.iloc[rows[0]]), rows)


def _at_the_binding_limit(data: CensoredData, level: Level) -> tuple[Array, float] | None:
    """The rows with the lowest limit, or above limits the highest, and that limit."""
    lower, upper = data.lower[level.rows], data.upper[level.rows]
    if (lower == 0).all():
        return level.rows[upper == upper.min()], upper.min()
    if np.isinf(upper).all():
        return level.rows[lower == lower.max()], lower.max()
    return None


def _leverages(directions: Array, taken: Array) -> Array:
    """Each row's share of the directions that the rows of `taken` do not already span."""
    new = directions - directions @ np.linalg.pinv(taken, _ZERO) @ taken
    basis, lengths, _ = np.linalg.svd(new, full_matrices=False)
    return np.asarray((basis[:, lengths > _ZERO] ** 2).sum(1))


def under_the_rule(
    levels: list[Level], data: CensoredData, x: Array, stated: Array
) -> tuple[BareLevels, list[Level]]:
    """Where the rule stands, and the levels that it covers. `stated` marks columns of x."""
    if not levels:
        return BareLevels.none(x.shape[1]), []
    ruled, places, limits, weights = [], [], [], np.empty(0)
    q, r = np.linalg.qr(x)
    taken = np.empty((0, x.shape[1]))
    for _, equally_fine in groupby(levels, key=lambda level: len(level.factors)):
        directions = []
        for level in equally_fine:
            direction = q[level.rows].sum(0)  # the indicator, projected on x's columns
            moves_alone = abs(direction @ direction - len(level.rows)) < _ZERO
            moves_a_stated_effect = (np.abs(np.linalg.solve(r, direction)[stated]) > _ZERO).any()
            binding = _at_the_binding_limit(data, level)
            if binding and moves_alone and not moves_a_stated_effect:
                ruled.append(level)
                directions.append(direction / np.linalg.norm(direction))
                places.append(x[binding[0]].mean(0))
                limits.append(np.log(binding[1]))
        if directions:
            weights = np.append(weights, _leverages(np.array(directions), taken))
            taken = np.vstack([taken, directions])
    return BareLevels(np.reshape(places, (-1, x.shape[1])), np.array(limits), weights), ruled


def named(levels: list[Level], consequence: str) -> Iterator[Finding]:
    labels: dict[str, list[str]] = {}
    for level in levels:
        labels.setdefault(":".join(level.factors), []).append(level.label)
    for factor, found in labels.items():
        yield grave(
            "no-detects",
            f"In {factor!r}, there are no detects at {listing(found)}. The data limits that "
            f"level's effect on one side only; the prior sets the rest. {consequence}",
        )


def beyond_the_detects(
    data: CensoredData, design: Design, levels: list[Level]
) -> Iterator[Finding]:
    """A warning about other censored rows whose GM the detects leave vaguer than the rule would.

    From the detects D alone, a row's ln GM has the variance  sigma^2 x' (D'D)^-1 x.
    """
    anchored = enclosed(data.lower, data.upper)
    others = ~anchored
    for level in levels:
        others[level.rows] = False
    if not (anchored.any() and others.any()):
        return
    q = np.linalg.qr(design.x)[0]
    information = q[anchored].T @ q[anchored] + _ZERO**2 * np.eye(q.shape[1])
    variance = (q[others] * np.linalg.solve(information, q[others].T).T).sum(1)
    lines = design.table.lines[others][variance > no_detects.WIDTH**2]
    if len(lines) < 2:
        return
    yield grave(
        "no-detects",
        f"No detects lie near the covariates of {design.table.place}s {listing(lines, 5)}, so "
        "the data bounds the level there on one side only. The effects that lead there may be "
        "overstated, and below a limit the upper limits too low. State an --effect, or make "
        "the covariate a factor with C(), whose levels get the no-detects rule.",
        "effect",
    )
