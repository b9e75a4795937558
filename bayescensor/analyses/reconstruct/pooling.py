"""The pooled model's effects, and what they say of cells beyond their own data."""

from typing import NotRequired

import numpy as np

from bayescensor.analyses.base.settings import BayesSettings
from bayescensor.bayes.draws import Trace, Values
from bayescensor.bayes.problems import TAILS, Factor, PooledProblem
from bayescensor.bayes.tallies import Tallies
from bayescensor.lognormal import Array


class PooledSettings(BayesSettings):
    methods: list[str]
    gm_spread: float
    gsd_spread: float
    factors: list[str]
    time_unit: NotRequired[str | None]
    cells: NotRequired[str]


def levels_of_cells(problem: PooledProblem) -> Array:
    """(factor, cell)"""
    levels = [factor.level for factor in problem.factors]
    return np.array(levels, int).reshape(len(levels), len(problem.labels))


def _side(
    values: Values, name: str, factors: list[Factor], levels: Array, rng: np.random.Generator
) -> Array:
    """The typical value and the factors' effects, on mu or on log_sigma, as (draw, cell)."""
    typical = values["typical_mu"] if name == "mu" else np.log(values["typical_sigma"])
    total, first = np.outer(typical, np.ones(levels.shape[1])), 0
    for f, (factor, level) in enumerate(zip(factors, levels, strict=True)):
        count, new = len(factor.levels), level < 0
        if factor.positions is not None:  # any of the periods
            level, new = np.where(new, rng.integers(count, size=len(new)), level), new & False
        effects = values[f"effect_{name}"][:, first + np.maximum(level, 0)]
        # The known effects are measured from their own mean, whose error a new one inherits.
        sd = values[f"sd_{name}"][:, [f]] * np.sqrt(1 + 1 / count)
        distinct, own = np.unique(level[new], return_inverse=True)
        effects[:, new] = rng.normal(0, sd, (len(sd), len(distinct)))[:, own]
        total, first = total + effects, first + count
    return total


def new_cells(
    values: Values, factors: list[Factor], levels: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """(draw, cell) mu and sigma of new cells, from (factor, cell) levels, negative where new."""
    mu = _side(values, "mu", factors, levels, rng)
    mu += values["sd_mu"][:, -1:] * rng.standard_t(TAILS, mu.shape)
    log_sigma = _side(values, "log_sigma", factors, levels, rng)
    log_sigma += values["sd_log_sigma"][:, -1:] * rng.normal(size=mu.shape)
    return mu, np.exp(log_sigma)


def standardised_effects(values: Values, problem: PooledProblem) -> Trace:
    """The factors' and the cells' own effects, each over its SD, as the definition names them."""
    drawn, dims, coords = {}, {}, {"group": problem.labels}
    sides = {
        "mu": values[f"{problem.base}mu"] - values["typical_mu"][..., None],
        "log_sigma": np.log(values[f"{problem.base}sigma"] / values["typical_sigma"][..., None]),
    }
    for side, unexplained in sides.items():
        sds, first = values[f"sd_{side}"], 0
        for f, factor in enumerate(problem.factors):
            effects = values[f"effect_{side}"][..., first : first + len(factor.levels)]
            first += len(factor.levels)
            unexplained -= effects[..., factor.level]
            drawn[f"factor_{f}_{side}"] = effects / sds[..., [f]]
            dims[f"factor_{f}_{side}"], coords[f"level_{f}"] = [f"level_{f}"], factor.levels
            if side == "mu" and factor.positions is not None:
                name, (order, lengths) = f"factor_{f}_mu", factor.steps()
                drawn[name], dims[name] = (
                    np.diff(drawn[name][..., order]) / lengths,
                    [f"{name}_step"],
                )
        drawn[f"own_{side}"], dims[f"own_{side}"] = unexplained / sds[..., -1:], ["group"]
    return Trace(drawn, dims=dims, coords=coords)


def distance_from_pool(problem: PooledProblem, lower: Array, upper: Array, values: Values) -> Array:
    """For each cell, the signed root of the likelihood ratio between its own best mu and the
    pool's, from the results' log bounds. It is 0 where there are no measurements."""
    measured, cell = np.unique(problem.group[: len(lower)], return_inverse=True)
    data, rng = Tallies.of(cell, len(measured), lower, upper), np.random.default_rng(0)
    levels = levels_of_cells(problem)[:, measured]
    expected = np.median(_side(values, "mu", problem.factors, levels, rng), axis=0)
    mu, sigma = (
        np.median(values[problem.base + name][:, measured], axis=0) for name in ("mu", "sigma")
    )
    sd = float(np.median(values["sd_mu"][:, -1]) * np.sqrt(TAILS / (TAILS - 2)))
    own, pooled = (data.mode(mu, sigma, expected, width) for width in (100.0, sd))
    gain = data.log_likelihood(own, sigma) - data.log_likelihood(pooled, sigma)
    deviance = 2 * gain + ((pooled - expected) / sd) ** 2
    distance = np.zeros(len(problem.labels))
    distance[measured] = np.sign(own - expected) * np.sqrt(np.maximum(deviance, 0))
    return distance


def axes(problem: PooledProblem) -> Trace:
    """With no draws, but their `dims` and `coords`."""
    dims = {name: ["term"] for name in ("sd_mu", "sd_log_sigma")}
    dims |= {name: ["level"] for name in ("effect_mu", "effect_log_sigma")}
    coords = {
        "group": problem.labels,
        "term": [*(factor.name for factor in problem.factors), "(cell)"],
        "level": [f"{f.name}={level}" for f in problem.factors for level in f.levels],
    }
    return Trace({}, {}, dims, coords)
