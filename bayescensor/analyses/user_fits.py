"""What `health_effect` needs of a fit by statsmodels or lifelines. Neither is imported."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from bayescensor.errors import InputError, listing, one_of
from bayescensor.lognormal import Array

UserFit: TypeAlias = Any  # these libraries have no types


class Fitted(NamedTuple):
    rows: pd.DataFrame  # of the cohort, that the fit used
    slope: float
    error: float
    exposure: Array
    others: Array  # its other terms
    weights: Array  # how much each row says of the slope


def _place(term: str, names: Iterable[object]) -> int:
    texts = list(map(str, names))
    place = texts.index(one_of("term of the fit:", term, texts))
    also = [
        name
        for name in texts
        if name != term and re.search(rf"(?<!\w){re.escape(term)}(?!\w)", name)
    ]
    if also:
        raise InputError(
            f"The fit also has {listing(also)}. The exposure must be one term, with no interaction "
            "or curve. Fit each subgroup apart."
        )
    return place


def _rows(cohort: pd.DataFrame, count: int, labels: pd.Index | None) -> pd.DataFrame:
    if len(cohort) == count:
        return cohort
    if labels is None or not cohort.index.is_unique or not labels.isin(cohort.index).all():
        raise InputError(
            f"The fit has {count:,} rows and the cohort {len(cohort):,}. Give the fitted rows."
        )
    return cohort.loc[labels]


def _weights(fit: UserFit, predictor: Array) -> Array:
    model, kind = fit.model, type(fit.model).__name__
    if kind == "PHReg":
        return np.asarray(np.exp(predictor - predictor.max()))
    if kind in ("Logit", "Probit"):
        chance = np.asarray(fit.predict())
        return np.asarray(chance * (1 - chance))
    if kind in ("Poisson", "NegativeBinomial"):
        return np.asarray(fit.predict())
    if not hasattr(model, "family"):
        return np.broadcast_to(getattr(model, "weights", 1), len(predictor))
    mean = np.asarray(fit.predict())
    given = [getattr(model, name, 1) for name in ("freq_weights", "var_weights", "n_trials")]
    return np.asarray(model.family.weights(mean) * given[0] * given[1] * given[2])


def _of_statsmodels(fit: UserFit, cohort: pd.DataFrame, term: str) -> Fitted:
    model = fit.model
    x, params = np.asarray(model.exog, float), np.asarray(fit.params, float)
    column = _place(term, model.exog_names)
    if params.ndim > 1 or hasattr(model, "exog_infl") or not hasattr(fit, "bse"):
        raise _unsupported(model)
    labels = getattr(getattr(model, "data", None), "row_labels", None)
    error, weights = float(np.asarray(fit.bse)[column]), _weights(fit, x @ params[: x.shape[1]])
    rows = _rows(cohort, len(x), labels)
    return Fitted(rows, params[column], error, x[:, column], np.delete(x, column, 1), weights)


def _of_lifelines(fit: UserFit, cohort: pd.DataFrame, term: str) -> Fitted:
    if not hasattr(fit, "predict_partial_hazard") or fit.params_.index.nlevels > 1:
        raise _unsupported(fit)
    _place(term, fit.params_.index)
    rows = _rows(cohort, len(fit.event_observed), fit.event_observed.index)
    exposure = rows[one_of("column of the cohort:", term, list(rows))].to_numpy(float)
    # lifelines keeps no copy of its data, but it does keep the means.
    if not np.isclose(exposure.mean(), getattr(fit, "_norm_mean", {}).get(term, exposure.mean())):
        raise InputError(f"The cohort's {term!r} is not what was fitted. Give the fitted table.")
    slope, predictor = float(fit.params_[term]), np.ravel(fit.predict_log_partial_hazard(rows))
    named = rows[[name for name in fit.params_.index if name in rows and name != term]]
    rest = predictor - slope * exposure
    others = np.column_stack([named.to_numpy(float), rest * (np.ptp(rest) > 1e-9)])

    # A row weighs as much as its expected number of events.
    baseline = fit.baseline_cumulative_hazard_.mean(axis=1)
    stop = getattr(fit, "stop_col", None) or fit.duration_col
    at_risk = np.interp(rows[stop], baseline.index, baseline)
    if start := getattr(fit, "start_col", None) or getattr(fit, "entry_col", None):
        at_risk = at_risk - np.interp(rows[start], baseline.index, baseline, left=0)
    weights = np.exp(predictor - predictor.max()) * at_risk
    return Fitted(rows, slope, float(fit.standard_errors_[term]), exposure, others, weights)


def _unsupported(what: object) -> InputError:
    return InputError(
        f"This {type(what).__name__} is not supported. Give a statsmodels regression with one "
        "equation and standard errors, or a Cox model of lifelines with its usual baseline."
    )


def read(fit: UserFit, cohort: pd.DataFrame, term: str) -> Fitted:
    if hasattr(fit, "params_"):
        return _of_lifelines(fit, cohort, term)
    if hasattr(getattr(fit, "model", None), "exog"):
        return _of_statsmodels(fit, cohort, term)
    raise _unsupported(fit)
