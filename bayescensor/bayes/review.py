"""The warnings and diagnostics of a fit."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayescensor.bayes import trace
from bayescensor.bayes.checks import Checker
from bayescensor.bayes.quadrature.adapt import TOLERANCE
from bayescensor.bayes.rows import unanchored
from bayescensor.classical import goodness
from bayescensor.data.concerns import concerns
from bayescensor.data.groups import Groups
from bayescensor.lognormal import Array

if TYPE_CHECKING:
    from bayescensor.bayes.fitted import Fit

_OF_THE_DATA = ("group", "n", "detected", "percent_censored")


def _about_the_data(fit: "Fit") -> list[tuple[Array, str]]:
    groups, table = fit._groups, fit._tables["groups"]
    below, above = unanchored(groups)
    found = [
        (
            below,
            "There are no detects, so the prior drives the estimate. Read the upper limit, "
            "not the point estimate. Under a vague prior even that is too low if the true level "
            "is near the detection limit, so state a prior or pool with other groups.",
        ),
        (
            above,
            "Every result is above its limit, so the prior drives "
            "the estimate and its upper limit.",
        ),
        (
            (table["n"] == 1).to_numpy() & ~below & ~above,
            "A single result cannot show the spread, so the prior drives the GSD, AM and X95.",
        ),
        (
            table["sigma_at_limit"].to_numpy(bool),
            "The GSD runs to the edge of what can be computed, so the data does not determine it "
            "and the intervals mean little. Give identical results "
            "as intervals, such as '[2.5-3.5]'.",
        ),
    ]
    if fit.settings["point"] == "harmonic":
        caution = "With under two detects, a harmonic mean can hang on the prior's lower bound."
        found.append(((table["detected"] < 2).to_numpy(), caution + " Prefer the median."))
    return found


def _about_the_engine(groups: Groups, table: pd.DataFrame) -> list[str]:
    found = []
    if (rough := ~(table["integration_error"] <= 5 * TOLERANCE).to_numpy()).any():
        found.append(
            f"{groups.naming(rough)}The integral's error is still "
            f"{table['integration_error'].max():.1g} "
            "in probability on the finest grid. Compare the two engines, or widen the prior."
        )
    if "divergences" not in table:
        return found
    poor = np.array([bool(trace.problems(row)) for _, row in table.iterrows()])
    if poor.any():
        found += trace.sampler_warnings(_worst(table[poor]), groups.naming(poor))
    if (apart := ~table["agrees_with_integral"].to_numpy(bool)).any():
        found.append(
            f"{groups.naming(apart)}The chains and the numerical integral disagree, by "
            f"{table['gap_to_integral'].max():.1f} Monte Carlo errors. Use --engine quadrature, "
            "or raise --draws."
        )
    return found


def _worst(table: pd.DataFrame) -> dict[str, Any]:
    rules = {
        "integration_error": "max",
        "divergences": "sum",
        "r_hat": "max",
        "ess_bulk": "min",
        "ess_tail": "min",
        "gap_to_integral": "max",
        "agrees_with_integral": "all",
        "log_marginal_likelihood": "sum",
    }
    return {
        name: getattr(table[name], rule)(skipna=False).item()
        for name, rule in rules.items()
        if name in table
    }


def _check_prior(fit: "Fit", details: list[dict[str, Any]]) -> list[str]:
    groups, seed = fit._groups, fit.settings["seed"]
    checker = Checker.of(fit.prior, fit.data, fit._density, fit.settings["prob"], seed)
    tests, warnings = goodness.check_groups(groups, seed)
    for (index,), (lower,), (upper,) in groups.batches(1):
        details[index] |= checker(lower, upper) | {"goodness_of_fit": tests[groups.labels[index]]}
    verdicts = np.array([detail["conflict"]["results_are"] for detail in details])
    return warnings + [
        f"{groups.naming(verdicts == verdict)}The prior and the data conflict: the results are "
        f"{verdict} than the prior expects. Check the unit and the prior's source, and compare "
        "with the default prior or a robust one."
        for verdict in sorted(set(verdicts) - {""})
    ]


def review(fit: "Fit", notes: list[str], *, checks: bool) -> None:
    """Fill in the fit's warnings and diagnostics from its table of groups."""
    groups, table, settings = fit._groups, fit._tables["groups"], fit.settings
    fit.warnings = [*fit.data.notes, *dict.fromkeys(notes), *concerns(groups, settings["oel"])]
    fit.warnings += [
        groups.naming(rows) + text for rows, text in _about_the_data(fit) if rows.any()
    ]
    fit.warnings += _about_the_engine(groups, table)
    fit.diagnostics = {
        "engine": settings["engine"],
        "prior": str(fit.prior),
        "seed": settings["seed"],
    }
    if len(groups) > goodness.MOST_GROUPS:
        fit.diagnostics |= _worst(table)
        if checks and fit.prior.kind not in ("expostats", "uninformative"):
            fit.warnings.append(
                f"With over {goodness.MOST_GROUPS} groups, the prior is not checked against each "
                "one. Check those that matter with --where, or with fit.group(label)."
            )
        return
    details = table.drop(columns=list(_OF_THE_DATA)).to_dict("records")
    if checks:
        fit.warnings += _check_prior(fit, details)
    if settings["by"]:
        fit.diagnostics |= _worst(table) | {
            "groups": dict(zip(groups.labels, details, strict=True))
        }
    else:
        fit.diagnostics |= details[0]
        if settings["engine"] == "pymc":
            parameters = trace.convergence(fit._scalars())
            fit.diagnostics["parameters"] = parameters.to_dict("records")
