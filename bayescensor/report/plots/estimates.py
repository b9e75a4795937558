"""Estimates with their intervals."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayescensor.analyses.compare import LEVELS, Comparison
from bayescensor.analyses.mixture import Mixture
from bayescensor.analyses.reconstruct import Reconstruction
from bayescensor.analyses.regress import Regression
from bayescensor.analyses.trend import Trend
from bayescensor.analyses.ucl import UpperLimits
from bayescensor.data import scheme
from bayescensor.data.units import is_decibels
from bayescensor.errors import InputError, one_of
from bayescensor.lognormal import Array
from bayescensor.report.parts.names import method_name
from bayescensor.report.plots import axes
from bayescensor.report.plots.axes import BLUE, GREEN, GREY, ORANGE, RED, plain
from bayescensor.results import Result, oel_of
from bayescensor.text import level

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PAIRS = 10
_ENDS = ["estimate", "lower", "upper"]


def _bars(
    ax: Axes,
    rows: pd.DataFrame,
    y: Array,
    ends: tuple[float, float],
    colour: str,
    width: float,
    label: str | None,
) -> None:
    """Points with intervals; an arrowhead marks one that runs off the axis."""
    estimate, lower, upper = rows[_ENDS].to_numpy(float).T
    upper = np.where(np.isnan(upper) & ~np.isnan(lower), np.inf, upper)
    ax.hlines(
        y,
        np.clip(lower, *ends),
        np.clip(upper, *ends),
        colour,
        linewidth=width,
        label=label if label and len(rows) else "",
    )
    ax.plot(
        estimate,
        y,
        "o",
        color=colour,
        markersize=4.5 + 1.3 * width,
        markeredgecolor="white",
        markeredgewidth=0.6,
    )
    for off, end, marker in ((lower < ends[0], ends[0], "<"), (upper > ends[1], ends[1], ">")):
        for line in np.asarray(y)[off]:
            ax.plot(end, line, marker, color=colour, markersize=5, clip_on=False)


def _mark_missing(ax: Axes, lines: Array, text: str) -> None:
    where = ax.get_yaxis_transform()
    for line in lines:
        ax.text(0.02, line, text, color=GREY, style="italic", va="center", transform=where)


def _frame(
    ax: Axes,
    rows: pd.DataFrame,
    labels: Collection[str],
    label: str,
    also: float | list[float] | None,
) -> tuple[float, float]:
    values, middle = rows[_ENDS].to_numpy(float), rows["estimate"][rows["estimate"] > 0]
    if len(middle):  # one wild interval must not squeeze all the others
        # With no detects the credible upper limit is far off, and is what matters.
        credible = rows["upper"][rows["method"].str.startswith("bayes")].max()
        reach = np.fmax(middle.max() * 1e3, min(credible, middle.max() * 1e8))
        values = np.clip(values, middle.min() / 1e3, reach)
    _lines(ax, labels)
    return axes.log_axis(ax, "x", np.append(values, also or np.nan), label)


def _oel(result: Result, group: str = "") -> float | None:
    """On the scale of the result's rows."""
    oel = oel_of(result.settings, group)
    return oel and float(result.data.as_stated(oel))


def _rows(
    result: Result | pd.DataFrame, metric: str
) -> tuple[pd.DataFrame, str | None, float | None]:
    if isinstance(result, pd.DataFrame):
        rows, unit, oel = result, None, None
    else:
        rows, unit, oel = result.compare(), result.data.unit, _oel(result)
    metric = one_of("metric", metric, list(rows["metric"].unique()))
    return rows[rows["metric"] == metric], unit, oel if metric in ("am", "x95", "gm") else None


def comparison(
    result: Result | pd.DataFrame, metric: str = "am", *, ax: Axes | None = None
) -> Axes:
    """One group's metric by every method, from a fit or from result rows."""
    rows, unit, oel = _rows(result, metric)
    if rows["group"].nunique() > 1:
        raise InputError(
            "This plot shows one group. Pick one with fit.group(label), or use plots.forest."
        )
    ax = axes.prepared(ax)
    ends = _frame(ax, rows, rows["method"].map(method_name), axes.metric_label(metric, unit), oel)
    y = np.arange(len(rows))
    bayes = rows["method"].str.startswith("bayes").to_numpy(bool)
    missing = rows["estimate"].isna().to_numpy()
    for chosen, *style in (
        (bayes, BLUE, 3, "credible"),
        (~bayes & ~missing, GREY, 1.2, "confidence"),
    ):
        _bars(ax, rows[chosen], y[chosen], ends, *style)  # type: ignore[arg-type]
    _mark_missing(ax, y[missing], "no estimate")
    axes.mark_oel(ax, oel)
    axes.legend(ax)
    return ax


