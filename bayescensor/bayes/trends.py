"""`trend`: a smooth of time and a season, through changing detection limits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayescensor import lognormal, parallel
from bayescensor.bayes import common, linear, trace
from bayescensor.bayes.regression import FILLED
from bayescensor.bayes.sampler import Run, Tuning
from bayescensor.bayes.trace import BayesResult, add_interval
from bayescensor.classical.linear import LinearFit, additive
from bayescensor.classical.smooths import Basis
from bayescensor.data import dates
from bayescensor.data.censored import CensoredData, as_data
from bayescensor.data.concerns import concerns
from bayescensor.data.groups import group_seed
from bayescensor.data.table import named
from bayescensor.errors import InputError, announce, listing, positive, whole
from bayescensor.lognormal import Array
from bayescensor.results import Rows
from bayescensor.text import level

BASELINES = {"em": "true EM"} | FILLED
_LEAST_DATES = 8
_SLOPE_SD = 5.0  # of the straight line's change in ln GM over the whole series


@dataclass(eq=False, repr=False)
class Trend(BayesResult):
    """What `bayescensor.trend` returns: `percent_change`, `p_decline` and the residual `gsd`."""

    @cached_property
    def _years(self) -> Array:
        return dates.years_of(self.data.table(), self.settings["date"], self.settings["date_order"])

    def _basis(self, group: int) -> Basis:
        years = self._years[self._groups.codes == group]
        return Basis(years.min(), years.max(), self.settings["knots"], self.settings["season"])

    def _of_group(self, values: Array, group: int) -> Array:
        return values[..., group] if self.settings["by"] else values

    def _row_parameters(self, values: dict[str, Array], rows: Array) -> tuple[Array, Array]:
        codes, leading = self._groups.codes[rows], self._of_group(values["sigma"], 0).shape
        mu, sigma = np.empty((2, *leading, len(rows)))
        for group in np.unique(codes):
            x = self._basis(group).columns(self._years[rows[codes == group]])
            mu[..., codes == group] = self._of_group(values["coefficients"], group) @ x.T
            sigma[..., codes == group] = self._of_group(values["sigma"], group)[..., None]
        return mu, sigma

    def _scalars(self) -> dict[str, Array]:
        basis = self._basis(0)
        window = _window(self.settings["window"], basis.last - basis.first, [], "")
        return watched(self._first_group(), basis.change(window))

    def _limit_sets(self) -> Array:
        return np.asarray(self._groups.codes * 10_000 + self._years.astype(int))

    def curve(self) -> pd.DataFrame:
        """Each method's GM through time and its limits, with the season averaged out."""
        return self._tables["curve"].copy()


def _changing_limits(data: CensoredData, years: Array) -> str | None:
    left = data.lower == 0
    if not left.any():
        return None
    limits = pd.Series(data.upper[left]).groupby(years[left].astype(int)).median()
    # Detects below the limits of another year show a lower limit too.
    seen = pd.Series(data.upper[data.lower > 0]).groupby(years[data.lower > 0].astype(int)).min()
    lowest = min(
        limits.min(), seen.drop(limits.index, errors="ignore").min() if len(seen) else np.inf
    )
    if limits.max() < 1.5 * lowest:
        return None
    return (
        f"The detection limits change over time, between {limits.max():g} and {lowest:g} or less. "
        "Substitution turns that into a trend; the censored model does not, if the results are "
        "lognormal. To be sure, re-censor to the highest limit: --recensor, or data.recensor()."
    )


def _window(asked: float | None, span: float, notes: list[str], prefix: str) -> float:
    if asked is None and span < 3.5:
        notes.append(f"{prefix}The series is short, so its two halves are compared.")
    if asked is not None and asked > 0.6 * span:
        raise InputError(
            f"{prefix}The series spans {span:.1f} years, too few for two windows of {asked:g}. "
            "Give a smaller --window."
        )
    return asked or min(2.0, span / 2)


