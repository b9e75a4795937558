"""Posterior draws as plain arrays."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from bayescensor.lognormal import Array

if TYPE_CHECKING:
    import xarray

Values = dict[str, Array]  # by parameter


def of_surrogate(values: Values) -> Values:
    """The parameters of a surrogate's own model, under their plain names."""
    prefix = "surrogate_"
    return {name.removeprefix(prefix): v for name, v in values.items() if name.startswith(prefix)}


@dataclass(frozen=True)
class Trace:
    """Arrays that start with (chain, draw); `dims` names any further axes."""

    values: Values
    stats: Values = field(default_factory=dict)
    dims: dict[str, list[str]] = field(default_factory=dict)
    coords: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def side_by_side(cls, traces: "list[Trace]", labels: list[str]) -> "Trace":
        """Groups that were fitted apart, along a last axis."""
        values = {name: np.stack([t.values[name] for t in traces], -1) for name in traces[0].values}
        stats = {name: np.stack([t.stats[name] for t in traces], -1) for name in traces[0].stats}
        return cls(values, stats, coords={"group": labels})

    def __getitem__(self, name: str) -> Array:
        """The draws of all chains together."""
        chains, draws, *others = self.values[name].shape
        return self.values[name].reshape(chains * draws, *others)

    def __or__(self, other: "Trace") -> "Trace":
        mine, theirs = vars(self).values(), vars(other).values()
        return Trace(*(one | two for one, two in zip(mine, theirs, strict=True)))

    def within(self, model: str) -> "Trace":
        """With the names that PyMC gives inside a nested model."""
        return Trace(
            {f"{model}::{name}": values for name, values in self.values.items()},
            dims={f"{model}::{k}": [f"{model}::{d}" for d in v] for k, v in self.dims.items()},
            coords={f"{model}::{name}": labels for name, labels in self.coords.items()},
        )

    def flat(self) -> Values:
        return {name: self[name] for name in self.values}

    @property
    def shape(self) -> tuple[int, int]:
        chains, draws = next(iter(self.values.values())).shape[:2]
        return chains, draws

    def of_group(self, index: int) -> "Trace":
        """Undo `side_by_side`."""
        values = {name: values[..., index] for name, values in self.values.items()}
        return Trace(values, {name: stats[..., index] for name, stats in self.stats.items()})

    def spread_out(self, count: int) -> Values:
        """`count` draws, evenly spaced through all the chains."""
        chosen = np.linspace(0, np.prod(self.shape) - 1, count).astype(int)
        return {name: self[name][chosen] for name in self.values}

    def dataset(self, arrays: Values) -> "xarray.Dataset":
        import xarray

        variables = {}
        for name, values in arrays.items():
            extra = self.dims.get(name, ["row" if name == "log_y" else "group"])
            variables[name] = ["chain", "draw", *extra][: values.ndim], values
        data = xarray.Dataset(variables)
        labels = {dim: self.coords.get(str(dim), np.arange(n)) for dim, n in data.sizes.items()}
        return data.assign_coords(labels)
