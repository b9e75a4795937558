"""Findings about groups that were fitted apart, from their table of diagnostics."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayescensor.analyses.base.diagnostics import GroupDiagnostics
from bayescensor.bayes.quadrature.refinement import TOLERANCE
from bayescensor.bayes.sampling import convergence
from bayescensor.data.groups import Groups
from bayescensor.findings import Finding, Remedy, caution, grave, note

_SMALL = 10  # results in a group


def worst(table: pd.DataFrame) -> GroupDiagnostics:
    found = GroupDiagnostics(
        integration_error=float(table["integration_error"].to_numpy().max()),
        log_marginal_likelihood=float(table["log_marginal_likelihood"].to_numpy().sum()),
    )
    if "divergences" not in table:
        return found
    return {
        **found,
        **convergence.of_all(table.to_dict("records")),
        "gap_to_integral": float(table["gap_to_integral"].to_numpy().max()),
        "agrees_with_integral": bool(table["agrees_with_integral"].all()),
    }


def undetermined_spread(groups: Groups, table: pd.DataFrame) -> Iterator[Finding]:
    if (single := (groups.count() == 1) & ~np.logical_or(*groups.one_sided())).any():
        text = "A single result cannot show the spread, so the prior drives the GSD, AM and X95."
        yield grave("undetermined-spread", groups.naming(single) + text)
    if (at_limit := table["sigma_at_limit"].to_numpy(bool)).any():
        yield grave(
            "undetermined-spread",
            f"{groups.naming(at_limit)}The GSD runs to the edge of what can be computed, so the "
            "data does not determine it and the intervals mean little. Give identical results as "
            "intervals, such as '[2.5-3.5]'.",
        )


def harmonic_mean(groups: Groups, table: pd.DataFrame, point: object) -> Iterator[Finding]:
    if point == "harmonic" and (few := table["detected"].to_numpy() < 2).any():
        yield caution(
            "harmonic-mean",
            f"{groups.naming(few)}With under two detects, a harmonic mean can hang on the prior's "
            "lower bound. Prefer the median.",
        )


def better_estimate(groups: Groups) -> Iterator[Finding]:
    """For a fit with no prior and no OEL, where most groups are like those it was shown on."""
    n, k = groups.count(), groups.count(groups.lower == 0)
    if ((n <= _SMALL) & (2 * k >= n) & (k < n)).mean() >= 0.5:
        yield note(
            "empirical-prior",
            "With so few detects, --prior empirical --point q35 usually estimates the AM better.",
            Remedy("prior", ["empirical"]),
            Remedy("point", ["q35"]),
        )


def rough_integral(groups: Groups, table: pd.DataFrame) -> Iterator[Finding]:
    errors = table["integration_error"].to_numpy()
    if (rough := ~(errors <= 5 * TOLERANCE)).any():
        yield grave(
            "rough-integral",
            f"{groups.naming(rough)}The integral's error is still {errors.max():.1g} in "
            "probability on the finest grid. Compare the two engines, or widen the prior.",
        )


def poor_chains(groups: Groups, table: pd.DataFrame) -> Iterator[Finding]:
    if "divergences" not in table:
        return
    poor = np.array([bool(convergence.problems(run)) for run in table.to_dict("records")])
    if poor.any():
        yield from convergence.trouble(worst(table[poor]), groups.naming(poor))
    if (apart := ~table["agrees_with_integral"].to_numpy(bool)).any():
        yield grave(
            "engines-disagree",
            f"{groups.naming(apart)}The chains and the numerical integral disagree, by "
            f"{table['gap_to_integral'].max():.1f} Monte Carlo errors. Use --engine "
            "quadrature, or raise --draws.",
            "engine",
            "draws",
        )
