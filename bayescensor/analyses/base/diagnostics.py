"""What a Bayesian result's `diagnostics` may hold. Each key is there where it applies."""

from collections.abc import Mapping
from typing import TypedDict, Unpack

from bayescensor.bayes.sampling import convergence
from bayescensor.bayes.sampling.runs import RunDiagnostics
from bayescensor.classical.goodness import GoodnessOfFit
from bayescensor.classical.limits import en689
from bayescensor.findings import Finding
from bayescensor.priors.prior import Prior


class Conflict(TypedDict):
    p_level: float
    p_spread: float
    results_are: str  # such as "higher" than the prior expects; empty if there is no conflict


class Estimate(TypedDict):
    metric: str
    estimate: float
    lower: float
    upper: float


class UnderPrior(Estimate):
    prior: str


class ByMethod(Estimate):
    method: str


class Sensitivity(TypedDict):
    rows: list[UnderPrior]
    estimate_factor: float
    upper_factor: float


class RegressionMLE(TypedDict):
    log_likelihood: float
    standard_errors: dict[str, float]
    se_log_sigma: float


class Ranking(TypedDict):
    formula: str
    elpd: float
    se: float
    p: float
    elpd_diff: float
    dse: float
    weight: float
    unreliable_rows: int


class GroupDiagnostics(RunDiagnostics, total=False):
    """Of one group; or the worst of several."""

    # fit
    log_marginal_likelihood: float
    integration_error: float
    sigma_at_limit: bool
    risk_error: float  # from drawing the non-detects in shifts
    gap_to_integral: float
    agrees_with_integral: bool
    conflict: Conflict
    sensitivity: Sensitivity
    aiha_prior: dict[str, float]
    en689: en689.Outcome
    goodness_of_fit: GoodnessOfFit | None
    # reconstruct
    conditions: dict[str, str]  # that all cells share
    person_time: dict[str, float]  # shares, by what the cells' estimates rest on
    history_warnings: list[str]
    # regress
    gm_ratios: list[ByMethod]
    mle: RegressionMLE
    loo: list[Ranking]
    # trend
    window: float
    residual_autocorrelation: float


class Diagnostics(GroupDiagnostics, total=False):
    engine: str
    prior: str
    seed: int
    groups: dict[str, GroupDiagnostics]


def of_run(run: RunDiagnostics, **more: Unpack[GroupDiagnostics]) -> GroupDiagnostics:
    return {**run, **more}


def of_runs(
    runs: Mapping[str, RunDiagnostics], prior: Prior, seed: int
) -> tuple[Diagnostics, list[Finding]]:
    """From each group's run of the sampler, with a warning for each poor one."""
    about = Diagnostics(engine="pymc", prior=str(prior), seed=seed)
    each = {label: of_run(run) for label, run in runs.items()}
    if len(each) == 1:
        (run,) = each.values()
        return {**about, **run}, convergence.trouble(run)
    trouble = [
        finding
        for label, run in runs.items()
        for finding in convergence.trouble(run, f"Group {label!r}: ")
    ]
    return {**about, **convergence.of_all(list(runs.values())), "groups": each}, trouble
