"""`health_effect`: a health analysis that allows for the error which subjects' exposures share.

The user fits the outcome on each subject's calibrated exposure z, a robust posterior mean. That is
regression calibration: the slope b is not diluted, since the true exposure averages z. But subjects
in one group share that group's error, so the errors do not cancel over a large cohort.

If the true exposures were those of the posterior draw x, the fit would estimate not the effect
beta, but  beta * ratio,  where ratio is the coefficient of z in a regression of x on the fit's own
terms, with the fit's own weights. So

    beta = (b + standard error * Normal(0, 1)) / ratio,

and the estimate and interval are the median and quantiles of this quantity over the draws.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from scipy import special

from bayescensor.analyses.reconstruct import Reconstruction
from bayescensor.data.table import as_text
from bayescensor.errors import InputError, announce, fraction, listing, one_of
from bayescensor.lognormal import Array

UserFit: TypeAlias = Any  # of statsmodels or lifelines, neither of which is needed to be installed
_EXPOSURES = ("cumulative", "time_weighted_average", "highest_level")
_LEAST_RATIO = 1e-3


class _Fitted(NamedTuple):
    """What is needed of the user's fit."""

    rows: pd.DataFrame  # of the cohort, that it used
    slope: float
    error: float
    exposure: Array
    others: Array  # its other terms
    weights: Array  # how much each row says of the slope


def _of_statsmodels(fit: UserFit, cohort: pd.DataFrame, term: str) -> _Fitted:
    model = fit.model
    names, x = list(model.exog_names)[: model.exog.shape[1]], np.asarray(model.exog, float)
    column, labels = (
        names.index(one_of("term of the fit:", term, names)),
        getattr(getattr(model, "data", None), "row_labels", None),
    )
    if len(cohort) != len(x) and (labels is None or not cohort.index.is_unique):
        raise InputError(
            f"The fit has {len(x):,} rows and the cohort {len(cohort):,}. Give the fitted rows."
        )
    rows = cohort if len(cohort) == len(x) else cohort.reindex(labels)
    params, kind = np.asarray(fit.params, float), type(model).__name__
    predictor = x @ params[: len(names)]
    if hasattr(model, "family"):
        weights = model.family.weights(np.asarray(fit.predict()))
        weights = (
            weights
            * getattr(model, "freq_weights", 1)
            * getattr(model, "var_weights", 1)
            * getattr(model, "n_trials", 1)
        )
    elif kind in ("Logit", "Probit"):
        weights = np.asarray(fit.predict()) * (1 - np.asarray(fit.predict()))
    elif kind in ("Poisson", "NegativeBinomial"):
        weights = np.asarray(fit.predict())
    elif kind == "PHReg":
        weights = np.exp(predictor - predictor.max())
    else:
        weights = getattr(model, "weights", 1)
    error = float(np.asarray(fit.bse)[column])
    others = np.delete(x, column, 1)
    return _Fitted(
        rows, params[column], error, x[:, column], others, np.broadcast_to(weights, len(x))
    )


def _of_lifelines(fit: UserFit, cohort: pd.DataFrame, term: str) -> _Fitted:
    if not hasattr(fit, "predict_log_partial_hazard") or fit.params_.index.nlevels > 1:
        raise InputError("Of lifelines' models, give a CoxPHFitter or a CoxTimeVaryingFitter.")
    one_of("term of the fit:", term, [name for name in fit.params_.index if name in cohort])
    slope, exposure = float(fit.params_[term]), cohort[term].to_numpy(float)
    predictor = np.ravel(fit.predict_log_partial_hazard(cohort))
    named = cohort[[name for name in fit.params_.index if name in cohort and name != term]]
    # A row weighs as much as its expected number of events.
    baseline = fit.baseline_cumulative_hazard_.mean(axis=1)
    stop, start = (
        getattr(fit, "stop_col", None) or fit.duration_col,
        getattr(fit, "start_col", None) or getattr(fit, "entry_col", None),
    )
    at_risk = np.interp(cohort[stop], baseline.index, baseline)
    if start:
        at_risk = at_risk - np.interp(cohort[start], baseline.index, baseline, left=0)
    rest = predictor - slope * exposure
    others = np.column_stack([named.to_numpy(float), rest * (np.ptp(rest) > 1e-9)])
    weights = np.exp(predictor - predictor.max()) * at_risk
    return _Fitted(cohort, slope, float(fit.standard_errors_[term]), exposure, others, weights)


def _leverage(fitted: _Fitted) -> Array:
    """The weights by which a value for each row gives its coefficient on the exposure."""
    root = np.sqrt(fitted.weights)
    others = np.column_stack([np.ones(len(root)), fitted.others]) * root[:, None]
    own = fitted.exposure * root
    left = own - others @ np.linalg.lstsq(others, own, rcond=None)[0]
    return np.asarray(root * left / (left @ left))


def _places(known: pd.Index, wanted: pd.Index) -> Array:
    places = known.get_indexer(wanted)
    if (places < 0).any():
        raise InputError(
            f"The histories do not have {listing(wanted[places < 0], 5)}. Check the subjects."
        )
    return np.asarray(places)


def _check_same(fitted: _Fitted, expected: Array, term: str, source: str) -> None:
    if not np.allclose(fitted.exposure, expected, 1e-3, 1e-6 * np.nanmax(np.abs(expected))):
        raise InputError(
            f"The fit's {term!r} is not that of this reconstruction's {source}. Fit that column, "
            "from the same lag; and if you scaled it or took its log, give that as transform=."
        )


