"""Finding where the posterior has its mass in ln sigma.

A *span* is a (3, group) array: the lowest, the likeliest and the highest ln sigma.
"""

import numpy as np

from bayescensor.bayes.quadrature.grid import Grid
from bayescensor.bayes.quadrature.slices import DROP, Slices
from bayescensor.lognormal import Array, Sufficient
from bayescensor.priors.pieces import Piece

_SCAN = 15  # values of ln sigma tried at a time
_USUAL = (-4.0, 3.0)


def _log_marginal(data: Sufficient, piece: Piece, log_sigma: Array) -> Array:
    """Roughly: each slice's mass is its height times its width."""
    slices = Slices.across(data, piece, np.exp(log_sigma))
    mode, width = slices.mode()
    peak = slices.log_density(mode)
    # With no detects a slice is a plateau, whose width the curvature at its mode does not show.
    if (flat := np.flatnonzero(slices.data.detects < 0.5)).size:
        plateaus, top = slices.take(flat), (mode[flat], peak[flat], width[flat])
        length = plateaus.edge(*top, 1) - plateaus.edge(*top, -1)
        width[flat] = np.maximum(length, 1e-11) / 11  # a normal's edges are 11 SDs apart
    return np.asarray((peak + np.log(width)).reshape(log_sigma.shape))


def _zoom(nodes: Array, height: Array, bounds: Array) -> tuple[Array, Array]:
    """A better span from a (node, group) scan, and the groups for which it is good enough."""
    groups, step = np.arange(nodes.shape[1]), nodes[1] - nodes[0]
    fall, goal = np.log1p(height.max(0) - height), np.log1p(DROP + 1)
    inside = fall < goal
    first, last = inside.argmax(0), _SCAN - 1 - inside[::-1].argmax(0)
    resolved = last - first >= 3
    ends, settled = [], resolved.copy()
    for side, end, bound in ((-1, first, bounds[0]), (1, last, bounds[1])):
        beyond = np.clip(end + side, 0, _SCAN - 1)
        here, there = fall[end, groups], fall[beyond, groups]
        steps = np.where(resolved, (goal - here) / np.maximum(there - here, 1e-9), 1)
        open_ended = beyond == end  # the mass goes on past the scan
        moved = nodes[end, groups] + side * step * np.where(open_ended, _SCAN, steps)
        ends.append(np.clip(moved, *bounds))
        settled &= ~open_ended | (np.abs(nodes[end, groups] - bound) <= 1e-9)
    return np.array([ends[0], nodes[height.argmax(0), groups], ends[1]]), settled


def find_span(data: Sufficient, piece: Piece) -> Array:
    """Scan, and zoom in or out, until the marginal falls by `DROP` at both ends."""
    least, most = bounds = np.log(piece.sigma_range)
    low, high = np.clip(_USUAL, least, most) if least < 2 and most > -3 else bounds
    span = np.outer([low, 0, high], np.ones(len(data)))
    active = np.arange(len(data))
    for _ in range(40):
        nodes = np.linspace(span[0, active], span[2, active], _SCAN)
        height = _log_marginal(data.take(active), piece, nodes)
        span[:, active], settled = _zoom(nodes, height, bounds)
        active = active[~settled]
        if not active.size:
            break
    return span


def lengthened(span: Array, piece: Piece) -> Array:
    return np.asarray(np.clip(span + 0.3 * (span - span[1]), *np.log(piece.sigma_range)))


def grid_over(span: Array, piece: Piece, count: int) -> Grid:
    low, mode, high = span
    least, most = np.log(piece.sigma_range)
    # A side that a bound cuts short says nothing about how sharp the peak is.
    left = np.where(low > least + 1e-9, mode - low, np.inf)
    right = np.where(high < most - 1e-9, high - mode, np.inf)
    scale = np.minimum(np.clip(np.minimum(left, right), (high - low) / 10, high - low), 1.5)
    return Grid.spanning(low[None], high[None], mode[None], scale[None], count)
