"""`trend`: a smooth of time and a season, through changing detection limits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayescensor import lognormal, parallel
from bayescensor.analyses.base import diagnostics, settings
from bayescensor.analyses.base.posterior_rows import add_interval
from bayescensor.analyses.base.result import BayesResult
from bayescensor.analyses.checks import independence, inputs
from bayescensor.bayes import scalars, summaries
from bayescensor.bayes.draws import Trace, Values
from bayescensor.bayes.problems import TrendProblem
from bayescensor.bayes.sampling.runs import SamplerOptions, Tuning
from bayescensor.classical.estimators.linear import BIASED_FILLS, LinearFit, additive
from bayescensor.classical.estimators.smooths import Basis
from bayescensor.classical.ranks import rank_trend
from bayescensor.data import dates, patterns, repeats
from bayescensor.data.censored import CensoredData, Results, as_data
from bayescensor.data.groups import group_seed
from bayescensor.data.table import named
from bayescensor.errors import InputError, announce, listing, positive, whole
from bayescensor.findings import Finding, caution, grave, note, without_effect
from bayescensor.lognormal import Array
from bayescensor.priors.stored import PriorLike, as_prior
from bayescensor.results import Rows, join_notes
from bayescensor.text import level

BASELINES = {"em": "true EM"} | BIASED_FILLS
_LEAST_DATES, _MOST_KNOTS = 8, 200


class TrendSettings(settings.BayesSettings):
    date: str
    date_order: str | None
    window: float | None
    smooth_sd: float
    knots: int
    season: bool


def trend(
    data: Results,
    date: str | None = None,
    *,
    by: str | Sequence[str] | None = None,
    window: float | None = None,
    season: bool = True,
    knots: int | None = None,
    smooth_sd: float = 1.0,
    prior: PriorLike = None,
    oel: float | None = None,
    prob: float = 0.95,
    date_order: str | None = None,
    seed: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    target_accept: float | None = None,
) -> "Trend":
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
    prior = as_prior(prior)
    data = prior.suited(as_data(data))
    groups, date = data.grouped(by), _date_column(data, date)
    years = dates.years_of(data.table(), date, date_order)
    if (few := pd.Series(years).groupby(groups.codes).nunique().to_numpy() < _LEAST_DATES).any():
        raise InputError(
            f"{groups.naming(few)}A smooth trend needs {_LEAST_DATES} or more different dates. For "
            f"a straight line, use regress with the formula years({date})."
        )
    usual_knots = int(np.clip(np.ceil(np.ptp(years) * 2 / 3), 10, 40))
    if knots is not None and whole("--knots", knots, 4) > _MOST_KNOTS:
        raise InputError(f"--knots is {knots}. Give at most {_MOST_KNOTS}.", "knots")
    tuning = SamplerOptions(draws, tune, chains, target_accept).over(Tuning())
    chosen: TrendSettings = {
        **settings.checked(prior, oel, list(groups.keys), prob, seed, tuning),
        "date": date,
        "date_order": date_order,
        "window": None if window is None else positive("--window", window),
        "smooth_sd": positive("--smooth-sd", smooth_sd),
        "knots": usual_knots if knots is None else int(knots),
        "season": bool(season) and len(np.unique((years % 1 * 12).astype(int))) >= 4,
    }

    series, rows, baselines = [], Rows(), Rows()
    with parallel.progress("Sampling", len(groups)) as advance:
        for group, label in enumerate(groups.labels):
            own = np.flatnonzero(groups.codes == group)
            series.append(_fit_series(data.subset(own), years[own], label, chosen))
            series[-1].add_rows(group, rows, baselines)
            _add_rank_rows(baselines, group, data.subset(own), years[own], chosen["prob"])
            advance(1)

    traces = [one.trace for one in series]
    drawn = Trace.side_by_side(traces, list(groups.labels)) if chosen["by"] else traces[0]
    dims = {"coefficients": ["column", "group"], "smooth_sd": ["smooth", "group"]}
    coords = drawn.coords | {"smooth": ["time", "season"][: 1 + chosen["season"]]}
    tables = {
        "rows": rows.frame(groups.keys),
        "baselines": baselines.frame(groups.keys),
        "curve": pd.concat([curve for one in series for curve in one.curves()], ignore_index=True),
    }
    runs = {one.label: one.diagnostics for one in series}
    found, trouble = diagnostics.of_runs(runs, prior, chosen["seed"])
    density = settings.density_of(data, chosen)
    findings = [
        *patterns.in_the_future(data.table(), date, years),
        *(finding for one in series for finding in one.findings),
        *inputs.of_analysis(data, groups, prior, density, chosen),
        *repeats.beyond_joining(data, list(groups.keys)),
        *without_effect("on a trend; for a decision, use fit", oel=oel),
        *trouble,
    ]
    announce(findings)
    trace = Trace(drawn.values, drawn.stats, dims, coords)
    return Trend(data, chosen, findings, found, tables, trace)


def _add_rank_rows(rows: Rows, group: int, data: CensoredData, years: Array, prob: float) -> None:
    """The baselines that assume no distribution."""
    found = rank_trend.against(years, *data.log_bounds(), prob)
    untested = np.isnan(found.tau)
    note = found.note if untested else "Kendall's tau-a, two-sided; ignores the season"
    rows.add(group, "kendall", "tau", found.tau, note=note)
    rows.add(group, "kendall", "p_value", found.p_value, note=note)
    slope = np.array([found.slope, found.lower, found.upper])
    about = f"Akritas-Theil-Sen line through the logs, per year; {level(prob)} interval"
    note = found.note if np.isnan(found.slope) else join_notes(about, found.note)[0]
    rows.add_stacked(group, "ats", "slope", slope, note)
    rows.add_stacked(group, "ats", "percent_per_year", 100 * (lognormal.exp(slope) - 1), note)


def _date_column(data: CensoredData, date: str | None) -> str:
    table = data.table()
    usual = r"(?:sample|sampling|activitystart)?(?:date|dt)|year"
    found = [table.find(date)] if date else named(table, usual)
    if len(found) != 1:
        raise InputError(
            f"Name the column of dates with --date. There are {listing(table.names)}.", "date"
        )
    return found[0]


def _basis(years: Array, chosen: TrendSettings) -> Basis:
    return Basis(years.min(), years.max(), chosen["knots"], chosen["season"])


def _window(basis: Basis, chosen: TrendSettings) -> float:
    return chosen["window"] or min(2.0, (basis.last - basis.first) / 2)


def problem_of(data: CensoredData, years: Array, chosen: TrendSettings) -> TrendProblem:
    """From one series' rows."""
    basis = _basis(years, chosen)
    prior = settings.density_of(data, chosen).for_group(data.lower, data.upper)
    return TrendProblem(data, basis.columns(years), basis.blocks[2:], prior, chosen["smooth_sd"])