def _ratios_by_subject(
    fitted: _Fitted,
    who: pd.Series,
    study: Reconstruction,
    term: str,
    exposure: str,
    transform: Callable[[Array], Array],
) -> Array:
    exposures, am = study.subject_exposures, study.am_draws
    places = _places(pd.Index(exposures.subjects), pd.Index(who))
    _check_same(
        fitted, transform(study.exposures()[exposure].to_numpy()[places]), term, "exposures()"
    )
    leverage = np.bincount(places, _leverage(fitted), len(exposures.subjects))
    divisor = exposures.divisor if exposure == "time_weighted_average" else np.ones(len(leverage))
    ratios = np.zeros(len(am))
    for part, draws in (exposures.highest if exposure == "highest_level" else exposures.cumulative)(
        am
    ):
        used = leverage[part] != 0
        ratios += transform(draws[:, used] / divisor[part][used]) @ leverage[part][used]
    return ratios


def _ratios_by_year(fitted: _Fitted, who: pd.Series, study: Reconstruction, term: str) -> Array:
    years, table = study.years, study.exposure_by_year()
    known = pd.MultiIndex.from_frame(table[["subject", "year"]])
    places = _places(known, pd.MultiIndex.from_arrays([who, fitted.rows["year"]]))
    _check_same(fitted, table["cumulative"].to_numpy()[places], term, "exposure_by_year()")
    leverage = np.bincount(places, _leverage(fitted), len(table))
    # What changes in one year is part of the cumulative exposure in that year and all later ones.
    onward = np.bincount(years.owner, leverage)[years.owner] - years.running(leverage) + leverage
    return np.asarray(study.am_draws @ (onward @ years.change())[: study.am_draws.shape[1]])


def _quantile(slope: float, error: float, ratios: Array, p: float) -> float:
    from scipy import optimize

    ends = (slope + special.ndtri(p) * error) / np.array([ratios.min(), ratios.max()])
    reach = 1e-6 * (abs(slope) + error)
    return float(
        optimize.brentq(
            lambda beta: special.ndtr((beta * ratios - slope) / error).mean() - p,
            ends.min() - reach,
            ends.max() + reach,
            xtol=1e-12 * reach,
        )
    )


def health_effect(
    fit: UserFit,
    cohort: pd.DataFrame,
    reconstruction: Reconstruction,
    *,
    exposure: str = "cumulative",
    term: str | None = None,
    transform: Callable[[Array], Array] | None = None,
    prob: float = 0.95,
) -> pd.DataFrame:
    """The effect of exposure in your own fit, with an interval that adds the matrix's error.

    Parameters
    ----------
    fit
        A fitted statsmodels regression (linear, logistic, Poisson or other GLM), or lifelines' Cox
        model. Its exposure must be a column of `Reconstruction.exposures`, or the `cumulative` of
        `Reconstruction.exposure_by_year`.
    cohort
        The table that was fitted, with a column `subject`; and `year`, if it is by year.
    exposure
        "cumulative", "time_weighted_average" or "highest_level".
    term
        The exposure's name in the fit, if it differs.
    transform
        What was done to the exposure before fitting, such as ``numpy.log1p``.

    Returns
    -------
    pandas.DataFrame
        One row on the fit's own scale: `estimate`, `lower` and `upper`, and the fit's own figures
        as `fit_estimate`, `fit_lower` and `fit_upper`. Exponentiate for an odds or hazard ratio.
    """
    exposure, prob = one_of("exposure", exposure, _EXPOSURES), fraction("prob", prob)
    term = term or exposure
    if not isinstance(reconstruction, Reconstruction) or not isinstance(cohort, pd.DataFrame):
        raise InputError("Give the fit, the DataFrame that was fitted, and the reconstruction.")
    if "subject" not in cohort and cohort.index.name != "subject":
        raise InputError(f"The cohort has the columns {listing(cohort.columns)}. Add subject.")
    if hasattr(fit, "params_"):
        fitted = _of_lifelines(fit, cohort, term)
    elif hasattr(getattr(fit, "model", None), "exog"):
        fitted = _of_statsmodels(fit, cohort, term)
    else:
        raise InputError(
            f"The fit is a {type(fit).__name__}. Give one of statsmodels or lifelines."
        )
    if not (np.isfinite(fitted.slope) and 0 < fitted.error < np.inf):
        raise InputError(f"The fit has no finite estimate for {term!r}. Check that it converged.")

    rows = fitted.rows
    who = as_text(rows["subject"] if "subject" in rows else rows.index.to_series()).astype(object)
    if "year" in rows and pd.Series(fitted.exposure).groupby(who.to_numpy()).nunique().max() > 1:
        if transform or exposure != "cumulative":
            raise InputError("By year, only the cumulative exposure itself is supported.")
        ratios = _ratios_by_year(fitted, who, reconstruction, term)
    else:
        ratios = _ratios_by_subject(
            fitted, who, reconstruction, term, exposure, transform or np.asarray
        )

    if (share := np.mean(~(ratios > _LEAST_RATIO))) > 0.01:
        announce(
            [
                f"In {share:.0%} of the matrix's draws, the subjects' exposures are not even "
                "ranked as the fit has them, so the size of the effect is not known. Measure more."
            ]
        )
    ratios, tails = np.fmax(np.fmin(ratios, 1e12), _LEAST_RATIO), ((1 - prob) / 2, (1 + prob) / 2)
    values = [_quantile(fitted.slope, fitted.error, ratios, p) for p in (0.5, *tails)]
    own = fitted.slope + special.ndtri([0.5, *tails]) * fitted.error
    names = "estimate", "lower", "upper", "fit_estimate", "fit_lower", "fit_upper"
    return pd.DataFrame([[*values, *own]], [term], list(names), dtype=float)
