"""The reconstruction model. For mu, and again for ln sigma, a cell has

    typical value + an effect for each factor's level + an effect of its own.

A factor's effects are normal and sum to zero. A cell's effect on mu is a Student t, so that a
truly high group is shrunk less.
"""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayescensor.bayes import sampler
from bayescensor.bayes.cells import Cells
from bayescensor.bayes.models import shared
from bayescensor.bayes.models.shared import FixedPrior
from bayescensor.bayes.reconstruction import TAILS
from bayescensor.lognormal import Array


@dataclass
class _Rough:
    """A normal approximation to one side of the model; it only guides the sampler."""

    levels: Array  # (factor, cell), numbered through all factors
    factor: Array  # of each level
    typical: float
    effects: Array
    sds: Array  # each factor's, then the cells'

    def mean(self) -> Array:
        return np.asarray(self.typical + self.effects[self.levels].sum(0))

    def update(self, guess: Array, precision: Array) -> Array:
        """One round of backfitting and of EM; returns the cells' values."""
        self.weights = weights = 1 / (self.sds[-1] ** 2 + 1 / precision)
        self.seen, self.precision = np.zeros((2, len(self.factor)))
        for f, levels in enumerate(self.levels):
            own = self.factor == f
            self.precision[own] = np.bincount(levels, weights, len(own))[own]
            pull = np.bincount(levels, weights * (guess - self.mean()), len(own))[own]
            self.seen[own] = self.effects[own] + pull / self.precision[own]
            variance = 1 / (self.precision[own] + self.sds[f] ** -2)
            effects = self.seen[own] * self.precision[own] * variance
            self.typical += effects.mean()
            self.effects[own], self.seen[own] = (
                effects - effects.mean(),
                self.seen[own] - effects.mean(),
            )
            self.sds[f] = np.sqrt((self.effects[own] ** 2 + variance).mean())
        self.typical += (weights * (guess - self.mean())).sum() / (weights.sum() + 0.1)
        variance = 1 / (precision + self.sds[-1] ** -2)
        own_effects = (guess - self.mean()) * precision * variance
        self.sds[-1] = max(np.sqrt((own_effects**2 + variance).mean()), 0.05)
        return np.asarray(self.mean() + own_effects)


def _guides(cells: Cells, levels: Array, factor: Array, prior: FixedPrior) -> dict[str, Array]:
    level, spread = (
        _Rough(levels, factor, typical, np.zeros(len(factor)), np.full(len(levels) + 1, sd))
        for typical, sd in ((0.0, 0.7), (-0.1, 0.15))
    )
    mu, log_sigma = level.mean(), spread.mean()
    information = 2 * np.maximum(cells.detects - 1, 0) + 0.5
    for _ in range(40):
        pull, bend, by_sigma = cells.slopes(mu, np.exp(log_sigma))
        by_sigma += bend / (bend + level.sds[-1] ** -2)  # allows for the error in mu
        mu = mu + np.clip(level.update(mu + pull / bend, bend) - mu, -1, 1)
        seen_sigma = log_sigma + np.clip(by_sigma / information, -2, 2)
        log_sigma = np.clip((log_sigma + spread.update(seen_sigma, information)) / 2, -4, 2)
    size = np.bincount(factor)[factor]
    last = np.diff(factor, append=-1) != 0
    seen = np.array([level.seen, spread.seen])
    seen -= seen[:, last][:, factor] / (1 + np.sqrt(size))  # into the coordinates that sum to zero
    counts = np.append(np.bincount(factor), len(mu))
    return cells.guess(mu, np.exp(log_sigma), level.mean(), level.sds[-1]) | {
        "seen_sigma": seen_sigma,
        "information": information,
        "start": np.array([level.typical, prior.free_sigma(np.exp(spread.typical))]),
        "step": 1 / np.sqrt([level.weights.sum() + 1, spread.weights.sum() + 4]),
        "log_sds": np.log([level.sds, spread.sds]).ravel(),
        "sd_step": np.tile(np.minimum(0.5, 2 / np.sqrt(counts)), 2),
        "seen": seen.ravel(),
        "precision": (np.array([level.precision, spread.precision]) * ~last).ravel(),
        "kept": np.tile(~last, 2),
        "share": np.tile(np.where(last, 1 / np.sqrt(size), 1 / (size + np.sqrt(size))), 2),
        "sd_index": np.append(factor, factor + len(counts)),
        "level_index": np.array([levels, levels + len(factor)]),
    }


