"""`impute`: completed data sets, and Rubin's rules for pooling their analyses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayescensor import files, lognormal
from bayescensor.bayes.fitting import fit
from bayescensor.bayes.regression import regress
from bayescensor.bayes.trace import BayesResult
from bayescensor.data.censored import CensoredData, as_data
from bayescensor.errors import InputError, fraction, positive, whole
from bayescensor.lognormal import Array

_MOST_VALUES = 200_000_000
_DRAWS_FOR_EXPECTATIONS = 1000


@dataclass(eq=False, repr=False)
class Imputations(Sequence[pd.DataFrame]):
    """A list of completed data sets. Each has the source's rows and columns, and three more.

    `imputation` numbers the set, `completed` is the result or its fill, and `imputed` marks the
    fills. A row that was skipped in reading stays, with `completed` empty.

    Attributes
    ----------
    model
        The `Fit` or `Regression` that the fills were drawn from.
    """

    model: BayesResult
    _values: Array  # (set, usable row)

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        data, index = self.model.data, range(len(self))[index]
        reading, skipped = data.reading, len(data.reading.skipped)
        table = data.columns
        if skipped:
            table = pd.concat([table, reading.skipped_columns], ignore_index=True)
        if table.columns.empty:
            table = pd.DataFrame({"result": data.to_strings()})
        added = {
            "imputation": index + 1,
            "completed": np.append(self._values[index], np.full(skipped, np.nan)),
            "imputed": np.append(~data.detected, np.zeros(skipped, bool)),
        }
        table = table.copy()
        for name, values in added.items():
            while name in table:
                name += "_"
            table[name] = values
        lines = np.append(reading.lines, reading.skipped["line"].to_numpy(int))
        return table.iloc[np.argsort(lines, kind="stable")].reset_index(drop=True)

    def __iter__(self) -> Iterator[pd.DataFrame]:
        return (self[index] for index in range(len(self)))

    def to_frame(self) -> pd.DataFrame:
        """All the sets, one below another."""
        return pd.concat(list(self), ignore_index=True)

    def _csv(self) -> Iterator[str]:
        return (files.to_csv(table, header=index == 0) for index, table in enumerate(self))

    def to_csv(self, path: files.PathLike) -> Path:
        """Write all the sets to one CSV file."""
        with (
            files.atomic(path, [self.model.data.reading.path]) as partial,
            partial.open("w", encoding="utf-8", newline="") as file,
        ):
            file.writelines(self._csv())
        return Path(path)

    def __repr__(self) -> str:
        filled = (~self.model.data.detected).sum()
        return f"Imputations({len(self)} data sets, each with {filled:,} values filled in)"


def _parameter_draws(model: Any, count: int) -> dict[str, Array]:
    if model.settings.get("engine") == "quadrature":
        return dict(
            model._independent_draws((1, count), model.settings["seed"], posterior=True).values
        )
    chosen = np.linspace(0, len(model._trace["sigma"]) - 1, count).astype(int)
    return {name: model._trace[name][None, chosen] for name in model._trace.values}


def _fills(model: BayesResult, data: CensoredData, count: int, expectations: bool) -> Array:
    values = np.tile(data.upper, (1 if expectations else count, 1))
    drawn = _parameter_draws(model, _DRAWS_FOR_EXPECTATIONS if expectations else count)
    rng, (lower, upper) = np.random.default_rng(model.settings["seed"]), data.log_bounds()
    hidden = np.flatnonzero(~data.detected)
    for rows in np.array_split(hidden, 1 + len(hidden) // 2000):
        mu, sigma = (v[0] for v in np.broadcast_arrays(*model._row_parameters(drawn, rows)))
        if not expectations:
            values[:, rows] = lognormal.exp(
                lognormal.draw_within(lower[rows], upper[rows], mu, sigma, rng)
            )
            continue
        each = lognormal.exp(lognormal.log_expected_value(lower[rows], upper[rows], mu, sigma))
        # Above a limit the posterior mean is infinite, as the AM's is.
        values[:, rows] = np.where(np.isinf(upper[rows]), np.median(each, axis=0), each.mean(0))
    return np.asarray(
        np.clip(values, np.maximum(data.lower, 1e-300), np.minimum(data.upper, 1e300))
    )


def impute(
    data: Any,
    *,
    imputations: int = 20,
    by: str | Sequence[str] | None = None,
    formula: str | None = None,
    expectations: bool = False,
    prior: Any = None,
    prob: float = 0.95,
    seed: int | None = None,
    **options: Any,
) -> Imputations:
    """Complete censored data with draws from the posterior, each within its row's bounds.

    Parameters
    ----------
    imputations
        The number of data sets. Each has its own draw of the parameters.
    by, formula
        Draw from each group's own fit, or from a regression. For a later analysis, the formula
        must hold every variable of that analysis, the outcome included.
    expectations
        Give one data set of conditional expectations instead. It understates the spread.

    Other options go to `fit` or `regress`.
    """
    data, count = as_data(data), whole("The number of imputations", imputations)
    if count * len(data) > _MOST_VALUES:
        raise InputError(
            f"{count:,} imputations of {len(data):,} rows are too many. Ask for fewer."
        )
    if by and formula:
        raise InputError("Give --by or --formula, not both. A grouping column can be a term.")
    options |= {"prior": prior, "prob": prob, "seed": seed}
    if formula is None:
        model = fit(data, by=by, **{"engine": "quadrature"} | options)
    else:
        model = regress(data, formula, **options)
    return Imputations(model, _fills(model, data, count, expectations))


def rubins_rules(
    estimates: Any, standard_errors: Any, *, prob: float = 0.95, df: float | None = None
) -> pd.DataFrame:
    """Pool the analyses of completed data sets (Rubin 1987).

    Parameters
    ----------
    estimates, standard_errors
        One row for each data set, and one column for each quantity.
    df
        The analysis's degrees of freedom on complete data, for the small-sample correction of
        Barnard and Rubin (1999).

    Examples
    --------
    >>> rubins_rules([1.0, 1.2, 0.8], [0.5, 0.5, 0.5])["se"].round(4).tolist()
    [0.5508]
    """
    try:
        values, errors = (
            pd.DataFrame(given, dtype=float) for given in (estimates, standard_errors)
        )
    except (TypeError, ValueError) as error:
        raise InputError("Give the estimates and standard errors as tables of numbers.") from error
    if values.shape != errors.shape or len(values) < 2:
        raise InputError(
            f"The estimates have the shape {values.shape} and the standard errors {errors.shape}. "
            "Give one row of each for every data set, from two or more sets."
        )
    if set(errors.columns) == set(values.columns):
        errors = errors[values.columns]
    q, se, m = values.to_numpy(), errors.to_numpy(), len(values)
    if not (np.isfinite(q).all() and np.isfinite(se).all() and (se > 0).all()):
        raise InputError(
            "An estimate is missing or a standard error is not positive. Check the analyses."
        )
    between = (1 + 1 / m) * q.var(0, ddof=1)
    total = (se**2).mean(0) + between
    share = np.maximum(between / total, 1e-8)
    freedom = (m - 1) / share**2
    if df is not None:
        freedom = 1 / (1 / freedom + (df + 3) / ((df + 1) * positive("df", df) * (1 - share)))
    reach = special.stdtrit(freedom, (1 + fraction("prob", prob)) / 2) * np.sqrt(total)
    columns = {
        "estimate": q.mean(0),
        "se": np.sqrt(total),
        "lower": q.mean(0) - reach,
        "upper": q.mean(0) + reach,
    }
    return pd.DataFrame(columns | {"df": freedom, "variance_from_censoring": share}, values.columns)
