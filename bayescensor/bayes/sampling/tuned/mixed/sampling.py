"""Building the form of a mixed model, and bringing its draws back to the problem's terms."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayescensor.bayes import draws
from bayescensor.bayes.draws import Values
from bayescensor.bayes.problems import PooledProblem
from bayescensor.bayes.sampling import nuts
from bayescensor.bayes.sampling.compiling import Form
from bayescensor.bayes.sampling.runs import Run, Seed, Tuning
from bayescensor.bayes.sampling.tuned.likelihood import split
from bayescensor.bayes.sampling.tuned.mixed import guide
from bayescensor.bayes.sampling.tuned.mixed.density import (
    Analyte,
    AnalytePoint,
    CellsPoint,
    Data,
    Point,
    Results,
    Surrogate,
    log_density,
)
from bayescensor.bayes.sampling.tuned.mixed.layout import (
    Layout,
    Problem,
    linear_part,
    of_surrogate,
    row_order,
)
from bayescensor.bayes.sampling.tuned.mixed.rough import SPREAD_SD, Rough, moments, rough_fit
from bayescensor.bayes.sampling.tuned.mixed.stages import Hidden
from bayescensor.bayes.sampling.tuned.prior import LevelAndSpread
from bayescensor.lognormal import Array
from bayescensor.parallel import one_thread


def _analyte(problem: Problem, layout: Layout, rough: Rough) -> tuple[Analyte, AnalytePoint]:
    level, spread, cells = guide.of_level(layout, rough), None, None
    information = rough.information.sum()
    if isinstance(problem, PooledProblem):
        spread = guide.of_spread(layout, rough, problem.gsd_spread)
        parts = spread.own.mean, spread.sds.scale, spread.shared.term, spread.own.mean
        cells = CellsPoint(*(np.zeros(len(part)) for part in parts))
        information = (1 / (1 / rough.information + SPREAD_SD**2)).sum()
    prior, bare = LevelAndSpread.of(problem.prior, layout.centre), layout.bare
    sigma = prior.scale.origin_at(rough.typical_sigma), float(1 / np.sqrt(information + 3))
    model = Analyte(
        layout.x, level, spread, prior, *sigma, layout.effects, bare.x, bare.log_limit, bare.weight
    )
    parts = layout.terms, level.shared.term, level.fixed.start, level.finest.term
    sds, shared, fixed, finest = (np.zeros(len(part)) for part in parts)
    return model, AnalytePoint(0.0, sds, shared, fixed, finest, cells)


def _results(lower: Array, upper: Array) -> Results:
    detects = np.flatnonzero(lower == upper)
    censored = np.flatnonzero((lower < upper) & (np.isfinite(lower) | np.isfinite(upper)))
    limits, intervals, closed = split(lower[censored], upper[censored], np.ones(len(censored)))
    return Results(detects, upper[detects], censored[~closed], limits, censored[closed], intervals)


def _named(problem: Problem, layout: Layout, drawn: Values) -> Values:
    """One analyte's parameters, under the definition's names. Only cells with rows are there."""
    found = {"coefficients": layout.coefficients_back(drawn["coefficients"])}
    ends = np.cumsum([layout.terms[place].levels for place in layout.shared], dtype=int)
    effects = dict(zip(layout.shared, np.split(drawn["shared"], ends, -1), strict=False))
    effects[-1 if layout.finest is None else layout.finest] = drawn["finest"]

    first_random = 0 if layout.cells is None else layout.cells + 1
    if random := [effects[place] for place in range(first_random, len(layout.terms))]:
        found["random_sd"] = drawn["sds"][..., first_random:]
        found["random_effect"] = np.concatenate(random, -1)
    if not isinstance(problem, PooledProblem):
        return found | {"sigma": drawn["sigma"]}

    found["typical_mu"] = drawn["coefficients"][..., 0] + layout.centre
    found["typical_sigma"], found["sd_mu"] = drawn["sigma"], drawn["sds"][..., :first_random]
    found["base_mu"] = drawn["own"] + found["typical_mu"][..., None]
    for place, factor in enumerate(problem.factors):
        found["base_mu"] += effects[place][..., factor.level[np.unique(problem.group)]]
    found |= {name: drawn[name] for name in ("base_sigma", "sd_log_sigma")}
    if problem.factors:
        found["effect_mu"] = np.concatenate([effects[i] for i in range(first_random - 1)], -1)
        found["effect_log_sigma"] = drawn["effect_log_sigma"]
    return found


def form(problem: Problem) -> tuple[Form[Point, Data], Callable[[Values], Values]]:
    """The form, and the function that brings its parameters back to the problem's scale."""
    order, other = row_order(problem), of_surrogate(problem)
    layout, surrogate, its_start, hidden_start = Layout.of(problem, order), None, None, None
    if other and (place := linear_part(problem).surrogate):
        of_other = Layout.of(other, order)
        rough, hidden = rough_fit(of_other), Hidden.of(of_other.lower, of_other.upper)
        model, its_start = _analyte(other, of_other, rough)
        # The stages are built as if each hidden log were what the surrogate's own model expects.
        logs, x = moments(of_other, rough.mu, rough.sigma)[0], layout.x.copy()
        shift, scale = of_other.centre - layout.means[place.column], layout.scales[place.column]
        x[:, place.column] = (logs + round(shift, 9)) / round(scale, 9)
        slope = np.eye(x.shape[1])[place.column] / round(scale, 9)
        layout, surrogate = replace(layout, x=x), Surrogate(model, hidden, logs, slope)
        hidden_start = np.zeros(len(hidden.row))
    model, start = _analyte(problem, layout, rough_fit(layout))

    def finish(drawn: Values) -> Values:
        found = _named(problem, layout, drawn)
        if other:
            own = draws.of_surrogate(drawn)
            named = _named(other, of_other, own)
            if len(hidden.row):
                named["hidden"] = (
                    own["hidden"][..., np.argsort(order[hidden.row])] + of_other.centre
                )
            found |= {f"surrogate_{name}": values for name, values in named.items()}
        return found

    data = Data(model, _results(layout.lower, layout.upper), surrogate)
    return Form(log_density, Point(start, its_start, hidden_start), data), finish


def sample(
    problem: Problem, watched: Callable[[Values], Values], tuning: Tuning, seed: Seed
) -> Run:
    with one_thread:
        tuned, finish = form(problem)
    return nuts.sample(tuned, tuning, seed, finish, watched)