def forest(
    result: Result | pd.DataFrame, metric: str = "am", *, most: int = 25, ax: Axes | None = None
) -> Axes:
    """The groups, workers or subjects with the highest values, and their intervals."""
    rows, unit, oel = _rows(result, metric)
    method = "bayes_pooled" if (rows["method"] == "bayes_pooled").any() else rows["method"].iloc[0]
    rows = rows[rows["method"] == method]
    shown, ax = rows.sort_values("estimate", ascending=False).head(most), axes.prepared(ax)
    time, own = None, []
    if isinstance(result, Result) and metric in ("am", "x95", "gm") and oel is None:
        own = [_oel(result, group) or np.nan for group in shown["group"]]
        own = [] if np.isnan(own).all() else own
    if isinstance(result, Reconstruction) and metric == "cumulative":
        time = result.settings["time_unit"]
    label = axes.metric_label(metric, f"{unit or 'AM'} × {time}" if time else unit)
    label += f"\n{method_name(method)}" + (
        f": top {most} of {len(rows):,}" if len(rows) > most else ""
    )
    _bars(
        ax,
        shown,
        np.arange(len(shown)),
        _frame(ax, shown, shown["group"], label, own or oel),
        BLUE,
        1.8,
        None,
    )
    axes.mark_oel(ax, oel)
    if own:
        ax.scatter(own, np.arange(len(shown)), 70, RED, marker="|", label="its OEL", zorder=5)
    axes.legend(ax)
    return ax


def correlations(result: Mixture, *, group: str = "", ax: Axes | None = None) -> Axes:
    """The correlations among a mixture's analytes; `group` picks one of its groups."""
    matrix, ax = result.correlations(group), axes.prepared(ax)
    below = matrix.mask(np.triu(np.ones(matrix.shape, bool))).iloc[1:, :-1]
    image = ax.imshow(below, cmap="RdBu", vmin=-1, vmax=1, aspect="auto")
    size = "small" if len(below) < 12 else "xx-small"
    ax.set_yticks(range(len(below)), [plain(name, 18) for name in below.index], size=size)
    names = [plain(name, 18) for name in below.columns]
    ax.set_xticks(range(len(below)), names, size=size, rotation=45, ha="right")
    for (row, column), value in np.ndenumerate(below):
        if len(below) < 10 and not np.isnan(value):
            colour = "white" if abs(value) > 0.6 else "black"
            ax.text(column, row, f"{value:.2f}", color=colour, size=size, ha="center", va="center")
    ax.figure.colorbar(image, ax=ax, label="correlation")
    return ax


def effects(regression: Regression, *, ax: Axes | None = None) -> Axes:
    """A regression's effects as ratios of GMs, beside the baselines'."""
    rows, ax = regression.ratios(), axes.prepared(ax)
    terms = list(rows["metric"].unique())[:40]
    rows = rows[rows["metric"].isin(terms)]
    ends = _frame(ax, rows[rows["method"] == "bayes"], terms, "ratio of GMs", 1.0)
    for step, (method, part) in enumerate(rows.groupby("method", sort=False)):
        style = (BLUE, GREY, GREEN, RED)[step], 1.2 if step else 2.5, method_name(str(method))
        _bars(
            ax,
            part,
            np.arange(len(part)) + (0.32 if rows["method"].nunique() < 3 else 0.18) * step - 0.16,
            ends,
            *style,
        )
    ax.axvline(1, color="black", linewidth=0.8)
    axes.legend(ax, 2)
    return ax


