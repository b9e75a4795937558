"""`Backtest`: the scores on real groups, and which method did best."""

from dataclasses import dataclass
from typing import ClassVar, TypedDict

import numpy as np
import pandas as pd
from scipy import special

from bayescensor.data.censored import CensoredData
from bayescensor.errors import InputError
from bayescensor.findings import Finding, from_text, grave
from bayescensor.lognormal import Array
from bayescensor.priors.stored import PriorTable
from bayescensor.study.result import Study, StudyDiagnostics, scores_of
from bayescensor.study.scoring import COLUMNS, SCORES, Row
from bayescensor.text import counted

REFERENCE, BY_GROUP, BY_RISK = "beta_substitution", "by group", "by risk"
# The risks that a decision might allow. They include the verdicts' thresholds.
RISKS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)
VERDICTS = {
    "wrongly_acceptable": "of samples from groups with X95 over the OEL, those found acceptable",
    "wrongly_tolerable": "of those samples, the ones found tolerable",
    "wrongly_problematic": "of samples from groups under the OEL, those found problematic",
    "no_verdict": "the share of samples with no limit, and so no verdict",
}
_OWN = {"coverage_highest": "coverage over all samples from the highest tenth of groups"} | VERDICTS
_RESAMPLES = 400
_LEAST_GROUPS = 5  # with fewer, the error over groups is itself too rough to name a winner


class BacktestDesign(TypedDict):
    """What is stored. Of the data it holds only a checksum."""

    title: str
    by: list[str]
    data: str
    unit: str | None
    populations: int
    groups: int
    n: list[int]
    censoring: list[float]
    replicates: int
    seed: int
    methods: list[str]
    priors: dict[str, PriorTable]
    pooling: bool
    oel: float | None
    prob: float
    warnings: list[str]


class BacktestDiagnostics(StudyDiagnostics):
    populations: int
    conclusion: str
    ranking: list[dict[str, str | float]]


@dataclass(eq=False, repr=False)
class Backtest(Study):
    """What `bayescensor.backtest` returns. Its scores are those of a `Study`, and a few more.

    Every standard error is over the groups, so more replicates cannot make up for few groups.
    """

    _offered = "ranking conclusion tradeoff"

    settings: BacktestDesign  # type: ignore[assignment]
    diagnostics: BacktestDiagnostics
    meanings: ClassVar[dict[str, str]] = SCORES | _OWN

    @property
    def conclusion(self) -> str:
        """Which method estimated the AM best, or that the data cannot tell."""
        return self.diagnostics["conclusion"]

    def ranking(self) -> pd.DataFrame:
        """One row a method, best first: the AM's errors, its upper limit, and coverage.

        The ratios are to beta-substitution's error, as medians over the cells. `upper_limit` is
        typical of the limit over the true AM, given a detect. Coverage counts all samples: it
        is one-sided where its name has `limit`. Each `worst_` is the worst cell's.
        """
        return pd.DataFrame(self.diagnostics["ranking"])

    def tradeoff(self) -> pd.DataFrame:
        """Over all cells, what each method passes if a `risk` that X95 exceeds the OEL is allowed.

        `wrongly_accepted` is the share of samples from groups over the OEL, and `cleared` that from
        the others. A classical method passes by its tolerance limit, at a confidence of 1 - `risk`.
        `en689` has one answer at every risk.
        """
        if "tradeoff" not in self.tables:
            raise InputError("This backtest scored no decisions. Run it anew with --oel.", "oel")
        return self.tables["tradeoff"].copy()

    def overview(self) -> pd.DataFrame:
        """As for a `Study`, with the means over cells of a backtest's own scores."""
        cells = self.scores.groupby(["scenario", "samples", "metric", "method"], sort=False)
        return super().overview().join(cells[list(_OWN)].mean().reset_index(drop=True))


def _ratios(sums: list[Row], scale: str, weights: Array) -> dict[str, pd.DataFrame]:
    """By method: its error over the reference's, as (cell, resample)."""
    found: dict[str, list[Array]] = {}
    for row in sums:
        own, reference = (weights @ np.array(row[f"{who}_{scale}"]) for who in ("own", "reference"))
        with np.errstate(all="ignore"):
            found.setdefault(str(row["method"]), []).append(np.sqrt(own / reference))
    return {method: pd.DataFrame(cells) for method, cells in found.items()}


def _conclusion(ratios: dict[str, Array], groups: int) -> str:
    """From the log-scale ratios, which a few wild estimates cannot decide."""
    known = {method: values for method, values in ratios.items() if np.isfinite(values).all()}
    if groups < _LEAST_GROUPS or len(known) < 2:
        return (
            f"With {counted(groups, 'large group')} and these samples, the data cannot tell which "
            "method does best."
        )
    best, critical = min(known, key=lambda name: known[name][0]), special.stdtrit(groups - 1, 0.975)
    gaps = {name: values - known[best] for name, values in known.items() if name != best}
    tied = [name for name, gap in gaps.items() if gap[0] <= critical * gap[1:].std()]
    if best == REFERENCE and not tied:
        return f"{best} estimated the AM best."
    if best == REFERENCE or REFERENCE in tied:
        return (
            "The data cannot tell which method estimates the AM best: "
            f"{', '.join([best, *tied])} did alike, within the error over {groups:,} groups."
        )
    text = (
        f"{best} estimated the AM best, with {known[best][0]:.2f} times the log-scale error of "
        f"{REFERENCE}"
    )
    return text + (f"; the data cannot tell it from {', '.join(tied)}." if tied else ".")


