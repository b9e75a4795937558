"""Building the form of a mixed model, and bringing its draws back to the problem's terms."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bayescensor.bayes import draws
from bayescensor.bayes.draws import Values
from bayescensor.bayes.merged_limits import ErrorBound, LimitRows, merged
from bayescensor.bayes.problems import PooledProblem, TrendProblem, WorkersProblem
from bayescensor.bayes.sampling import nuts
from bayescensor.bayes.sampling.compiling import Form
from bayescensor.bayes.sampling.runs import Run, Seed, Tuning
from bayescensor.bayes.sampling.tuned.likelihood import Detects, Limits, rounded, split
from bayescensor.bayes.sampling.tuned.mixed import guide
from bayescensor.bayes.sampling.tuned.mixed.density import (
    Analyte,
    AnalytePoint,
    Bare,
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
    patterns_of,
)
from bayescensor.bayes.sampling.tuned.mixed.rough import SPREAD_SD, Rough, rough_fit
from bayescensor.bayes.sampling.tuned.mixed.stages import Hidden, Scales, WorkerScales
from bayescensor.bayes.sampling.tuned.prior import LevelAndSpread
from bayescensor.bayes.tallies import Tallies
from bayescensor.classical.estimators.linear import LinearFit
from bayescensor.lognormal import Array
from bayescensor.parallel import one_thread

_MERGING_ERROR = 0.01  # in a cell's log-likelihood, which moves no probability by more than that


def _zeros(count: int) -> Array | None:
    return np.zeros(count) if count else None


def _analyte(problem: Problem, layout: Layout, rough: Rough) -> tuple[Analyte, AnalytePoint]:
    (level, deviations), spread, cells = guide.of_level(layout, rough), None, None
    information = rough.information.sum()
    if isinstance(problem, PooledProblem):
        spread = guide.of_spread(layout, rough, problem.gsd_spread)
        own = np.zeros_like(rough.log_sigma)
        axes = _zeros(len(spread.shared.term) if spread.shared else 0)
        cells = CellsPoint(own, np.zeros_like(spread.sds.step), axes, own)
        information = (1 / (1 / rough.information + SPREAD_SD**2)).sum()

    prior, step = LevelAndSpread.of(problem.prior, layout.centre), (information + 3) ** -0.5
    scales = (
        WorkerScales.of(prior.scale, problem.spreads)
        if isinstance(problem, WorkersProblem)
        else Scales(prior.scale, prior.scale.origin_at(rough.typical_sigma), step, deviations)
    )
    bare = Bare(**vars(layout.bare)) if len(layout.bare.weight) else None
    start = AnalytePoint(
        sigma=0.0,
        sds=_zeros(len(layout.terms)),
        shared=_zeros(len(level.shared.term) if level.shared else 0),
        fixed=np.zeros_like(level.fixed.start),
        finest=level.finest and level.finest.zeros,
        cells=cells,
    )
    return Analyte(layout.x, scales, level, spread, prior, layout.effects, bare), start


def _results(rows: Tallies, low_sigma: Array, tolerance: float) -> tuple[Results, ErrorBound]:
    """Each pattern's limits are merged into a few, as far as `tolerance` allows."""
    (limit, side, repeats), intervals, closed = split(rows.lower, rows.upper, rows.count)
    few, bound = merged(LimitRows(rows.group[~closed], side, limit, repeats), low_sigma, tolerance)
    limits = Limits(rounded(few.limit), few.side, rounded(few.repeats))
    kinds = (few.group, limits), (rows.group[closed], intervals)
    detects = Detects(rows.detects, rows.mean, rows.squares)
    return Results(detects, kinds if closed.any() else kinds[:1]), bound