def trend(result: Trend, *, group: str | None = None, ax: Axes | None = None) -> Axes:
    """A trend's curve and band, over the results; `group` picks one of several series."""
    labels, data, ax = list(result.grouping.labels), result.data, axes.prepared(ax)
    group = labels[0] if group is None else one_of("group", group, labels)
    rows = np.flatnonzero(result.grouping.codes == labels.index(group))
    rows = rows[scheme.evenly_thinned(data.lower[rows], data.upper[rows], 3000)]
    curves = dict(iter(result.curve().query("group == @group").groupby("method")))
    lower, upper, own = data.lower[rows], data.upper[rows], curves["bayes"]
    shown = np.concatenate([lower, upper, own["upper"], own["estimate"], [upper.min() / 3]])
    ends = axes.log_axis(ax, "y", shown, axes.metric_label("result", data.unit))
    axes.draw_results(ax, result.years[rows], lower, upper, ends, size=6)
    ax.fill_between(
        own["year"], own["lower"], own["upper"], color=BLUE, alpha=0.25, linewidth=0, zorder=3
    )
    ax.plot(
        own["year"],
        own["estimate"],
        color=BLUE,
        linewidth=2,
        zorder=4,
        label=f"Bayesian, {level(result.settings['prob'])} band",
    )
    for name, colour, style in (
        ("em", "black", "-"),
        ("perry_em", GREEN, "--"),
        ("sub_half", RED, ":"),
    ):
        if name in curves:
            ax.plot(
                curves[name]["year"],
                curves[name]["estimate"],
                style,
                color=colour,
                linewidth=1.2,
                label=method_name(name),
                zorder=5,
            )
    ax.set_xlabel(f"year ({plain(group)})" if group else "year")
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.locator_params(axis="x", nbins=6, integer=True)
    axes.legend(ax)
    return ax


def _lines(ax: Axes, labels: Collection[str], most: int = 28) -> None:
    ax.set_yticks(range(len(labels)), [plain(label, most) for label in labels])
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.grid(axis="x", alpha=0.25)


def upper_limits(result: UpperLimits, group: str, *, ax: Axes | None = None) -> Axes:
    """One group's limits, beside its Kaplan-Meier mean."""
    ax, rows, basis = axes.prepared(ax), result.summary(), result.diagnostics["proucl"][group]
    rows = rows[(rows["group"] == group) & (rows["metric"] == "am_ucl")]
    limits = rows["estimate"].to_numpy()
    y = np.arange(len(rows))
    oel = oel_of(result.settings, group)
    _lines(ax, list(map(method_name, rows["method"])), 32)
    unit = result.data.group_units(result.settings["by"])[group]
    # One wild limit must not squeeze all the others.
    shown = np.minimum(limits, 1e3 * np.fmin.reduce(limits))
    ends = axes.log_axis(
        ax, "x", [*shown, basis["km_mean"], oel or np.nan], axes.metric_label("am_ucl", unit)
    )
    suggested = rows["method"].isin(basis["suggested"]).to_numpy()
    for chosen, colour, label in ((~suggested, BLUE, ""), (suggested, ORANGE, "ProUCL's rule")):
        if (within := chosen & (limits <= ends[1])).any():
            ax.plot(limits[within], y[within], "o", color=colour, label=label)
        for line in y[chosen & (limits > ends[1])]:
            ax.plot(ends[1], line, ">", color=colour, clip_on=False)
    _mark_missing(ax, y[np.isnan(limits)], "no limit")
    if np.isfinite(basis["km_mean"]):
        ax.axvline(basis["km_mean"], color=GREY, linewidth=1, label="KM mean")
    axes.mark_oel(ax, oel)
    axes.legend(ax)
    return ax


def ratios(result: Comparison, *, ax: Axes | None = None) -> Axes:
    """The first pairs' ratios of the GM, AM and X95, with their intervals."""
    ax, rows = axes.prepared(ax), result.tables["rows"]
    unit = result.data.unit
    labels = [pair["group"] for pair in result.diagnostics["pairs"][:MOST_PAIRS]]
    rows = rows[rows["group"].isin(labels)]
    found = np.array(
        [rows.loc[rows["metric"] == f"{m}_ratio", ["estimate", "lower", "upper"]] for m in LEVELS]
    )
    _lines(ax, labels, 32)
    ends = axes.log_axis(
        ax,
        "x",
        [*np.clip(found, 1e-6, 1e6).ravel(), 1],
        "difference (dB)" if is_decibels(unit) else "ratio",
        unit,
    )
    for step, (metric, colour) in enumerate(zip(LEVELS, (BLUE, ORANGE, GREEN), strict=True)):
        y, (estimate, lower, upper) = np.arange(len(labels)) + 0.22 * (step - 1), found[step].T
        lower, upper = np.fmax(lower, ends[0]), np.fmin(upper, ends[1])
        ax.hlines(y, lower, upper, colour, linewidth=1.8, label=metric.upper())
        ax.plot(estimate, y, "o", color=colour, markersize=4.5)
    ax.axvline(1, color="black", linewidth=0.8)
    axes.legend(ax)
    return ax
