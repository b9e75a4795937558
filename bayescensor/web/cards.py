"""A result as cards, one a group, with bars on a logarithmic axis."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescensor.analyses.base.decisions import Judged
from bayescensor.analyses.compare import Comparison
from bayescensor.analyses.mixture import Mixture
from bayescensor.classical.limits.en689 import NO_DECISION
from bayescensor.data import units
from bayescensor.lognormal import Array
from bayescensor.report.parts import headline
from bayescensor.report.parts.headline import Gauge
from bayescensor.report.parts.names import NO_LABEL, method_name
from bayescensor.report.parts.sentences import CATEGORIES
from bayescensor.report.parts.tables import NAMES, cell
from bayescensor.results import oel_of
from bayescensor.text import counted

MOST_CARDS = 12
_METRICS = ("am", "x95")
_ENDS = ["estimate", "lower", "upper"]


class Bar(NamedTuple):
    method: str
    text: str
    note: str
    places: list[float]  # of the estimate and its limits, in percent of the axis


class Card(NamedTuple):
    group: str
    about: str
    undecided: str  # why EN 689 gives no decision
    gauge: Gauge | None
    oel_place: float | None
    bars: dict[str, list[Bar]]  # by their heading
    categories: list[tuple[str, float]]


class _Axis:
    """Logarithmic. One wild interval runs off its end, so that it squeezes no other."""

    def __init__(self, rows: pd.DataFrame, oel: float | None, unit: str | None) -> None:
        self._in_decibels = units.is_decibels(unit)
        values = self._plain(rows[_ENDS].to_numpy(float))
        middle = values[values[:, 0] > 0, 0]
        if len(middle):
            values = np.clip(values, middle.min() / 30, middle.max() * 30)
        shown = np.append(values, self._plain(oel or np.nan))
        logs = np.log(shown[shown > 0]) if (shown > 0).any() else np.zeros(1)
        self._ends = logs.min() - 0.2, logs.max() + 0.2

    def _plain(self, values: Array | float) -> Array:
        return units.energy(values) if self._in_decibels else np.asarray(values)

    def place(self, value: float) -> float:
        log = np.log(self._plain(value).clip(1e-300))
        return round(float(np.interp(log, self._ends, (0, 100))), 1)


def _bar(row: pd.Series, axis: _Axis) -> Bar:
    estimate, lower, upper = row[_ENDS].astype(float)
    name = method_name(row["method"])
    if np.isnan(estimate):
        return Bar(name, "none", row["note"], [])
    ends = (estimate, estimate) if np.isnan(lower) else (lower, np.nan_to_num(upper, nan=np.inf))
    places = [axis.place(value) for value in (estimate, *ends)]
    return Bar(name, cell(estimate, lower, upper), row["note"], places)


def _sizes(fit: Judged) -> dict[str, str]:
    groups = fit.grouping if isinstance(fit, Mixture) else fit.data.grouped(fit.settings["by"])
    counts = groups.count(), groups.count(groups.lower == groups.upper)
    # An average with a non-detect among its parts is neither detected nor undetected.
    return {
        label: counted(n, "result") + f", {detected:,} detected" * (not groups.are_joined) + "."
        for label, n, detected in zip(groups.labels, *counts, strict=True)
    }


def _about(text: str, decision: pd.Series | None) -> str:
    if decision is None:
        return text
    if "own_oel" in decision:
        text += f" OEL: {decision['own_oel']:g}."
    text += f" EN 689: {decision['en689']}."
    return text + " The prior decides this verdict." * bool(decision["prior_decides"])


def _undecided(decision: pd.Series | None) -> str:
    if decision is None or decision["en689"] != NO_DECISION:
        return ""
    return str(decision["note"]).rpartition("EN 689: ")[2]


def cards(fit: Judged) -> list[Card]:
    """In the groups' own order; of many, those with the highest risk or else the highest X95."""
    rows, unit_of, decisions = fit.compare(), fit.units(), {}
    rows = rows[rows["method"] != "bayes_pooled"]  # each worker's are in a table
    if fit.settings["oel"]:
        decisions = {row["group"]: row for _, row in fit.decisions().iterrows()}
    gauges = {gauge.group: gauge for gauge in headline.gauges(fit, MOST_CARDS)}
    highest = rows.query("method == 'bayes' and metric == 'x95'").nlargest(MOST_CARDS, "estimate")
    rows = rows[rows["group"].isin(list(gauges) or highest["group"])]
    sizes = _sizes(fit)
    oels = {
        group: float(row.get("own_oel") or fit.data.as_stated(oel_of(fit.settings, group) or 1))
        for group, row in decisions.items()
    }
    alike = len(set(oels.values())) < 2 and len(set(map(unit_of.get, rows["group"]))) < 2
    found = []
    for group, own in rows.groupby("group", sort=False):
        oel, unit, on_axis = oels.get(group), unit_of.get(group), rows if alike else own
        axis, bars = _Axis(on_axis[on_axis["metric"].isin(_METRICS)], oel, unit), {}
        for metric in _METRICS:
            by_method, heading = own[own["metric"] == metric], NAMES[metric]
            heading += f" ({unit})" if unit else ""
            bars[heading] = [_bar(row, axis) for _, row in by_method.iterrows()]
        chances = own.loc[own["metric"].str.startswith("aiha_"), "estimate"]
        about = _about(sizes.get(group, ""), decisions.get(group)), _undecided(decisions.get(group))
        oel_place = None if oel is None else axis.place(oel)
        categories = list(zip(CATEGORIES, chances, strict=False))
        title = group or NO_LABEL * bool(fit.settings["by"])
        found.append(Card(title, *about, gauges.get(group), oel_place, bars, categories))
    # A mixture's sums come before their terms, and a comparison starts with "before".
    pairs = fit.diagnostics["pairs"] if isinstance(fit, Comparison) else []
    later = {*sizes, NO_LABEL} - {pair["start"] for pair in pairs[:1]}
    return sorted(found, key=lambda card: card.group in later)
