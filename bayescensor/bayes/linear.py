"""Sampling a censored linear model, from the data's own scale and back."""

from typing import Any

import numpy as np
from scipy import special

from bayescensor.bayes import common
from bayescensor.bayes.cells import centred_logs
from bayescensor.bayes.sampler import Run, Tuning, rounded
from bayescensor.classical.linear import LinearFit
from bayescensor.data.censored import CensoredData
from bayescensor.lognormal import Array

_COLUMNS = 4


def column_scales(x: Array) -> Array:
    """The step that a default prior refers to: from 0 to 1 for a level, else two SDs."""
    return np.where(np.isin(x, (0, 1)).all(0), 1, 2 * x.std(0))


def wald(fit: LinearFit, rows: Array, prob: float) -> Array:
    """The estimate, and the lower and upper normal-theory limits, of linear combinations."""
    estimate, error = fit.contrast(rows)
    return np.asarray(
        estimate + np.multiply.outer([0, -1, 1], error) * special.ndtri((1 + prob) / 2)
    )


def sample(
    data: CensoredData,
    x: Array,
    effects: tuple[Array, Array],
    start: tuple[str, LinearFit] | None,
    watched: Any,
    settings: dict[str, Any],
    tuning: Tuning,
    seed: Any,
    notes: list[str],
    blocks: Array | None = None,
) -> Run:
    """`effects` are the prior means and SDs of the fixed columns after the intercept.

    The prior on the GM applies where every column is at its mean.
    """
    from bayescensor.bayes.models import linear
    from bayescensor.bayes.models.shared import FixedPrior

    pieces, centre = common.prior_near(data, settings, notes)
    fixed = len(effects[0]) + 1
    order = np.lexsort((data.lower, data.upper, *rounded(x).T))
    x, (lower, upper) = x[order], centred_logs(data.lower[order], data.upper[order], centre)
    means, scales = x.mean(0), np.ones(x.shape[1])
    means[0], scales[1:fixed] = 0, column_scales(x[:, 1:fixed])
    # Unused columns round a regression up to a size that other formulas share, to save compiling.
    size, spare = x.shape[1], (0, -fixed % _COLUMNS if blocks is None else 0)
    problem = linear.Problem(
        np.pad(rounded((x - means) / scales), ((0, 0), spare)),
        lower,
        upper,
        np.pad(rounded(np.append(0, effects[0]) * scales[:fixed]), spare),
        np.pad(
            rounded(np.append(0, 1 / effects[1]) / scales[:fixed]) ** 2, spare, constant_values=1
        ),
        np.zeros(0, int) if blocks is None else blocks[fixed:],
        settings.get("smooth_sd", 1.0),
    )

    def back(beta: Array) -> Array:
        beta = beta[..., :size] / scales
        beta[..., 0] += centre - beta @ means
        return beta

    point = None
    if start:
        beta = start[1].coefficients * scales
        beta[0] += start[1].coefficients @ means - centre
        point = np.pad(rounded(beta, 4), spare), float(f"{start[1].sigma:.3g}")
    run = linear.sample(problem, point, FixedPrior.of(pieces, centre), back, watched, tuning, seed)
    run.diagnostics["start"] = start[0] if start else "posterior mode"
    return run
