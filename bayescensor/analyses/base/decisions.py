"""Each group's standing against an OEL: Expostats' verdict and EN 689's, side by side."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayescensor import lognormal
from bayescensor.analyses.base.settings import BayesSettings, density_of, request_of
from bayescensor.bayes import summaries
from bayescensor.bayes.quadrature.groups import answer_groups
from bayescensor.bayes.sampling import convergence
from bayescensor.bayes.summaries import UCL_70, UCL_95, Answers, Request
from bayescensor.classical.limits import en689
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import Groups
from bayescensor.errors import InputError
from bayescensor.findings import Finding, caution, grave
from bayescensor.lognormal import Array
from bayescensor.priors.stored import spread_alone
from bayescensor.results import Result, frame_of, join_notes, note_where
from bayescensor.text import percent

Settings = TypeVar("Settings", bound=BayesSettings)
VERDICTS = np.array(["acceptable", "tolerable", "problematic"], object)
THRESHOLDS = (0.05, 0.30)  # of the risk: P(X95 > OEL), or by that criterion P(AM > OEL)
FIELDS = ("group", "risk", "verdict", "x95_ucl70", "x95_ucl95", "en689", "prior_decides", "note")
_WHERE_THEY_APPLY = ("decided_by", "own_oel", "am_ucl70", "am_ucl95")
_MONTE_CARLO_ERRORS = 3
BORDERLINE = "borderline: Monte Carlo error could change the verdict"


def request_for(settings: BayesSettings, groups: Groups) -> Request:
    """What a decision needs to know of a posterior."""
    request = request_of(settings, groups)
    metrics = tuple({"x95", request.criterion})
    return request._replace(prob=0.95, metrics=metrics, decisions=True)


def fields_of(table: pd.DataFrame) -> list[str]:
    """Without the grouping columns."""
    return [name for name in (*FIELDS, *_WHERE_THEY_APPLY) if name in table]


def verdicts(risk: Array) -> Array:
    return np.asarray(VERDICTS[np.searchsorted(THRESHOLDS, np.round(risk, 12), side="right")])


def risk_in(rows: pd.DataFrame, criterion: str, method: str = "bayes") -> Array:
    chosen = (rows["metric"] == f"p_{criterion}_over_oel") & (rows["method"] == method)
    return np.asarray(rows.loc[chosen, "estimate"], float)


def _disagree(outcomes: list[en689.Outcome], risk: Array) -> Array:
    passes = np.array([outcome["verdict"] == en689.COMPLIANT for outcome in outcomes])
    return np.asarray(passes & (verdicts(risk) == "problematic"))


def disagreement(groups: Groups, outcomes: list[en689.Outcome], risk: Array) -> Iterator[Finding]:
    if (apart := _disagree(outcomes, risk)).any():
        yield caution(
            "en689-disagrees",
            f"{groups.naming(apart)}EN 689 and the posterior disagree: the test is passed, but the "
            f"risk of exceeding the OEL is {'up to ' * (int(apart.sum()) > 1)}"
            f"{percent(risk[apart].max())}. The pass does not show that exposure is acceptable.",
        )


def within_reach(risk: Array, error: Array) -> Array:
    """Whether another seed could change each verdict, from the risk's Monte Carlo error."""
    reach = _MONTE_CARLO_ERRORS * error
    return np.asarray(verdicts(risk - reach) != verdicts(risk + reach))


def borderline(logs: Array, request: Request, chains: int) -> Array:
    """The same, from the (draw, group) logs of what the verdict is on."""
    over = (lognormal.exp(logs) > request.oel).reshape(chains, -1, logs.shape[1])
    return within_reach(over.mean((0, 1)), convergence.error_of_share(over))


def near_a_threshold(groups: Groups, close: Array) -> list[Finding]:
    text = (
        f"{groups.naming(close)}The risk is so near a threshold that Monte Carlo error could "
        "change the verdict. Raise --draws, or act on the worse of the two verdicts."
    )
    return [grave("borderline", text, "draws")] if close.any() else []


