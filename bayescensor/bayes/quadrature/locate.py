"""Finding where the posterior has its mass: in mu at each sigma, and in ln sigma."""

from dataclasses import dataclass

import numpy as np

from bayescensor.lognormal import Array, Sufficient
from bayescensor.priors.pieces import Piece

DROP = 15.0  # the log density falls this far before the grid ends
_FAR = 1e7
_SCAN = 15


@dataclass(frozen=True)
class Slices:
    """Conditional posteriors of mu, each at one sigma; all are log-concave."""

    data: Sufficient
    piece: Piece
    sigma: Array

    @classmethod
    def across(cls, data: Sufficient, piece: Piece, sigma: Array) -> "Slices":
        """One slice for each entry of (node, group) `sigma`, flattened."""
        return cls(data.take(np.tile(np.arange(len(data)), len(sigma))), piece, sigma.ravel())

    def take(self, chosen: Array) -> "Slices":
        if len(chosen) == len(self.sigma):
            return self
        return Slices(self.data.take(chosen), self.piece, self.sigma[chosen])

    def value(self, mu: Array) -> Array:
        total = self.data.log_likelihood(mu, self.sigma)
        total += self.piece.log_density(mu, self.sigma)
        return total

    def slopes(self, mu: Array) -> tuple[Array, Array]:
        pull, bend = self.data.slopes(mu, self.sigma)
        for term in self.piece.located:
            extra = term.slopes(mu, self.sigma)
            pull, bend = pull + extra[0], bend + extra[1]
        return pull, np.maximum(bend, 1e-14)

    def bounds(self) -> tuple[Array, Array]:
        low, high = (np.clip(end, -_FAR, _FAR) for end in self.piece.mu_range(self.sigma))
        return low, np.maximum(high, low + 1e-11)

    def _start(self) -> Array:
        data = self.data
        points = np.concatenate([[data.mean], data.limit - data.side * self.sigma, data.lower])
        counts = np.concatenate([[data.detects], data.limit_count, data.interval_count])
        return np.asarray((points * counts).sum(0) / np.maximum(counts.sum(0), 1e-300))

    def mode(self) -> tuple[Array, Array]:
        """The highest point, and the distance over which the density there changes notably."""
        low, high = self.bounds()
        mu, reach = np.clip(self._start(), low, high), np.empty(len(low))
        left, right = np.full(len(low), -np.inf), np.full(len(low), np.inf)
        active = np.arange(len(low))
        for _ in range(100):
            x = mu[active]
            pull, bend = self.take(active).slopes(x)
            reach[active] = 1 / (np.sqrt(bend) + np.abs(pull))
            a = left[active] = np.where(pull > 0, x, left[active])
            b = right[active] = np.where(pull > 0, right[active], x)
            new = np.clip(x + pull / bend, low[active], high[active])
            stray = (new != x) & ((new <= a) | (new >= b))
            mu[active] = new = np.where(
                stray, (np.maximum(a, -_FAR) + np.minimum(b, _FAR)) / 2, new
            )
            # On a shoulder Newton's steps look final, though a long gentle slope may lie beyond.
            gain = np.abs(pull * (new - x))
            active = active[
                (gain > 0.02) | ((gain > 1e-9) & (np.abs(pull) * np.minimum(b - a, 40) > 1))
            ]
            if not active.size:
                break
        return mu, np.minimum(reach, high - low)

    def edge(self, mode: Array, peak: Array, reach: Array, side: int) -> Array:
        """Where the density has fallen by about `DROP` on one side, or else the prior's bound."""
        room = side * (self.bounds()[side > 0] - mode)
        goal = np.sqrt(2 * DROP + 3)
        distance = np.minimum(goal * reach, room)
        near, near_root = np.zeros(len(mode)), np.zeros(len(mode))
        far, far_root = np.full(len(mode), np.inf), np.ones(len(mode))
        active = np.arange(len(mode))
        for attempt in range(60):
            d = distance[active]
            fall = peak[active] - self.take(active).value(mode[active] + side * d)
            short = fall < DROP
            unsettled = (short & (d < room[active])) | (fall > DROP + 6)
            active, d, short = active[unsettled], d[unsettled], short[unsettled]
            if not active.size:
                break
            root = np.sqrt(2 * np.maximum(fall[unsettled], 1e-4))  # linear for a normal
            near[active[short]], near_root[active[short]] = d[short], root[short]
            far[active[~short]], far_root[active[~short]] = d[~short], root[~short]
            a, b, at_a = near[active], far[active], near_root[active]
            open_ended = np.isinf(b)
            share = np.clip(
                (goal - at_a) / np.where(open_ended, 1, far_root[active] - at_a), 0.05, 0.95
            )
            between = a + np.where(open_ended, 0, b - a) * (0.5 if attempt % 3 == 2 else share)
            beyond = np.minimum(d * np.minimum(goal / root, 30) ** 1.2, room[active])
            distance[active] = np.where(open_ended, beyond, between)
        distance[active] = np.where(np.isinf(far[active]), distance[active], far[active])
        return np.asarray(mode + side * distance)

    def span(self) -> tuple[Array, Array, Array, Array]:
        """The ends of each slice's mass, and the centre and scale of its sharper flank."""
        mode, reach = self.mode()
        peak = self.value(mode)
        low, high = (self.edge(mode, peak, reach, side) for side in (-1, 1))
        # Read each flank as a normal's: a plateau that ends in a wall needs its nodes at the wall.
        root = np.sqrt(2 * DROP)
        left, right = (
            root / np.maximum(side * self.slopes(end)[0], 1e-9)
            for side, end in ((1, low), (-1, high))
        )
        centre = np.where(left < right, low + root * left, high - root * right)
        width = np.maximum(high - low, 1e-11)
        scale = np.minimum(3 * np.minimum(left, right), 3 * width)
        return low, low + width, np.clip(centre, low, high), scale


