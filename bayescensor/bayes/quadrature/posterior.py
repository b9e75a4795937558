"""A batch of posteriors on grids of a given size: probabilities, quantiles, draws and errors."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from bayescensor.bayes.quadrature.grid import Grid, Tables, running_weights
from bayescensor.bayes.quadrature.locate import DROP, Slices
from bayescensor.lognormal import LOG_ROOT_2PI, Array, Sufficient, log_metric
from bayescensor.priors.pieces import SIGMA_LIMITS, Piece


def with_earlier(data: Sufficient, piece: Piece) -> Sufficient:
    return data.joined(piece.earlier) if piece.earlier else data


def _sigma_grid(span: Array, piece: Piece, count: int) -> Grid:
    low, mode, high = span
    least, most = np.log(piece.sigma_range)
    # A side that a bound cuts short says nothing about how sharp the peak is.
    left = np.where(low > least + 1e-9, mode - low, np.inf)
    right = np.where(high < most - 1e-9, high - mode, np.inf)
    scale = np.clip(np.minimum(left, right), (high - low) / 10, high - low)
    scale = np.minimum(scale, 1.5)
    return Grid.spanning(low[None], high[None], mode[None], scale[None], count)


def _solve(
    cdf: Callable[[Array, Array], tuple[Array, Array]], p: Array, start: Array, scale: Array
) -> tuple[Array, Array]:
    """Invert (point, group) distribution functions by Newton's method on the probit scale.

    Also returns the groups for which that failed.
    """
    goal = special.ndtri(p)[:, None]
    x = start + goal * scale
    low, high = np.full(x.shape, -np.inf), np.full(x.shape, np.inf)
    active = np.arange(x.shape[1])
    for attempt in range(200):
        here = x[:, active]
        share, density = cdf(here, active)
        z = special.ndtri(np.clip(share, 1e-15, 1 - 1e-15))
        a = low[:, active] = np.where(z < goal, here, low[:, active])
        b = high[:, active] = np.where(z < goal, high[:, active], here)
        stride = scale[active] * 2.0 ** min(attempt + 1, 60)
        step = (goal - z) * np.exp(-(z**2) / 2 - LOG_ROOT_2PI) / np.maximum(density, 1e-200)
        # Far in a tail the tables hold only their own error, and Newton's steps would crawl.
        step = np.where(np.abs(z) > np.abs(goal) + 2, np.sign(goal - z) * stride, step)
        new = here + np.clip(step, -stride, stride)
        close = np.abs(z - goal) < 2e-3  # the last step squares this
        lost = (
            ~close
            & np.isfinite(b - a)
            & ((new <= a) | (new >= b) | (attempt % 4 == 3) & (attempt > 4))
        )
        x[:, active] = np.where(lost, np.where(lost, a, 0) / 2 + np.where(lost, b, 0) / 2, new)
        active = active[~(close | (b - a < 1e-9 * scale[active])).all(0)]
        if not active.size:
            break
    return x, active


class Posterior:
    """Arrays are (slice, group), with the slices of all pieces one after another.

    `outer_error` and `inner_error` estimate each group's error in probability, and grow as
    quantiles and probabilities are asked for.
    """

    def __init__(
        self, data: Sufficient, pieces: list[Piece], spans: list[Array], outer: int, inner: int
    ) -> None:
        groups = len(data)
        grids = [_sigma_grid(span, p, outer) for span, p in zip(spans, pieces, strict=True)]
        tables, sigmas, heights, moments = [], [], [], []
        for piece, grid in zip(pieces, grids, strict=True):
            log_sigma, length = (part[:, 0] for part in grid.nodes(outer))
            slices = Slices.across(with_earlier(data, piece), piece, np.exp(log_sigma))
            mu_grid = Grid.spanning(*slices.span(), inner)
            mu, pdf = mu_grid.nodes(inner)
            density = slices.value(mu)
            peak = density.max(0)
            density -= peak
            pdf *= np.exp(density, out=density)
            weights = running_weights(inner)[-1]
            pdf /= (mass := weights @ pdf)
            mu -= mu_grid.centre
            offset = weights @ (pdf * mu)
            moments.append([mu_grid.centre + offset, weights @ (pdf * mu * mu) - offset**2])
            shaped = Grid(*(part.reshape(outer, groups) for part in vars(mu_grid).values()))
            tables.append(Tables.of(shaped, pdf.reshape(inner, outer, groups)))
            sigmas.append(np.exp(log_sigma))
            heights.append((peak + np.log(mass)).reshape(outer, groups) + np.log(length))
        self._mu, self._sigma = Tables.joined(tables), np.concatenate(sigmas)
        top = np.max(heights, axis=(0, 1))
        marginal = np.exp(np.array(heights) - top)  # (piece, node, group)
        rule, half_rule = running_weights(outer)[-1], np.zeros(outer)
        half_rule[::2] = 2 * running_weights(outer // 2 + 1)[-1]
        marginal /= (total := (rule @ marginal).sum(0))
        self.log_mass: Array = top + np.log(total)
        self._weights = (rule[:, None] * marginal).reshape(-1, groups)
        self._half_weights = (half_rule[:, None] * marginal).reshape(-1, groups)
        self._log_sigma = Tables.joined(
            [
                Tables.of(grid, part[:, None].copy())
                for grid, part in zip(grids, marginal, strict=True)
            ]
        )
        self._means, self._variances = np.concatenate(moments, 1).reshape(2, -1, groups)
        self.inner_error: Array = (self._weights * self._mu.error()).sum(0)
        self.outer_error: Array = np.maximum(
            self._log_sigma.error().sum(0), np.abs(self._half_weights.sum(0) - 1) / 10
        )
        self._check_ends(pieces, spans, marginal)

    def _check_ends(self, pieces: list[Piece], spans: list[Array], marginal: Array) -> None:
        """Note mass at the grid's ends: the span was too short, or sigma has run to its limit."""
        self.cut_short = np.zeros(marginal.shape[2], bool)
        self.at_limit = np.zeros(marginal.shape[2], bool)
        for piece, span, part in zip(pieces, spans, marginal, strict=True):
            for end in (0, -1):
                at_bound = np.abs(span[end] - np.log(piece.sigma_range[end])) < 1e-9
                self.cut_short |= ~at_bound & (part[end] > np.exp(4 - DROP))
                if piece.sigma_range[end] == SIGMA_LIMITS[end]:
                    self.at_limit |= at_bound & (part[end] > 1e-3)

    def moments(self, shift: Any = 0.0, scale: Any = 1.0) -> tuple[Array, Array]:
        """The mean and SD of (mu + shift) / scale, where both may depend on sigma."""
        means = (self._means + shift) / scale
        mean = (self._weights * means).sum(0)
        variance = (self._weights * (self._variances / scale**2 + (means - mean) ** 2)).sum(0)
        return mean, np.sqrt(np.maximum(variance, 1e-24))

    def _below(self, x: Array, shift: Array, scale: Array, groups: Array) -> tuple[Array, Array]:
        """P((mu + shift) / scale <= x) and its density; also notes the outer grid's error."""
        scale = scale[:, groups]
        cdf, pdf = self._mu.evaluate(x[:, None] * scale - shift[:, groups], groups)
        weights = self._weights[:, groups]
        share = np.einsum("psg,sg->pg", cdf, weights)
        half = self._half_weights[:, groups]
        self._gaps[:, groups] = np.einsum("psg,sg->pg", cdf, half / half.sum(0)) - share
        return share, np.einsum("psg,sg->pg", pdf, weights * scale)

    def _note_gaps(self, matters: Any = True) -> None:
        # Convergence is of second order at worst, so the full grid errs by a third of the gap.
        self.outer_error = np.maximum(self.outer_error, np.abs(self._gaps * matters).max(0) / 3)

    def _inverse(self, *problem: Any) -> Array:
        found, failed = _solve(*problem)
        self.outer_error[failed] = 1
        return found

    def _quantiles(self, p: Array, shift: Array, scale: Array) -> Array:
        self._gaps = np.zeros((len(p), len(self.log_mass)))
        # Start from the central slices: the tails of sigma can make the moments enormous.
        core = np.maximum(self._weights, 0) ** 2
        core /= core.sum(0)
        means = (self._means + shift) / scale
        start = (core * means).sum(0)
        spread = (core * (self._variances / scale**2 + 2 * (means - start) ** 2)).sum(0)
        return self._inverse(
            lambda x, groups: self._below(x, shift, scale, groups),
            p,
            start,
            np.sqrt(np.maximum(spread, 1e-24)),
        )

    def _log_sigma_quantiles(self, p: Array) -> Array:
        def cdf(x: Array, groups: Array) -> tuple[Array, Array]:
            share, density = self._log_sigma.evaluate(x[:, None], groups)
            return share.sum(1), density.sum(1)

        logs = np.log(self._sigma)
        mean = (self._weights * logs).sum(0)
        return self._inverse(cdf, p, mean, np.sqrt((self._weights * (logs - mean) ** 2).sum(0)))

    def quantiles(self, metric: str, p: Array) -> Array:
        """Quantiles of the metric's log, as (probability, group)."""
        if metric == "gsd":
            return np.exp(self._log_sigma_quantiles(p))
        zero = np.zeros(self._sigma.shape)
        found = self._quantiles(p, log_metric(metric, zero, self._sigma), zero + 1)
        self._note_gaps()
        return found

    def exceedance_quantiles(self, log_limit: Array, p: Array) -> Array:
        z = self._quantiles(p, np.zeros(self._sigma.shape) - log_limit, self._sigma)
        self._note_gaps(np.abs(z) < 6)  # further out, the fraction is 0 or 1 for any purpose
        return np.asarray(special.ndtr(z))

    def below(self, metric: str, logs: Array) -> Array:
        """P(ln metric <= logs) for the GM, AM or X95, as (point, group)."""
        self._gaps, zero = np.zeros(logs.shape), np.zeros(self._sigma.shape)
        shift = log_metric(metric, zero, self._sigma)
        share, _ = self._below(logs, shift, zero + 1, np.arange(logs.shape[1]))
        self._note_gaps()
        return np.clip(share, 0, 1)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Independent draws of mu and sigma for the first group, by inversion."""
        outer, inner = len(self._log_sigma.cdf), len(self._mu.cdf)
        cdf = np.maximum.accumulate(self._log_sigma.cdf[:, :, 0])
        piece = rng.choice(cdf.shape[1], count, p=cdf[-1] / cdf[-1].sum())

        def invert(table: Array, share: Array) -> tuple[Array, Array]:
            target = share * table[-1]
            cell = np.clip((table < target).sum(0) - 1, 0, len(table) - 2)
            below, above = table[cell, np.arange(count)], table[cell + 1, np.arange(count)]
            return cell, (target - below) / np.maximum(above - below, 1e-300)

        cell, within = invert(cdf[:, piece], rng.random(count))
        share, mu, sigma = rng.random(count), np.zeros(count), np.zeros(count)
        # Blend the same quantile of the two neighbouring slices, which keeps within any bounds.
        for step, weight in ((0, 1 - within), (1, within)):
            chosen = piece * outer + cell + step
            grid = Grid(*(part[chosen, 0] for part in vars(self._mu.grid).values()))
            table = np.maximum.accumulate(self._mu.cdf[:inner, chosen, 0])
            mu += weight * grid.at(np.add(*invert(table, share)))
            sigma += weight * self._sigma[chosen, 0]
        return mu, sigma
