"""`Mixture`: the joint posterior of several analytes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayescensor.analyses.base import decisions, posterior_rows
from bayescensor.analyses.base.decisions import Judged
from bayescensor.analyses.base.result import BayesResult
from bayescensor.analyses.base.settings import criterion_of
from bayescensor.analyses.mixture import joint_fit, sums, tables
from bayescensor.analyses.mixture.joint_fit import MixtureSettings, Part
from bayescensor.analyses.mixture.tables import INDEX, TOTAL, Quantity
from bayescensor.bayes import summaries
from bayescensor.bayes.draws import Trace, Values
from bayescensor.bayes.problems import usual_correlations
from bayescensor.bayes.summaries import Answers, Request
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import Groups
from bayescensor.errors import one_of
from bayescensor.lognormal import Array
from bayescensor.parallel import Cluster
from bayescensor.results import join_notes, note_where


@dataclass(frozen=True)
class Sums:
    """The sums that have an OEL, in all groups."""

    groups: Groups  # with each sample's bounds, for EN 689
    quantities: list[Quantity]
    request: Request

    @classmethod
    def of(
        cls,
        data: CensoredData,
        settings: MixtureSettings,
        parts: list[Part],
        found: list[list[Quantity]],
    ) -> "Sums | None":
        keys, ends, quantities = [], [], []
        cells = joint_fit.groups_of(data, settings["by"])[1].keys
        for part, own in zip(parts, found, strict=True):
            for quantity in (each for each in own[len(part.cells) :] if each.oel):
                keys.append([*cells.iloc[part.cells[0], :-1], quantity.name])
                ends.append(sums.bounds(part.grid, quantity.weights))
                quantities.append(quantity)
        if not quantities:
            return None
        codes = np.repeat(np.arange(len(ends)), [len(lower) for lower, _ in ends])
        groups = Groups(
            pd.DataFrame(keys, columns=cells.columns, dtype=object), codes, *np.hstack(ends)
        )
        oel, criterion = np.array([each.oel for each in quantities]), criterion_of(settings)
        return cls(
            groups,
            quantities,
            Request(metrics=("am", "x95"), oel=oel, decisions=True, criterion=criterion),
        )

    def logs(self, metric: str) -> Array:
        return np.column_stack([each.logs[metric] for each in self.quantities])

    def answers(self) -> Answers:
        return summaries.from_logs({name: self.logs(name) for name in ("am", "x95")}, self.request)

    def borderline(self, chains: int) -> Array:
        return decisions.borderline(self.logs(self.request.criterion), self.request, chains)


@dataclass(eq=False, repr=False)
class Mixture(BayesResult, Judged):
    """What `bayescensor.mixture` returns.

    Its groups are each analyte, with its `share` of the total; `total`, with the `censored_share`
    that rests on non-detects; with OELs, `index`; and each pair "A / B", with its `correlation`.
    `compare()` adds the sums with zero, half and the whole limit, and each analyte's baselines.
    `decisions()` judges the index, and the total and each analyte that has an OEL.
    """

    _offered = "groups correlations"
    settings: MixtureSettings
    rows_are_independent = False

    @cached_property
    def grouping(self) -> Groups:
        return joint_fit.groups_of(self.data, self.settings["by"])[1]

    def separate_parts(self) -> Groups:
        return joint_fit.groups_of(self.data, self.settings["by"])[0]

    @cached_property
    def parts(self) -> list[Part]:
        return joint_fit.parts_of(self.data, self.settings)

    @property
    def groups(self) -> pd.DataFrame:
        """One row an analyte: its number of results, and how many are censored."""
        return pd.DataFrame(posterior_rows.describe_groups(self.grouping))

    def correlations(self, group: str = "") -> pd.DataFrame:
        """The posterior medians of the logs' correlations, as a matrix. `group` is one of `by`."""
        labels = [part.label for part in self.parts]
        index = labels.index(one_of("group", group, labels))
        drawn = self.parts[index].population(self._of_part(index).flat()).correlation
        names = self.parts[index].problem.analytes
        return pd.DataFrame(np.median(drawn, 0), names, names)

    def units(self) -> dict[str, str | None]:
        found = self.data.group_units(list(self.grouping.keys))
        labels = (tables.label_of(part, TOTAL) for part in self.parts)
        return found | dict.fromkeys(labels, tables.total_unit(self.data))

    def _of_part(self, index: int) -> Trace:
        return Trace(joint_fit.of_part(self.trace.values, self.parts, index))

    def _judged(self, traces: list[Trace]) -> Sums | None:
        pairs = zip(self.parts, traces, strict=True)
        found = [
            tables.quantities(self.data, self.settings, part, trace.flat()) for part, trace in pairs
        ]
        return Sums.of(self.data, self.settings, self.parts, found)

    def _under(self, settings: MixtureSettings, _: Request, widen: bool) -> Answers:
        parts = joint_fit.parts_of(self.data, settings, widen=widen)
        runs = [
            each.run for each in joint_fit.sample(parts, {**settings, "retries": 0}, Cluster(), 1)
        ]
        judged = self._judged([run.trace for run in runs])
        assert judged
        return judged.answers()

    def decide(self) -> pd.DataFrame:
        found, rows = [], self.tables["rows"]
        if judged := self._judged([self._of_part(index) for index in range(len(self.parts))]):
            remarks = join_notes(
                note_where(judged.groups.keys.iloc[:, -1] == INDEX, tables.COMMON_EFFECT),
                note_where(judged.borderline(self.trace.shape[0]), decisions.BORDERLINE),
            )
            about = judged.groups, judged.request, self.settings, judged.answers()
            found.append(decisions.table(*about, self._under, remarks))
        if len(cells := tables.with_an_oel(self.grouping, self.settings)):
            own = rows[rows["group"].isin(cells.labels)]
            found.append(decisions.by_integral(self.data, cells, self.settings, own, tables.ALONE))
        return pd.concat(found, ignore_index=True)

    def scalars(self) -> Values:
        return self.parts[0].watched(self._of_part(0).values)

    def row_parameters(self, values: Values, rows: Array) -> tuple[Array, Array]:
        """Of each result alone, whatever the others in its sample were."""
        cell = self.grouping.codes[rows]
        mu = values["mu"][..., cell]
        if "effects" in values:
            x = np.empty((len(self.data), values["effects"].shape[-1]))
            for part in self.parts:
                measured = part.grid.row >= 0
                x[part.grid.row[measured]] = part.problem.x[np.nonzero(measured)[1]]
            mu = mu + (values["effects"][..., cell, :] * x[rows]).sum(-1)
        return mu, values["sigma"][..., cell]

    def definition(self, group: int, rows: Array, stand_ins: Array) -> Callable[[], None]:
        from bayescensor.bayes.models.joint import joint

        return lambda: joint(self.parts[group].problem)

    def free_variables(self, group: int, rows: Array) -> Trace:
        values, count = self._of_part(group).values, len(self.parts[group].cells)
        drawn = {
            f"{name}_{j}": values[name][..., j] for name in ("mu", "sigma") for j in range(count)
        }
        usual = np.linalg.cholesky(usual_correlations(count))
        scaled = values["scale"][..., None] * usual
        triangle = np.linalg.cholesky(scaled.mT @ np.linalg.solve(values["correlation"], scaled))
        drawn["bartlett_squares"] = triangle.diagonal(0, 2, 3) ** 2
        drawn["bartlett_below"] = triangle[..., *np.tril_indices(count, -1)]
        return Trace(drawn, dims={name: [f"{name}_dim_0"] for name in drawn})
