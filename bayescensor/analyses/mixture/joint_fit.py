"""The joint posterior of each group's analytes, and all groups' draws side by side."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from bayescensor import lognormal, parallel
from bayescensor.analyses.base.settings import BayesSettings, density_of, tuning_of
from bayescensor.analyses.mixture.samples import Grid, analyte_column
from bayescensor.analyses.mixture.sums import Population
from bayescensor.analyses.regress.problem import EFFECT_SD
from bayescensor.bayes.draws import Trace, Values
from bayescensor.bayes.problems import JointProblem
from bayescensor.bayes.sampling import gibbs
from bayescensor.bayes.sampling.runs import Run
from bayescensor.classical.estimators.linear import column_scales
from bayescensor.data.censored import CensoredData
from bayescensor.data.formula import Design
from bayescensor.data.groups import Groups, group_seed
from bayescensor.errors import InputError
from bayescensor.lognormal import Array


class MixtureSettings(BayesSettings):
    sample: list[str]
    factor: dict[str, float]
    formula: str | None
    methods: list[str]


def groups_of(data: CensoredData, by: list[str]) -> tuple[Groups, Groups]:
    """The groups that are fitted apart; and the *cells*, which are each one's analytes."""
    cells = data.grouped([*by, analyte_column(data)])
    return Groups.of(data.columns[by], data.lower, data.upper), cells


@dataclass(frozen=True)
class Part:
    """One group."""

    label: str
    cells: Array  # the places of its analytes among all cells
    grid: Grid
    problem: JointProblem

    def population(self, values: Values) -> Population:
        """From this group's draws. Covariates add the spread that they have in the data."""
        sigma, x = values["sigma"], self.problem.x
        covariance = sigma[:, :, None] * values["correlation"] * sigma[:, None]
        if "effects" in values:
            covariance += values["effects"] @ (x.T @ x / len(x)) @ values["effects"].mT
        return Population(values["mu"], covariance)

    def watched(self, values: Values) -> Values:
        """What convergence is judged by."""
        found: Values = {}
        names = self.problem.analytes
        for j, name in enumerate(names):
            found |= {f"{key}[{name}]": values[key][..., j] for key in ("mu", "sigma")}
            if len(names) > 1:
                with_others = (values["correlation"][..., j, :].sum(-1) - 1) / (len(names) - 1)
                found[f"mean correlation[{name}]"] = with_others
            for k, term in enumerate(self.problem.terms):
                found[f"{term}[{name}]"] = values["effects"][..., j, k]
        return found


def _covariates(
    data: CensoredData, formula: str | None, grid: Grid
) -> tuple[Grid, Array, list[str]]:
    """The (sample, term) covariates, centred, and the grid with samples in an order to match."""
    if formula is None:
        return grid, np.zeros((grid.row.shape[1], 0)), []
    design = Design.of(formula, data.table(), None)
    x = design.x[grid.row.max(0), 1:]
    if (differs := (grid.row >= 0) & (design.x[grid.row, 1:] != x).any(-1)).any():
        raise InputError(
            f"{data.table().where(grid.row[differs][0])} differs from the rest of its sample in a "
            "covariate. The formula takes only what is true of a whole sample."
        )
    order = np.lexsort((*x.T, *grid.lower, *grid.upper))
    return (
        Grid(*(part[:, order] for part in vars(grid).values())),
        (x - x.mean(0))[order],
        design.names[1:],
    )


def parts_of(data: CensoredData, settings: MixtureSettings, *, widen: bool = False) -> list[Part]:
    groups, cells = groups_of(data, settings["by"])
    density, parts = density_of(data, settings, widen=widen), []
    for group, label in enumerate(groups.labels):
        rows = np.flatnonzero(groups.codes == group)
        own, analyte = np.unique(cells.codes[rows], return_inverse=True)
        grid = Grid.of(data, rows, analyte, settings["sample"])
        grid, x, terms = _covariates(data, settings["formula"], grid)
        each = (rows[analyte == j] for j in range(len(own)))
        problem = JointProblem(
            lognormal.log(grid.lower),
            np.log(grid.upper),
            list(cells.keys.iloc[own, -1]),
            [density.for_group(data.lower[chosen], data.upper[chosen]) for chosen in each],
            x,
            terms,
            EFFECT_SD / column_scales(x),
            None
            if data.completed is None
            else np.log(np.where(grid.row >= 0, data.completed[:, grid.row], np.nan)),
        )
        parts.append(Part(label, own, grid, problem))
    return parts


class Sampled(NamedTuple):
    run: Run
    completed: Array  # (set, analyte, sample) logs


def sample(
    parts: list[Part], settings: MixtureSettings, cluster: parallel.Cluster, sets: int
) -> list[Sampled]:
    tuning = tuning_of(settings)
    tasks = [
        partial(
            gibbs.sample, p.problem, p.watched, tuning, group_seed(settings["seed"], p.label), sets
        )
        for p in parts
    ]
    return [Sampled(*found) for found in parallel.in_order(tasks, cluster, "Sampling")]


def side_by_side(parts: list[Part], runs: list[Run], cells: Groups) -> Trace:
    """Along the cells, and along each group's pairs of them."""
    each, pairs = [dict(run.trace.values) for run in runs], []
    for part, values in zip(parts, each, strict=True):
        first, second = np.triu_indices(len(part.cells), 1)
        values["correlation"] = values["correlation"][..., first, second]
        names = np.array(part.problem.analytes, object)
        pairs += list(cells.labels[part.cells[first]] + " / " + names[second])
    values = {name: np.concatenate([own[name] for own in each], 2) for name in each[0]}
    coords = {"group": list(cells.labels), "pair": pairs, "term": parts[0].problem.terms}
    return Trace(values, {}, {"correlation": ["pair"], "effects": ["group", "term"]}, coords)


def of_part(values: Values, parts: list[Part], index: int) -> Values:
    """Undo `side_by_side`, for (chain, draw, ...) values."""
    cells, before = parts[index].cells, (len(part.cells) for part in parts[:index])
    first, second = np.triu_indices(len(cells), 1)
    pairs = sum(count * (count - 1) // 2 for count in before) + np.arange(len(first))
    own = {name: draws[:, :, cells] for name, draws in values.items() if name != "correlation"}
    matrix = own["correlation"] = np.ones((*own["mu"].shape, len(cells)))
    matrix[..., first, second] = matrix[..., second, first] = values["correlation"][..., pairs]
    return own
