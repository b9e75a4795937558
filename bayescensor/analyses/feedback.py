"""What a prior implies, before any data is seen."""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import pandas as pd

from bayescensor import lognormal
from bayescensor.analyses.base import oels
from bayescensor.analyses.base.posterior_rows import add_answers
from bayescensor.bayes.density import Density
from bayescensor.bayes.quadrature import refinement
from bayescensor.bayes.quadrature.groups import answer_prior
from bayescensor.bayes.summaries import Request
from bayescensor.data.censored import CensoredData
from bayescensor.errors import checked_oel, seed_or_default
from bayescensor.findings import caution
from bayescensor.lognormal import Array, Sufficient
from bayescensor.priors import no_detects
from bayescensor.priors.prior import Prior
from bayescensor.priors.stored import PriorTable, from_table, to_table
from bayescensor.results import Result, Rows


class FeedbackSettings(TypedDict):
    prior: PriorTable
    oel: float | None
    prob: float
    seed: int
    by: list[str]


class FeedbackDiagnostics(TypedDict):
    prior: str
    worth: dict[str, float]
    misfit: list[dict[str, str | float]]


@dataclass(eq=False, repr=False)
class Feedback(Result):
    """A prior's implications. `summary()` gives its medians and 90% intervals as result rows."""

    _offered = "prior samples worth"

    settings: FeedbackSettings
    diagnostics: FeedbackDiagnostics

    @property
    def prior(self) -> Prior:
        return from_table(self.settings["prior"])

    @property
    def samples(self) -> pd.DataFrame:
        """Simulated surveys of six results, from the low, middle and high parts of the prior."""
        return self.tables["samples"].copy()

    @property
    def worth(self) -> dict[str, float]:
        """Roughly how many detects would say as much about the "level" and about the "spread"."""
        return dict(self.diagnostics["worth"])


def prior_draws(
    prior: Prior, oel: float | None, seed: int, count: int = 8000, unit: str | None = None
) -> tuple[Array, Array]:
    nothing = CensoredData.empty(unit or prior.unit)
    pieces = Density.of(prior, nothing, oel).for_earlier_data()
    return refinement.draw(Sufficient.empty(), pieces, count, np.random.default_rng(seed))


def _worth(mu: Array, sigma: Array) -> dict[str, float]:
    """n detects give mu a variance of sigma^2 / n, and ln sigma one of 1 / (2 n)."""
    sd_mu, sd_log_sigma = (
        np.ptp(np.quantile(x, [0.1587, 0.8413])) / 2 for x in (mu, np.log(sigma))
    )
    return {"level": float((np.median(sigma) / sd_mu) ** 2), "spread": float(0.5 / sd_log_sigma**2)}


def feedback(prior: Prior, *, oel: float | None = None, seed: int | None = None) -> Feedback:
    seed = seed_or_default(seed)
    oel = checked_oel(prior.arguments.get("oel") if oel is None else oel)
    oel = oel and oels.converted(oel, "", prior.unit or "")
    nothing = CensoredData.empty(prior.unit)
    density = Density.of(prior, None, oel)
    request = Request(prior.arguments.get("mass", 0.9), oel=oel)
    pieces, notes, rows = density.for_earlier_data(), list(density.findings), Rows()
    if density.rules_earlier_data:
        rule = no_detects.SENTENCE.format("most telling")
        notes.append(caution("no-detects", f"The earlier results are all censored. {rule}"))
    add_answers(rows, np.zeros(1, int), "prior", answer_prior(pieces, request), request, prior.kind)
    table = rows.labelled([""]).query("metric not in ('am_ucl', 'utl')").reset_index(drop=True)
    table["note"] = table["note"].str.replace("posterior", "prior")
    mu, sigma = prior_draws(prior, oel, seed)
    ranks = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    picked = np.argsort(lognormal.log_metric("x95", mu, sigma))[(ranks * len(mu)).astype(int)]
    rng = np.random.default_rng(seed)
    logs = np.sort(rng.normal(mu[picked, None], sigma[picked, None], (len(ranks), 6)))
    samples = pd.DataFrame(
        nothing.as_stated(lognormal.exp(logs)), columns=[f"result {i}" for i in range(1, 7)]
    )
    samples.insert(0, "prior quantile", ranks)
    worth = _worth(mu, sigma)
    if worth["level"] > 30:
        message = (
            f"This prior is worth about {worth['level']:.0f} measurements, so a small survey can "
            "hardly move it. Widen it, or make it robust, unless the evidence is that strong."
        )
        notes.append(caution("strong-prior", message))
    return Feedback(
        nothing,
        {"prior": to_table(prior), "oel": oel, "prob": request.prob, "seed": seed, "by": []},
        notes,
        {"prior": str(prior), "worth": worth, "misfit": prior.misfit().to_dict("records")},
        {"rows": table, "samples": samples},
    )
