"""`ucl`: upper confidence limits of the mean, ProUCL's beside the profile and the Bayesian one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import pandas as pd

from bayescensor import lognormal
from bayescensor.analyses.base import oels, posterior_rows, settings, whole_shifts
from bayescensor.analyses.base.diagnostics import Diagnostics
from bayescensor.analyses.fit.review import Review, table_of_groups
from bayescensor.bayes.density import Density
from bayescensor.bayes.quadrature.groups import answer_groups
from bayescensor.bayes.sampling.runs import Tuning
from bayescensor.bayes.summaries import ONE_SIDED, Answers, Request
from bayescensor.classical import goodness
from bayescensor.classical.analysis import DEFAULT_BOOTSTRAP_ROWS
from bayescensor.classical.limits import upper_limits
from bayescensor.classical.limits.km_limits import BOOTSTRAPS, KINDS
from bayescensor.classical.limits.upper_limits import PROFILES, Basis
from bayescensor.data import patterns, pooling, shifts
from bayescensor.data.censored import Results, as_data
from bayescensor.data.groups import Groups, column_names
from bayescensor.errors import (
    announce,
    fraction,
    one_of,
    seed_or_default,
)
from bayescensor.findings import Finding, caution, without_effect
from bayescensor.priors.defaults import empirical
from bayescensor.priors.stored import PriorLike, PriorTable, as_prior, to_table
from bayescensor.results import Oel, Result, Rows, by_group, join_notes
from bayescensor.text import level

METHODS = (*KINDS, *PROFILES, "bayes", "bayes_empirical")
USUAL = tuple(name for name in METHODS if "star" not in name and name != "gamma_mle")
_FEW_DETECTS = 4


class UclSettings(TypedDict):
    by: list[str]
    methods: list[str] | None  # None for the usual ones
    prior: PriorTable
    oel: Oel
    prob: float
    seed: int


class UclDiagnostics(Diagnostics, total=False):
    proucl: dict[str, Basis]  # by group


@dataclass(eq=False, repr=False)
class UpperLimits(Result):
    """What `bayescensor.ucl` returns: the metric `am_ucl` for each method."""

    _offered = "suggested"

    settings: UclSettings
    diagnostics: UclDiagnostics

    def suggested(self) -> pd.DataFrame:
        """The rows that ProUCL 5.2's rule suggests: for a group, one, two or none.

        The rule is second-hand, and ProUCL was not run. `diagnostics["proucl"]` has each group's
        reason and tests.
        """
        rows, bases = self.summary(), self.diagnostics["proucl"]
        pairs = zip(rows["group"], rows["method"], strict=True)
        marked = [method in bases[group]["suggested"] for group, method in pairs]
        return rows[marked].reset_index(drop=True)


def _add_bayes(
    rows: Rows, method: str, groups: Groups, density: Density, found: Answers, about: UclSettings
) -> None:
    everyone, prob = np.arange(len(groups)), about["prob"]
    kind = about["prior"]["kind"] if method == "bayes" else "empirical"
    remark = posterior_rows.no_detects_remarks(groups, density)
    note = join_notes(remark, f"one-sided {level(prob)} upper credible limit; prior: {kind}")
    rows.add(everyone, method, "am_ucl", lognormal.exp(found["am"][ONE_SIDED]), note=note)
    if "am_below" in found:
        note = join_notes(remark, f"posterior probability; prior: {kind}")
        rows.add(everyone, method, "p_am_over_oel", 1 - found["am_below"][0], note=note)


def _weak_limits(
    groups: Groups, bases: list[Basis], rows: pd.DataFrame, prob: float
) -> Iterator[Finding]:
    means = pd.Series([basis["km_mean"] for basis in bases], groups.labels)
    few = (groups.count(groups.lower == groups.upper) < _FEW_DETECTS) & means.notna().to_numpy()
    if few.any():
        text = f"With under {_FEW_DETECTS} detects, the Kaplan-Meier limits rest on very little."
        yield caution("few-detects", groups.naming(few) + text)
    low = rows[
        rows["method"].isin(KINDS) & (rows["estimate"] < rows["group"].map(means)) & (prob > 0.5)
    ]
    for method, own in low.groupby("method", sort=False):
        naming = groups.naming(means.index.isin(own["group"]))
        yield caution("low-limit", f"{naming}Beware of {method}: {upper_limits.BELOW_THE_MEAN}.")


def ucl(
    data: Results,
    *,
    by: str | Sequence[str] | None = None,
    methods: str | Sequence[str] | None = None,
    shift: str | Sequence[str] | None = None,
    duration: str | Sequence[str] | None = None,
    shift_length: float | None = None,
    unsampled: str | None = None,
    sample: str | Sequence[str] | None = None,
    prior: PriorLike = None,
    oel: oels.Stated = None,
    prob: float = 0.95,
    seed: int | None = None,
) -> UpperLimits:
    """One-sided upper limits of the mean, with the one that ProUCL 5.2's rule suggests marked.

    Parameters
    ----------
    methods
        By default "km_t", "km_z", "km_chebyshev", "km_h", "km_gamma", "km_gamma_adjusted",
        "km_bootstrap_t", "km_bca", "mle" (the profile limit), "bayes" and "bayes_empirical". Above
        5,000 rows the two bootstraps must be named. "all" adds "km_gamma_star",
        "km_gamma_star_adjusted" and "gamma_mle".
    prior
        For the method "bayes", as in `fit`. A learned level adds "bayes_guarded".
    oel
        As in `fit`. Adds the posterior probability that the mean exceeds it.
    prob
        The one-sided confidence.
    shift, duration, shift_length, unsampled, sample
        As in `fit`.

    Examples
    --------
    >>> rows = ucl(["<1", "<1", "2", "4", "9"], methods="km_t").suggested()
    >>> print(rows.method[0], rows.estimate[0].round(2))
    km_t 6.91
    """
    asked, prior = column_names(methods), as_prior(prior)
    names = [one_of("method", name, (*METHODS, "all")) for name in asked] or list(USUAL)
    names = list(METHODS) if "all" in names else names
    read = as_data(data)
    data = prior.suited(read)
    groups, prob = data.grouped(by), fraction("--prob", prob)
    (oel, of_oel), seed = oels.checked(oel, read, data, groups), seed_or_default(seed)
    joining = shifts.joining(shift, duration, shift_length, unsampled, sample)
    data = whole_shifts.prepared(data, joining, list(groups.keys), seed)
    groups = data.grouped(by) if joining else groups
    request = Request(prob, ("am",), oel=oels.of_groups(oel, groups))
    chosen = UclSettings(
        by=list(groups.keys),
        methods=names if asked else None,
        prior=to_table(prior),
        oel=oel,
        prob=prob,
        seed=seed,
    )
    rows, classical = Rows(), [name for name in names if not name.startswith("bayes")]
    too_slow = BOOTSTRAPS if not asked and len(data) > DEFAULT_BOOTSTRAP_ROWS else ()
    bases = upper_limits.add_rows(rows, groups.at_half_limit(), classical, prob, seed, too_slow)
    shared = settings.checked(prior, oel, list(groups.keys), prob, seed, Tuning())
    review = Review(data, groups, shared, prior)
    if "bayes" in names:
        answers = answer_groups(groups, review.density, request)
        _add_bayes(rows, "bayes", groups, review.density, answers, chosen)
        findings, found = review.outcome(table_of_groups(groups, answers))
    else:
        stated = None if prior.kind == "expostats" else prior
        findings = pooling.for_groups(data, {"by": list(groups.keys)})
        found = Diagnostics(seed=seed)
        findings += patterns.in_groups(groups, request.oel)
        findings += goodness.check_groups(groups, seed)[1] if "mle" in names else []
        findings += without_effect("without the method bayes", prior=stated, oel=oel)
    if "bayes_empirical" in names:
        density = Density.of(empirical(), data, None)
        answers = answer_groups(groups, density, Request(prob, ("am",)))
        _add_bayes(rows, "bayes_empirical", groups, density, answers, chosen)
    table = rows.frame(groups.keys)
    if "bayes" in names and (alone := review.guard(request)):
        table = posterior_rows.with_guard(table, "bayes", groups, alone, prob)
        if oel is not None:
            own = table[table["metric"] == "p_am_over_oel"]
            higher = np.maximum(own["estimate"], 1 - alone["am_below"][0])
            note = "the higher of the posterior probabilities under the prior and its spread alone"
            table = by_group(
                [table, own.assign(method="bayes_guarded", estimate=higher, note=note)]
            )
    findings += [*_weak_limits(groups.at_half_limit(), bases, table, prob), *of_oel]
    announce(findings)
    diagnostics: UclDiagnostics = {**found, "proucl": dict(zip(groups.labels, bases, strict=True))}
    return UpperLimits(data, chosen, findings, diagnostics, {"rows": table})
