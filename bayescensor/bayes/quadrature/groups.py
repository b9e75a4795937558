"""The posterior summaries of samples and of a data set's groups, from the integral."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from bayescensor import parallel
from bayescensor.bayes import merged_limits
from bayescensor.bayes.density import Density
from bayescensor.bayes.quadrature import refinement
from bayescensor.bayes.quadrature.posterior import Posterior
from bayescensor.bayes.summaries import SCORES, Answers, Request, place, risk
from bayescensor.data.groups import Groups, group_seed
from bayescensor.lognormal import AIHA_CUTS, Array, Sufficient
from bayescensor.priors.pieces import Piece, Term

_GROUPS_IN_A_TASK = 500
_SETS_DRAWN_FROM = 50
_MANY_LIMITS = 12  # in one sample; fewer are never merged
_LOW_SIGMA, _MERGING_ERROR = 0.3, refinement.TOLERANCE / 10
_FINE = np.linspace(SCORES[0], SCORES[-1], 141)


def _answer(data: Sufficient, pieces: list[Piece], offsets: Array, request: Request) -> Answers:
    """For samples that share the pieces, once each is moved by its offset.

    Many limits are merged into a few. A sample is done again with all of its own if, averaged over
    its posterior, that may have mattered.
    """
    if len(data.limit) < _MANY_LIMITS:
        return _integrate(data, pieces, offsets, request, None)
    merged, bound = merged_limits.of_samples(data, _LOW_SIGMA, _MERGING_ERROR)
    found = _integrate(merged, pieces, offsets, request, bound)
    if (again := np.flatnonzero(found.pop("merging_error") > 2 * _MERGING_ERROR)).size:
        exact = _integrate(data.take(again), pieces, offsets[again], request.of_groups(again), None)
        place(exact, found, again, len(data))
    return found


def _integrate(
    data: Sufficient,
    pieces: list[Piece],
    offsets: Array,
    request: Request,
    bound: merged_limits.ErrorBound | None,
) -> Answers:
    def ask(posterior: Posterior, groups: Array) -> Answers:
        found = posterior.quantiles({name: request.levels(name) for name in request.metrics})
        if bound:
            found["merging_error"] = posterior.mean_of(bound.take(groups).at)
        if request.oel is not None:
            limit = (np.log(request.oel) - offsets)[groups]
            found["x95_below"] = posterior.below("x95", np.log(AIHA_CUTS)[:, None] + limit)
            if request.metrics:
                found["exceedance"] = posterior.exceedance_quantiles(limit, request.levels(""))
            if request.metrics or request.criterion == "am":
                found["am_below"] = posterior.below("am", limit[None])
        return found

    data = data.standardised(offsets)
    found = refinement.integrate(data, pieces, ask)
    for name in request.metrics:
        shift = 0 if name == "gsd" else offsets
        found[name] += shift
        if "harmonic" in request.points:  # 1 / E[1 / metric] is a ratio of two integrals
            tilt = Term(name, "linear", power=-1)
            tilted = [replace(piece, terms=(*piece.terms, tilt)) for piece in pieces]
            tilted_mass = refinement.log_mass(data, tilted)
            found[f"{name}_harmonic"] = found["log_mass"] - tilted_mass + shift
    return found


def answer_prior(pieces: list[Piece], request: Request) -> Answers:
    return _answer(Sufficient.empty(), pieces, np.zeros(1), request)


def answer_samples(lower: Array, upper: Array, density: Density, request: Request) -> Answers:
    """From (sample, row) bounds in the measurements' unit."""
    data = Sufficient.of_results(lower, upper)
    answers: Answers = {}
    for alike in density.for_samples(lower, upper, data):
        found = _answer(alike.data, alike.pieces, alike.offsets, request.of_groups(alike.samples))
        found["log_mass"] -= alike.log_mass
        place(found, answers, alike.samples, len(data))
    return answers


