"""Learned priors that have not seen the groups that they are scored on."""

from functools import partial
from typing import NamedTuple

import numpy as np

from bayescensor import parallel
from bayescensor.data.groups import Groups
from bayescensor.lognormal import Array
from bayescensor.priors.archive.analysis import LEAST_GROUPS, of_groups, telling
from bayescensor.priors.stored import PriorTable, to_table
from bayescensor.study.backtest.populations import Populations

_FOLDS = 10


class Assigned(NamedTuple):
    prior: PriorTable
    populations: Array


def _folds(members: Array, populations: Populations, archive: Array) -> list[tuple[Array, Array]]:
    """Each fold's populations, and the groups of the archive that are left to learn from."""
    found = []
    for fold in range(min(_FOLDS, len(members))):
        others = archive.copy()
        others[populations.group[members[fold::_FOLDS]]] = False
        found.append((members[fold::_FOLDS], others))
    return found


def can_learn(groups: Groups, analytes: Array, populations: Populations) -> tuple[bool, Array]:
    """Whether there are groups enough for the spread, and the analytes with enough for a level."""
    counts = np.bincount(analytes, telling(groups))
    own = np.unique(populations.analyte)
    return bool(counts.sum() > LEAST_GROUPS), own[counts[own] > LEAST_GROUPS]


def learned_priors(
    groups: Groups, analytes: Array, populations: Populations, cluster: parallel.Cluster
) -> dict[str, list[Assigned]]:
    """By method. The level comes from an analyte's other groups, and the spread alone from all.

    An analyte with too few groups of its own gets the spread alone under both methods.
    """
    of_spread, with_level = can_learn(groups, analytes, populations)
    if not of_spread:
        return {}
    folds = _folds(np.arange(len(populations)), populations, np.ones(len(groups), bool))
    spreads = len(folds)
    for analyte in with_level:
        members = np.flatnonzero(populations.analyte == analyte)
        folds += _folds(members, populations, analytes == analyte)
    tasks = [
        partial(of_groups, groups.only(others), spread_only=index < spreads)
        for index, (_, others) in enumerate(folds)
    ]
    priors = list(map(to_table, parallel.in_order(tasks, cluster, "Learning priors")))
    assigned = [Assigned(priors[index], held) for index, (held, _) in enumerate(folds)]
    rest = [
        Assigned(prior, held[~np.isin(populations.analyte[held], with_level)])
        for prior, held in assigned[:spreads]
    ]
    return {
        "bayes_learned": assigned[spreads:] + [part for part in rest if len(part.populations)],
        "bayes_learned_spread": assigned[:spreads],
    }