def watched(values: dict[str, Array], change: Array) -> dict[str, Array]:
    found = {"log_change": values["coefficients"] @ change, "sigma": values["sigma"]}
    names = ("sd_smooth", "sd_season")[: values["smooth_sd"].shape[-1]]
    return found | {name: values["smooth_sd"][..., i] for i, name in enumerate(names)}


def _autocorrelation(data: CensoredData, years: Array, mu: Array, sigma: float) -> float:
    order = np.lexsort((data.lower, data.upper, years))
    residuals = (lognormal.log_moments(*data.log_bounds(), mu, np.array(sigma))[0] - mu)[order]
    residuals -= residuals.mean()
    return float(residuals[1:] @ residuals[:-1] / max(residuals @ residuals, 1e-300))


class _Series:
    """One group's fit by every method."""

    def __init__(self, result: Trend, group: int, tuning: Tuning) -> None:
        rows, label = np.flatnonzero(result._groups.codes == group), result._groups.labels[group]
        self.group, self.label, self.settings = group, label, result.settings
        self.basis = basis = result._basis(group)
        data, years, notes = result.data.subset(rows), result._years[rows], result.warnings
        prefix = f"Group {label!r}: " if result.settings["by"] else ""
        self.window = _window(self.settings["window"], basis.last - basis.first, notes, prefix)
        self.change, x = basis.change(self.window), basis.columns(years)
        self.fits: dict[str, LinearFit] = {}
        if len(np.unique(data.upper[data.lower > 0])) >= 3:
            self.fits = {
                name: additive(name, x, *data.log_bounds(), basis.blocks) for name in BASELINES
            }
            self.fits = {name: fit for name, fit in self.fits.items() if fit.converged}
        self.run: Run = linear.sample(
            data,
            x,
            (np.zeros(1), np.array([_SLOPE_SD])),
            ("em", self.fits["em"]) if "em" in self.fits else None,
            lambda values: watched(values, self.change),
            self.settings,
            tuning,
            group_seed(self.settings["seed"], label),
            notes,
            basis.blocks,
        )
        drawn = self.run.trace
        lag = _autocorrelation(
            data, years, x @ drawn["coefficients"].mean(0), drawn["sigma"].mean()
        )
        self.run.diagnostics.update(window=self.window, residual_autocorrelation=lag)
        if changing := _changing_limits(data, years):
            notes.append(prefix + changing)
        if lag > max(0.25, 3 / np.sqrt(len(data))):
            notes.append(
                f"{prefix}Neighbouring results are correlated ({lag:.2f}) beyond the trend and "
                "season, so the intervals are too narrow. Thin the series, or raise --knots."
            )

    def add_rows(self, rows: Rows, baselines: Rows) -> None:
        drawn, settings = self.run.trace, self.settings
        logs = drawn["coefficients"] @ self.change[:, None]
        about = f"from the first {self.window:.3g} years to the last"
        add_interval(
            rows,
            self.group,
            "bayes",
            "percent_change",
            100 * (lognormal.exp(logs) - 1),
            settings,
            about,
        )
        rows.add(self.group, "bayes", "p_decline", (logs < 0).mean(), note="posterior probability")
        gsd = lognormal.exp(drawn["sigma"][:, None])
        add_interval(rows, self.group, "bayes", "gsd", gsd, settings, "about the curve")
        for name, remark in BASELINES.items():
            if fit := self.fits.get(name):
                change = 100 * (lognormal.exp(linear.wald(fit, self.change, settings["prob"])) - 1)
                note = f"{remark}; {level(settings['prob'])} Wald interval"
                baselines.add_stacked(self.group, name, "percent_change", change, note)
                baselines.add(self.group, name, "gsd", lognormal.exp(fit.sigma), note=remark)
            else:
                baselines.add(
                    self.group, name, "percent_change", np.nan, note="no estimate: too few detects"
                )

    def curves(self) -> list[pd.DataFrame]:
        years, prob = np.linspace(self.basis.first, self.basis.last, 150), self.settings["prob"]
        x = self.basis.trend(years)
        found: dict[str, Any] = {
            "bayes": trace.interval(self.run.trace["coefficients"] @ x.T, prob)
        }
        found |= {name: linear.wald(fit, x, prob) for name, fit in self.fits.items()}
        return [
            pd.DataFrame(
                {"group": self.label, "method": name, "year": years}
                | dict(zip(("estimate", "lower", "upper"), lognormal.exp(logs), strict=True))
            )
            for name, logs in found.items()
        ]


