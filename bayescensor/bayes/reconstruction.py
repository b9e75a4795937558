"""`Reconstruction`: a job-exposure matrix, and the subjects' exposures that follow from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayescensor import lognormal
from bayescensor.bayes.histories import Exposures
from bayescensor.bayes.trace import BayesResult
from bayescensor.data.table import as_text
from bayescensor.errors import InputError, one_of, whole
from bayescensor.lognormal import Array
from bayescensor.priors import Prior, from_quantiles

TAILS = 5  # degrees of freedom of a cell's own effect on mu


def population(values: dict[str, Array], factors: list[str]) -> dict[str, Array]:
    """The scalars that describe all groups."""
    found = {name: values[name] for name in ("typical_mu", "typical_sigma")}
    for name in ("sd_mu", "sd_log_sigma"):
        found |= {
            f"{name}[{term}]": values[name][..., i] for i, term in enumerate([*factors, "(cell)"])
        }
    return found


@dataclass(eq=False, repr=False)
class Reconstruction(BayesResult):
    """What `bayescensor.reconstruct` returns.

    `summary()` has the pooled rows, then any subjects'. `compare()` adds each group's unpooled
    posterior (`bayes`) and the classical baselines.
    """

    @property
    def groups(self) -> pd.DataFrame:
        """One row a group: `n`, `percent_censored`, `basis`, and any `conflict` with the pool."""
        return self._tables["groups"].copy()

    @cached_property
    def _cell_of_row(self) -> Array:
        cells = pd.Index(self._tables["groups"]["group"]).get_indexer(self._groups.labels)
        return np.asarray(cells[self._groups.codes])

    def _row_parameters(self, values: dict[str, Array], rows: Array) -> tuple[Array, Array]:
        return values["mu"][..., self._cell_of_row[rows]], values["sigma"][
            ..., self._cell_of_row[rows]
        ]

    def _scalars(self) -> dict[str, Array]:
        return population(self._trace.values, self.settings["factors"])

    def _spells(self) -> pd.DataFrame:
        if "histories" not in self._tables:
            raise InputError("There are no work histories. Give histories= to reconstruct.")
        return self._tables["histories"]

    @property
    def unmatched(self) -> pd.DataFrame:
        """The history rows that match no group."""
        spells = self._spells()
        return spells[spells["cell"] < 0].drop(columns="cell").reset_index(drop=True)

    def _am(self, draws: Any = slice(None)) -> Array:
        return lognormal.exp(
            lognormal.log_metric("am", self._trace["mu"][draws], self._trace["sigma"][draws])
        )

    def exposure_draws(self, count: int = 200) -> pd.DataFrame:
        """Draws of cumulative exposure, one row a subject, for the health analysis.

        A column is one draw for all subjects together. Dividing by `duration` gives the
        time-weighted average. A subject with an unmatched history row has empty draws.
        """
        exposures = Exposures(self._spells(), len(self._tables["groups"]))
        total = len(self._trace["mu"])
        chosen = np.linspace(0, total - 1, min(whole("The number of draws", count), total)).astype(
            int
        )
        values = np.hstack([part for _, part in exposures.cumulative(self._am(chosen))]).T
        values[exposures.unmatched > 0] = np.nan
        table = pd.DataFrame(values, columns=[f"draw_{i + 1}" for i in range(len(chosen))])
        about = pd.DataFrame({"subject": exposures.subjects, "duration": exposures.duration})
        return pd.concat([about, table], axis=1)

    def _predicted(self, levels: Array, rng: np.random.Generator | None) -> tuple[Array, Array]:
        """(draw, cell) mu and sigma from (factor, cell) levels, where -1 is a new level.

        Without `rng`, what the factors alone predict; with it, a new cell's own values.
        """
        trace, found = self._trace, []
        for name, typical in (
            ("mu", trace["typical_mu"]),
            ("log_sigma", np.log(trace["typical_sigma"])),
        ):
            total, sds = np.outer(typical, np.ones(levels.shape[1])), trace[f"sd_{name}"]
            for factor, level in enumerate(levels):
                effects = trace[f"effect_{name}"][:, level]
                if rng and (new := level < 0).any():
                    effects[:, new] = rng.normal(0, sds[:, [factor]], effects[:, new].shape)
                total += effects
            if rng:
                own = (
                    rng.standard_t(TAILS, total.shape)
                    if name == "mu"
                    else rng.normal(size=total.shape)
                )
                total += sds[:, -1:] * own
            found.append(total)
        return found[0], np.exp(found[1])

    def new_group_prior(self, known: Mapping[str, Any] | None = None) -> Prior:
        """What the study says of a group that it did not measure, as a prior that can be saved.

        `known` names levels that the new group shares with the study, as in ``{"job": "welder"}``.
        """
        factors, names = self.settings["factors"], self._trace.coords.get("level", [])
        levels = np.full((len(factors), 10), -1)
        for factor, level in (known or {}).items():
            wanted = (
                f"{one_of('factor with effects', factor, factors)}={as_text(pd.Series([level]))[0]}"
            )
            levels[factors.index(factor)] = names.index(one_of("level", wanted, names))
        mu, sigma = self._predicted(levels, np.random.default_rng(self.settings["seed"]))
        probabilities = [0.025, 0.25, 0.5, 0.75, 0.975]
        gm, gsd = (
            {
                p: float(f"{q:.5g}")
                for p, q in zip(probabilities, np.exp(np.quantile(v, probabilities)), strict=True)
            }
            for v in (mu, sigma)
        )
        source = f"a reconstruction of {len(self.data):,} results in {len(self._groups):,} groups"
        shares = ", ".join(f"{factor} {level}" for factor, level in (known or {}).items())
        rationale = "A new group from the same population" + (
            f", with {shares}." if shares else "."
        )
        return from_quantiles(
            gm=gm, gsd=gsd, unit=self.data.unit, source=source, rationale=rationale
        )
