"""A regression's priors, and the levels that get the no-detects rule."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescensor.analyses.settings import BayesSettings, density_of
from bayescensor.bayes.problems import BareLevels, RegressionProblem
from bayescensor.classical.linear import column_scales
from bayescensor.data.censored import CensoredData
from bayescensor.data.formula import Design
from bayescensor.errors import listing, one_of
from bayescensor.lognormal import Z95, Array, enclosed
from bayescensor.priors import no_detects

Point = Mapping[str, object]  # covariates' values


class RegressionSettings(BayesSettings):
    formula: str
    date_order: str | None
    at: Point | Sequence[Point] | None
    contrast: list[str]
    effects: dict[str, list[float]]
    effect_sd: float
    methods: list[str]


def terms_of(design: Design) -> list[str]:
    return [f"`{name}`" if name == "sigma" else name for name in design.names]


class _Level(NamedTuple):
    """Rows that share a level of a factor, or one of each in an interaction."""

    factors: list[str]
    label: str
    rows: Array


def _levels_without_detects(data: CensoredData, design: Design) -> Iterator[_Level]:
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
                yield _Level(term, ":".join(frame.iloc[rows[0]]), rows)


def _with_the_rule(
    data: CensoredData, design: Design, stated: Array
) -> tuple[BareLevels, list[_Level], list[_Level]]:
    """Where the rule stands; the levels that it covers; and the other levels with no detects.

    It is for a level whose results are all on one side of their limits, that the model can move
    without moving any other row, and of which no stated effect says anything.
    """
    x, places, limits, ruled, others = design.x, [], [], [], []
    directions = np.empty((0, x.shape[1]))
    for level in _levels_without_detects(data, design):
        lower, upper = data.lower[level.rows], data.upper[level.rows]
        own = np.zeros(len(x))
        own[level.rows] = 1
        direction = np.linalg.lstsq(x, own)[0]
        free = (
            np.allclose(x @ direction, own, atol=1e-6)
            and not (np.abs(direction[stated]) > 1e-6).any()
        )
        below = (lower == 0).all()
        if not (free and (below or np.isinf(upper).all())):
            others.append(level)
            continue
        ruled.append(level)
        if np.linalg.matrix_rank(np.vstack([directions, direction]), 1e-6) > len(directions):
            directions = np.vstack([directions, direction])
            ends, limit = (upper, upper.min()) if below else (lower, lower.max())
            places.append(x[level.rows[ends == limit]].mean(0))
            limits.append(np.log(limit))
    return BareLevels(np.reshape(places, (-1, x.shape[1])), np.array(limits)), ruled, others


def _about(levels: list[_Level], consequence: str) -> list[str]:
    labels: dict[str, list[str]] = {}
    for level in levels:
        labels.setdefault(":".join(level.factors), []).append(level.label)
    return [
        f"In {factor!r}, there are no detects at {listing(found)}. The data limits that level's "
        f"effect on one side only; the prior sets the rest.{consequence}"
        for factor, found in labels.items()
    ]


def problem_of(
    data: CensoredData, design: Design, settings: RegressionSettings
) -> tuple[RegressionProblem, list[str]]:
    """The problem, and warnings about levels with no detects."""
    terms = terms_of(design)
    means, stated = np.zeros(len(terms) - 1), np.zeros(len(terms), bool)
    sds = settings["effect_sd"] / column_scales(design.x[:, 1:])
    for term, ends in settings["effects"].items():
        index, (low, high) = terms[1:].index(one_of("term", term, terms[1:])), np.log(ends)
        means[index], sds[index] = (low + high) / 2, (high - low) / (2 * Z95)
        stated[index + 1] = True

    density, (bare, ruled, others) = (
        density_of(data, settings),
        _with_the_rule(data, design, stated),
    )
    if density.rule_width is None or settings["prior"]["kind"] == "webexpo":
        bare, ruled, others = BareLevels.none(len(terms)), [], ruled + others
    if ruled:  # the levels carry the rule, so the overall level must not take it a second time
        density = replace(density, rule_width=None)
    prior = density.for_group(data.lower, data.upper)
    rule = " " + no_detects.SENTENCE.format("level's own lowest (or, above limits, highest)")
    warnings = _about(ruled, rule) + _about(others, "")
    return RegressionProblem(data, design.x, terms, prior, means, sds, bare), warnings
