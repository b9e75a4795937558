"""The single-group model as it is sampled: compiled once, with data, prior and start swapped in."""

from collections import Counter
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from bayescensor.bayes import sampler
from bayescensor.bayes.coordinates import Frame
from bayescensor.bayes.models import likelihood
from bayescensor.bayes.quadrature import adapt
from bayescensor.bayes.quadrature.posterior import with_earlier
from bayescensor.bayes.sampler import rounded
from bayescensor.lognormal import Array, Sufficient
from bayescensor.priors.pieces import Piece, Term

Slots = tuple[tuple[str, str], ...]  # the variable and kernel of each term
_TERM = ("centre", "scale", "power", "df")
_FRAME = len(fields(Frame))


class Shape(NamedTuple):
    """What is fixed at compile time. Each branch left out saves seconds of compiling."""

    slots: Slots
    pieces: int
    bounded: float | None  # None where the pieces differ
    intervals: bool

    @property
    def constants(self) -> int:
        return _FRAME + 5 + len(_TERM) * len(self.slots)


def _log_posterior(shape: Shape, constants: Any, rows: Any, point: Any) -> Any:
    """`constants` is (number, piece) and `rows` is (number, row, piece)."""
    piece = 0 if shape.pieces == 1 else slice(None)  # scalars compile and run much faster
    numbers = (constants[i, piece] for i in range(shape.constants))
    frame = Frame(*(next(numbers) for _ in range(_FRAME)))
    if shape.bounded is not None:
        frame = replace(frame, bounded=shape.bounded)
    mu, sigma, total = frame.place(point[0], point[1], pt)
    total += likelihood.detects(next(numbers), next(numbers), next(numbers), mu, sigma)
    total += next(numbers) + next(numbers) * pt.log(sigma)
    for slot in shape.slots:
        total += Term(*slot, *(next(numbers) for _ in _TERM)).log_density(mu, sigma, pt)
    middle, half_width, side, count = (rows[i, :, piece] for i in range(4))
    censored = likelihood.censored(middle, half_width, side, mu, sigma, shape.intervals)
    total += pt.sum(count * censored, axis=0)
    return total if shape.pieces == 1 else pt.logsumexp(total)


def build(shape: Shape) -> Any:
    with pm.Model() as model:
        size = shape.constants, shape.pieces
        constants = pt.specify_shape(pm.Data("constants", np.ones(size)), size)
        rows = pm.Data("rows", np.ones((4, 2, shape.pieces)))
        rows = pt.specify_shape(rows, (4, None, shape.pieces))
        # nutpie ignores init_mean and fixes initial points when it compiles. It does start each
        # chain's offset at 0 plus jitter, so a start held as data is always honoured.
        point = pm.Data("start", np.zeros(2)) + pm.Flat("offset", shape=2)
        pm.Potential("posterior", _log_posterior(shape, constants, rows, point))
    return model


def _term_numbers(piece: Piece, slots: Slots) -> list[float]:
    waiting, numbers = list(piece.terms), []
    for slot in slots:
        term = next((term for term in waiting if (term.variable, term.kernel) == slot), None)
        if term:
            waiting.remove(term)
        numbers += [getattr(term or Term(*slot, power=0), name) for name in _TERM]
    return numbers


@dataclass(frozen=True)
class Problem:
    """One group's data and prior, on a log scale centred near the data."""

    pieces: list[Piece]
    data: list[Sufficient]  # for each piece, joined with its earlier data
    frame: Frame
    start: Array

    @classmethod
    def of(cls, data: Sufficient, pieces: list[Piece], mu: float, sigma: float) -> Self:
        joined = [with_earlier(data, piece) for piece in pieces]
        frames = [Frame.of(piece, part) for piece, part in zip(pieces, joined, strict=True)]
        if len(pieces) == 1:
            frames, start = [frames[0].starting_at(mu, sigma)], np.zeros(2)
        else:
            rng = np.random.default_rng(0)
            frames = [
                frame.covering(*adapt.draw(data, [piece], 400, rng))
                for frame, piece in zip(frames, pieces, strict=True)
            ]
            likeliest = int(np.argmax([adapt.log_mass(data, [piece])[0] for piece in pieces]))
            start = np.clip(frames[likeliest].locate(mu, sigma), -3, 3)
        frame = Frame(*rounded(list(vars(Frame.stacked(frames)).values()), 7))
        return cls(pieces, joined, frame, rounded(start, 4))

    def model(self) -> Any:
        wanted = Counter([("log_sigma", "normal")])  # at a power of 0 where unused
        for piece in self.pieces:
            wanted |= Counter((term.variable, term.kernel) for term in piece.terms)
        slots = tuple(sorted(wanted.elements()))
        own = [
            [
                *data.detects,
                *data.mean,
                *data.squares,
                piece.log_weight,
                piece.jacobian,
                *_term_numbers(piece, slots),
            ]
            for piece, data in zip(self.pieces, self.data, strict=True)
        ]
        constants = np.concatenate([list(vars(self.frame).values()), rounded(own, 11).T])
        censored = [[column[:, 0] for column in data.censored_rows()] for data in self.data]
        rows = np.zeros((4, max(1, *(len(count) for *_, count in censored)), len(self.pieces)))
        rows[1:3] = 1  # padding: a limit that counts for nothing
        for i, (lower, upper, count) in enumerate(censored):
            rows[:, : len(count), i] = *likelihood.encode(lower, upper).values(), count
        kinds = set(self.frame.bounded.tolist())
        bounded = kinds.pop() if len(kinds) == 1 else None
        shape = Shape(slots, len(self.pieces), bounded, bool((rows[2] == 0).any()))
        return sampler.compiled(build, shape).with_data(
            constants=np.ascontiguousarray(constants), rows=rounded(rows, 11), start=self.start
        )

    def parameters(self, offset: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """mu and sigma of each draw, from a piece chosen by its share of the density there."""
        point = self.start + offset
        mu, sigma, density = self.frame.place(point[..., :1], point[..., 1:])
        if len(self.pieces) == 1:
            return mu[..., 0], sigma[..., 0]
        for i, (piece, data) in enumerate(zip(self.pieces, self.data, strict=True)):
            m, s = mu[..., i : i + 1], sigma[..., i : i + 1]
            density[..., i : i + 1] += data.log_likelihood(m, s) + piece.log_density(m, s)
        chosen = (special.log_softmax(density, -1) + rng.gumbel(size=mu.shape)).argmax(-1)[
            ..., None
        ]
        return np.take_along_axis(mu, chosen, -1)[..., 0], np.take_along_axis(sigma, chosen, -1)[
            ..., 0
        ]
