"""Sampling the pooled model, and what it says of cells beyond their own data."""

from typing import NamedTuple, NotRequired

import numpy as np

from bayescensor import parallel
from bayescensor.analyses.diagnostics import GroupDiagnostics, of_run
from bayescensor.analyses.reconstruct.cells import factors_of
from bayescensor.analyses.settings import BayesSettings, density_of, tuning_of
from bayescensor.bayes.draws import Trace, Values
from bayescensor.bayes.problems import TAILS, Factor, PooledProblem
from bayescensor.bayes.sampling import convergence
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import Groups
from bayescensor.lognormal import Array


class PooledSettings(BayesSettings):
    methods: list[str]
    gm_spread: float
    gsd_spread: float
    factors: list[str]
    time_unit: NotRequired[str | None]


def problem_of(data: CensoredData, cells: Groups, settings: PooledSettings) -> PooledProblem:
    prior = density_of(data, settings).for_group(data.lower, data.upper)
    spreads = settings["gm_spread"], settings["gsd_spread"]
    return PooledProblem(data, cells.codes, list(cells.labels), factors_of(cells), prior, *spreads)


def _side(trace: Trace, name: str, levels: Array, rng: np.random.Generator | None) -> Array:
    """The typical value and the factors' effects, on mu or on log_sigma, as (draw, cell)."""
    typical = trace["typical_mu"] if name == "mu" else np.log(trace["typical_sigma"])
    total = np.outer(typical, np.ones(levels.shape[1]))
    for factor, level in enumerate(levels):
        effects = trace[f"effect_{name}"][:, level]
        if rng and (new := level < 0).any():
            effects[:, new] = rng.normal(0, trace[f"sd_{name}"][:, [factor]], effects[:, new].shape)
        total += effects
    return total


def new_cells(trace: Trace, levels: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """(draw, cell) mu and sigma of new cells, from (factor, cell) levels; -1 is a new level."""
    mu = _side(trace, "mu", levels, rng)
    mu += trace["sd_mu"][:, -1:] * rng.standard_t(TAILS, mu.shape)
    log_sigma = _side(trace, "log_sigma", levels, rng)
    log_sigma += trace["sd_log_sigma"][:, -1:] * rng.normal(size=mu.shape)
    return mu, np.exp(log_sigma)


def standardised_effects(values: Values, factors: list[Factor], labels: list[str]) -> Trace:
    """The factors' and the cells' own effects, each over its SD, as the definition names them."""
    drawn, dims, coords = {}, {}, {"group": labels}
    sides = {
        "mu": values["mu"] - values["typical_mu"][..., None],
        "log_sigma": np.log(values["sigma"] / values["typical_sigma"][..., None]),
    }
    for side, unexplained in sides.items():
        sds, first = values[f"sd_{side}"], 0
        for f, factor in enumerate(factors):
            effects = values[f"effect_{side}"][..., first : first + len(factor.levels)]
            first += len(factor.levels)
            unexplained -= effects[..., factor.level]
            drawn[f"factor_{f}_{side}"] = effects / sds[..., [f]]
            dims[f"factor_{f}_{side}"], coords[f"level_{f}"] = [f"level_{f}"], factor.levels
        drawn[f"own_{side}"] = unexplained / sds[..., -1:]
    return Trace(drawn, dims=dims, coords=coords)


def _distance_from_pool(problem: PooledProblem, trace: Trace, levels: Array) -> Array:
    """For each measured cell, the signed root of the likelihood ratio between its own best mu and
    the pool's."""
    from bayescensor.bayes.sampling.tuned.pooled import measured_cells

    data = measured_cells(problem, 0.0)[1]
    some = Trace({name: draws[None] for name, draws in trace.spread_out(1000).items()})
    expected = np.median(_side(some, "mu", levels, None), axis=0)
    mu, sigma = np.median(some["mu"], axis=0), np.median(some["sigma"], axis=0)
    sd = float(np.median(trace["sd_mu"][:, -1]) * np.sqrt(TAILS / (TAILS - 2)))
    own, pooled = (data.mode(mu, sigma, expected, width, 20) for width in (100.0, sd))
    gain = data.log_likelihood(own, sigma) - data.log_likelihood(pooled, sigma)
    deviance = 2 * gain + ((pooled - expected) / sd) ** 2
    return np.asarray(np.sign(own - expected) * np.sqrt(np.maximum(deviance, 0)))


class Pooled(NamedTuple):
    trace: Trace  # of every cell
    diagnostics: GroupDiagnostics
    distance_from_pool: Array


def sample(problem: PooledProblem, settings: PooledSettings) -> Pooled:
    from bayescensor.bayes.sampling.tuned import pooled

    with parallel.progress("Sampling", None):
        trace, diagnostics = pooled.sample(problem, tuning_of(settings), settings["seed"])
    count, factors = len(problem.labels), problem.factors
    measured = np.bincount(problem.group, minlength=count) > 0
    firsts = np.cumsum([0, *(len(factor.levels) for factor in factors)])
    levels = np.array([f.level + first for f, first in zip(factors, firsts, strict=False)], int)
    levels = levels.reshape(len(factors), count)

    distance = np.zeros(count)
    distance[measured] = _distance_from_pool(problem, trace, levels[:, measured])
    r_hat = convergence.worst_r_hat(trace.values["mu"])
    values = dict(trace.values)
    if not measured.all():
        unmeasured = new_cells(trace, levels[:, ~measured], np.random.default_rng(settings["seed"]))
        for name, drawn in zip(("mu", "sigma"), unmeasured, strict=True):
            values[name] = np.empty((*trace.shape, count))
            values[name][..., measured] = trace.values[name]
            values[name][..., ~measured] = drawn.reshape(*trace.shape, -1)

    dims = {name: ["term"] for name in ("sd_mu", "sd_log_sigma")}
    dims |= {name: ["level"] for name in ("effect_mu", "effect_log_sigma")}
    coords = {
        "group": problem.labels,
        "term": [*settings["factors"], "(cell)"],
        "level": [f"{factor.name}={level}" for factor in factors for level in factor.levels],
    }
    whole = Trace(values, trace.stats, dims, coords)
    return Pooled(whole, of_run(diagnostics, r_hat_groups=r_hat), distance)
