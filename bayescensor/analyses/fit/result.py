"""`Fit`: the posterior of one group, or of several separate ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayescensor.analyses.base.decisions import Judged
from bayescensor.analyses.base.result import BayesResult
from bayescensor.analyses.base.settings import density_of
from bayescensor.analyses.fit.review import FitSettings, Review
from bayescensor.bayes.density import Density
from bayescensor.bayes.draws import Trace, Values
from bayescensor.bayes.quadrature.groups import draw_groups
from bayescensor.bayes.sampling import convergence
from bayescensor.bayes.scalars import with_log_metrics
from bayescensor.classical.analysis import classical_rows, method_names
from bayescensor.errors import InputError, one_of
from bayescensor.lognormal import METRICS, Array
from bayescensor.results import FIELDS, by_group, oel_of

MOST_GROUPS_DRAWN = 200


@dataclass(eq=False, repr=False)
class Fit(BayesResult, Judged):
    """What `bayescensor.fit` returns."""

    _offered = "groups group sensitivity"

    settings: FitSettings

    @property
    def groups(self) -> pd.DataFrame:
        """One row a group: its size, censoring and diagnostics."""
        return self.tables["groups"].copy()

    def compare(self, *, methods: str | Sequence[str] | None = None) -> pd.DataFrame:
        """The result rows beside the five main classical baselines, or beside `methods`."""
        baselines = self._baselines if methods is None else self._classical(method_names(methods))
        return self.with_units(by_group([self.tables["rows"], baselines]))

    def sensitivity(self) -> pd.DataFrame:
        """The AM and X95 under the chosen prior, the default prior and a widened one."""
        if "sensitivity" not in self.diagnostics:
            raise InputError("This needs one group, fitted with its checks. Use fit.group(label).")
        return self.with_units(pd.DataFrame(self.diagnostics["sensitivity"]["rows"]))

    def group(self, label: str) -> "Fit":
        """One group as a fit of its own, with its checks, draws and full report."""
        labels = list(self.grouping.labels)
        index = labels.index(one_of("group", str(label), labels))
        data = self.data.subset(np.flatnonzero(self.grouping.codes == index))
        oel = oel_of(self.settings, labels[index])
        settings: FitSettings = {**self.settings, "by": [], "oel": oel}
        rows = self.tables["rows"]
        rows, table = (
            part.assign(group="").reset_index(drop=True)
            for part in (
                rows.loc[rows["group"] == labels[index], list(FIELDS)],
                self.tables["groups"].iloc[[index]],
            )
        )
        trace = self.stored.of_group(index) if self.stored and self.settings["by"] else self.stored
        findings, diagnostics = Review(data, data.grouped(None), settings, self.prior).outcome(
            table, rows
        )
        if trace and settings["engine"] == "pymc":
            diagnostics["parameters"] = convergence.of_parameters(with_log_metrics(trace.values))
        return Fit(data, settings, findings, diagnostics, {"rows": rows, "groups": table}, trace)

    # Baselines and the integral's draws cost more than it does, so they wait for use.

    @cached_property
    def _density(self) -> Density:
        return density_of(self.data, self.settings)

    def _classical(self, names: list[str]) -> pd.DataFrame:
        prob, seed = self.settings["prob"], self.settings["seed"]
        return classical_rows(self.grouping, names, prob=prob, seed=seed, metrics=METRICS)

    @cached_property
    def _baselines(self) -> pd.DataFrame:
        saved = self.tables.get("baselines")
        return self._classical(self.settings["methods"]) if saved is None else saved

    def independent_draws(self, shape: tuple[int, int], seed: int, *, posterior: bool) -> Trace:
        """From the integral of the posterior, or of the prior."""
        groups = self.grouping
        values = draw_groups(groups, self._density, shape[0] * shape[1], seed, posterior=posterior)
        values = values.reshape(2, *shape, -1)
        trace = Trace({"mu": values[0], "sigma": values[1]}, coords={"group": list(groups.labels)})
        return trace if self.settings["by"] else trace.of_group(0)

    @cached_property
    def _drawn(self) -> Trace:
        if len(self.grouping) > MOST_GROUPS_DRAWN:
            raise InputError(
                f"Draws for {len(self.grouping):,} groups would be too many at once. "
                "Take one group at a time, with fit.group(label)."
            )
        shape = self.settings["chains"], self.settings["draws"]
        return self.independent_draws(shape, self.settings["seed"], posterior=True)

    @property
    def trace(self) -> Trace:
        return self.stored or self._drawn

    def trace_to_save(self) -> Trace | None:
        return self.trace if len(self.grouping) <= MOST_GROUPS_DRAWN else self.stored

    def tables_to_save(self) -> dict[str, pd.DataFrame]:
        return super().tables_to_save() | {"baselines": self._baselines}

    def prior_values(self, rng: np.random.Generator) -> Values:
        shape = 1, self.trace.shape[1]
        return self.independent_draws(shape, int(rng.integers(2**31)), posterior=False).values

    def scalars(self) -> Values:
        return with_log_metrics(self.of_group(0))

    def for_arviz(self, values: Values) -> Values:
        return with_log_metrics(values)

    def row_parameters(self, values: Values, rows: Array) -> tuple[Array, Array]:
        mu, sigma, group = values["mu"], values["sigma"], self.grouping.codes[rows]
        if not self.settings["by"]:
            mu, sigma = mu[..., None], sigma[..., None]
        return mu[..., group], sigma[..., group]

    def definition(self, group: int, rows: Array, stand_ins: Array) -> Callable[[], None]:
        from bayescensor.bayes.models.single_group import single_group

        data = self.data.subset(rows)
        prior = self._density.for_group(data.lower, data.upper)
        return lambda: single_group(data, prior, stand_ins)

    def free_variables(self, group: int, rows: Array) -> Trace:
        return Trace(self.of_group(group))
