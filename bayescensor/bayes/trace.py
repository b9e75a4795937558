"""Posterior draws as plain arrays, their convergence, and results that hold them."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayescensor import lognormal
from bayescensor.bayes import compat
from bayescensor.data.groups import Groups
from bayescensor.errors import announce
from bayescensor.files import PathLike
from bayescensor.lognormal import Array
from bayescensor.priors.earlier import reported_logs
from bayescensor.priors.prior import Prior
from bayescensor.priors.stored import from_table
from bayescensor.results import Result, Rows, join_notes
from bayescensor.text import counted, level

MOST_POINTWISE = 40_000_000  # rows times draws
MAX_R_HAT, MIN_ESS = 1.01, 400


@dataclass
class Trace:
    """Arrays that start with (chain, draw); `dims` names any further axes."""

    values: dict[str, Array]
    stats: dict[str, Array] = field(default_factory=dict)
    dims: dict[str, list[str]] = field(default_factory=dict)
    coords: dict[str, list[str]] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Array:
        """The draws of all chains together."""
        return self.values[name].reshape(-1, *self.values[name].shape[2:])

    @property
    def shape(self) -> tuple[int, int]:
        chains, draws = next(iter(self.values.values())).shape[:2]
        return chains, draws

    def of_group(self, index: int) -> "Trace":
        """One of several groups that were fitted apart; the group is every array's last axis."""
        values, stats = (
            {k: v[..., index] for k, v in part.items()} for part in (self.values, self.stats)
        )
        return Trace(values, stats)

    def dataset(self, arrays: dict[str, Array]) -> Any:
        import xarray

        variables = {}
        for name, values in arrays.items():
            extra = self.dims.get(name, ["row" if name == "log_y" else "group"])
            variables[name] = ["chain", "draw", *extra][: values.ndim], values
        data = xarray.Dataset(variables)
        labels = {dim: self.coords.get(str(dim), np.arange(n)) for dim, n in data.sizes.items()}
        return data.assign_coords(labels)


def convergence(values: dict[str, Array]) -> pd.DataFrame:
    """R-hat, ESS and the median's Monte Carlo error of (chain, draw) arrays, from ArviZ."""
    with compat.quiet():
        from arviz_stats.base import array_stats

        stacked = np.array(list(values.values()))
        return pd.DataFrame(
            {
                "parameter": list(values),
                "median": np.median(stacked, axis=(1, 2)),
                "mcse": array_stats.mcse(stacked, method="median"),
                "ess_bulk": array_stats.ess(stacked, method="bulk"),
                "ess_tail": array_stats.ess(stacked, method="tail", prob=(0.05, 0.95)),
                "r_hat": array_stats.rhat(stacked),
            }
        )


def worst_r_hat(values: Array) -> float:
    """The highest split R-hat of (chain, draw, many) values."""
    with compat.quiet():
        from arviz_stats.base import array_stats

        return float(array_stats.rhat(np.moveaxis(values, -1, 0), method="split").max())


def health(table: pd.DataFrame, stats: dict[str, Array]) -> dict[str, Any]:
    return {
        "divergences": int(stats["diverging"].sum()),
        "r_hat": float(table["r_hat"].max(skipna=False)),
        "ess_bulk": float(table["ess_bulk"].min(skipna=False)),
        "ess_tail": float(table["ess_tail"].min(skipna=False)),
    }


def problems(found: Any) -> list[str]:
    """What is wrong with a run, given its `health`. A NaN counts as wrong."""
    ess = np.minimum(found["ess_bulk"], found["ess_tail"])
    checks = (
        (found["divergences"] == 0, counted(int(found["divergences"]), "divergence")),
        (found["r_hat"] <= MAX_R_HAT, f"R-hat {found['r_hat']:.3f} (above {MAX_R_HAT})"),
        (ess >= MIN_ESS, f"an effective sample size (ESS) of {ess:.0f} (below {MIN_ESS})"),
    )
    return [text for fine, text in checks if not fine]


def sampler_warnings(found: Any, prefix: str = "") -> list[str]:
    if not (wrong := problems(found)):
        return []
    return [
        f"{prefix}The sampler had trouble: {', '.join(wrong)}. Do not rely on these numbers; "
        "raise --draws, --tune or --target-accept."
    ]


