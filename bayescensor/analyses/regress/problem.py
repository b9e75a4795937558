"""A regression's settings, and the problem that they make."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayescensor.analyses.regress import bare_levels
from bayescensor.analyses.settings import BayesSettings, density_of
from bayescensor.bayes.problems import RegressionProblem
from bayescensor.classical.linear import column_scales
from bayescensor.data.censored import CensoredData
from bayescensor.data.formula import Design
from bayescensor.errors import one_of
from bayescensor.lognormal import Z95, enclosed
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

    density, levels = density_of(data, settings), list(bare_levels.without_detects(data, design))
    # With no detects at all, a prior that states the overall level states each one's too.
    level_is_stated = not enclosed(data.lower, data.upper).any() and not all(
        map(no_detects.may_apply, density.pieces)
    )
    has_rule = density.rule and settings["prior"]["kind"] != "webexpo" and not level_is_stated
    bare, ruled = bare_levels.under_the_rule(levels if has_rule else [], data, design.x, stated)
    if ruled:  # the levels carry the rule, so the overall level must not take it a second time
        density = replace(density, rule=False)
    prior = density.for_group(data.lower, data.upper)

    named = [(level.factors, level.label) for level in ruled]
    others = [level for level in levels if (level.factors, level.label) not in named]
    rule = no_detects.SENTENCE.format("level's own lowest (or, above limits, highest)")
    warnings = [
        *bare_levels.warnings(ruled, rule),
        *bare_levels.warnings(others, "Its upper limits are too low if that prior is vague."),
        *bare_levels.beyond_the_detects(data, design, levels),
    ]
    return RegressionProblem(data, design.x, terms, prior, means, sds, bare), warnings
