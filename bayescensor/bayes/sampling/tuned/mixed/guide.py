"""From a rough fit to the stages, by the algebra of a normal mixed model."""

from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import cg

from bayescensor.bayes.sampling.tuned.cells import Guess, LevelGuess
from bayescensor.bayes.sampling.tuned.mixed.layout import NO_CUT, Layout, Term
from bayescensor.bayes.sampling.tuned.mixed.rough import SPREAD_SD, Linearised, Rough
from bayescensor.bayes.sampling.tuned.mixed.stages import (
    Deviations,
    Fixed,
    Leftover,
    Shared,
    Sparse,
)
from bayescensor.lognormal import Array

Matrix: TypeAlias = sparse.csr_array
_MOST_TURNED = 150  # a larger term keeps its sparse axes


def _entries(matrix: Matrix) -> Sparse:
    found = matrix.tocoo()
    return Sparse(found.row, found.col, found.data, np.zeros(matrix.shape[0]))


def _indicators(terms: list[Term], rows: int) -> Matrix:
    """(row, level), with the levels numbered through all the terms."""
    blocks = [Matrix((np.ones(rows), (np.arange(rows), t.level)), (rows, t.levels)) for t in terms]
    return Matrix(sparse.hstack([Matrix((rows, 0)), *blocks]))


def _diagonal(blocks: list[Matrix]) -> Matrix:
    return Matrix(sparse.block_diag(blocks)) if blocks else Matrix((0, 0))


class _Rows(NamedTuple):
    """Weighted rows, with the effects of one more term integrated out."""

    weight: Array
    absorbed: Matrix
    sd: float

    def product(self, left: Matrix, weighted_right: Matrix) -> Matrix:
        variance = 1 / (self.absorbed.T @ self.weight + self.sd**-2)
        sums = self.absorbed.T @ (sparse.diags_array(self.weight) @ left)
        shared = sums.T @ (sparse.diags_array(variance) @ (self.absorbed.T @ weighted_right))
        return Matrix(left.T @ weighted_right - shared)

    def information(self, columns: Matrix) -> Matrix:
        return self.product(columns, sparse.diags_array(self.weight) @ columns)

    def pull(self, columns: Matrix, weighted: Array) -> Array:
        return np.asarray(self.product(columns, Matrix(weighted[:, None])).toarray()[:, 0])


class _Solved(NamedTuple):
    shared: Shared
    precisions: list[Array]  # of each term's axes
    sds: Array  # of each term's estimated effects
    covariance: Array  # of the fixed effects, given the shared ones
    shift: Array


def _solve(
    x: Array, ridge: Array, terms: list[Term], sds: Array, places: list[int], rows: _Rows, y: Array
) -> _Solved:
    """`y` is the rows' weighted observations, and `places` are the terms' among all the SDs."""
    k, z, basis = x.shape[1], _indicators(terms, len(x)), _diagonal([t.basis for t in terms])
    columns, axes = Matrix(sparse.hstack([Matrix(x), z])), _diagonal([sparse.eye_array(k), basis])
    information = Matrix(axes.T @ rows.information(columns) @ axes)
    top = information[:k].toarray()
    covariance = np.linalg.inv(top[:, :k] + ridge)
    shift = covariance @ top[:, k:]

    sizes = [term.basis.shape[1] for term in terms]
    prior = np.repeat(sds**-2.0, sizes)
    whole = information + _diagonal([Matrix(ridge), sparse.diags_array(prior)][: 1 + bool(terms)])
    scaling = sparse.diags_array(1 / whole.diagonal())
    estimate = cg(whole, axes.T @ rows.pull(columns, y), M=scaling, maxiter=2000)[0][k:]

    turns, precisions, spreads = [], [], []
    for own, sd in zip(np.split(np.arange(sum(sizes)), np.cumsum(sizes)), sds, strict=False):
        block, taken = information[k + own][:, k + own], top[:, k + own]
        if len(own) <= _MOST_TURNED:
            precision, turn = np.linalg.eigh(block.toarray() - taken.T @ shift[:, own])
        else:
            precision = block.diagonal() - (taken * shift[:, own]).sum(0)
            turn = sparse.eye_array(len(own))
        turns.append(Matrix(turn))
        precisions.append(np.maximum(precision, 1e-6))
        spreads.append(np.sqrt(np.mean(estimate[own] ** 2 + 1 / (precisions[-1] + sd**-2))))
    turn, precision = _diagonal(turns), np.concatenate([np.empty(0), *precisions])
    guess = Guess((turn.T @ estimate) * (1 + prior / precision), precision)
    term = np.repeat(np.array(places, int), sizes)
    shared = Shared(term, guess, _entries(Matrix(basis @ turn)), _entries(z))
    return _Solved(shared, precisions, np.array(spreads), covariance, shift @ turn)


