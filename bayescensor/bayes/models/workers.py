"""The between-worker model: ln x = mu + a worker's effect + the day's variation."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayescensor.bayes import sampler
from bayescensor.bayes.cells import Cells
from bayescensor.bayes.models import shared
from bayescensor.bayes.models.shared import FixedPrior
from bayescensor.bayes.workers import watched
from bayescensor.lognormal import Array

# WebExpo's priors: the mean and precision of ln sb and ln sw, or their common bounds.
_INFORMED = ((-0.8786, 1.634), (-0.4106, 1.9002))
_UNINFORMED = (0.095, 2.3)


def _spreads(a: Any, b: Any, kind: str, prior: FixedPrior, xp: Any) -> tuple[Any, Any, Any]:
    """The SDs between and within workers, and their part of the log density."""
    if kind == "expostats":
        (m_b, p_b), (m_w, p_w) = _INFORMED
        a, b = m_b + 0.4 * a, m_w + 0.3 * b
        return xp.exp(a), xp.exp(b), -(p_b * (a - m_b) ** 2 + p_w * (b - m_w) ** 2) / 2
    if kind == "uninformative":
        (between, one), (within, two) = (shared.within(v / 2 - 1, *_UNINFORMED, xp) for v in (a, b))
        return between, within, one + two + xp.log(between * within)
    # Any other prior is on the total GSD, and the workers' share of the variance is uniform.
    total, one = prior.sigma(0.3 * b + prior.free_sigma(0.8), xp)
    rho, two = shared.within(a, 0.0, 1.0, xp)
    return total * xp.sqrt(rho), total * xp.sqrt(1 - rho), one + two + xp.log(rho)


def _parameters(free: Any, data: Any, kind: str, prior: FixedPrior, xp: Any) -> dict[str, Any]:
    axis = (Ellipsis, None) if xp is np else ()  # draws come with leading axes
    between, within, density = _spreads(free[..., 0][axis], free[..., 1][axis], kind, prior, xp)
    guess, precision = data["anchor"] + data["drift"] * within, data["worth"] / within**2
    weights = precision / (1 + precision * between**2)
    total = weights.sum(-1)[axis] + 0.02
    mu = (weights * guess).sum(-1)[axis] / total + free[..., 2][axis] / xp.sqrt(total)
    effects, jacobian = shared.conditioned(free[..., 3:], mu, between, guess, precision, xp)
    density = density - xp.log(total) / 2 + (jacobian - effects**2 / 2).sum(-1)[axis]
    found = {"mu": mu, "sigma_between": between, "sigma_within": within}
    return found | {"worker_mu": mu + between * effects, "density": density}


def _logp(free: Any, data: Any, intervals: bool, kind: str, prior: FixedPrior) -> Any:
    found = _parameters(free, data, kind, prior, pt)
    total = pt.sqrt(found["sigma_between"] ** 2 + found["sigma_within"] ** 2)
    likelihood = shared.cell_logp(data, found["worker_mu"], found["sigma_within"], intervals)
    return found["density"] + prior.logp(found["mu"], total) + likelihood


def sample(
    cells: Cells, kind: str, prior: FixedPrior, tuning: sampler.Tuning, seed: Any
) -> sampler.Run:
    size = len(cells.detects)
    mu, sigma, mean = np.zeros(size), np.full(size, 0.7), 0.0
    for _ in range(10):
        mu = cells.mode(mu, sigma, mean, 0.6, steps=2)
        weights = cells.slopes(mu, sigma)[1]
        mean = float(np.average(mu, weights=weights / (1 + weights)))
    data = shared.cell_data(cells) | cells.guess(mu, sigma, mean, 0.6)

    def derive(free: dict[str, Array]) -> dict[str, Array]:
        found = _parameters(free["offset"], data, kind, prior, np)
        return {name: v[..., 0] for name, v in watched(found).items()} | {
            "worker_mu": found["worker_mu"]
        }

    model = shared.compiled_with(_logp, data, size + 3, kind, prior)
    return sampler.sample(model, tuning, seed, derive, watched)
