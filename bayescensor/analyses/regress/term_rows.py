"""A regression's rows beyond its slopes: random intercepts, a surrogate, and the classical fits."""

import numpy as np
import pandas as pd
from scipy import special

from bayescensor import lognormal
from bayescensor.analyses.base.diagnostics import RegressionMLE
from bayescensor.analyses.base.posterior_rows import add_interval
from bayescensor.analyses.base.settings import BayesSettings
from bayescensor.analyses.regress import moments
from bayescensor.analyses.regress.moments import Moments
from bayescensor.analyses.regress.problem import terms_of
from bayescensor.analyses.regress.terms import Terms
from bayescensor.bayes import summaries
from bayescensor.bayes.draws import Trace, Values, of_surrogate
from bayescensor.bayes.problems import RegressionProblem
from bayescensor.classical.estimators.linear import BIASED_FILLS, LinearFit, additive, column_scales
from bayescensor.lognormal import Array
from bayescensor.results import Rows
from bayescensor.text import level

_ROWS_AT_ONCE = 500


def _variances(values: Values) -> Array:
    """(draw, part): those of the random terms, and then the residual one."""
    sigma = values["typical_sigma" if "typical_sigma" in values else "sigma"][:, None]
    return np.asarray(np.hstack([values.get("random_sd", sigma[:, :0]), sigma]) ** 2)


def _add_variances(rows: Rows, values: Values, terms: Terms, settings: BayesSettings) -> None:
    variances = _variances(values)
    shares = variances / variances.sum(1, keepdims=True)
    for r, term in enumerate(terms.random):
        add_interval(rows, 0, f"sd[{term.name}]", np.sqrt(variances[:, [r]]), settings)
    for r, term in enumerate(terms.random):
        about = "of the variance that the fixed effects leave"
        add_interval(rows, 0, f"variance_share[{term.name}]", shares[:, [r]], settings, about)


def _add_correlation(rows: Rows, values: Values, terms: Terms, settings: BayesSettings) -> None:
    if not terms.surrogate:
        return
    slope = values["coefficients"][:, [terms.surrogate.column]]
    explained = slope * np.sqrt(_variances(of_surrogate(values)).sum(1, keepdims=True))
    correlation = explained / np.sqrt(explained**2 + _variances(values).sum(1, keepdims=True))
    about = f"of the logs, with {terms.surrogate.name}" + ", given the other terms" * (
        terms.x.shape[1] > 2 or "typical_sigma" in values
    )
    add_interval(rows, 0, "correlation", correlation, settings, about)


def _add_means(rows: Rows, values: Values, terms: Terms, settings: BayesSettings) -> None:
    """Each analyte's AM, over the covariates as they were sampled and over new levels."""
    if not (surrogate := terms.surrogate):
        return
    x = terms.x.copy()
    x[:, surrogate.column] = 0
    x, counts = np.unique(x, axis=0, return_counts=True)

    def am(found: Moments) -> Array:
        logs = found.mean + found.variance / 2
        return lognormal.exp(special.logsumexp(logs, 1, counts / counts.sum(), keepdims=True))

    if len(x) > _ROWS_AT_ONCE:  # an even sample of them, since each costs a column of draws
        chosen = np.searchsorted(counts.cumsum(), np.linspace(1, counts.sum(), 4 * _ROWS_AT_ONCE))
        x, counts = x[chosen], np.ones(len(chosen), int)
    levels = moments.new_levels(terms, len(x))
    about = "over the covariates as they were sampled" * (len(x) > 1)
    add_interval(rows, 0, "am", am(moments.at(values, terms, x, levels)), settings, about)
    of_own = am(moments.of_the_surrogate(values, terms, x, levels))
    unit = surrogate.measured.data.unit
    add_interval(
        rows, 0, f"am[{surrogate.name}]", of_own, settings, f"in {unit}" if unit else about
    )


def of_effects(trace: Trace, terms: Terms, settings: BayesSettings) -> list[pd.DataFrame]:
    """In a pool, the cells take the place of the intercept, sigma and the means."""
    rows, values, alone = Rows(), trace.flat(), "typical_mu" not in trace.values
    for index, term in list(enumerate(terms_of(terms.design)))[0 if alone else 1 :]:
        add_interval(rows, 0, term, values["coefficients"][:, [index]], settings)
    if alone:
        add_interval(rows, 0, "sigma", values["sigma"][:, None], settings)
    _add_variances(rows, values, terms, settings)
    _add_correlation(rows, values, terms, settings)
    if alone:
        _add_means(rows, values, terms, settings)
    return [rows.labelled([""])] if alone or terms.x.shape[1] > 1 or terms.random else []


