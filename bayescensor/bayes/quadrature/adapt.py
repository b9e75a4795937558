"""Refining each group's grid until its answers are accurate."""

from collections.abc import Callable

import numpy as np

from bayescensor.bayes.quadrature.locate import sigma_span
from bayescensor.bayes.quadrature.posterior import Posterior, with_earlier
from bayescensor.lognormal import Array, Sufficient
from bayescensor.priors.pieces import Piece
from bayescensor.priors.prior import Measure

# In probability. At the 2.5% point of a normal, this is 0.04% of the 95% interval's width.
TOLERANCE = 1e-4
_FIRST, _FINEST = (33, 25), (2049, 193)  # nodes in ln sigma, and in mu
_NODES_AT_ONCE = 2**18

# Takes a posterior and the positions of its groups; gives arrays whose last axis is the group.
Question = Callable[[Posterior, Array], dict[str, Array]]


def _prepared(data: Sufficient, pieces: list[Piece]) -> tuple[list[Piece], list[Array]]:
    pieces = [part for piece in pieces for part in piece.log_concave()]
    return pieces, [sigma_span(with_earlier(data, piece), piece) for piece in pieces]


def _lengthen(spans: list[Array], pieces: list[Piece], groups: Array) -> None:
    for span, piece in zip(spans, pieces, strict=True):
        wider = span[:, groups] + 0.3 * (span[:, groups] - span[1, groups])
        span[:, groups] = np.clip(wider, *np.log(piece.sigma_range))


def integrate(data: Sufficient, pieces: list[Piece], ask: Question) -> dict[str, Array]:
    """Answer a question for every group, adding `log_mass`, `error` and `at_limit`."""
    pieces, spans = _prepared(data, pieces)
    answers: dict[str, Array] = {}
    size, retries = np.outer(_FIRST, np.ones(len(data), int)), np.zeros(len(data), int)
    waiting = np.ones(len(data), bool)
    while waiting.any():
        outer, inner = (int(n) for n in size[:, np.argmin(np.where(waiting, size.prod(0), np.inf))])
        groups = np.flatnonzero(waiting & (size[0] == outer) & (size[1] == inner))
        groups = groups[: max(1, _NODES_AT_ONCE // (outer * inner * len(pieces)))]
        posterior = Posterior(
            data.take(groups), pieces, [s[:, groups] for s in spans], outer, inner
        )
        found = ask(posterior, groups)
        errors = np.array([posterior.outer_error, posterior.inner_error])
        error = np.where(posterior.cut_short, np.maximum(errors.max(0), 0.01), errors.max(0))
        found |= {"log_mass": posterior.log_mass, "error": error, "at_limit": posterior.at_limit}
        for name, values in found.items():
            if name not in answers:
                answers[name] = np.empty((*values.shape[:-1], len(data)), values.dtype)
            answers[name][..., groups] = values
        finer = ~(errors <= TOLERANCE) & (size[:, groups] < np.array(_FINEST)[:, None])
        size[:, groups] = np.where(finer, 2 * size[:, groups] - 1, size[:, groups])
        longer = posterior.cut_short & (retries[groups] < 8)
        retries[groups] += longer
        _lengthen(spans, pieces, groups[longer])
        waiting[groups] = finer.any(0) | longer
    return answers


def log_mass(data: Sufficient, pieces: list[Piece]) -> Array:
    return integrate(data, pieces, lambda posterior, groups: {})["log_mass"]


def measure(pieces: list[Piece]) -> Measure:
    """A prior's total mass, and the mean and SD of mu under it."""
    found = integrate(
        Sufficient.empty(), pieces, lambda posterior, groups: {"mu": np.array(posterior.moments())}
    )
    return Measure(float(found["log_mass"][0]), *map(float, found["mu"][:, 0]))


def draw(
    data: Sufficient, pieces: list[Piece], count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Independent draws of mu and sigma for one group."""
    pieces, spans = _prepared(data, pieces)
    # Draws are spread evenly within a cell, so they need a finer grid than integrals do.
    size = (193, 129) if data.limit.size + data.lower.size < 2000 else (97, 65)
    return Posterior(data, pieces, spans, *size).draw(count, rng)