def _date_column(data: CensoredData, date: str | None) -> str:
    table = data.table()
    found = (
        [table.find(date)]
        if date
        else named(table, r"(?:sample|sampling|activitystart)?(?:date|dt)|year")
    )
    if len(found) != 1:
        raise InputError(f"Name the column of dates with --date. There are {listing(table.names)}.")
    return found[0]


def trend(
    data: Any,
    date: str | None = None,
    *,
    by: str | Sequence[str] | None = None,
    window: float | None = None,
    season: bool = True,
    knots: int | None = None,
    smooth_sd: float = 1.0,
    prior: Any = None,
    oel: float | None = None,
    prob: float = 0.95,
    date_order: str | None = None,
    seed: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    target_accept: float | None = None,
) -> Trend:
    """Fit a penalised smooth of time and a cyclic season to the logs of censored results.

    Parameters
    ----------
    date
        The column of dates, or of decimal years.
    by
        Columns that split the data into separate series.
    window
        The years at each end between which the change is measured; 2 by default.
    season
        Whether to fit a season. It is left out where results fall in under four months.
    knots
        The number of splines: by default two for every three years, from 10 to 40.
    smooth_sd
        The scale of the half-normal priors on how far the smooth and the season move ln GM.
    prior
        The prior on the series' overall GM, and on the GSD about the curve.
    date_order
        "dmy" or "mdy", where the dates leave it open.

    The other parameters are those of `fit`.
    """
    data = as_data(data)
    groups = data.grouped(by)
    tuning = Tuning().overridden(draws=draws, tune=tune, chains=chains, target_accept=target_accept)
    settings = common.checked_settings(prior, oel, prob, seed, tuning) | {
        "by": list(groups.keys),
        "date": _date_column(data, date),
        "date_order": date_order,
        "window": None if window is None else positive("--window", window),
        "smooth_sd": positive("--smooth-sd", smooth_sd),
    }
    result = Trend(data, settings, [*data.notes, *concerns(groups, settings["oel"])])
    years = result._years
    if (few := pd.Series(years).groupby(groups.codes).nunique().to_numpy() < _LEAST_DATES).any():
        raise InputError(
            f"{groups.naming(few)}A smooth trend needs {_LEAST_DATES} or more different dates. For "
            f"a straight line, use regress with the formula years({settings['date']})."
        )
    usual = int(np.clip(np.ceil(np.ptp(years) * 2 / 3), 10, 40))
    settings["knots"] = usual if knots is None else whole("--knots", knots, 4)
    if settings["knots"] > 200:
        raise InputError(f"--knots is {knots}. Give at most 200.")
    settings["season"] = bool(season) and len(np.unique((years % 1 * 12).astype(int))) >= 4
    series, rows, baselines = [], Rows(), Rows()
    with parallel.progress("Sampling", len(groups)) as advance:
        for group in range(len(groups)):
            series.append(_Series(result, group, tuning))
            series[-1].add_rows(rows, baselines)
            advance(1)
    runs = {one.label: one.run for one in series}
    drawn = common.by_label(runs, settings["by"])
    result._stored = replace(
        drawn,
        dims={"coefficients": ["column", "group"], "smooth_sd": ["smooth", "group"]},
        coords=drawn.coords | {"smooth": ["time", "season"][: 1 + settings["season"]]},
    )
    result._tables = {
        "rows": rows.frame(groups.keys),
        "baselines": baselines.frame(groups.keys),
        "curve": pd.concat([curve for one in series for curve in one.curves()], ignore_index=True),
    }
    result.warnings = list(dict.fromkeys(result.warnings))
    common.note_sampling(result, runs)
    announce(result.warnings)
    return result
