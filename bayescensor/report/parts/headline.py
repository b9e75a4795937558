"""The few numbers that matter, and the gauges: what a reader sees before any table."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescensor.analyses.base.decisions import THRESHOLDS, Judged
from bayescensor.analyses.fit import Fit
from bayescensor.analyses.fit.workers import WorkerFit
from bayescensor.bayes.summaries import POINTS
from bayescensor.data.units import is_decibels
from bayescensor.report.parts.names import method_name
from bayescensor.report.parts.tables import Sheet
from bayescensor.text import level, percent, significant, with_unit

_POINT = re.compile("|".join(POINTS.values()))  # as a row's note names its kind of estimate
_LABELS = {
    "am": "Arithmetic mean (AM)",
    "x95": "95th percentile (X95)",
    "gsd": "Geometric SD (GSD)",
    "exceedance": "Exposures above the OEL",
}
_IN_DECIBELS = {"am": "Energy average (AM)", "gsd": "SD of the levels"}


class Number(NamedTuple):
    """One of the few numbers that matter, already spelt, with what qualifies it."""

    label: str
    value: str
    detail: str = ""


class Gauge(NamedTuple):
    """A group's risk of exceeding the OEL."""

    group: str
    risk: float
    verdict: str

    @property
    def place(self) -> float:
        """From 0 to 1. Each verdict takes a third, since 0 to 5% would be too narrow to read."""
        return float(np.interp(self.risk, (0, *THRESHOLDS, 1), np.linspace(0, 1, 4)))


def gauges(result: Judged, most: int = 5) -> list[Gauge]:
    """The highest risks first."""
    if not result.settings["oel"]:
        return []
    table = result.decisions().sort_values("risk", ascending=False, kind="stable").head(most)
    return [Gauge(*row) for row in table[["group", "risk", "verdict"]].itertuples(index=False)]


def estimates(rows: pd.DataFrame, unit: str | None, interval: str) -> list[Number]:
    """From one method's rows for one group; `interval` says what kind their limits are."""
    found, rows = [], rows.drop_duplicates("metric").set_index("metric")
    for metric in (name for name in _LABELS if name in rows.index):
        value, low, high, note = rows.loc[metric, ["estimate", "lower", "upper", "note"]]
        spell = percent if metric == "exceedance" else significant
        ends = " to ".join("?" if np.isnan(end) else spell(end) for end in (low, high))
        if not np.isnan(value):
            text = with_unit(value, unit) if metric in ("am", "x95") else spell(value)
            # Under "Arithmetic mean", the word "median" would read as the results' own.
            point = [each.replace("median", "best estimate") for each in _POINT.findall(note)[:1]]
            detail = [*point, f"{interval} {ends}" * (ends != "? to ?")]
            label = _LABELS[metric]
            if is_decibels(unit):
                label, text = _IN_DECIBELS.get(metric, label), text + " dB" * (metric == "gsd")
            found.append(Number(label, text, "; ".join(filter(None, detail))))
    return found


def of_posterior(result: Fit | WorkerFit) -> list[Number]:
    if result.settings["by"]:
        return []
    rows, data, prob = result.summary(), result.data, level(result.settings["prob"])
    rows = rows[(rows["group"] == "") & (rows["method"] == "bayes")]
    if (data.lower == 0).all():  # the medians are the prior's; only the limits can be relied on
        limits = rows.set_index("metric")["estimate"].dropna()
        detail = f"{prob} upper credible limit"
        return [
            Number(_LABELS[metric], f"below {with_unit(limits[name], data.unit)}", detail)
            for metric, name in (("am", "am_ucl"), ("x95", "utl"))
            if name in limits
        ]
    return estimates(rows, data.unit, f"{prob} credible interval")


def of_first_method(rows: pd.DataFrame, unit: str | None) -> tuple[list[str], list[Number]]:
    """Classical estimates, after a sentence with their method and any advice against it."""
    rows = rows[rows["metric"].isin(_LABELS)]
    if (rows["group"] != "").any() or rows.empty:
        return [], []
    method = rows["method"].iloc[0]
    rows = rows[rows["method"] == method]
    notes = dict.fromkeys(filter(None, "; ".join(rows["note"]).split("; ")))
    sentence = f"Method: {'; '.join([method_name(method), *notes])}."
    return [sentence], estimates(rows, unit, "confidence interval")


def sheets(numbers: list[Number]) -> list[Sheet]:
    rows = [list(number) for number in numbers]
    return [Sheet("In short", ["quantity", "value", "uncertainty"], rows)] if rows else []
