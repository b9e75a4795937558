"""The stages of a mixed model, as the numbers that its compiled form takes."""

from typing import NamedTuple

import numpy as np

from bayescensor.bayes.sampling.backend import pt
from bayescensor.bayes.sampling.tuned.cells import Guess, LevelGuess
from bayescensor.bayes.sampling.tuned.prior import FAR, EffectSD
from bayescensor.lognormal import Array, Quantity


class Sparse(NamedTuple):
    """A matrix, by its entries."""

    row: Quantity
    column: Quantity
    value: Quantity
    zeros: Quantity  # one for each row

    def dot(self, vector: Quantity) -> Quantity:
        return self.zeros[self.row].inc(self.value * vector[self.column])


class Deviations(NamedTuple):
    """The SDs of effects, whose half-normal priors are cut off at `most`."""

    uncut: EffectSD
    scale: Quantity
    most: Quantity

    @classmethod
    def of(cls, rough: Array, precisions: list[Array], scale: Array, most: Array) -> "Deviations":
        # At an SD of zero, the standard error of its square is sqrt(2 / sum of precision^2).
        noise = np.array([(2 / max(np.sum(each**2), 1e-9)) ** 0.25 for each in precisions])
        noise = np.minimum(noise, np.minimum(scale, 1))
        step = np.array([min(0.5, 2 / np.sqrt(len(each))) for each in precisions])
        return cls(EffectSD(noise, np.arcsinh(rough / noise), step, FAR), scale, most)

    def at(self, free: Quantity) -> tuple[Quantity, Quantity]:
        """The SDs, with either sign, and their part of the log density."""
        uncut, jacobian = self.uncut.at(free)
        # Unlike a tanh, this nears the cut so slowly that no wall stands in the sampler's way.
        shrink = 1 / pt.sqrt(1 + (uncut / self.most) ** 2)
        sd = uncut * shrink
        return sd, jacobian + pt.sum(3 * pt.log(shrink) - (sd / self.scale) ** 2 / 2)


class Shared(NamedTuple):
    """Effects that come from their own `Guess` alone, along axes that make those independent."""

    term: Quantity  # of each axis
    guess: Guess
    to_levels: Sparse
    to_rows: Sparse

    def at(self, free: Quantity, sds: Quantity) -> tuple[Quantity, Quantity]:
        """The effect along each axis, and their part of the log density."""
        standard, shrinkage = self.guess.effect(free, 0.0, sds[self.term])
        return sds[self.term] * standard, pt.sum(pt.log(shrinkage) - standard**2 / 2)


class Fixed(NamedTuple):
    """coefficients = start + drift (sigma - rough sigma) - shift . shared + root . (stretch free)

    Along each axis of `root`, the share `between` of the variance grows with the SD of the next
    stage's effects, and the rest with sigma.
    """

    start: Quantity
    drift: Quantity
    shift: Quantity
    root: Quantity
    between: Quantity
    sigma: Quantity
    next_sd: Quantity  # picks that SD from all of them, in units of its rough value

    def at(
        self, free: Quantity, shared: Quantity, sigma: Quantity, sds: Quantity
    ) -> tuple[Quantity, Quantity]:
        stretch = (1 - self.between) * (sigma / self.sigma) ** 2
        stretch = pt.sqrt(stretch + self.between * pt.sum(self.next_sd * sds) ** 2)
        mean = self.start + self.drift * (sigma - self.sigma) - pt.dot(self.shift, shared)
        return mean + pt.dot(self.root, stretch * free), pt.sum(pt.log(stretch))


class Leftover(NamedTuple):
    """Effects that are guessed from what the earlier stages leave of their rows."""

    term: Quantity  # of each level
    guess: LevelGuess
    averaging: Sparse  # from rows to levels
    to_rows: Sparse

    def at(
        self, free: Quantity, sds: Quantity, means: Quantity, sigma: Quantity
    ) -> tuple[Quantity, Quantity, Quantity]:
        """The effects, those over their SD, and the Jacobian of that."""
        sd = sds[self.term]
        standard, shrinkage = self.guess.given(sigma).effect(free, self.averaging.dot(means), sd)
        return sd * standard, standard, shrinkage


class Hidden(NamedTuple):
    """A surrogate's unknown logs. Each lies within `width` of an edge, on the side given.

    Far inside its range, one is `free` SDs from its mean. Nearer the edge, the map bends so as
    never to cross it.
    """

    row: Quantity
    edge: Quantity
    side: Quantity  # 1 below the edge, -1 above it
    width: Quantity
    known: Quantity  # each row's log, and 0 where it is hidden

    @classmethod
    def of(cls, lower: Array, upper: Array) -> "Hidden":
        row = np.flatnonzero(lower < upper)
        low, high = lower[row], upper[row]
        above = np.isfinite(low) & np.isinf(high)
        edge = np.where(above, low, np.minimum(high, 200))  # for a row with no measurement
        known = np.where(lower == upper, upper, 0)
        return cls(row, edge, 1 - 2.0 * above, np.minimum(high - low, FAR), known)

    def at(self, free: Quantity, mu: Quantity, sigma: Quantity) -> tuple[Quantity, Quantity]:
        """Their values, and the log Jacobian."""
        room = pt.softplus(self.side * (self.edge - mu) / sigma) - free
        share = pt.softplus(room) * sigma / (sigma + self.width)
        values = self.edge + self.side * self.width * pt.expm1(-share)
        return values, pt.sum(pt.log(sigma / (1 + sigma / self.width)) - share - pt.softplus(-room))
