"""A mixture's rows: for each analyte and pair of them, and for their total and their index."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayescensor import lognormal
from bayescensor.analyses.base import oels
from bayescensor.analyses.base.posterior_rows import (
    add_answers,
    add_chances,
    add_interval,
    no_detects_remarks,
)
from bayescensor.analyses.base.settings import density_of, request_of
from bayescensor.analyses.mixture import sums
from bayescensor.analyses.mixture.joint_fit import MixtureSettings, Part, Sampled
from bayescensor.bayes import summaries
from bayescensor.bayes.draws import Values
from bayescensor.bayes.quadrature.groups import answer_groups
from bayescensor.bayes.summaries import Request
from bayescensor.classical.analysis import classical_rows
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import Groups, group_seed
from bayescensor.errors import InputError
from bayescensor.lognormal import METRICS, Array
from bayescensor.results import Rows, join_notes, oel_of
from bayescensor.text import counted

TOTAL, INDEX = "total", "index"
ALONE = "from this analyte alone, as in fit"
COMMON_EFFECT = "the sum of each result over its OEL, which assumes a common effect"


class Quantity(NamedTuple):
    """An analyte or a sum, in one group."""

    name: str
    weights: Array  # of the group's analytes
    oel: float | None
    logs: dict[str, Array]  # draws of its metrics' logs


def total_unit(data: CensoredData) -> str | None:
    """The commonest of the analytes' units; "" if none is stated, and None if they do not add."""
    try:
        return data.in_one_unit("A total").unit or ""
    except InputError:
        return None


def label_of(part: Part, name: str) -> str:
    return f"{part.label} / {name}" if part.label else name


def _oel(settings: MixtureSettings, part: Part, name: str) -> float | None:
    if name == TOTAL:
        return oel_of(settings, TOTAL) if isinstance(settings["oel"], dict) else None
    return oel_of(settings, label_of(part, name))


def quantities(
    data: CensoredData, settings: MixtureSettings, part: Part, values: Values
) -> list[Quantity]:
    """From the group's draws, with the chains together."""
    population, names = part.population(values), part.problem.analytes
    found = [
        Quantity(
            name,
            alone,
            _oel(settings, part, name),
            {m: lognormal.log_metric(m, mu, sigma) for m in METRICS},
        )
        for name, alone, mu, sigma in zip(
            names, np.eye(len(names)), population.mu.T, population.sigma.T, strict=True
        )
    ]
    wanted = []
    if (unit := total_unit(data)) is not None:
        own_units = data.row_units()[part.grid.row.max(1)]
        factors = [settings["factor"].get(name, 1) for name in names]
        weights = np.multiply(factors, [oels.converted(1, own, unit) for own in own_units])
        wanted += [(TOTAL, weights, _oel(settings, part, TOTAL))] if weights.any() else []
    if None not in (limits := [each.oel for each in found]):
        wanted.append((INDEX, 1 / np.array(limits, float), 1.0))
    for name, weights, oel in wanted:
        rng = np.random.default_rng(group_seed(settings["seed"], part.label))
        logs = population.logs(weights, part.grid.row.shape[1], rng)
        found.append(Quantity(name, weights, oel, logs))
    return found


def _framed(rows: Rows, names: list[str], keys: pd.DataFrame) -> pd.DataFrame:
    """`keys` has one row, for the group, and a last column for the analyte."""
    keys = keys.iloc[[0] * len(names)].reset_index(drop=True)
    return rows.frame(keys.assign(**{keys.columns[-1]: pd.Series(names, dtype=object)}))