def _fit_series(data: CensoredData, years: Array, label: str, chosen: TrendSettings) -> "_Series":
    basis, prefix = _basis(years, chosen), f"Group {label!r}: " if chosen["by"] else ""
    span, window = basis.last - basis.first, _window(basis, chosen)
    if window > 0.6 * span:
        raise InputError(
            f"{prefix}The series spans {span:.1f} years, too few for two windows of {window:g}. "
            "Give a smaller --window.",
            "window",
        )
    problem, change, fits = problem_of(data, years, chosen), basis.change(window), {}
    if len(np.unique(data.upper[data.lower > 0])) >= 3:
        for name in BASELINES:
            if (fit := additive(name, problem.x, *data.log_bounds(), basis.blocks)).converged:
                fits[name] = fit

    from bayescensor.bayes.sampling.tuned import mixed

    trace, run = mixed.sample(
        problem,
        lambda values: scalars.of_trend(values, change),
        settings.tuning_of(chosen),
        group_seed(chosen["seed"], label),
        fits.get("em"),
    )
    fitted = problem.x @ trace["coefficients"].mean(0)
    correlation = _autocorrelation(data, years, fitted, trace["sigma"].mean())
    start = "em" if "em" in fits else "posterior mode"
    found = diagnostics.of_run(
        run, start=start, window=window, residual_autocorrelation=correlation
    )

    notes = list(patterns.among_dates(data.table(), chosen["date"], years))
    if chosen["window"] is None and span < 3.5:
        notes.append(note("short-series", "The series is short, so its two halves are compared."))
    anchored = years[lognormal.enclosed(data.lower, data.upper)]
    for end, year in (("first", basis.first), ("last", basis.last)):
        if len(anchored) and np.abs(anchored - year).min() > window:
            message = (
                f"The {end} {window:.3g} years have no detects, so the data bounds the level "
                "there on one side only. The size of the change rests on the smooth curve."
            )
            notes.append(grave("no-detects", message))
    advice = independence.Advice(
        "Fit each apart with --by {0}, or use regress with (1|{0}).", ("by",)
    )
    notes += independence.about_columns(
        data, [chosen["date"]], fitted, trace["sigma"].mean(), advice
    )
    if changing := _changing_limits(data, years):
        notes.append(changing)
    if correlation > max(0.25, 3 / np.sqrt(len(data))):
        message = (
            f"Neighbouring results are correlated ({correlation:.2f}) beyond the trend and "
            "season, so the intervals are too narrow. Thin the series, or raise --knots."
        )
        notes.append(grave("dependent-results", message, "knots"))
    return _Series(label, chosen, basis, trace, fits, found, [each.about(prefix) for each in notes])


