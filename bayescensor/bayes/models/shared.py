"""What the worker, regression and pooled models have in common."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from bayescensor.bayes import sampler
from bayescensor.bayes.cells import Cells
from bayescensor.bayes.models import likelihood
from bayescensor.bayes.sampler import rounded
from bayescensor.lognormal import Array, log_metric
from bayescensor.priors.pieces import SIGMA_LIMITS, Piece

_EDGE = 0.01  # a step in the prior is rounded off over this distance, so that NUTS can cross it


def piece_logp(piece: Piece, hull: Piece, mu: Any, sigma: Any) -> Any:
    """A piece's log density of (mu, ln sigma), with soft walls where it ends inside `hull`."""
    total = piece.log_density(mu, sigma, pt)
    if earlier := piece.earlier:
        lower, upper, count = (column[:, 0] for column in earlier.censored_rows())
        total += likelihood.detects(
            earlier.detects[0], earlier.mean[0], earlier.squares[0], mu, sigma
        )
        if len(count):
            rows = likelihood.censored(
                **likelihood.encode(lower, upper), mu=mu, sigma=sigma, intervals=True
            )
            total += pt.sum(count * rows)
    for name, x in (("mu", mu), ("x95", log_metric("x95", mu, sigma)), ("sigma", sigma)):
        for sign, end, outer in zip(
            (-1, 1), getattr(piece, name), getattr(hull, name), strict=True
        ):
            if end != outer:
                total -= pt.softplus(sign * (x - end) / _EDGE)
    return total


def hull_of(pieces: list[Piece], name: str) -> tuple[float, float]:
    ends = np.array([getattr(piece, name) for piece in pieces])
    return float(ends[:, 0].min()), float(ends[:, 1].max())


@dataclass(frozen=True)
class FixedPrior:
    """A prior that is compiled into a model. Equal ones, as the default always is, share it."""

    key: str
    pieces: list[Piece] = field(compare=False)

    @classmethod
    def of(cls, pieces: list[Piece], centre: float) -> Self:
        def tidy(piece: Piece) -> Piece:
            terms = tuple(
                replace(term, centre=round(term.centre, 8), scale=round(term.scale, 8))
                for term in piece.terms
            )
            ends: Any = {name: tuple(rounded(getattr(piece, name), 8)) for name in ("mu", "x95")}
            weight = round(piece.log_weight, 8) if len(pieces) > 1 else 0.0
            return replace(piece, terms=terms, log_weight=weight, **ends)

        pieces = [tidy(piece.shifted(-centre)) for piece in pieces]
        with np.printoptions(threshold=10**9, precision=12):
            return cls(repr(pieces), pieces)

    @property
    def _sigma(self) -> tuple[float, float]:
        return hull_of(self.pieces, "sigma")

    def sigma(self, free: Any, xp: Any = np) -> tuple[Any, Any]:
        """sigma within the prior's bounds, and the log Jacobian of its log."""
        if self._sigma == SIGMA_LIMITS:
            return xp.exp(free), 0.0
        return within(free, *self._sigma, xp)

    def free_sigma(self, sigma: float) -> float:
        return float(np.log(sigma)) if self._sigma == SIGMA_LIMITS else outside(sigma, *self._sigma)

    def logp(self, mu: Any, sigma: Any) -> Any:
        parts = [piece_logp(piece, Piece(sigma=self._sigma), mu, sigma) for piece in self.pieces]
        return parts[0] if len(parts) == 1 else pt.logsumexp(pt.stack(parts))


def within(free: Any, low: float, high: float, xp: Any) -> tuple[Any, Any]:
    """A scale between two bounds, and the log Jacobian of its log."""
    share = 1 / (1 + xp.exp(-free))
    scale = low + (high - low) * share
    return scale, 2 * xp.log(share) - free - xp.log(scale)


def half_normal(log_sd: Any, scale: Any) -> Any:
    """The log density of ln SD, where the SD is half-normal."""
    return pt.sum(log_sd - 0.5 * (pt.exp(log_sd) / scale) ** 2)


def outside(scale: float, low: float, high: float) -> float:
    return float(special.logit(np.clip((scale - low) / (high - low), 0.02, 0.98)))


def conditioned(
    free: Any, mean: Any, sd: Any, guess: Any, precision: Any, xp: Any
) -> tuple[Any, Any]:
    """An effect measured from its rough posterior, given its prior and a guess from its data.

    This is non-centred where data is scarce and centred where it is plentiful, so neither makes
    a funnel. Returns the effect less its prior mean in prior SDs, and the log Jacobian of that.
    """
    shrink = 1 / xp.sqrt(1 + precision * sd**2)
    return shrink * (free + (guess - mean) * precision * sd * shrink), xp.log(shrink)


_ROW_DATA = ("point", "half_width", "side", "count", "cell_index", "covariates")


def _build(
    logp: Callable[..., Any], layout: tuple[Any, ...], size: int, intervals: bool, *fixed: Hashable
) -> Any:
    with pm.Model() as model:
        data = {}
        for name, shape, dtype in layout:
            blank = np.zeros([2 if length is None else length for length in shape], dtype)
            # Known lengths spare PyTensor its checks for broadcasting, and halve the compile time.
            data[name] = pt.specify_shape(pm.Data(name, blank), shape)
        pm.Potential("posterior", logp(pm.Flat("offset", shape=size), data, intervals, *fixed))
    return model


def compiled_with(
    logp: Callable[..., Any], data: dict[str, Array], size: int, *fixed: Hashable
) -> Any:
    """The model `logp(offset, data, intervals, *fixed)`, compiled once for each shape."""
    data = {
        name: np.ascontiguousarray(values, "int32" if name.endswith("_index") else float)
        for name, values in data.items()
    }
    layout = tuple(
        (name, (None, *v.shape[1:]) if name in _ROW_DATA else v.shape, v.dtype.name)
        for name, v in data.items()
    )
    model = sampler.compiled(_build, logp, layout, size, bool((data["side"] == 0).any()), *fixed)
    return sampler.with_data(model, data)


def censored_data(lower: Array, upper: Array, count: Array) -> dict[str, Array]:
    """Censored rows for a model, with a last one that counts for nothing, so never none."""
    rows = likelihood.encode(np.append(lower, -np.inf), np.append(upper, 0.0))
    return rows | {"count": np.append(count, 0.0)}


def censored_logp(data: dict[str, Any], mu: Any, sigma: Any, intervals: bool) -> Any:
    rows = likelihood.censored(
        data["point"], data["half_width"], data["side"], mu, sigma, intervals
    )
    return pt.sum(data["count"] * rows)


def cell_data(cells: Cells) -> dict[str, Array]:
    own = {name: getattr(cells, name) for name in ("detects", "mean", "squares")}
    rows = censored_data(cells.lower, cells.upper, cells.count)
    return own | rows | {"cell_index": np.append(cells.cell, 0)}


def cell_logp(data: dict[str, Any], mu: Any, sigma: Any, intervals: bool) -> Any:
    found = likelihood.detects(data["detects"], data["mean"], data["squares"], mu, sigma)
    at = data["cell_index"]
    return pt.sum(found) + censored_logp(
        data, mu[at], sigma[at] if sigma.ndim else sigma, intervals
    )