def _named(problem: Problem, layout: Layout, drawn: Values) -> Values:
    """One analyte's parameters, under the definition's names. Only cells with rows are there."""
    beta = layout.coefficients_back(drawn["coefficients"])
    if isinstance(problem, WorkersProblem):
        sds = {"sigma_between": drawn["sds"][..., 0], "sigma_within": drawn["sigma"]}
        return {"mu": beta[..., 0], **sds, "worker_mu": beta + drawn["finest"]}
    if isinstance(problem, TrendProblem):
        beta[..., 0] -= drawn["shared"] @ problem.x[:, 2:].mean(0)
        beta = np.concatenate([beta, drawn["shared"]], -1)
        return {"coefficients": beta, "sigma": drawn["sigma"], "smooth_sd": drawn["sds"]}

    found, effects = {"coefficients": beta}, {}
    if layout.shared:
        ends = np.cumsum([layout.terms[place].levels for place in layout.shared])
        effects = dict(zip(layout.shared, np.split(drawn["shared"], ends[:-1], -1), strict=True))
    first_random = 0 if layout.cells is None else layout.cells + 1
    if layout.finest is not None:
        effects[layout.finest] = drawn["finest"]
        random = [effects[place] for place in range(first_random, len(layout.terms))]
        found["random_sd"] = drawn["sds"][..., first_random:]
        found["random_effect"] = np.concatenate(random, -1)
    if not isinstance(problem, PooledProblem):
        return found | {"sigma": drawn["sigma"]}

    found["typical_mu"] = drawn["coefficients"][..., 0] + layout.centre
    found["typical_sigma"], found["sd_mu"] = drawn["sigma"], drawn["sds"][..., :first_random]
    mu = drawn["own"]  # changed in place: it is among the largest arrays
    mu += found["typical_mu"][..., None]
    for place, factor in enumerate(problem.factors):
        mu += effects[place][..., factor.level[np.unique(problem.group)]]
    found |= {f"{problem.base}mu": mu, f"{problem.base}sigma": drawn["base_sigma"]}
    found["sd_log_sigma"] = drawn["sd_log_sigma"]
    if not problem.covariates:
        del found["coefficients"]
    if problem.factors:
        found["effect_mu"] = np.concatenate([effects[i] for i in range(first_random - 1)], -1)
        found["effect_log_sigma"] = drawn["effect_log_sigma"]
    return found


def form(
    problem: Problem, classical: LinearFit | None = None, tolerance: float = 0.0
) -> tuple[Form[Point, Data], Callable[[Values], Values], ErrorBound]:
    """The form, the function that brings its parameters back, and the error of merged limits.

    Its guide starts from any `classical` fit.
    """
    (order, pattern), other = patterns_of(problem), of_surrogate(problem)
    layout = Layout.of(problem, order, pattern)
    surrogate = its_start = hidden_start = None
    if other and (place := linear_part(problem).surrogate):
        of_other = Layout.of(other, order, pattern)
        lower, upper = (rounded(end[order] - of_other.centre) for end in place.problem.log_bounds())
        rough, hidden = rough_fit(of_other), Hidden.of(lower, upper)
        model, its_start = _analyte(other, of_other, rough)
        # The stages are built as if each hidden log were what the surrogate's own model expects.
        pull = of_other.results.slopes(rough.mu, rough.sigma)[0]
        logs, x = rough.mu + rough.sigma**2 * pull, layout.x.copy()
        shift, scale = of_other.centre - layout.means[place.column], layout.scales[place.column]
        x[:, place.column] = (logs + round(shift, 9)) / round(scale, 9)
        slope = np.eye(x.shape[1])[place.column] / round(scale, 9)
        layout, surrogate = replace(layout, x=x), Surrogate(model, hidden, logs, slope)
        hidden_start = np.zeros(len(hidden.row))
    rough = rough_fit(layout, classical)
    model, start = _analyte(problem, layout, rough)
    results, bound = _results(layout.results, rough.sigma / 2, tolerance)

    def finish(drawn: Values) -> Values:
        found = _named(problem, layout, drawn)
        if other:
            own = draws.of_surrogate(drawn)
            named = _named(other, of_other, own)
            if len(hidden.row):
                as_given = np.argsort(order[hidden.row])
                named["hidden"] = own["hidden"][..., as_given] + of_other.centre
            found |= {f"surrogate_{name}": values for name, values in named.items()}
        return found

    data = Data(model, results, surrogate)
    return Form(log_density, Point(start, its_start, hidden_start), data), finish, bound


def sample(
    problem: Problem,
    watched: Callable[[Values], Values],
    tuning: Tuning,
    seed: Seed,
    classical: LinearFit | None = None,
) -> Run:
    # Only in a plain pool is each pattern a cell, whose merged limits err on their own.
    merges = isinstance(problem, PooledProblem) and not problem.covariates
    for tolerance in (_MERGING_ERROR * merges, 0.0):  # again, if merging may have mattered
        with one_thread:
            tuned, finish, bound = form(problem, classical, tolerance)
        run = nuts.sample(tuned, tuning, seed, finish, watched)
        if merges:
            run.diagnostics["merging_error"] = float(
                bound.at(run.trace["sigma"][::10]).mean(0).max()
            )
        if run.diagnostics.get("merging_error", 0) <= 2 * _MERGING_ERROR:
            break
    return run