def _leftover(layout: Layout, place: int | None, rows: Linearised, discount: Array) -> Leftover:
    z = _indicators([] if place is None else [layout.terms[place]], len(layout.x))
    anchor, drift, worth = (z.T @ (discount * values) for values in rows)
    worth = np.maximum(worth, 1e-6)
    averaging = Matrix(z.T.multiply(discount * rows.worth).multiply(1 / worth[:, None]))
    guess = LevelGuess(anchor / worth, drift / worth, worth)
    return Leftover(np.full(len(worth), place or 0), guess, _entries(averaging), _entries(z))


class Level(NamedTuple):
    """The stages of the rows' means."""

    sds: Deviations
    shared: Shared
    fixed: Fixed
    cells: Leftover | None
    finest: Leftover


def of_level(layout: Layout, rough: Rough) -> Level:
    x, terms, sds = layout.x, layout.terms, rough.sds.copy()
    rows, variance = Linearised.at(layout, rough.mu, rough.sigma), rough.sigma**2
    finest = _leftover(layout, layout.finest, rows, rough.typical_sigma**2 / variance)
    precisions = {layout.finest: finest.guess.worth / rough.typical_sigma**2}

    # Repeats on one worker say less about a cell than as many results from different workers.
    discount, cells, following = np.ones(len(x)), None, layout.finest
    if layout.cells is not None:
        if layout.finest is not None:
            own = precisions[layout.finest] * sds[layout.finest] ** 2
            discount = 1 / (1 + own[terms[layout.finest].level])
        cells, following = _leftover(layout, layout.cells, rows, discount), layout.cells
        precisions[layout.cells] = cells.guess.worth / rough.typical_sigma**2

    absorbed = _indicators([] if following is None else [terms[following]], len(x))
    next_sd = 1.0 if following is None else sds[following]
    weighted = _Rows(discount * rows.worth / variance, absorbed, next_sd)
    y = discount * (rows.anchor + rows.drift * rough.sigma) / variance
    places = layout.shared
    for _ in range(2):  # the first time, to put each SD on the scale of its own axes
        solved = _solve(
            x, layout.ridge, [terms[i] for i in places], sds[places], places, weighted, y
        )
        sds[places] = solved.sds
    precisions |= dict(zip(places, solved.precisions, strict=True))

    # Doubling the next stage's SD adds 3 times its share to the variance along each axis.
    columns = Matrix(x)
    wider = weighted._replace(sd=2 * next_sd).information(columns).toarray() + layout.ridge
    ratios, root = linalg.eigh(np.linalg.inv(solved.covariance), wider)
    by_sigma = discount * rows.drift * rough.sigma / rough.typical_sigma / variance
    fixed = Fixed(
        start=solved.covariance @ (weighted.pull(columns, y) + layout.ridge_pull),
        drift=solved.covariance @ weighted.pull(columns, by_sigma),
        shift=solved.shift,
        root=root / np.sqrt(ratios),
        between=np.clip((ratios - 1) / 3, 0, 0.98),
        sigma=rough.typical_sigma,
        next_sd=(np.arange(len(terms)) == following) / next_sd,
    )
    scale, most = np.reshape([(term.scale, term.most) for term in terms], (-1, 2)).T
    deviations = Deviations.of(sds, [precisions[i] for i in range(len(terms))], scale, most)
    return Level(deviations, solved.shared, fixed, cells, finest)


class Spread(NamedTuple):
    """The stages of the cells' ln sigma."""

    sds: Deviations
    shared: Shared
    own: Guess
    cell_of_row: Array


def of_spread(layout: Layout, rough: Rough, scale: float) -> Spread:
    assert layout.cells is not None
    terms, count = layout.spread_terms, len(rough.information)
    weight = 1 / (1 / rough.information + SPREAD_SD**2)
    rows, y = _Rows(weight, Matrix((count, 0)), 1.0), weight * rough.log_sigma
    places, usual = list(range(len(terms))), np.full(len(terms), SPREAD_SD)
    solved = _solve(np.ones((count, 1)), np.eye(1), terms, usual, places, rows, y)
    sds, precisions = np.append(solved.sds, SPREAD_SD), [*solved.precisions, rough.information]
    deviations = Deviations.of(sds, precisions, np.full(len(sds), scale), np.full(len(sds), NO_CUT))
    own = Guess(rough.log_sigma, rough.information)
    return Spread(deviations, solved.shared, own, layout.terms[layout.cells].level)
