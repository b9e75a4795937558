"""`Fit`: the posterior of one group, or of several separate ones."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayescensor.bayes import chains
from bayescensor.bayes.integral import Density, sufficient
from bayescensor.bayes.quadrature import adapt
from bayescensor.bayes.review import review
from bayescensor.bayes.trace import BayesResult, Trace
from bayescensor.classical.analysis import classical_rows, method_names
from bayescensor.data.groups import group_seed
from bayescensor.errors import InputError, one_of
from bayescensor.lognormal import METRICS, Array, Sufficient
from bayescensor.results import FIELDS, by_group

MOST_GROUPS_DRAWN = 200


@dataclass(eq=False, repr=False)
class Fit(BayesResult):
    """What `bayescensor.fit` returns.

    Attributes
    ----------
    data, prior, settings
        What was fitted, and how.
    warnings
        Sentences that a reader of the results should see.
    diagnostics
        Convergence or integration error, the marginal likelihood, and the checks on the prior.
    """

    @cached_property
    def _density(self) -> Density:
        return Density.of(self.prior, self.data, self.settings["oel"])

    @property
    def groups(self) -> pd.DataFrame:
        """One row a group: its size, censoring and diagnostics."""
        return self._tables["groups"].copy()

    def _baselines(self, names: list[str]) -> pd.DataFrame:
        prob, seed = self.settings["prob"], self.settings["seed"]
        return classical_rows(self._groups, names, prob=prob, seed=seed, metrics=METRICS)

    def compare(self, *, methods: str | list[str] | None = None) -> pd.DataFrame:
        """The result rows beside the five main classical baselines, or beside `methods`."""
        if methods is not None:
            return by_group([self._tables["rows"], self._baselines(method_names(methods))])
        if "baselines" not in self._tables:
            self._tables["baselines"] = self._baselines(self.settings["methods"])
        return super().compare()

    def sensitivity(self) -> pd.DataFrame:
        """The AM and X95 under the chosen prior, the default prior and a widened one."""
        if "sensitivity" not in self.diagnostics:
            raise InputError("This needs one group, fitted with its checks. Use fit.group(label).")
        return pd.DataFrame(self.diagnostics["sensitivity"]["rows"])

    def group(self, label: str) -> "Fit":
        """One group as a fit of its own, with its checks, draws and full report."""
        labels = list(self._groups.labels)
        index = labels.index(one_of("group", str(label), labels))
        rows = self._tables["rows"]
        tables = {
            "rows": rows.loc[rows["group"] == labels[index], list(FIELDS)],
            "groups": self._tables["groups"].iloc[[index]],
        }
        trace = None
        if self._stored and self.settings["by"]:
            trace = self._stored.of_group(index)
        one = Fit(
            self.data.subset(np.flatnonzero(self._groups.codes == index)),
            self.settings | {"by": []},
            _tables={k: t.assign(group="").reset_index(drop=True) for k, t in tables.items()},
            _stored=trace if self.settings["by"] else self._stored,
        )
        review(one, [], checks=True)
        return one

    def _independent_draws(self, shape: tuple[int, int], seed: int, *, posterior: bool) -> Trace:
        groups = self._groups
        values = np.empty((2, *shape, len(groups)))
        for (index,), (lower,), (upper,) in groups.batches(1):
            data = sufficient(lower, upper) if posterior else Sufficient.empty()
            rng = np.random.default_rng(group_seed(seed, groups.labels[index]))
            drawn = adapt.draw(
                data, self._density.for_group(lower, upper), shape[0] * shape[1], rng
            )
            values[..., index] = np.reshape(drawn, (2, *shape))
        return self._labelled(Trace({"mu": values[0], "sigma": values[1]}))

    def _labelled(self, trace: Trace) -> Trace:
        """Name the group axis, or drop it where there is no grouping."""
        if self.settings["by"]:
            return Trace(trace.values, trace.stats, coords={"group": list(self._groups.labels)})
        return trace.of_group(0)

    @property
    def _trace(self) -> Trace:
        if self._stored is None:
            if len(self._groups) > MOST_GROUPS_DRAWN:
                raise InputError(
                    f"Draws for {len(self._groups):,} groups would be too many at once. "
                    "Take one group at a time, with fit.group(label)."
                )
            shape = self.settings["chains"], self.settings["draws"]
            self._stored = self._independent_draws(shape, self.settings["seed"], posterior=True)
        return self._stored

    def _datasets(self) -> dict[str, Any]:
        too_many = self._stored is None and len(self._groups) > MOST_GROUPS_DRAWN
        return {} if too_many else super()._datasets()

    def _prior_values(self, rng: np.random.Generator) -> dict[str, Array]:
        shape = 1, self._trace.shape[1]
        return self._independent_draws(shape, int(rng.integers(2**31)), posterior=False).values

    def _scalars(self) -> dict[str, Array]:
        return chains.log_scale(self._first_group())

    def _for_arviz(self, values: dict[str, Array]) -> dict[str, Array]:
        return chains.log_scale(values)

    def _row_parameters(self, values: dict[str, Array], rows: Array) -> tuple[Array, Array]:
        mu, sigma = (
            (values[name] if self.settings["by"] else values[name][..., None])[
                ..., self._groups.codes[rows]
            ]
            for name in ("mu", "sigma")
        )
        return mu, sigma
