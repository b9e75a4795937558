"""The gamma, Weibull and normal set against the lognormal: a table, a sentence and plots."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayescensor.analyses.base.diagnostics import Diagnostics
from bayescensor.classical import goodness
from bayescensor.classical.distributions import NAMES, comparison
from bayescensor.classical.goodness import GoodnessOfFit
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import Groups
from bayescensor.report.parts.sections import Section, picture
from bayescensor.report.parts.tables import Sheet, cell
from bayescensor.report.plots.checks import fitted_quantiles
from bayescensor.text import significant

_CLOSE = 2  # in AIC: the data hardly tells such fits apart


def _moved(fits: pd.DataFrame, metric: str) -> pd.Series:
    """From the lognormal's, which comes first in each group, in percent."""
    lognormal = np.repeat(fits[metric].to_numpy()[:: len(NAMES)], len(NAMES))
    return 100 * (fits[metric] / lognormal - 1)


def _spelled(pattern: str, values: pd.Series) -> list[str]:
    return ["-" if np.isnan(value) else pattern.format(value) for value in values]


def sheet(fits: pd.DataFrame, most: int) -> Sheet:
    count, fits = len(fits) // len(NAMES), fits.head(most * len(NAMES))
    columns = {"group": list(fits["group"])} if fits["group"].any() else {}
    columns["distribution"] = list(fits["method"].map(NAMES))
    columns["AIC"] = _spelled("{:.1f}", fits["aic"])
    columns["above the best"] = _spelled("{:.1f}", fits["delta_aic"])
    for metric in ("am", "x95"):
        columns[metric.upper()] = list(map(cell, fits[metric]))
        columns[f"{metric.upper()} moves"] = _spelled("{:+.0f}%", _moved(fits, metric))
    notes = [
        f"A lower AIC is a better fit, and a gap under {_CLOSE} says little. The best of four may "
        "still fit badly. Moves are from the lognormal's estimate."
    ]
    noted = fits[fits["note"] != ""].groupby("note", sort=False)["method"].unique()
    notes += [f"{', '.join(map(NAMES.__getitem__, of))}: {note}." for note, of in noted.items()]
    if count > most:
        notes.append(f"These are {most:,} of {count:,} groups.")
    return Sheet.of("Four distributions, by maximum likelihood", columns, notes)


def sentence(fits: pd.DataFrame) -> str:
    """For one group."""
    if fits["aic"].isna().all():
        return f"No distribution can be fitted: {fits['note'].iloc[0]}."
    best = fits.loc[fits["aic"].idxmin()]
    text = f"The {NAMES[best['method']]} fits best"
    close = fits[(fits["delta_aic"] < _CLOSE) & (fits["method"] != best["method"])]
    if len(close):
        text += f", and the {' and '.join(close['method'].map(NAMES))} about as well"
    other = fits.iloc[1:].dropna(subset=["aic"])
    if other.empty or fits.iloc[0][["am", "x95"]].isna().any():
        return text + "."
    rival = other["aic"].idxmin()
    moves = (
        f"{metric.upper()} moves by {_moved(fits, metric)[rival]:+.0f}% "
        f"({significant(fits[metric].iloc[0])} to {significant(fits[metric][rival])})"
        for metric in ("am", "x95")
    )
    name = NAMES[fits["method"][rival]]
    return f"{text}. From the lognormal to the {name}, the {' and '.join(moves)}."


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
        section.text.append(prefix + check + sentence(own))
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
        section.sheets.append(sheet(fits, _MOST_LISTED))
    return [section]


def where_the_check_fails(
    data: CensoredData, groups: Groups, diagnostics: Diagnostics, *, asked: bool = False
) -> list[Section]:
    """From the checks of a Bayesian analysis."""
    checked = {"": diagnostics} if groups.keys.columns.empty else diagnostics.get("groups", {})
    tests = {label: found.get("goodness_of_fit") for label, found in checked.items()}
    return other_distributions(data, groups, tests, asked=asked)
