"""What every result with a posterior can do: go to ArviZ, to PyMC, and to a file."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, cast

import numpy as np
import pandas as pd

from bayescensor import lognormal
from bayescensor.analyses.base.decisions import Judged
from bayescensor.analyses.base.diagnostics import Diagnostics
from bayescensor.analyses.base.settings import BayesSettings
from bayescensor.bayes.draws import Trace, Values
from bayescensor.bayes.sampling import generations
from bayescensor.data.groups import Groups
from bayescensor.errors import announce
from bayescensor.files import PathLike
from bayescensor.findings import caution, note
from bayescensor.lognormal import Array, reported_logs
from bayescensor.priors.prior import Prior
from bayescensor.priors.stored import from_table
from bayescensor.results import Result

if TYPE_CHECKING:
    import pymc as pm
    import xarray

MOST_POINTWISE = 40_000_000  # rows times draws
_DRAWS_FOR_STAND_INS = 200
_MOST_PAIRED_GROUPS = 200


@dataclass(eq=False, repr=False)
class BayesResult(Result, ABC):
    """A result with a posterior.

    Attributes
    ----------
    data, prior, settings
        What was fitted, and how.
    findings, warnings
        What a reader of the results should know, the gravest first: as data, and as sentences.
    diagnostics
        Convergence or integration error, and any checks on the prior and the model.
    """

    _offered = "prior to_arviz to_pymc save"
    rows_are_independent: ClassVar[bool] = True  # else there is no pointwise likelihood

    settings: BayesSettings
    diagnostics: Diagnostics
    stored: Trace | None  # None where draws are made only when they are needed
    versions: dict[str, str] = field(default_factory=generations.versions)

    @cached_property
    def prior(self) -> Prior:
        return from_table(self.settings["prior"])

    # What each analysis supplies, for the methods below and for plots.

    @abstractmethod
    def row_parameters(self, values: Values, rows: Array) -> tuple[Array, Array]:
        """mu and sigma of the chosen data rows, along a last axis, from draws of any shape."""

    @abstractmethod
    def scalars(self) -> Values:
        """The (chain, draw) values that convergence is judged by; with groups, the first one's."""

    @abstractmethod
    def definition(self, group: int, rows: Array, stand_ins: Array) -> Callable[[], None]:
        """The PyMC definition for one of `separate_parts`."""

    @abstractmethod
    def free_variables(self, group: int, rows: Array) -> Trace:
        """The draws of that definition's free variables, under its names."""

    def separate_parts(self) -> Groups:
        """The groups that were fitted apart."""
        return self.grouping

    @cached_property
    def grouping(self) -> Groups:
        return self.data.grouped(self.settings["by"])

    @property
    def trace(self) -> Trace:
        assert self.stored is not None
        return self.stored

    def trace_to_save(self) -> Trace | None:
        return self.trace

    def tables_to_save(self) -> dict[str, pd.DataFrame]:
        """With those that are made on demand, so that a later release shows the same ones."""
        judged = isinstance(self, Judged) and self.settings["oel"]
        return self.tables | ({"decisions": cast(Judged, self).decided} if judged else {})

    def of_group(self, group: int) -> Values:
        return (self.trace.of_group(group) if self.settings["by"] else self.trace).values

    def limit_sets(self) -> Array:
        """For each row, which rows are likely to have had the same detection limits."""
        return self.grouping.codes

    def prior_values(self, rng: np.random.Generator) -> Values | None:
        return None

    def for_arviz(self, values: Values) -> Values:
        return values

    def stand_ins(self) -> Array:
        """Each row's log; for a censored row, a draw from the posterior within its range."""
        rng, (lower, upper) = np.random.default_rng(self.settings["seed"]), self.data.log_bounds()
        values, logs = self.trace.spread_out(_DRAWS_FOR_STAND_INS), upper.copy()
        hidden = np.flatnonzero(lower < upper)
        for rows in np.array_split(hidden, 1 + len(hidden) // 5000):
            mu, sigma = np.broadcast_arrays(*self.row_parameters(values, rows))
            own = rng.integers(_DRAWS_FOR_STAND_INS, size=len(rows)), np.arange(len(rows))
            logs[rows] = lognormal.draw_within(lower[rows], upper[rows], mu[own], sigma[own], rng)
        return logs

    def datasets(self, most_pointwise: int) -> "dict[str, xarray.Dataset]":
        """The draws, and each row's log-likelihood if there are no more values than that."""
        import xarray

        trace, rows = self.trace, np.arange(len(self.data))
        groups = {"posterior": trace.dataset(self.for_arviz(trace.values))}
        if trace.stats:
            groups["sample_stats"] = trace.dataset(trace.stats)
        groups["observed_data"] = xarray.Dataset(
            {"log_y": ("row", self.stand_ins())}, {"row": rows}
        )
        if self.rows_are_independent and len(rows) * np.prod(trace.shape) <= most_pointwise:
            mu, sigma = self.row_parameters(trace.values, rows)
            pointwise = lognormal.log_likelihood(*self.data.log_bounds(), mu, sigma)
            groups["log_likelihood"] = trace.dataset({"log_y": pointwise})
        return groups

    def _with_free_variables(self, posterior: "xarray.Dataset") -> "xarray.Dataset":
        """PyMC would draw from its prior any variable of `to_pymc` that the posterior lacked."""
        parts = self.separate_parts()
        if len(parts) > _MOST_PAIRED_GROUPS:
            return posterior
        for group in range(len(parts)):
            free = self.free_variables(group, np.flatnonzero(parts.codes == group))
            found = free.dataset(free.values)
            if not parts.keys.columns.empty:
                own = {*found.variables} - {"chain", "draw"}
                found = found.rename({name: f"group_{group}::{name}" for name in own})
            posterior = posterior.assign({k: v for k, v in found.items() if k not in posterior})
        return posterior

    def to_arviz(self) -> generations.Inference:
        """The draws as the installed ArviZ takes them: InferenceData, or a DataTree.

        The posterior holds mu, sigma and the logs of the metrics, because the metrics' own means
        can be infinite. It also holds the variables of `to_pymc`, so that PyMC can predict from it.
        `log_y` is the natural log of a result. Its log-likelihood covers every row, and its
        predictive draws are true concentrations.

        To set like against like, a censored row's `observed_data` is a draw from within its range.
        That makes predictive plots and LOO-PIT look right when the model is. What was reported is
        in `constant_data`.
        """
        import xarray

        trace, data, groups = self.trace, self.data, self.datasets(MOST_POINTWISE)
        groups["posterior"] = self._with_free_variables(groups["posterior"])
        rows, reported = np.arange(len(data)), reported_logs(data.lower, data.upper)
        constants = {"lower": data.lower, "upper": data.upper, "log_reported": reported}
        groups["constant_data"] = xarray.Dataset(
            {name: ("row", values) for name, values in constants.items()}, {"row": rows}
        )
        rng = np.random.default_rng([self.settings["seed"], 1])
        if prior := self.prior_values(rng):
            groups["prior"] = trace.dataset(self.for_arviz(prior))
        if "log_likelihood" not in groups and self.rows_are_independent:
            text = "Too many rows times draws: the pointwise groups are left out. Lower draws."
            announce([note("too-large", text)])
        elif "log_likelihood" in groups:
            for name, values in (("prior", prior), ("posterior", trace.values)):
                if values:
                    logs = rng.normal(*self.row_parameters(values, rows))
                    groups[f"{name}_predictive"] = trace.dataset({"log_y": logs})
        return generations.for_arviz(xarray.DataTree.from_dict(groups))

    def to_pymc(self) -> "pm.Model":
        """The model with its data and prior, as a plain `pm.Model` to inspect, extend or sample.

        Groups that were fitted apart stand side by side, as `group_0::mu` and so on.
        """
        from bayescensor.bayes.models import assembly

        parts, stand_ins, definitions = self.separate_parts(), self.stand_ins(), {}
        for group, label in enumerate(parts.labels):
            rows = np.flatnonzero(parts.codes == group)
            definitions[label] = self.definition(group, rows, stand_ins[rows])
        if self.data.completed is not None:
            text = "This model takes each shift's bounds as an interval, which the fit did not."
            announce([caution("shifts-as-intervals", text)])
        if len(parts) > _MOST_PAIRED_GROUPS:
            text = "With so many groups, to_arviz() lacks this model's variables. Sample it."
            announce([note("too-large", text)])
        if parts.keys.columns.empty:
            return assembly.alone(definitions[""])
        return assembly.side_by_side(definitions)

    def save(self, path: PathLike) -> Path:
        """Write a netCDF file with the data, prior, settings, results, draws and versions."""
        from bayescensor.analyses.base import storage

        return storage.save(self, path)
