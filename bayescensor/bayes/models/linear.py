"""The censored linear model behind `regress` and `trend`.

The intercept and sigma have the user's prior, fixed terms have normal priors, and each smooth's
coefficients share an SD with a half-normal prior.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayescensor import lognormal
from bayescensor.bayes import sampler
from bayescensor.bayes.models import shared
from bayescensor.bayes.models.shared import FixedPrior
from bayescensor.lognormal import Array

_ROUGH_SD = 0.3  # of a smooth's coefficients, for guiding the sampler


@dataclass(frozen=True)
class Problem:
    """Fixed columns come first, centred, after the intercept; bounds are centred logs."""

    x: Array
    lower: Array
    upper: Array
    prior_mean: Array  # of the fixed columns
    prior_precision: Array
    blocks: Array  # each further column's smooth
    smooth_scale: float = 1.0

    def _slopes(self, x: Array, beta: Array, sigma: float) -> tuple[Array, Array, float]:
        mu = x @ beta
        mean, variance = lognormal.log_moments(self.lower, self.upper, mu, np.array(sigma))
        information = (x.T * (1 - variance / sigma**2)) @ x / sigma**2
        return (mean - mu) @ x / sigma**2, information, float(((mean - mu) ** 2 + variance).sum())

    @property
    def _ridge(self) -> Array:
        return np.diag(
            np.append(self.prior_precision + 0.02, np.full(len(self.blocks), _ROUGH_SD**-2))
        )

    def mode(self) -> tuple[Array, float]:
        """A start that always exists: roughly the posterior mode."""
        beta, sigma = np.zeros(self.x.shape[1]), 1.0
        for _ in range(60):
            pull, information, squares = self._slopes(self.x, beta, sigma)
            step = np.linalg.solve(information + self._ridge, pull - self._ridge @ beta)
            beta = beta + step / max(1, np.abs(step).max())
            sigma = float(np.sqrt((squares + 2) / (len(self.x) + 2)))
        return beta, sigma

    def data(self, beta: Array, sigma: float, prior: FixedPrior) -> dict[str, Array]:
        """The model's data, with coordinates in which the posterior is near a standard normal."""
        k, size = len(self.prior_mean), len(beta)
        information = self._slopes(self.x, beta, sigma)[1] + self._ridge * (np.arange(size) < k)
        inverse = np.linalg.inv(information[:k, :k])
        left = information[k:, k:] - information[k:, :k] @ inverse @ information[:k, k:]
        # Turning a smooth's coefficients leaves their prior as it is, and makes them independent.
        turn, precision = np.eye(size), np.zeros(size - k)
        for block in np.unique(self.blocks):
            own = np.flatnonzero(self.blocks == block)
            precision[own], turn[np.ix_(own + k, own + k)] = np.linalg.eigh(left[np.ix_(own, own)])
        x, beta, precision = self.x @ turn, beta @ turn, np.maximum(precision, 1e-6)
        pull, shift = self._slopes(x, beta, sigma)[0], inverse @ information[:k] @ turn[:, k:]
        detected = self.lower == self.upper
        step = 1 / np.sqrt(2 * (np.isfinite(self.lower) & np.isfinite(self.upper)).sum() + 3)
        drift = inverse @ (self._slopes(x, beta, 1.05 * sigma)[0] * 1.05**2 - pull)[:k] / 0.05
        rows = np.column_stack([x, self.lower])[detected]
        return shared.censored_data(
            self.lower[~detected], self.upper[~detected], np.ones((~detected).sum())
        ) | {
            "covariates": np.vstack([x[~detected], np.zeros(size)]),
            # The detects enter only through this triangle, whatever their number.
            "triangle": np.linalg.qr(np.vstack([rows, np.zeros((size + 1, size + 1))]), mode="r"),
            "numbers": np.array(
                [detected.sum(), prior.free_sigma(sigma), step, sigma, self.smooth_scale]
            ),
            "start": beta[:k] + shift @ beta[k:],
            "root": np.linalg.cholesky(inverse),
            "drift": drift,
            "shift": shift,
            "seen": beta[k:] + pull[k:] / precision,
            "precision": precision,
            "block_index": self.blocks,
            "prior_mean": self.prior_mean,
            "prior_precision": self.prior_precision,
            "turn": turn,
        }


def _parameters(free: Any, data: Any, sizes: tuple[int, ...], prior: FixedPrior, xp: Any) -> Any:
    fixed, smooths, penalised = sizes
    axis = (Ellipsis, None) if xp is np else ()  # draws come with leading axes
    _, start, step, rough, _ = (data["numbers"][i] for i in range(5))
    sigma, density = prior.sigma(start + step * free[..., 0][axis], xp)
    ratio = sigma / rough
    beta = (
        data["start"]
        + data["drift"] * (ratio - 1)
        + ratio * (free[..., 1 : fixed + 1] @ data["root"].T)
    )
    density += fixed * xp.log(ratio)
    log_sds = np.log(_ROUGH_SD) + free[..., fixed + 1 : fixed + 1 + smooths] / 2
    if penalised:
        sds = xp.exp(log_sds)[..., data["block_index"]]
        precision = data["precision"] / ratio**2
        effects, jacobian = shared.conditioned(
            free[..., -penalised:], 0, sds, data["seen"], precision, xp
        )
        density += (jacobian - effects**2 / 2).sum(-1)[axis]
        beta = xp.concatenate([beta - (sds * effects) @ data["shift"].T, sds * effects], -1)
    return beta, sigma, log_sds, density


def _logp(free: Any, data: Any, intervals: bool, sizes: tuple[int, ...], prior: FixedPrior) -> Any:
    beta, sigma, log_sds, density = _parameters(free, data, sizes, prior, pt)
    if sizes[1]:
        density += shared.half_normal(log_sds, data["numbers"][4])
    density -= pt.sum(data["prior_precision"] * (beta[: sizes[0]] - data["prior_mean"]) ** 2) / 2
    residuals = data["triangle"][:, :-1] @ beta - data["triangle"][:, -1]
    density -= data["numbers"][0] * pt.log(sigma) + pt.sum(residuals**2) / (2 * sigma**2)
    density += shared.censored_logp(data, data["covariates"] @ beta, sigma, intervals)
    return density + prior.logp(beta[0], sigma)


def sample(
    problem: Problem,
    start: tuple[Array, float] | None,
    prior: FixedPrior,
    back: Any,
    watched: Any,
    tuning: sampler.Tuning,
    seed: Any,
) -> sampler.Run:
    """`back` turns draws of the coefficients into those that are reported."""
    data = problem.data(*(start or problem.mode()), prior)
    sizes = len(problem.prior_mean), len(np.unique(problem.blocks)), len(problem.blocks)

    def derive(free: dict[str, Array]) -> dict[str, Array]:
        beta, sigma, log_sds, _ = _parameters(free["offset"], data, sizes, prior, np)
        values = {"coefficients": back(beta @ data["turn"].T), "sigma": sigma[..., 0]}
        return values | ({"smooth_sd": np.exp(log_sds)} if sizes[1] else {})

    model = shared.compiled_with(_logp, data, 1 + sum(sizes), sizes, prior)
    return sampler.sample(model, tuning, seed, derive, watched)