def table(
    groups: Groups,
    request: Request,
    settings: Settings,
    found: Answers,
    under: Callable[[Settings, Request, bool], Answers],
    remarks: ArrayLike,
    risk: Array | None = None,
) -> pd.DataFrame:
    """`under` fits the model again with other settings, and with their prior widened or not.

    Where the prior has a learned level, the higher of the risks and limits under it and under its
    spread alone count. `risk` is that which the result's rows state.
    """
    assert request.oel is not None

    def risk_under(other: Settings, widen: bool) -> Array:
        return summaries.risk(under(other, request._replace(metrics=()), widen), request.criterion)

    risks = {"chosen": summaries.risk(found, request.criterion) if risk is None else risk}
    default = cast(Settings, {**settings, "prior": {"kind": "expostats"}, "no_detects_rule": True})
    if default != settings:
        risks["default"] = risk_under(default, False)
    risks["widened"] = risk_under(settings, True)
    guard = spread_alone(settings["prior"])
    alone = under(cast(Settings, {**settings, "prior": guard}), request, False) if guard else None

    limits = {
        metric: lognormal.exp(np.maximum(found[metric], (alone or found)[metric])[[UCL_70, UCL_95]])
        for metric in request.metrics
    }
    more = {"own_oel": request.oel} if isinstance(request.oel, np.ndarray) else {}
    if request.criterion == "am":
        more["am_ucl70"], more["am_ucl95"] = limits["am"]
        remarks = join_notes(remarks, "the risk is that the AM exceeds the OEL; EN 689 tests X95")
    if alone:
        floor = summaries.risk(alone, request.criterion)
        more["decided_by"] = note_where(floor > risks["chosen"], "spread alone", "learned level")
        remarks = join_notes(remarks, "guarded: the higher risk is under the " + more["decided_by"])
        risks = risks | {name: np.maximum(risks[name], floor) for name in ("chosen", "widened")}
    risk = risks["chosen"]
    outcomes, verdict = en689.of_groups(groups, request.oel), verdicts(risk)
    notes = [remarks, note_where(np.logical_or(*groups.one_sided()), "no detects")]
    prior_decides = np.zeros(len(groups), bool)
    for name, other in risks.items():
        differs = verdicts(other) != verdict
        notes.append(note_where(differs, verdicts(other) + f" under the {name} prior"))
        prior_decides |= differs
    notes += [
        np.array(["EN 689: " + outcome["treatment"] for outcome in outcomes], object),
        note_where(_disagree(outcomes, risk), "EN 689 and the posterior disagree"),
    ]
    by_en689 = np.array([outcome["verdict"] for outcome in outcomes], object)
    columns = (
        groups.labels,
        risk,
        verdict,
        *limits["x95"],
        by_en689,
        prior_decides,
        join_notes(*notes),
    )
    named = dict(zip(FIELDS, columns, strict=True)) | more
    for key in groups.keys.columns:
        if list(groups.keys.columns) != ["group"]:
            name = key
            while name in (*named, *_WHERE_THEY_APPLY) or (name != key and name in groups.keys):
                name = f"by_{name}"
            named[name] = groups.keys[key].to_numpy(object)
    return frame_of(named)


def by_integral(
    data: CensoredData,
    groups: Groups,
    settings: BayesSettings,
    rows: pd.DataFrame,
    remarks: str = "",
) -> pd.DataFrame:
    """Of groups that were fitted apart, and have these result `rows`."""

    def under(other: BayesSettings, request: Request, widen: bool) -> Answers:
        return answer_groups(groups, density_of(data, other, widen=widen), request)

    request = request_for(settings, groups)
    found, risk = under(settings, request, False), risk_in(rows, request.criterion)
    close = within_reach(risk, found.get("risk_error", np.zeros(1)))
    notes = join_notes(remarks, note_where(close, BORDERLINE))
    return table(groups, request, settings, found, under, notes, risk)


class Judged(Result):
    """A result that gives verdicts against an OEL. They cost more fits, so they wait for use."""

    _offered = "decisions"
    settings: BayesSettings

    def decisions(self) -> pd.DataFrame:
        """Each group's standing against the OEL.

        `risk` is P(X95 > OEL). The `verdict` is "acceptable" under 5%, "tolerable" under 30%, and
        else "problematic". `x95_ucl70` and `x95_ucl95` are one-sided upper limits of X95. `en689`
        is "compliant", "not compliant" or "no decision". `prior_decides` is true where the default
        or a widened prior would give another verdict, and `note` gives the reasons.

        All of it comes from the integral under either engine, so no seed can change it. Only for
        workers together, and for a mixture's sums, does the first call sample under those priors.

        With a level learned from an archive, the risk and the limits are the higher of those under
        that prior and under its spread alone, and `decided_by` says which gave the risk.

        An OEL for each group adds `own_oel`. With ``criterion="am"`` the risk is P(AM > OEL), and
        `am_ucl70` and `am_ucl95` are added.
        """
        return self.with_units(self.decided.copy())

    @cached_property
    def decided(self) -> pd.DataFrame:
        if not self.settings["oel"]:
            raise InputError("A decision needs an OEL. Give oel= to the analysis.")
        return self.tables["decisions"] if "decisions" in self.tables else self.decide()

    def decide(self) -> pd.DataFrame:
        groups = self.data.grouped(self.settings["by"])
        return by_integral(self.data, groups, self.settings, self.tables["rows"])