def _changing_limits(data: CensoredData, years: Array) -> Finding | None:
    left = data.lower == 0
    if not left.any():
        return None
    limits = pd.Series(data.upper[left]).groupby(years[left].astype(int)).median()
    # Detects below the limits of another year show a lower limit too.
    seen = pd.Series(data.upper[data.lower > 0]).groupby(years[data.lower > 0].astype(int)).min()
    lowest = min([limits.min(), *seen.drop(limits.index, errors="ignore")])
    if limits.max() < 1.5 * lowest:
        return None
    return caution(
        "changing-limits",
        f"The detection limits change over time, between {limits.max():g} and {lowest:g} or less. "
        "Substitution turns that into a trend; the censored model does not, if the results are "
        "lognormal. To be sure, re-censor to the highest limit: --recensor, or data.recensor().",
        "recensor",
    )


def _autocorrelation(data: CensoredData, years: Array, mu: Array, sigma: float) -> float:
    order = np.lexsort((data.lower, data.upper, years))
    residuals = independence.residuals_of(data, mu, np.array(sigma))[order]
    residuals -= residuals.mean()
    return float(residuals[1:] @ residuals[:-1] / max(residuals @ residuals, 1e-300))


@dataclass(frozen=True)
class _Series:
    """One group's fit by every method."""

    label: str
    settings: TrendSettings
    basis: Basis
    trace: Trace
    fits: dict[str, LinearFit]
    diagnostics: diagnostics.GroupDiagnostics
    findings: list[Finding]

    def add_rows(self, group: int, rows: Rows, baselines: Rows) -> None:
        chosen, window = self.settings, self.diagnostics["window"]
        change = self.basis.change(window)
        logs = self.trace["coefficients"] @ change[:, None]
        about = f"from the first {window:.3g} years to the last"
        add_interval(rows, group, "percent_change", 100 * (lognormal.exp(logs) - 1), chosen, about)
        rows.add(group, "bayes", "p_decline", (logs < 0).mean(), note="posterior probability")
        gsd = lognormal.exp(self.trace["sigma"][:, None])
        add_interval(rows, group, "gsd", gsd, chosen, "about the curve")
        for name, remark in BASELINES.items():
            if fit := self.fits.get(name):
                percent = 100 * (lognormal.exp(fit.wald(change, chosen["prob"])) - 1)
                note = f"{remark}; {level(chosen['prob'])} Wald interval"
                baselines.add_stacked(group, name, "percent_change", percent, note)
                baselines.add(group, name, "gsd", lognormal.exp(fit.sigma), note=remark)
            else:
                note = "no estimate: too few detects"
                baselines.add(group, name, "percent_change", np.nan, note=note)

    def curves(self) -> list[pd.DataFrame]:
        years, prob = np.linspace(self.basis.first, self.basis.last, 150), self.settings["prob"]
        x = self.basis.trend(years)
        found = {"bayes": np.array(summaries.interval(self.trace["coefficients"] @ x.T, prob))}
        found |= {name: fit.wald(x, prob) for name, fit in self.fits.items()}
        return [
            pd.DataFrame(
                {"group": self.label, "method": name, "year": years}
                | dict(zip(("estimate", "lower", "upper"), lognormal.exp(logs), strict=True))
            )
            for name, logs in found.items()
        ]