def of_posterior(
    data: CensoredData,
    settings: MixtureSettings,
    part: Part,
    cells: Groups,
    sampled: Sampled,
    found: list[Quantity],
) -> pd.DataFrame:
    rows, values, kind = Rows(), sampled.run.trace.flat(), settings["prior"]["kind"]
    population = part.population(values)
    names = [each.name for each in found]
    count = len(part.cells)
    remarks = list(no_detects_remarks(cells, density_of(data, settings))[part.cells])
    remarks += [COMMON_EFFECT * (name == INDEX) for name in names[count:]]
    for place, (quantity, remark) in enumerate(zip(found, remarks, strict=True)):
        request = Request(
            settings["prob"], tuple(quantity.logs), oel=quantity.oel if place >= count else None
        )
        logs = {metric: draws[:, None] for metric, draws in quantity.logs.items()}
        add_answers(
            rows,
            np.array([place]),
            "bayes",
            summaries.from_logs(logs, request),
            request,
            kind,
            remark,
        )
        if place >= count:
            shares = special.softmax(population.log_means(quantity.weights), axis=1)
            metric = "share" if quantity.name == TOTAL else "index_share"
            add_interval(
                rows, np.arange(count), metric, shares, settings, f"of the {quantity.name}'s AM"
            )
            filled = sums.unmeasured_share(part.grid, quantity.weights, sampled.completed)[:, None]
            about = "of the sum over these samples, from censored and missing results"
            add_interval(rows, place, "censored_share", filled, settings, about)
    for k, term in enumerate(part.problem.terms):
        about = "its effect on ln GM"
        add_interval(
            rows, np.arange(count), f"effect[{term}]", values["effects"][..., k], settings, about
        )

    first, second = np.triu_indices(count, 1)
    if len(first):
        pairs = population.correlation[:, first, second]
        add_interval(
            rows, len(names) + np.arange(len(first)), "correlation", pairs, settings, "of the logs"
        )
        names += [f"{names[i]} / {names[j]}" for i, j in zip(first, second, strict=True)]
    return _framed(rows, names, cells.keys.iloc[part.cells[:1]])


def with_an_oel(cells: Groups, settings: MixtureSettings) -> Groups:
    return cells.only(np.array([oel_of(settings, label) is not None for label in cells.labels]))


def against_their_oels(
    data: CensoredData, settings: MixtureSettings, cells: Groups
) -> list[pd.DataFrame]:
    """An analyte's own verdict should not turn on which others were measured, or on a seed."""
    if not len(judged := with_an_oel(cells, settings)):
        return []
    rows, request, kind = Rows(), request_of(settings, judged), settings["prior"]["kind"]
    found = answer_groups(judged, density_of(data, settings), request)
    add_chances(rows, np.arange(len(judged)), "bayes", found, request.prob, kind, ALONE)
    return [rows.frame(judged.keys)]


def of_substitution(
    settings: MixtureSettings, part: Part, cells: Groups, found: list[Quantity]
) -> list[pd.DataFrame]:
    """The sums with zero, half and the whole of each limit, as reports give them."""
    rows, wanted, complete = Rows(), found[len(part.cells) :], part.grid.complete
    left_out = f"leaves out {counted(int((~complete).sum()), 'incomplete sample')}" * (
        not complete.all()
    )
    for place, quantity in enumerate(wanted):
        for method, share in sums.SUBSTITUTES.items():
            totals = sums.substituted(part.grid, quantity.weights, share)
            if not len(totals) or not totals.all():
                mean = totals.mean() if len(totals) else np.nan
                rows.add(place, method, "am", mean, note=join_notes("no interval", left_out))
                why = "a sum of zero has no logarithm" if len(totals) else left_out
                rows.add(place, method, "x95", np.nan, note=why)
                continue
            own = classical_rows(
                Groups.of(pd.DataFrame(), totals, totals),
                [method],
                prob=settings["prob"],
                seed=settings["seed"],
                metrics=("am", "x95", "am_ucl", "utl"),
            )
            for row in own.itertuples():
                note = join_notes(row.note, "takes the substituted sums as measured", left_out)
                rows.add(place, method, row.metric, row.estimate, row.lower, row.upper, note)
    names = [quantity.name for quantity in wanted]
    return [_framed(rows, names, cells.keys.iloc[part.cells[:1]])] if wanted else []
