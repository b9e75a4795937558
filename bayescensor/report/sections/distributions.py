"""The section that sets the gamma, Weibull and normal against the lognormal."""

from collections.abc import Mapping

import numpy as np

from bayescensor.analyses.diagnostics import Diagnostics
from bayescensor.classical import goodness
from bayescensor.classical.distributions import NAMES, comparison
from bayescensor.classical.goodness import GoodnessOfFit
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import Groups
from bayescensor.report import distributions
from bayescensor.report.plots.distributions import fitted_quantiles
from bayescensor.report.sections.common import Section, picture

_MOST_PLOTTED, _MOST_LISTED = 6, 1000  # groups


def other_distributions(
    data: CensoredData,
    groups: Groups,
    tests: Mapping[str, GoodnessOfFit | None],
    *,
    asked: bool,
    with_table: bool = True,
) -> list[Section]:
    """For all groups if it was asked for, and otherwise for those that fail the lognormal check."""
    failed = [label for label, test in tests.items() if goodness.fails(test)]
    labels = list(dict.fromkeys([*failed, *(groups.labels if asked else ())]))
    if not labels:
        return []
    fits, section = comparison(groups), Section("Other distributions")
    fits = fits[fits["group"].isin(labels)]
    for label in labels[:_MOST_PLOTTED]:
        own, prefix = fits[fits["group"] == label], f"Group {label}: " if label else ""
        check = "The lognormal check failed. " if label in failed else ""
        section.text.append(prefix + check + distributions.sentence(own))
        part = data.subset(np.flatnonzero(groups.labels[groups.codes] == label))
        section.pictures += [
            picture(
                f"{prefix}The {NAMES[method]} probability plot. A good fit lies along the line.",
                fitted_quantiles,
                part,
                method,
            )
            for method in own["method"][own["aic"].notna()]
        ]
    if len(labels) > _MOST_PLOTTED:
        section.text.append(f"These are {_MOST_PLOTTED} of {len(labels):,} groups.")
    if with_table:
        section.sheets.append(distributions.sheet(fits, _MOST_LISTED))
    return [section]


def where_the_check_fails(
    data: CensoredData, groups: Groups, diagnostics: Diagnostics, *, asked: bool = False
) -> list[Section]:
    """From the checks of a Bayesian analysis."""
    checked = {"": diagnostics} if groups.keys.columns.empty else diagnostics.get("groups", {})
    tests = {label: found.get("goodness_of_fit") for label, found in checked.items()}
    return other_distributions(data, groups, tests, asked=asked)