def interval(draws: Array, prob: float) -> tuple[Array, Array, Array]:
    """The median, and the lower and upper equal-tailed limits, along the first axis."""
    with np.errstate(invalid="ignore"):  # between draws that overflowed
        found = np.quantile(draws, [0.5, (1 - prob) / 2, (1 + prob) / 2], axis=0)
    median, lower, upper = np.where(np.isnan(found), np.inf, found)
    return median, lower, upper


def add_interval(
    rows: Rows, groups: Any, method: str, metric: str, draws: Array, settings: Any, remark: Any = ""
) -> None:
    """A row for each group, from (draw, group) values."""
    note = interval_note(settings["prob"], settings["prior"]["kind"])
    rows.add(groups, method, metric, *interval(draws, settings["prob"]), join_notes(remark, note))


def interval_note(prob: float, prior: str, point: str = "median") -> str:
    return f"posterior {point}; {level(prob)} equal-tailed credible interval; prior: {prior}"


@dataclass(eq=False, repr=False)
class BayesResult(Result):
    """A result with posterior draws, which can be saved and handed to ArviZ."""

    _stored: Trace | None = None
    _versions: dict[str, str] = field(default_factory=compat.versions)

    @cached_property
    def prior(self) -> Prior:
        return from_table(self.settings["prior"])

    @cached_property
    def _groups(self) -> Groups:
        return self.data.grouped(self.settings["by"])

    @property
    def _trace(self) -> Trace:
        assert self._stored is not None
        return self._stored

    def _row_parameters(self, values: dict[str, Array], rows: Array) -> tuple[Array, Array]:
        """mu and sigma of the chosen data rows, along a last axis, from draws of any shape."""
        raise NotImplementedError

    def _scalars(self) -> dict[str, Array]:
        """The (chain, draw) values that convergence is judged by; with groups, the first one's."""
        raise NotImplementedError

    def _first_group(self) -> dict[str, Array]:
        return (self._trace.of_group(0) if self.settings["by"] else self._trace).values

    def _limit_sets(self) -> Array:
        """For each row, which rows are likely to have had the same detection limits."""
        return self._groups.codes

    def _prior_values(self, rng: np.random.Generator) -> dict[str, Array] | None:
        return None

    def _for_arviz(self, values: dict[str, Array]) -> dict[str, Array]:
        return values

    def _datasets(self) -> dict[str, Any]:
        trace = self._trace
        groups = {"posterior": trace.dataset(self._for_arviz(trace.values))}
        return groups | ({"sample_stats": trace.dataset(trace.stats)} if trace.stats else {})

    def to_arviz(self) -> Any:
        """The draws as the installed ArviZ takes them: InferenceData, or a DataTree.

        The posterior holds mu, sigma and the logs of the metrics, because the metrics' own means
        can be infinite. `log_y` is the natural log of a result. Its log-likelihood covers every
        row, and its predictive draws are true concentrations, not censored ones.
        """
        import xarray

        trace, data, groups = self._trace, self.data, self._datasets()
        bounds = {"lower": ("row", data.lower), "upper": ("row", data.upper)}
        rows = {"row": np.arange(len(data))}
        observed = {"log_y": ("row", reported_logs(data.lower, data.upper))}
        groups["observed_data"] = xarray.Dataset(observed, rows)
        groups["constant_data"] = xarray.Dataset(bounds, rows)
        rng = np.random.default_rng(self.settings["seed"])
        if prior := self._prior_values(rng):
            groups["prior"] = trace.dataset(self._for_arviz(prior))
        if len(data) * np.prod(trace.shape) > MOST_POINTWISE:
            announce(["Too many rows times draws: the pointwise groups are left out. Lower draws."])
            return compat.for_arviz(xarray.DataTree.from_dict(groups))
        for name, values in (("prior", prior), ("posterior", trace.values)):
            if values:
                mu, sigma = np.broadcast_arrays(*self._row_parameters(values, rows["row"]))
                groups[f"{name}_predictive"] = trace.dataset({"log_y": rng.normal(mu, sigma)})
        logs = data.log_bounds()
        groups["log_likelihood"] = trace.dataset(
            {"log_y": lognormal.log_likelihood(*logs, mu, sigma)}
        )
        return compat.for_arviz(xarray.DataTree.from_dict(groups))

    def save(self, path: PathLike) -> Path:
        """Write a netCDF file with the data, prior, settings, results, draws and versions."""
        from bayescensor.bayes import storage

        return storage.save(self, path)