@dataclass(eq=False, repr=False)
class Trend(BayesResult):
    """What `bayescensor.trend` returns: `percent_change`, `p_decline` and the residual `gsd`.

    Among the baselines in `compare()` are Kendall's `tau` and the Akritas-Theil-Sen `slope`.
    """

    _offered = "curve"

    settings: TrendSettings

    def curve(self) -> pd.DataFrame:
        """Each method's GM through time and its limits, with the season averaged out."""
        return self.tables["curve"].copy()

    @cached_property
    def years(self) -> Array:
        """Each row's date, as a decimal year."""
        return dates.years_of(self.data.table(), self.settings["date"], self.settings["date_order"])

    def _basis_of(self, group: int) -> Basis:
        return _basis(self.years[self.grouping.codes == group], self.settings)

    def row_parameters(self, values: Values, rows: Array) -> tuple[Array, Array]:
        coefficients = values["coefficients"]
        sigma = values["sigma"]
        groups = self.grouping.codes[rows]
        if not self.settings["by"]:
            coefficients, sigma = coefficients[..., None], sigma[..., None]
        mu = np.empty((*sigma.shape[:-1], len(rows)))
        for group in np.unique(groups):
            x = self._basis_of(group).columns(self.years[rows[groups == group]])
            mu[..., groups == group] = coefficients[..., group] @ x.T
        return mu, sigma[..., groups]

    def scalars(self) -> Values:
        basis = self._basis_of(0)
        return scalars.of_trend(self.of_group(0), basis.change(_window(basis, self.settings)))

    def limit_sets(self) -> Array:
        return np.asarray(self.grouping.codes * 10_000 + self.years.astype(int))

    def definition(self, group: int, rows: Array, stand_ins: Array) -> Callable[[], None]:
        from bayescensor.bayes.models import trend as model

        problem = problem_of(self.data.subset(rows), self.years[rows], self.settings)
        return lambda: model.trend(problem, stand_ins)

    def free_variables(self, group: int, rows: Array) -> Trace:
        basis, values = self._basis_of(group), self.of_group(group)
        coefficients, smooth_sd = values["coefficients"], values["smooth_sd"]
        drawn = {
            "mu": coefficients @ basis.columns(self.years[rows]).mean(0),
            "sigma": values["sigma"],
            "slope": coefficients[..., 1],
            "smooth_sd": smooth_sd,
            "wiggles": coefficients[..., 2:] / smooth_sd[..., basis.blocks[2:]],
        }
        dims = {"smooth_sd": ["smooth"], "wiggles": ["wiggle"]}
        return Trace(drawn, dims=dims, coords={"smooth": self.trace.coords["smooth"]})
