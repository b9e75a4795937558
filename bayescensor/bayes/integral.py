"""The posterior summaries of groups, from the integral."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from bayescensor import lognormal, parallel
from bayescensor.bayes.quadrature import adapt
from bayescensor.bayes.quadrature.posterior import Posterior
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import Batch, Groups
from bayescensor.lognormal import AIHA_CUTS, METRICS, Array, Sufficient
from bayescensor.priors.earlier import reported_logs
from bayescensor.priors.pieces import Piece, Term
from bayescensor.priors.prior import Context, Prior, widened

Answers = dict[str, Array]
_GROUPS_IN_A_TASK = 500


@dataclass(frozen=True)
class Density:
    """A prior made ready for one analysis: normalised, and in the data's unit."""

    pieces: list[Piece]
    centre: float  # where floating pieces stand before they are moved to a group
    oel: float | None

    @classmethod
    def of(
        cls,
        prior: Prior,
        data: CensoredData | None,
        oel: float | None,
        notes: list[str] | None = None,
        *,
        widen: bool = False,
    ) -> Self:
        logs = np.empty(0) if data is None else reported_logs(data.lower, data.upper)
        unit = prior.unit if data is None else data.unit
        context = Context(adapt.measure, logs, oel, unit, notes=[] if notes is None else notes)
        pieces = context.normalised(prior._pieces(context))
        return cls(widened(pieces, context) if widen else pieces, context.centre, oel)

    def offsets(self, lower: Array, upper: Array) -> Array:
        """How far the prior moves to be centred on each of the (sample, row) bounds."""
        if self.oel is not None or not self.pieces[0].floating:
            return np.zeros(len(lower))
        real = (lower > 0) | np.isfinite(upper)
        logs = np.sort(np.where(real, reported_logs(lower, upper), np.inf), axis=1)
        rows, count = np.arange(len(logs)), real.sum(1)
        return np.asarray((logs[rows, (count - 1) // 2] + logs[rows, count // 2]) / 2 - self.centre)

    def for_group(self, lower: Array, upper: Array) -> list[Piece]:
        offset = float(self.offsets(lower[None], upper[None])[0])
        return [piece.shifted(offset) for piece in self.pieces]


def sufficient(lower: Array, upper: Array) -> Sufficient:
    """Of one sample or of (sample, row) bounds, in the measurements' unit."""
    return Sufficient.of(*np.atleast_2d(lognormal.log(lower), np.log(upper)))


class Request(NamedTuple):
    """Which summaries are wanted."""

    prob: float = 0.95
    metrics: tuple[str, ...] = METRICS
    harmonic: bool = False
    oel: float | None = None

    def levels(self, metric: str) -> Array:
        """Lower limit, median and upper limit; for the AM and X95, the one-sided limit too."""
        levels = np.array([(1 - self.prob) / 2, 0.5, (1 + self.prob) / 2, self.prob])
        return levels if metric in ("am", "x95") else levels[:3]


def answer(data: Sufficient, pieces: list[Piece], offsets: Array, request: Request) -> Answers:
    """Quantiles of each metric's log, and the rest of the request, for a batch."""

    def ask(posterior: Posterior, groups: Array) -> Answers:
        found = {name: posterior.quantiles(name, request.levels(name)) for name in request.metrics}
        if request.oel is not None:
            limit = np.log(request.oel) - offsets[groups]
            found["exceedance"] = posterior.exceedance_quantiles(limit, request.levels(""))
            found["x95_below"] = posterior.below("x95", np.log(AIHA_CUTS)[:, None] + limit)
            found["am_below"] = posterior.below("am", limit[None])
        return found

    data = data.standardised(offsets)
    found = adapt.integrate(data, pieces, ask)
    for name in request.metrics:
        shift = 0 if name == "gsd" else offsets
        found[name] += shift
        if request.harmonic:  # 1 / E[1 / metric] is a ratio of two integrals
            tilt = Term(name, "linear", power=-1)
            tilted = [replace(piece, terms=(*piece.terms, tilt)) for piece in pieces]
            found[f"{name}_harmonic"] = found["log_mass"] - adapt.log_mass(data, tilted) + shift
    return found


def answer_samples(lower: Array, upper: Array, density: Density, request: Request) -> Answers:
    return answer(sufficient(lower, upper), density.pieces, density.offsets(lower, upper), request)


def _answer_task(task: tuple[Batch, Density, Request]) -> Answers:
    batch, density, request = task
    return answer_samples(batch.lower, batch.upper, density, request)


def answer_groups(groups: Groups, density: Density, request: Request, **workers: Any) -> Answers:
    """`answer` for all the groups of a data set, in batches."""
    tasks = [(batch, density, request) for batch in groups.batches(_GROUPS_IN_A_TASK, padded=True)]
    answers: Answers = {}
    for index, found in parallel.completed(_answer_task, tasks, label="Integrating", **workers):
        for name, values in found.items():
            if name not in answers:
                answers[name] = np.empty((*values.shape[:-1], len(groups)), values.dtype)
            answers[name][..., tasks[index][0].groups] = values
    return answers