def _log_marginal(data: Sufficient, piece: Piece, log_sigma: Array) -> Array:
    """Roughly, from each slice's height and width."""
    slices = Slices.across(data, piece, np.exp(log_sigma))
    mode, reach = slices.mode()
    peak = slices.value(mode)
    if (flat := np.flatnonzero(slices.data.detects < 0.5)).size:
        part, found = slices.take(flat), (mode[flat], peak[flat], reach[flat])
        reach[flat] = np.maximum(part.edge(*found, 1) - part.edge(*found, -1), 1e-11) / 11
    return np.asarray((peak + np.log(reach)).reshape(log_sigma.shape))


def sigma_span(data: Sufficient, piece: Piece) -> Array:
    """The lowest, likeliest and highest ln sigma of each group, found by zooming in."""
    least, most = np.log(piece.sigma_range)
    first = np.clip([-4.0, 3.0], least, most) if least < 2 and most > -3 else [least, most]
    found = np.outer([first[0], 0, first[1]], np.ones(len(data)))
    active = np.arange(len(data))
    for _ in range(40):
        nodes = np.linspace(found[0, active], found[2, active], _SCAN)
        height = _log_marginal(data.take(active), piece, nodes)
        fall = np.log1p(height.max(0) - height)
        goal = np.log1p(DROP + 1)
        inside, column = fall < goal, np.arange(len(active))
        step = nodes[1] - nodes[0]
        ends = inside.argmax(0), _SCAN - 1 - inside[::-1].argmax(0)
        resolved = ends[1] - ends[0] >= 3
        found[1, active] = nodes[height.argmax(0), column]
        settled = resolved.copy()
        for side, end, bound in ((-1, ends[0], least), (1, ends[1], most)):
            beyond = np.clip(end + side, 0, _SCAN - 1)
            here, there = fall[end, column], fall[beyond, column]
            share = np.where(resolved, (goal - here) / np.maximum(there - here, 1e-9), 1)
            cut_off = (beyond == end) & (np.abs(nodes[end, column] - bound) > 1e-9)
            moved = nodes[end, column] + side * step * np.where(beyond == end, _SCAN, share)
            found[1 + side, active] = np.clip(moved, least, most)
            settled &= ~cut_off
        active = active[~settled]
        if not active.size:
            break
    return found
