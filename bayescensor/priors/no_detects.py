"""The no-detects rule.

Non-detects bound the level from above alone. Under a level that is uniform over 40 natural logs,
nearly all the posterior then lies far below the limit, and the upper credible limit with it. So
where every row is a non-detect, a prior that says nothing about the level takes

    mu | sigma ~ Normal(ln L, variance 2 sigma^2),  L the lowest limit,

and keeps its prior on sigma. This is close to Jeffreys' prior for the share of non-detects. Where
every row lies above a limit, L is the highest. Earlier data in a power prior counts as rows.
"""

from dataclasses import replace

import numpy as np

from bayescensor.lognormal import Array, Sufficient
from bayescensor.priors.pieces import ANYWHERE, Piece, Term

WIDTH = float(np.sqrt(2))  # the SD of mu, in sigmas
SENTENCE = (
    "The no-detects rule applies: where the prior says nothing about the level, ln GM is normal "
    "about the log of the {} limit, with a variance of 2 (ln GSD)^2."
)


def limits(piece: Piece, data: Sufficient) -> Array:
    """ln L for each sample in which the rule replaces this piece's level; else NaN."""
    if not piece.any_level:
        return np.full(len(data), np.nan)
    return piece.with_earlier(data).binding_limit()


def anchored(piece: Piece) -> bool:
    """Whether earlier data bounds the level on both sides."""
    return piece.earlier is not None and bool(np.isnan(piece.earlier.binding_limit()[0]))


def may_apply(piece: Piece) -> bool:
    return piece.any_level and not anchored(piece)


def ruled(piece: Piece, log_limit: float, width: float) -> Piece:
    """The piece with the rule's level. Its weight is left for the caller to put right."""
    level = Term("gm", "normal", log_limit, width, relative=True)
    return replace(piece, terms=(*piece.on_spread, level), mu=ANYWHERE, any_level=False)
