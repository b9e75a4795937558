"""`Reconstruction`: a job-exposure matrix, and the subjects' exposures that follow from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayescensor.analyses.bayes_result import BayesResult
from bayescensor.analyses.reconstruct import pooling
from bayescensor.analyses.reconstruct.cells import factors_of
from bayescensor.analyses.reconstruct.pooling import PooledSettings
from bayescensor.analyses.reconstruct.subjects import Exposures
from bayescensor.bayes import scalars
from bayescensor.bayes.draws import Trace, Values
from bayescensor.data.groups import Groups
from bayescensor.data.table import as_text
from bayescensor.errors import InputError, one_of, whole
from bayescensor.lognormal import Array
from bayescensor.priors import Prior, from_quantiles
from bayescensor.results import FIELDS

_PROBABILITIES = (0.025, 0.25, 0.5, 0.75, 0.975)  # at which a new group's prior is stated


@dataclass(eq=False, repr=False)
class Reconstruction(BayesResult):
    """What `bayescensor.reconstruct` returns.

    `summary()` has the pooled rows, then any subjects'. `compare()` adds each group's unpooled
    posterior (`bayes`) and the classical baselines.
    """

    settings: PooledSettings

    @property
    def groups(self) -> pd.DataFrame:
        """One row a group: `n`, `percent_censored`, `basis`, and any `conflict` with the pool."""
        return self.tables["groups"].copy()

    def _spells(self) -> pd.DataFrame:
        if "histories" not in self.tables:
            raise InputError("There are no work histories. Give histories= to reconstruct.")
        return self.tables["histories"]

    @property
    def unmatched(self) -> pd.DataFrame:
        """The history rows that match no group."""
        spells = self._spells()
        return spells[spells["cell"] < 0].drop(columns="cell").reset_index(drop=True)

    def exposure_draws(self, count: int = 200) -> pd.DataFrame:
        """Draws of cumulative exposure, one row a subject, for the health analysis.

        A column is one draw for all subjects together. Dividing by `duration` gives the
        time-weighted average. A subject with an unmatched history row has empty draws.
        """
        exposures = Exposures(self._spells(), len(self.tables["groups"]))
        count = min(whole("The number of draws", count), len(self.trace["mu"]))
        drawn = self.trace.spread_out(count)
        parts = exposures.cumulative(drawn["mu"], drawn["sigma"])
        values = np.hstack([part for _, part in parts]).T
        values[exposures.unmatched > 0] = np.nan
        table = pd.DataFrame(values, columns=[f"draw_{i + 1}" for i in range(count)])
        about = pd.DataFrame({"subject": exposures.subjects, "duration": exposures.duration})
        return pd.concat([about, table], axis=1)

    def new_group_prior(self, known: Mapping[str, object] | None = None) -> Prior:
        """What the study says of a group that it did not measure, as a prior that can be saved.

        `known` names levels that the new group shares with the study, as in ``{"job": "welder"}``.
        """
        known, factors = known or {}, self.settings["factors"]
        names, levels = self.trace.coords.get("level", []), np.full((len(factors), 10), -1)
        for factor, level in known.items():
            one_of("factor with effects", factor, factors)
            wanted = one_of("level", f"{factor}={as_text(pd.Series([level]))[0]}", names)
            levels[factors.index(factor)] = names.index(wanted)
        rng = np.random.default_rng(self.settings["seed"])
        mu, sigma = pooling.new_cells(self.trace, levels, rng)

        def quantiles(logs: Array) -> dict[float, float]:
            return {p: float(f"{np.exp(np.quantile(logs, p)):.5g}") for p in _PROBABILITIES}

        shares = ", ".join(f"{factor} {level}" for factor, level in known.items())
        study = f"{len(self.data):,} results in {len(self.grouping):,} groups"
        return from_quantiles(
            gm=quantiles(mu),
            gsd=quantiles(sigma),
            unit=self.data.unit,
            source=f"a reconstruction of {study}",
            rationale=f"A new group from the same population{shares and ', with ' + shares}.",
        )

    @cached_property
    def cells(self) -> Groups:
        """The rows by cell of the matrix, which includes those with no measurements."""
        by, count, groups = self.settings["by"], len(self.tables["groups"]), self.grouping
        pooled = self.tables["rows"].query("metric == 'am'").iloc[:count]
        keys = pooled.iloc[:, [0]]  # one grouping column that is called "group" is not repeated
        if by != ["group"]:
            keys = pooled.iloc[:, len(FIELDS) : len(FIELDS) + len(by)]
        cell = pd.Index(pooled["group"]).get_indexer(groups.labels)[groups.codes]
        return Groups(
            keys.set_axis(by, axis=1).reset_index(drop=True), cell, groups.lower, groups.upper
        )

    def row_parameters(self, values: Values, rows: Array) -> tuple[Array, Array]:
        cell = self.cells.codes[rows]
        return values["mu"][..., cell], values["sigma"][..., cell]

    def scalars(self) -> Values:
        return scalars.of_pool(self.trace.values, self.settings["factors"])

    def separate_parts(self) -> Groups:
        return Groups.of(pd.DataFrame(), self.data.lower, self.data.upper)

    def definition(self, group: int, rows: Array, stand_ins: Array) -> Callable[[], None]:
        from bayescensor.bayes.models.pooled import pooled

        problem = pooling.problem_of(self.data, self.cells, self.settings)
        return lambda: pooled(problem, stand_ins)

    def free_variables(self, group: int, rows: Array) -> Trace:
        factors, labels = factors_of(self.cells), list(self.cells.labels)
        return pooling.standardised_effects(self.trace.values, factors, labels)