def answer_groups(
    groups: Groups, density: Density, request: Request, cluster: parallel.Cluster = parallel.HERE
) -> Answers:
    if (uncertain := groups.uncertain()).any():
        return _answer_with_sets(groups, uncertain, density, request, cluster)
    batches = list(groups.batches(_GROUPS_IN_A_TASK, padded=True))
    tasks = [
        partial(answer_samples, lower, upper, density, request.of_groups(own))
        for own, lower, upper in batches
    ]
    answers: Answers = {}
    for index, found in parallel.completed(tasks, cluster, "Integrating"):
        place(found, answers, batches[index].groups, len(groups))
    return answers


def _answer_with_sets(
    groups: Groups, uncertain: Array, density: Density, request: Request, cluster: parallel.Cluster
) -> Answers:
    answers: Answers = {}
    places, each = np.flatnonzero(uncertain), groups.only(uncertain).in_each_set()
    sets = len(each) // len(places)
    whole = request.of_groups(np.tile(places, sets))._replace(scores=True)
    found = _mixed(answer_groups(each, density, whole, cluster), sets, request)
    place(found, answers, places, len(groups))
    if len(places := np.flatnonzero(~uncertain)):
        found = answer_groups(groups.only(~uncertain), density, request.of_groups(places), cluster)
        place(found, answers, places, len(groups))
    return answers


def draw_groups(
    groups: Groups, density: Density, count: int, seed: int, *, posterior: bool = True
) -> Array:
    """(2, draw, group): mu and sigma, from the integral of each posterior or prior."""
    values, uncertain = np.empty((2, count, len(groups))), groups.uncertain() & posterior
    for (index,), *bounds in groups.batches(1):
        rng = np.random.default_rng(group_seed(seed, groups.labels[index]))
        if uncertain[index]:
            each = groups.only(np.arange(len(groups)) == index).in_each_set()
            bounds = list(next(each.batches(_SETS_DRAWN_FROM))[1:])
        drawn = [
            refinement.draw(
                Sufficient.of_results(lower, upper) if posterior else Sufficient.empty(),
                density.for_group(lower, upper),
                -(-count // len(bounds[0])),
                rng,
            )
            for lower, upper in zip(*bounds, strict=True)
        ]
        values[..., index] = np.stack(drawn, -1).reshape(2, -1)[:, :count]
    return values


def _quantiles(each: Array, levels: Array) -> Array:
    """(level, group), from each posterior's (score, set, group) quantiles."""
    from scipy.interpolate import PchipInterpolator

    _, sets, groups = each.shape
    fine = PchipInterpolator(SCORES, each)(_FINE).reshape(-1, groups)
    edges = special.ndtr([-np.inf, *(_FINE[1:] + _FINE[:-1]) / 2, np.inf])
    order = np.argsort(fine, axis=0)
    mass = np.repeat(np.diff(edges) / sets, sets)[order]
    below, fine = mass.cumsum(0) - mass / 2, np.take_along_axis(fine, order, 0)
    return np.transpose([np.interp(levels, below[:, g], fine[:, g]) for g in range(groups)])


def _mixed(answers: Answers, sets: int, request: Request) -> Answers:
    """Those of an equal mixture of posteriors, one for each completed set of a group's rows.

    `answers` are to the request with `scores`, for each set's groups in turn.
    """
    each = {name: a.reshape(*a.shape[:-1], sets, -1) for name, a in answers.items()}
    found = {name: values.mean(-2) for name, values in each.items()}
    found |= {name: each[name].max(0) for name in ("error", "at_limit")}
    found["log_mass"] = np.full_like(found["log_mass"], np.nan)  # no one data set was fitted
    for name in request.metrics:
        found[name] = _quantiles(each[name], request.levels(name))
        if (harmonic := f"{name}_harmonic") in each:
            found[harmonic] = np.log(sets) - special.logsumexp(-each[harmonic], axis=0)
    if "exceedance" in each:
        probits = special.ndtri(each["exceedance"].clip(1e-300, 1 - 1e-16))
        found["exceedance"] = special.ndtr(_quantiles(probits, request.levels("")))
    if request.oel is not None:
        found["risk_error"] = risk(each, request.criterion).std(0, ddof=1) / np.sqrt(sets)
    return found
