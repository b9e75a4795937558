"""Warnings about random intercepts that the data cannot tell apart from the rest of a model."""

import numpy as np

from bayescensor.analyses.regress.terms import Terms
from bayescensor.bayes.problems import Factor
from bayescensor.data.concerns import spelt_apart
from bayescensor.lognormal import Array
from bayescensor.text import counted

_FEW_LEVELS = 5


def _count(*levels: Array) -> int:
    return int(np.unique(levels, axis=1).shape[1])


def _free_levels(level: Array, x: Array) -> int:
    """The levels' degrees of freedom that are left once the fixed effects have taken theirs."""
    level = np.unique(level, return_inverse=True)[1]
    q = np.linalg.qr(x)[0]
    means = np.column_stack([np.bincount(level, column) for column in q.T])
    within = q - (means / np.bincount(level)[:, None])[level]
    return int(level.max() + 1 - (np.linalg.svd(within, compute_uv=False) < 1e-7).sum())


def _about(term: Factor, level: Array, x: Array, others: dict[str, Array]) -> str | None:
    levels, free = _count(level), _free_levels(level, x)
    if levels == len(level):
        return "has no repeated results, so its SD cannot be told from the residual one"
    for name, other in others.items():
        if levels == _count(other) == _count(level, other):
            return f"groups the results just as {name} does, so only the sum of the two is known"
    if free < 1:
        return "is already among the fixed effects, so the data says nothing of its SD"
    if levels < _FEW_LEVELS or free < 3:
        return (
            f"has {counted(levels, 'level')}, too few to show how much they differ, so the "
            "intervals for a new level are wide"
        )
    return None


def warnings(terms: Terms, others: dict[str, Array] | None = None) -> list[str]:
    """`others` names further groupings of the data's rows that have effects."""
    found, x, others = [], terms.design.x, dict(others or {})
    for term in terms.random:
        level = term.level[: len(x)]
        if trouble := _about(term, level, x, others):
            found.append(
                f"The random intercept for {term.name!r} {trouble}. That SD rests on its prior "
                "(--random-sd)."
            )
        found += spelt_apart(term.name, term.levels)
        others[repr(term.name)] = level
    return found
