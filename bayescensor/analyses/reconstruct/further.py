"""Cells beyond the matrix: those that it lacks, and each cell in one calendar year.

Cells that the matrix lacks are numbered after its own. Where a formula has the year, a history's
time is counted by pairs of such a `cell` and a `year`, which is NaN for the cell as it is listed.
"""

import numpy as np
import pandas as pd

from bayescensor.analyses.reconstruct import conditions
from bayescensor.analyses.reconstruct.histories import calendar
from bayescensor.analyses.reconstruct.model import Pool
from bayescensor.bayes.draws import Values
from bayescensor.data.dates import FIRST_YEAR
from bayescensor.findings import Finding, caution, grave, note
from bayescensor.lognormal import Array

_TURNS = 20  # the cells whose covariates a new cell takes, each for its share of the draws


def _alike(keys: pd.DataFrame, covariates: pd.DataFrame, new: pd.DataFrame) -> Array:
    """(turn, new cell): cells that share its known levels, spread over their covariates."""
    ranked = covariates.sort_values(list(covariates), kind="stable").index.to_numpy()
    known, found = keys.to_numpy()[ranked], np.empty((_TURNS, len(new)), int)
    for i, labels in enumerate(new.to_numpy()):
        shared = (known == labels).sum(1)
        nearest = ranked[shared == shared.max()]
        found[:, i] = nearest[((np.arange(_TURNS) + 0.5) / _TURNS * len(nearest)).astype(int)]
    return found


def parameters(
    model: Pool,
    values: Values,
    covariates: pd.DataFrame,
    new: pd.DataFrame,
    cell: Array,
    year: Array | None,
) -> tuple[Array, Array]:
    """(draw, cell) mu and sigma. `new` has the keys of the cells that the matrix lacks."""
    keys, levels = model.cells.keys, np.empty((len(model.problem.factors), len(new)), int)
    for f, factor in enumerate(model.problem.factors):
        known = pd.Index(factor.levels).get_indexer(new[factor.name])
        levels[f] = np.where(known < 0, pd.factorize(new[factor.name])[0] - len(new), known)
    values = model.with_new_cells(values, levels, cell, model.settings["seed"])
    if not model.terms:
        return values["mu"], values["sigma"]

    alike = np.hstack([np.tile(np.arange(len(keys)), (_TURNS, 1)), _alike(keys, covariates, new)])
    mu, sigma = np.empty((2, *values["base_mu"].shape))
    timeline = conditions.timeline(model.terms, keys, model.cell)
    turns = _TURNS if len(new) and covariates.nunique().gt(1).any() else 1
    for turn in range(turns):
        table = covariates.iloc[alike[turn, cell]].reset_index(drop=True)
        if timeline and year is not None:
            table[timeline.name] = pd.Series(year).fillna(table[timeline.name])
        own = {name: draws[turn::turns] for name, draws in values.items()}
        mu[turn::turns], sigma[turn::turns] = model.at_conditions(own, table)
    return mu, sigma


def by_year(
    spells: pd.DataFrame, model: Pool, common: dict[str, str]
) -> tuple[pd.DataFrame, pd.DataFrame | None, list[Finding]]:
    """The spells cut at each new year, and the pairs of cell and year that they now refer to.

    `common` has the covariates at whose one value the whole matrix is given.
    """
    terms = model.terms
    if not (terms and (timeline := conditions.timeline(terms, model.cells.keys, model.cell))):
        return spells, None, []
    name, low, high = timeline.name, timeline.measured.min(), timeline.measured.max()
    follows = timeline.in_years and name not in map(terms.table.find, model.extended["at"])
    exposed = spells["cell"].to_numpy() >= 0
    dated, findings = exposed & follows & (spells["start"].to_numpy() >= FIRST_YEAR), []
    if name in common and (exposed & ~dated).any():
        text = (
            f"Jobs are given the level at {name}={common[name]} whenever they were held, which "
            "takes the trend out of the exposures. To follow it, the results and the jobs need "
            f"calendar dates, and --at must not name {name!r}."
        )
        findings.append(grave("trend-removed", text, "at"))
    if not dated.any():
        return spells, None, findings

    edges = np.arange(np.floor(spells["start"][dated].min()), spells["end"][dated].max() + 1)
    spells, row, interval = calendar.cut_spells(spells, dated, np.append(-np.inf, edges))
    year = np.where(dated[row], timeline.value_in(edges[interval - 1]), np.nan)
    beyond = (np.floor(year) < np.floor(low)) | (np.floor(year) > high)
    text = f"Each year of a dated job takes the level that the formula gives at that {name!r}."
    findings.append(note("level-by-year", text))
    if (time := (spells["end"] - spells["start"])[beyond].sum()) > 0:
        goes_on = model.extended["extrapolate"]
        text = (
            f"{time / (spells['end'] - spells['start'])[dated[row]].sum():.1%} of the time in "
            f"exposed jobs lies outside the measured years, {low // 1:.0f} to {high // 1:.0f}. "
            f"With{'' if goes_on else 'out'} --extrapolate, the trend "
            f"{'goes on' if goes_on else 'is held constant'} there."
        )
        findings.append(caution("extrapolation", text, "extrapolate"))
    year = year if model.extended["extrapolate"] else np.clip(year, low, high)
    pairs = pd.DataFrame({"cell": spells["cell"], "year": year})[exposed[row]]
    grouped = pairs.groupby(["cell", "year"], dropna=False)
    spells["cell"] = grouped.ngroup().reindex(spells.index, fill_value=-1)
    return spells, grouped.size().index.to_frame(index=False), findings