def _ranking(
    scores: pd.DataFrame, errors: dict[str, dict[str, Array]], worst: dict[str, dict[str, float]]
) -> pd.DataFrame:
    columns: dict[str, pd.Series] = {}
    for name, by_method in errors.items():
        resampled = pd.DataFrame(by_method)
        columns[name], columns[f"{name}_se"] = resampled.iloc[0], resampled.iloc[1:].std()
    own = scores[scores["samples"] == "with detects"]
    am, x95, limit, utl = (
        own[own["metric"] == metric].groupby("method") for metric in ("am", "x95", "am_ucl", "utl")
    )
    columns |= {
        "x95_rmse_ratio": x95["rmse_ratio"].median(),
        "upper_limit": np.exp(limit["log_width"].median().clip(upper=700)),
        "coverage": am["coverage_all"].mean(),
        "coverage_highest": am["coverage_highest"].mean(),
        "x95_coverage": x95["coverage_all"].mean(),
        "limit_coverage": limit["coverage_all"].mean(),
        "limit_coverage_highest": limit["coverage_highest"].mean(),
        "x95_limit_coverage": utl["coverage_all"].mean(),
        "x95_limit_coverage_highest": utl["coverage_highest"].mean(),
        **{f"worst_{name}": pd.Series(by_method) for name, by_method in worst.items()},
        "worst_upper_limit": np.exp(limit["log_width"].max().clip(upper=700)),
        "worst_limit_coverage": limit["coverage_all"].min(),
        "worst_limit_coverage_highest": limit["coverage_highest"].min(),
    }
    return pd.DataFrame(columns).sort_values("log_rmse_ratio").rename_axis("method").reset_index()


def _tradeoff(counts: list[Row]) -> pd.DataFrame:
    parts = []
    for method, cells in pd.DataFrame(counts).groupby("method", sort=False):
        shares = {
            name: np.sum(cells[f"{side}_passed"].tolist(), 0) / (cells[side].sum() or np.nan)
            for name, side in (("wrongly_accepted", "over"), ("cleared", "under"))
        }
        parts.append(pd.DataFrame({"method": method, "risk": RISKS, **shares}))
    return pd.concat(parts, ignore_index=True)


def backtest_of(
    design: BacktestDesign,
    rows: list[Row],
    version: str,
    data: CensoredData | None = None,
    findings: list[Finding] | None = None,
) -> Backtest:
    sums = [row for row in rows if row["samples"] == BY_GROUP]
    own = [name + ending for name in _OWN for ending in ("", "_se")]
    scored = [row for row in rows if row["samples"] not in (BY_GROUP, BY_RISK)]
    scores = scores_of(scored, (*COLUMNS, *own))
    tables = {"scores": scores}
    if counts := [row for row in rows if row["samples"] == BY_RISK]:
        tables["tradeoff"] = _tradeoff(counts)

    # The Bayesian bootstrap over groups. The first row of weights gives the estimate itself.
    count = design["populations"]
    weights = np.random.default_rng(design["seed"]).exponential(size=(1 + _RESAMPLES, count))
    weights[0] = 1
    errors, worst = {}, {}
    for name, scale in (("rmse_ratio", "relative"), ("log_rmse_ratio", "log")):
        ratios = _ratios(sums, scale, weights)
        errors[name] = {method: each.median().to_numpy() for method, each in ratios.items()}
        worst[name] = {method: each[0].max() for method, each in ratios.items()}
    ranking = _ranking(scores, errors, worst)
    if count < _LEAST_GROUPS:
        ranking[["rmse_ratio_se", "log_rmse_ratio_se"]] = np.nan

    cells = scores.query("samples == 'with detects'").drop_duplicates(["n", "censoring"])
    diagnostics = BacktestDiagnostics(
        cells=len(cells),
        discarded=int(cells["discarded"].sum()),
        version=version,
        populations=count,
        conclusion=_conclusion(errors["log_rmse_ratio"], count),
        ranking=ranking.to_dict("records"),
    )
    warnings = list(findings or map(from_text, design["warnings"]))
    if poor := sum(1 for row in sums if row["poor_runs"]):
        message = (
            f"The sampler had trouble with pooling in {counted(poor, 'cell')}, so the scores "
            "of bayes_pooled are rough."
        )
        warnings.append(grave("sampler-trouble", message))
    data = CensoredData.empty() if data is None else data
    return Backtest(data, design, warnings, diagnostics, tables)
