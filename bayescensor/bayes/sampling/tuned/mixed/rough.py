"""An approximate fit of a mixed model. It only guides the sampler."""

from typing import NamedTuple

import numpy as np

from bayescensor.bayes.sampling.tuned.mixed.layout import Layout, Term
from bayescensor.classical.estimators.linear import LinearFit
from bayescensor.lognormal import Array

_ROUNDS = 50
_LEAST_SD = 0.08
SPREAD_SD = 0.2  # of the cells' ln sigma


class Linearised(NamedTuple):
    """Each row as a normal observation: sigma^2 score = anchor + drift sigma - worth mu."""

    anchor: Array
    drift: Array
    worth: Array  # in detects

    @classmethod
    def at(cls, layout: Layout, mu: Array, sigma: Array) -> "Linearised":
        pull, bend, _ = layout.results.slopes(mu, sigma)
        wider = 1.05 * sigma
        drift = (layout.results.slopes(mu, wider)[0] * wider**2 - pull * sigma**2) / (wider - sigma)
        return cls((pull + bend * mu) * sigma**2 - drift * sigma, drift, bend * sigma**2)


class Rough(NamedTuple):
    mu: Array  # of each row
    sigma: Array
    typical_sigma: float
    sds: Array  # of each term
    log_sigma: Array  # what each cell's rows say of it
    information: Array  # and how precisely


def _step_of(
    term: Term, effects: Array, pull: Array, weight: Array, sd: float
) -> tuple[Array, Array]:
    """Newton's step for a term's effects, from each row's `pull`; and their variances."""
    if term.columns is None:
        variance = 1 / (np.bincount(term.level, weight, term.levels) + sd**-2)
        return (np.bincount(term.level, pull, term.levels) - effects / sd**2) * variance, variance
    information = (term.columns.T * weight) @ term.columns + np.eye(term.levels) / sd**2
    covariance = np.linalg.inv(information)
    return covariance @ (pull @ term.columns - effects / sd**2), np.diag(covariance)


def rough_fit(layout: Layout, start: LinearFit | None = None) -> Rough:
    """Backfitting, with EM for the SDs and a damped Newton step for each cell's sigma."""
    x, terms, results = layout.x, layout.terms, layout.results
    cell = np.zeros(len(x), int) if layout.cells is None else terms[layout.cells].level
    beta, first_sigma = layout.standardised(start) if start else (np.zeros(x.shape[1]), 1.0)
    effects = [np.zeros(term.levels) for term in terms]
    mu, sds, typical = x @ beta, np.full(len(terms), 0.6), 0.0
    sizes, enclosed = results.sizes(), results.sizes(only_enclosed=True)
    information = 2 * np.maximum(np.bincount(cell, enclosed) - 1, 0) + 0.5
    log_sigma = np.full(len(information), np.log(first_sigma))
    coarse_first = sorted(range(len(terms)), key=lambda index: terms[index].levels)

    for _ in range(_ROUNDS):
        sigma = np.exp(log_sigma)[cell]
        score, bend, _ = results.slopes(mu, sigma)
        weight, before = np.maximum(bend, 0.02 * sizes / sigma**2), mu.copy()

        pull = score @ x + layout.ridge_pull - layout.ridge @ beta
        step = np.linalg.solve((x.T * weight) @ x + layout.ridge, pull)
        step /= max(1, np.abs(step).max() / 2)
        beta, mu = beta + step, mu + x @ step
        doubt = np.zeros(len(x))  # the variance of each row's mu
        for index in coarse_first:
            term, pull = terms[index], score - weight * (mu - before)
            step, own_variance = _step_of(term, effects[index], pull, weight, sds[index])
            step = np.clip(step, -2, 2)
            effects[index] += step
            if term.columns is None:
                mu += step[term.level]
                doubt = np.maximum(doubt, own_variance[term.level])
            else:
                mu += term.columns @ step
            sds[index] = np.clip(np.sqrt((effects[index] ** 2 + own_variance).mean()), _LEAST_SD, 4)

        by_log_sigma = results.slopes(mu, sigma)[2] + np.minimum(weight * doubt, sizes)
        seen = log_sigma + np.clip(np.bincount(cell, by_log_sigma) / information, -1, 1)
        known = 1 / (1 / information + SPREAD_SD**2 * (layout.cells is not None))
        typical = float((known * seen).sum() / (known.sum() + 2))
        own = (seen - typical) * known * SPREAD_SD**2 * (layout.cells is not None)
        log_sigma = np.clip((log_sigma + typical + own) / 2, -5, 2)
    return Rough(mu, np.exp(log_sigma)[cell], float(np.exp(typical)), sds, seen, information)
