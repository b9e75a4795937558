"""How many samples a survey needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import pandas as pd

from bayescensor.bayes.density import Density
from bayescensor.bayes.summaries import Request
from bayescensor.classical.samples import Samples
from bayescensor.data.censored import CensoredData
from bayescensor.errors import (
    InputError,
    checked_oel,
    finite,
    fraction,
    one_of,
    positive,
    seed_or_default,
    whole,
)
from bayescensor.findings import grave, note
from bayescensor.lognormal import log_metric
from bayescensor.priors import no_detects
from bayescensor.priors.judgements import metric_value
from bayescensor.priors.stored import PriorLike, PriorTable, as_prior, to_table
from bayescensor.results import Result, Rows
from bayescensor.study.simulation import posterior

SIZES = (3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50, 75, 100)
_NOTES = {
    "p_precise": "the share of surveys whose interval is that narrow and holds the truth",
    "p_right_decision": "the share that are confident, and right, about the OEL",
    "p_wrong_decision": "the share that are confident, and wrong",
}


class PlanSettings(TypedDict):
    gm: float
    gsd: float
    limit: float
    precision: float | None
    oel: float | None
    metric: str
    prior: PriorTable
    prob: float
    assurance: float
    seed: int
    by: list[str]
    replicates: int


class PlanDiagnostics(TypedDict):
    needed: dict[str, int | None]
    prior: str
    true_value: float


@dataclass(eq=False, repr=False)
class Plan(Result):
    """What `bayescensor.study.plan` returns. In `summary()`, each group is a number of samples."""

    _offered = "needed"

    settings: PlanSettings
    diagnostics: PlanDiagnostics

    @property
    def needed(self) -> dict[str, int | None]:
        """The samples needed for the "precision" and the "decision"; None if no size tried does."""
        return dict(self.diagnostics["needed"])


def plan(
    *,
    gm: float,
    gsd: float,
    limit: float,
    prior: PriorLike = None,
    precision: float | None = None,
    oel: float | None = None,
    metric: str = "x95",
    prob: float = 0.95,
    assurance: float = 0.8,
    sizes: Sequence[int] = SIZES,
    replicates: int = 1000,
    seed: int | None = None,
) -> Plan:
    """Find by simulation how many samples give a stated precision, or a confident decision.

    Parameters
    ----------
    gm, gsd, limit
        The exposure that is assumed, and the detection limit.
    precision
        The factor to aim for: 2 asks for an interval whose ends are at most 2 x 2 apart.
    oel
        A decision is confident when the metric lies on one side of it with probability `prob`.
    metric
        "x95" or "am".
    assurance
        The share of surveys that must reach the aim.
    """
    gm, gsd, limit = positive("The GM", gm), metric_value("gsd", gsd), positive("The limit", limit)
    metric, prior, oel = one_of("metric", metric, ("am", "x95")), as_prior(prior), checked_oel(oel)
    if precision is None and oel is None:
        raise InputError(
            "There is nothing to aim for. Give --precision FACTOR, --oel X, or both.",
            "precision",
            "oel",
        )
    if precision is not None and finite("The precision", precision) <= 1:
        raise InputError(f"The precision is {precision:g}. Give a factor above 1, such as 2.")
    sizes, seed = sorted({whole("A sample size", n) for n in sizes or SIZES}), seed_or_default(seed)
    request = Request(fraction("--prob", prob), (metric,), oel=oel)
    density, true = Density.of(prior, None, oel), log_metric(metric, np.log(gm), np.log(gsd))
    # Each larger survey extends a smaller one, so the curves are smooth.
    shape = sizes[-1], whole("The number of replicates", replicates, 2)
    values = gm * gsd ** np.random.default_rng(seed).standard_normal(shape).T
    shares: dict[str, list[float]] = {}
    for n in sizes:
        found, met = posterior(Samples.censoring(values[:, :n], limit), density, request), {}
        if precision is not None:
            lower, upper = found[metric][[0, 2]]
            narrow = upper - lower <= 2 * np.log(precision)
            met["p_precise"] = narrow & (lower <= true) & (true <= upper)
        if oel is not None:
            below = found[f"{metric}_below"][-1]
            right = below if true <= np.log(oel) else 1 - below
            met |= {"p_right_decision": right >= prob, "p_wrong_decision": 1 - right >= prob}
        for name, surveys in met.items():
            shares.setdefault(name, []).append(surveys.mean())
    rows, needed = Rows(), {}
    for name, listed in shares.items():
        share = np.array(listed)
        reach = 1.96 * np.sqrt(share * (1 - share) / replicates)
        lower, upper = np.clip([share - reach, share + reach], 0, 1)
        rows.add(np.arange(len(sizes)), "bayes", name, share, lower, upper, _NOTES[name])
        if aim := {"p_precise": "precision", "p_right_decision": "decision"}.get(name):
            enough = np.minimum.accumulate(share[::-1])[::-1] >= fraction("--assurance", assurance)
            needed[aim] = sizes[int(enough.argmax())] if enough.any() else None
    settings = PlanSettings(
        gm=gm,
        gsd=gsd,
        limit=limit,
        precision=precision,
        oel=oel,
        metric=metric,
        prior=to_table(prior),
        prob=prob,
        assurance=assurance,
        seed=seed,
        by=["n"],
        replicates=replicates,
    )
    notes = list(density.findings)
    if (empty := (values[:, : sizes[0]] <= limit).all(1).mean()) > 0.01:
        if density.has_rule_for(below=True):
            rule = no_detects.SENTENCE.format("detection")
            message = f"Of the surveys of {sizes[0]}, {empty:.0%} have no detects. {rule}"
            notes.append(note("no-detects", message))
        elif density.lacks_the_rule:
            message = "In surveys with no detects, this prior's upper limits are too low."
            notes.append(grave("no-detects", message))
    return Plan(
        CensoredData.empty(prior.unit),
        settings,
        notes,
        {"needed": needed, "prior": str(prior), "true_value": float(np.exp(true))},
        {"rows": rows.frame(pd.DataFrame({"n": list(map(str, sizes))}, dtype=object))},
    )
