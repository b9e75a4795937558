"""`impute`: completed data sets."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Unpack, overload

import numpy as np
import pandas as pd

from bayescensor import files, lognormal
from bayescensor.analyses.fit import Fit, fit
from bayescensor.analyses.fit.analysis import FitOptions
from bayescensor.analyses.fit.workers import WorkerFit
from bayescensor.analyses.impute.joint import filled_apart, jointly
from bayescensor.analyses.mixture import Mixture
from bayescensor.analyses.mixture.terms import analytes_of
from bayescensor.analyses.regress import Regression, moments, regress
from bayescensor.analyses.regress.problem import Point
from bayescensor.bayes.draws import Values
from bayescensor.data import units
from bayescensor.data.censored import CensoredData, Results, as_data
from bayescensor.data.groups import column_names
from bayescensor.data.table import Levels
from bayescensor.errors import InputError, announce, whole
from bayescensor.findings import without_effect
from bayescensor.lognormal import Array
from bayescensor.priors.stored import PriorLike
from bayescensor.reading.rows.conversion import factors, units_as_read
from bayescensor.surface import Surface

Model = Fit | WorkerFit | Regression | Mixture
_USUAL_COUNT = 20
_MOST_VALUES = 200_000_000
_DRAWS_FOR_EXPECTATIONS = 1000


def _restated(data: CensoredData) -> pd.DataFrame:
    """The source's columns, such that no row states another unit than its completed value's."""
    table, roles = data.table(), data.reading.roles

    def having(*wanted: str) -> list[str]:
        return [name for name in data.reading.having(*wanted) if name in table.names]

    results, unit_column = having("value", "lower", "upper"), next(iter(having("unit")), None)
    stated, now = units_as_read(data), data.row_units()
    factor = factors(Levels.of(pd.Series(stated)), Levels.of(pd.Series(now)))
    if not (changed := (stated != "") & (factor != 1)).any():
        return data.columns
    columns = data.columns.assign(completed_unit=now)
    if unit_column is None:  # headings and cells that carry their own unit stay true
        return columns
    new = {unit_column: now}
    for name in results:
        ends = {
            "value": np.array(data.to_strings(), object),
            "lower": data.lower,
            "upper": data.upper,
        }
        new[name] = ends[roles[name]]
    for name in [] if having("limit unit") else having("limit"):
        if units.in_heading(name) is None:
            new[name] = table.cells(name).number * factor
    for name, values in new.items():
        columns[f"{name}_as_read"] = data.columns[name]
        columns[name] = data.columns[name].astype(object).mask(changed, values)
    return columns


@dataclass(eq=False, repr=False)
class Imputations(Surface, Sequence[pd.DataFrame]):
    """A list of completed data sets. Each has the source's rows and columns, and three more.

    `imputation` numbers the set, `completed` is the result or its fill, and `imputed` marks the
    fills. A row that was skipped in reading stays, with `completed` empty.

    With a surrogate in the formula, a row that has only the surrogate is filled too. The
    surrogate's own completed values are in a column named after it, such as `completed_thc`.

    If results were converted on reading, `completed_unit` gives the unit of `completed`. A column
    of units changes with it, and so do the cells that it governs. The originals are kept, in
    columns that end in `_as_read`.

    Attributes
    ----------
    model
        The `Fit`, `Regression` or `Mixture` that the fills were drawn from.
    """

    _offered = "model to_frame to_csv count index"

    model: Model
    _values: Array  # (set, row): the usable rows, and then the skipped ones
    _surrogates: dict[str, Array] = field(default_factory=dict)

    @cached_property
    def _source(self) -> pd.DataFrame:
        data = self.model.data
        return (
            pd.DataFrame({"result": data.to_strings()})
            if data.columns.columns.empty
            else _restated(data)
        )

    @property
    def _filled(self) -> Array:
        data = self.model.data
        return np.append(~data.detected, ~np.isnan(self._values[0, len(data) :]))

    def __len__(self) -> int:
        return len(self._values)

    @overload
    def __getitem__(self, index: int) -> pd.DataFrame: ...
    @overload
    def __getitem__(self, index: slice) -> list[pd.DataFrame]: ...
    def __getitem__(self, index: int | slice) -> pd.DataFrame | list[pd.DataFrame]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        data, index = self.model.data, range(len(self))[index]
        reading, skipped = data.reading, len(data.reading.skipped)
        table = self._source
        if skipped:
            table = pd.concat([table, reading.skipped_columns], ignore_index=True)
        added = {
            "imputation": index + 1,
            "completed": self._values[index],
            "imputed": self._filled,
        } | {f"completed_{name}": values[index] for name, values in self._surrogates.items()}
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

    def as_csv(self, *, for_terminal: bool = False) -> Iterator[str]:
        """The text of each set, with one header for all."""
        for index, table in enumerate(self):
            yield files.to_csv(table, header=index == 0, for_terminal=for_terminal)

    def to_csv(self, path: files.PathLike) -> Path:
        """Write all the sets to one CSV file."""
        with files.atomic(path, [self.model.data.reading.path]) as file:
            file.writelines(text.encode() for text in self.as_csv())
        return Path(path)

    def __repr__(self) -> str:
        filled = self._filled.sum()
        return f"Imputations({len(self)} data sets, each with {filled:,} values filled in)"


def _parameter_draws(model: Model, count: int) -> Values:
    if isinstance(model, Fit) and model.settings["engine"] == "quadrature":
        return model.independent_draws(
            (1, count), model.settings["seed"], posterior=True
        ).spread_out(count)
    return model.trace.spread_out(count)


def _fills(model: Model, count: int, expectations: bool) -> Array:
    data = model.data
    values = np.tile(data.upper, (1 if expectations else count, 1))
    drawn = _parameter_draws(model, _DRAWS_FOR_EXPECTATIONS if expectations else count)
    rng, (lower, upper) = np.random.default_rng(model.settings["seed"]), data.log_bounds()
    hidden = np.flatnonzero(~data.detected)
    for rows in np.array_split(hidden, 1 + len(hidden) // 2000):
        mu, sigma = np.broadcast_arrays(*model.row_parameters(drawn, rows))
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


def _with_skipped_rows(model: Model, fills: Array, expectations: bool) -> Imputations:
    """Those rows stay empty, unless they have a surrogate to predict from."""
    data, sets = model.data, len(fills)
    values = np.hstack([fills, np.full((sets, len(data.reading.skipped)), np.nan)])
    if not (isinstance(model, Regression) and (surrogate := model.terms.surrogate)):
        return Imputations(model, values)
    drawn = _parameter_draws(model, _DRAWS_FOR_EXPECTATIONS if expectations else sets)
    rows, rng = np.arange(len(model.terms.x)), np.random.default_rng([model.settings["seed"], 2])
    places = np.append(rows[: len(data)], len(data) + surrogate.skipped)
    mu, sigma = model.row_parameters(drawn, rows[len(data) :])
    own = lognormal.exp(moments.surrogate_logs(drawn, model.terms, rows))
    if expectations:  # the median, as the posterior mean of an AM is infinite
        predicted, own = np.median(lognormal.exp(mu + sigma**2 / 2), axis=0), own.mean(0)
    else:
        predicted = lognormal.exp(rng.normal(mu, sigma))
    completed = np.full_like(values, np.nan)
    values[:, places[len(data) :]], completed[:, places] = predicted, own
    return Imputations(model, values, {surrogate.name: completed})


class _Options(FitOptions, total=False):
    worker: str | None
    # With `formula`.
    effects: Mapping[str, Sequence[float]] | None
    effect_sd: float
    random_sd: float
    surrogate: str | None
    surrogate_prior: PriorLike
    at: Point | Sequence[Point] | None
    contrast: str | Sequence[str] | None
    date_order: str | None


def impute(
    data: Results,
    *,
    imputations: int = 20,
    by: str | Sequence[str] | None = None,
    formula: str | None = None,
    joint: bool = False,
    sample: str | Sequence[str] | None = None,
    expectations: bool = False,
    prior: PriorLike = None,
    prob: float = 0.95,
    seed: int | None = None,
    **options: Unpack[_Options],
) -> Imputations:
    """Complete censored data with draws from the posterior, each within its row's bounds.

    Parameters
    ----------
    imputations
        The number of data sets. Each has its own draw of the parameters.
    by, formula
        Draw from each group's own fit, or from a regression. For a later analysis, the formula
        must hold every variable of that analysis, the outcome included.
    joint, sample
        Fill in all the analytes of a wide or long table together, from the model of `mixture`,
        which keeps their correlations. It takes both `by` and `formula`.
    expectations
        Give one data set of conditional expectations instead. It understates the spread.

    Other options go to `fit` or `regress`.
    """
    count, labels = whole("The number of imputations", imputations), column_names(by)
    labels += column_names(sample)
    data = analytes_of(data, None, labels, formula) if joint else as_data(data)
    if count * len(data) > _MOST_VALUES:
        raise InputError(
            f"{count:,} imputations of {len(data):,} rows are too many. Ask for fewer."
        )
    if by and formula and not joint:
        raise InputError(
            "Give --by or --formula, not both. A grouping column can be a term.", "by", "formula"
        )
    passed: dict[str, Any] = {**options, "prior": prior, "prob": prob, "seed": seed}
    idle = []
    if expectations and count != _USUAL_COUNT:
        idle += without_effect("with --expectations, which gives one set", imputations=count)
    model: Model
    if joint:
        passed |= {"by": by, "sample": sample, "formula": formula}
        model, values = jointly(data, passed, _DRAWS_FOR_EXPECTATIONS if expectations else count)
        values = values.mean(0, keepdims=True) if expectations else values
        model = replace(model, findings=model.findings + idle)
        announce(model.findings)
        return _with_skipped_rows(model, np.clip(values, data.lower, data.upper), expectations)
    idle += [*without_effect("without --joint", sample=sample), *filled_apart(data)]
    if formula is not None:
        model = regress(data, formula, **passed)
    else:
        if passed.setdefault("engine", "quadrature") == "quadrature":
            sampler = {name: options.get(name) for name in ("draws", "chains")}
            idle += without_effect(
                "on the fills without --formula, as nothing is sampled", **sampler
            )
        model = fit(data, by=by, **passed)
    announce(idle)
    model = replace(model, findings=model.findings + idle)
    return _with_skipped_rows(model, _fills(model, count, expectations), expectations)