def predictions(
    trace: Trace, terms: Terms, settings: BayesSettings, cells: Array | None = None
) -> list[pd.DataFrame]:
    """The result that each row with only the surrogate would have had."""
    extra = np.arange(len(terms.design.x), len(terms.x))
    if not len(extra):
        return []
    rows, rng, values = Rows(), np.random.default_rng(settings["seed"]), trace.flat()
    note = f"from the surrogate alone; median and {level(settings['prob'])} prediction interval"
    # All rows share their noise, so that none depends on its place in the file.
    count = len(values["coefficients"])
    noise = rng.permutation(special.ndtri((np.arange(count) + 0.5) / count))
    for part in np.array_split(extra, 1 + len(extra) // _ROWS_AT_ONCE):
        mu, sigma = moments.of_rows(values, terms, part, None if cells is None else cells[part])
        found = lognormal.exp(summaries.interval(mu + sigma * noise[:, None], settings["prob"]))
        rows.add_stacked(part - extra[0], "bayes", "prediction", found, note)
    labels = [f"{terms.table.place} {line}" for line in terms.table.lines[extra]]
    return [rows.labelled(labels)]


NAMES = ("mle", *BIASED_FILLS)
_INDEPENDENT = "leaves out the random intercepts, so its intervals can be far too narrow"
_NO_SURROGATE = "no estimate: it cannot take a covariate that is censored"


def determined(fit: LinearFit, x: Array) -> Array:
    """Which coefficients have a finite estimate."""
    scales = column_scales(x)
    scales[0] = 1 / (1 + np.abs(x.mean(0) / scales).max())  # the intercept may be far from the data
    return fit.determined(np.eye(x.shape[1]), scales)


def _add(
    rows: Rows, name: str, fit: LinearFit | None, problem: RegressionProblem, prob: float
) -> None:
    if fit is None or not fit.converged:
        why = "no finite estimate: there are too few detects"
        for term in [*problem.terms, "sigma"]:
            rows.add(0, name, term, np.nan, note=_NO_SURROGATE if problem.surrogate else why)
        return
    remarks = [f"{level(prob)} Wald interval", BIASED_FILLS.get(name)]
    if fit.by_the_model is not None:
        own = f"{level(prob)} design-based interval on {fit.df} degrees of freedom"
        none = "no interval: it has only one sampling unit in each stratum"
        remarks = ["survey-weighted", none if np.isnan(fit.df) else own]
    note = "; ".join(filter(None, remarks + [_INDEPENDENT] * bool(problem.random)))
    known, units = determined(fit, problem.x), np.eye(len(problem.terms))
    for index, term in enumerate(problem.terms):
        if known[index]:
            rows.add_stacked(0, name, term, fit.wald(units[index], prob), note)
        else:
            rows.add(
                0, name, term, np.nan, note="no finite estimate, as where a level has no detects"
            )
    reach = np.exp(special.stdtrit(fit.df, (1 + prob) / 2) * fit.se_log_sigma)
    note = note if name == "mle" else f"no interval; {BIASED_FILLS[name]}"
    rows.add(0, name, "sigma", fit.sigma, fit.sigma / reach, fit.sigma * reach, note)


def rows_of(
    problem: RegressionProblem, mle: LinearFit | None, names: list[str], prob: float
) -> pd.DataFrame:
    rows = Rows()
    for name in names:
        fit = mle
        if name != "mle" and not problem.surrogate:
            fit = additive(name, problem.x, *problem.data.log_bounds())
        _add(rows, name, fit, problem, prob)
    return rows.labelled([""])


def describe_mle(mle: LinearFit, problem: RegressionProblem) -> RegressionMLE:
    errors = np.sqrt(np.abs(np.diag(mle.covariance)))
    errors[~determined(mle, problem.x)] = np.nan
    return RegressionMLE(
        log_likelihood=float(mle.log_likelihood),
        standard_errors=dict(zip(problem.terms, errors.tolist(), strict=True)),
        se_log_sigma=mle.se_log_sigma,
    )