def _parameters(free: Any, data: Any, sizes: tuple[int, ...], prior: FixedPrior, xp: Any) -> Any:
    """One draw's parameters, and the log density of the effects."""
    factors, levels, cells = sizes
    ends = np.cumsum([0, 2, 2 * factors + 2, 2 * levels, cells, cells]).tolist()
    typical, log_sds, effects, own_mu, own_sigma = (free[a:b] for a, b in itertools.pairwise(ends))
    typical = data["start"] + data["step"] * typical
    log_sds = data["log_sds"] + data["sd_step"] * log_sds
    sds, (sigma, density) = xp.exp(log_sds), prior.sigma(typical[1], xp)
    means = [typical[0], xp.log(sigma)]
    if factors:
        at = data["sd_index"]
        effects, jacobian = shared.conditioned(
            effects, 0, sds[at], data["seen"], data["precision"], xp
        )
        density += xp.sum(jacobian - effects**2 / 2)
        # A reflection takes n - 1 independent effects to n that sum to zero.
        effects = effects * sds[at] * data["kept"]
        sums = (
            np.bincount(at, effects)
            if xp is np
            else pt.inc_subtensor(pt.zeros_like(sds)[at], effects)
        )
        effects = effects - data["share"] * sums[at]
        for side in range(2):
            for f in range(factors):
                means[side] = means[side] + effects[data["level_index"][side, f]]
    tau, omega = sds[factors], sds[-1]
    own, jacobian = shared.conditioned(
        own_sigma, means[1], omega, data["seen_sigma"], data["information"], xp
    )
    cell_sigma = xp.exp(means[1] + omega * own)
    density += xp.sum(jacobian - own**2 / 2)
    guess, precision = data["anchor"] + data["drift"] * cell_sigma, data["worth"] / cell_sigma**2
    own, jacobian = shared.conditioned(own_mu, means[0], tau, guess, precision, xp)
    density += xp.sum(jacobian - (TAILS + 1) / 2 * xp.log1p(own**2 / TAILS))
    found = {
        "typical_mu": typical[0],
        "typical_sigma": sigma,
        "mu": means[0] + tau * own,
        "sigma": cell_sigma,
    }
    found |= {"sd_mu": sds[: factors + 1], "sd_log_sigma": sds[factors + 1 :]}
    if factors:
        found |= {"effect_mu": effects[:levels], "effect_log_sigma": effects[levels:]}
    return found, density, log_sds


def _logp(free: Any, data: Any, intervals: bool, sizes: tuple[int, ...], prior: FixedPrior) -> Any:
    found, density, log_sds = _parameters(free, data, sizes, prior, pt)
    density += shared.half_normal(log_sds, data["sd_scale"])
    density += prior.logp(found["typical_mu"], found["typical_sigma"])
    return density + shared.cell_logp(data, found["mu"], found["sigma"], intervals)


def sample(
    cells: Cells,
    levels: Array,
    factor: Array,
    prior: FixedPrior,
    scales: tuple[float, float],
    watched: Any,
    tuning: sampler.Tuning,
    seed: int,
) -> sampler.Run:
    """`levels` is (factor, cell), and `scales` are those of the priors on the SDs of effects."""
    sizes = len(levels), len(factor), len(cells.detects)
    data = shared.cell_data(cells) | _guides(cells, levels, factor, prior)
    data["sd_scale"] = np.repeat(scales, len(levels) + 1)

    def derive(free: dict[str, Array]) -> dict[str, Array]:
        offsets, values = free["offset"], {}
        for draw in np.ndindex(offsets.shape[:2]):
            for name, value in _parameters(offsets[draw], data, sizes, prior, np)[0].items():
                if name not in values:
                    values[name] = np.empty((*offsets.shape[:2], *np.shape(value)))
                values[name][draw] = value
        return values

    model = shared.compiled_with(_logp, data, 4 + 2 * sum(sizes), sizes, prior)
    return sampler.sample(model, tuning, seed, derive, watched)
