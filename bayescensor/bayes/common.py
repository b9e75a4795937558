"""What the worker, pooled, regression and trend analyses share."""

from typing import Any

import numpy as np

from bayescensor.bayes import trace
from bayescensor.bayes.integral import Density
from bayescensor.bayes.sampler import Run, Tuning
from bayescensor.bayes.trace import BayesResult, Trace
from bayescensor.data.censored import CensoredData
from bayescensor.errors import fraction, positive, seed_or_default
from bayescensor.priors.earlier import reported_logs
from bayescensor.priors.pieces import Piece
from bayescensor.priors.stored import as_prior, from_table, to_table


def checked_oel(oel: float | None) -> float | None:
    return None if oel is None else positive("The OEL", oel)


def checked_settings(
    prior: Any, oel: float | None, prob: float, seed: int | None, tuning: Tuning
) -> dict[str, Any]:
    return {
        "prior": to_table(as_prior(prior)),
        "oel": checked_oel(oel),
        "by": [],
        "prob": fraction("--prob", prob),
        "seed": seed_or_default(seed),
    } | tuning.as_settings()


def prior_near(
    data: CensoredData, settings: dict[str, Any], notes: list[str]
) -> tuple[list[Piece], float]:
    """The prior's pieces, and the log that the data is centred on for sampling."""
    density = Density.of(from_table(settings["prior"]), data, settings["oel"], notes)
    if not ((data.lower > 0) & np.isfinite(data.upper)).any():
        notes.append("There are no detects, so the prior drives every estimate.")
    return density.pieces, float(np.median(reported_logs(data.lower, data.upper)))


def stacked(runs: list[Run], coords: dict[str, list[str]]) -> Trace:
    """Separate groups' draws, along a last axis."""
    values, stats = (
        {name: np.stack([part[name] for part in parts], -1) for name in parts[0]}
        for parts in ([run.trace.values for run in runs], [run.trace.stats for run in runs])
    )
    return Trace(values, stats, coords=coords)


def by_label(runs: dict[str, Run], by: list[str]) -> Trace:
    """The draws of labelled groups, with no group axis where there is no grouping."""
    return stacked(list(runs.values()), {"group": list(runs)}) if by else runs[""].trace


def note_sampling(result: BayesResult, runs: dict[str, Run]) -> None:
    """Record each group's run in the diagnostics, and warn of any trouble."""
    result.diagnostics |= {
        "engine": "pymc",
        "prior": str(result.prior),
        "seed": result.settings["seed"],
    }
    details = {}
    for label, run in runs.items():
        result.warnings += trace.sampler_warnings(
            run.diagnostics, f"Group {label!r}: " * (len(runs) > 1)
        )
        details[label] = run.diagnostics | {"parameters": run.convergence.to_dict("records")}
    if len(runs) == 1:
        result.diagnostics |= details.popitem()[1]
        return
    worst: dict[str, Any] = {
        "divergences": np.sum,
        "r_hat": np.max,
        "ess_bulk": np.min,
        "ess_tail": np.min,
    }
    result.diagnostics |= {
        k: pick([d[k] for d in details.values()]).item() for k, pick in worst.items()
    }
    result.diagnostics["groups"] = details
