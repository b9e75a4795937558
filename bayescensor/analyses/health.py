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
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from bayescensor.analyses import user_fits
from bayescensor.analyses.reconstruct import Reconstruction
from bayescensor.analyses.user_fits import Fitted, UserFit
from bayescensor.data.table import as_text
from bayescensor.errors import InputError, announce, fraction, listing, one_of
from bayescensor.lognormal import Array

Transform: TypeAlias = Callable[[pd.Series], ArrayLike]
_EXPOSURES = ("cumulative", "time_weighted_average", "highest_level")
_LEAST_RATIO = 1e-3


def _value_by_value(transform: Transform | None, example: Array) -> Callable[[Array], Array]:
    """The draws pass through it in blocks, so it must not depend on the other values."""
    if transform is None:
        return np.asarray

    def applied(values: Array) -> Array:
        return np.asarray(transform(pd.Series(values.ravel())), float).reshape(values.shape)

    try:
        ordered = np.sort(example[np.isfinite(example)])
        half = len(ordered) // 2
        alone = np.allclose(applied(ordered)[:half], applied(ordered[:half]), equal_nan=True)
    except (TypeError, ValueError):
        alone = False
    if not alone:
        raise InputError(
            "The transform must turn each number into a number, whatever the others are. To divide "
            "by an SD or a range, work that out first, as in lambda x: x / 25.3."
        )
    return applied


def _leverage(fitted: Fitted) -> Array:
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


def _check_same(fitted: Fitted, expected: Array, term: str, source: str) -> None:
    if not np.allclose(fitted.exposure, expected, 1e-3, 1e-6 * np.nanmax(np.abs(expected))):
        raise InputError(
            f"The fit's {term!r} is not that of this reconstruction's {source}. Fit that column, "
            "from the same lag; and if you scaled it or took its log, give that as transform=."
        )


def _ratios_by_subject(
    fitted: Fitted,
    who: pd.Series,
    study: Reconstruction,
    term: str,
    exposure: str,
    given: Transform | None,
) -> Array:
    exposures, am = study.subject_exposures, study.am_draws
    places = _places(pd.Index(exposures.subjects), pd.Index(who))
    fitted_on = study.exposures()[exposure].to_numpy()[places]
    transform = _value_by_value(given, fitted_on)
    _check_same(fitted, transform(fitted_on), term, "exposures()")
    leverage = np.bincount(places, _leverage(fitted), len(exposures.subjects))
    divisor = exposures.divisor if exposure == "time_weighted_average" else np.ones(len(leverage))
    ratios = np.zeros(len(am))
    for part, draws in (exposures.highest if exposure == "highest_level" else exposures.cumulative)(
        am
    ):
        used = leverage[part] != 0
        ratios += transform(draws[:, used] / divisor[part][used]) @ leverage[part][used]
    return ratios


def _ratios_by_year(fitted: Fitted, who: pd.Series, study: Reconstruction, term: str) -> Array:
    years, table = study.years(), study.exposure_by_year()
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
    transform: Transform | None = None,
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
    fitted = user_fits.read(fit, cohort, term)
    if not (np.isfinite(fitted.slope) and 0 < fitted.error < np.inf):
        raise InputError(f"The fit has no finite estimate for {term!r}. Check that it converged.")

    rows = fitted.rows
    who = as_text(rows["subject"] if "subject" in rows else rows.index.to_series()).astype(object)
    if pd.Series(fitted.exposure).groupby(who.to_numpy()).nunique().max() > 1:
        if "year" not in rows:
            raise InputError("A subject's exposure varies between rows. Add their column year.")
        if transform or exposure != "cumulative":
            raise InputError("By year, only the cumulative exposure itself is supported.")
        ratios = _ratios_by_year(fitted, who, reconstruction, term)
    else:
        ratios = _ratios_by_subject(fitted, who, reconstruction, term, exposure, transform)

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
