"""WebExpo's priors on the SDs between and within workers, which go with its named priors."""

from typing import NamedTuple

from bayescensor.priors import widening
from bayescensor.priors.pieces import Piece, Term


class WorkerSpreads(NamedTuple):
    """Each piece is a density of one ln SD."""

    between: Piece
    within: Piece

    def widened(self) -> "WorkerSpreads":
        return WorkerSpreads(*map(widening.widened_alone, self))


def _lognormal(mean: float, precision: float) -> Piece:
    return Piece((Term("log_sigma", "normal", mean, precision**-0.5),))


_INFORMED = WorkerSpreads(_lognormal(-0.8786, 1.634), _lognormal(-0.4106, 1.9002))
_UNIFORM = Piece(sigma=(0.095, 2.3), jacobian=1)

# By kind of prior. Any other kind is a prior on the total GSD.
WORKER_SPREADS = {
    "expostats": _INFORMED,
    "webexpo": _INFORMED,
    "uninformative": WorkerSpreads(_UNIFORM, _UNIFORM),
}
