"""`reconstruct`: many sparse groups, partly pooled."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayescensor import parallel
from bayescensor.bayes import common, trace
from bayescensor.bayes.cells import Cells, centred_logs
from bayescensor.bayes.histories import Exposures, read_histories
from bayescensor.bayes.integral import Density, Request, answer_groups
from bayescensor.bayes.reconstruction import TAILS, Reconstruction, population
from bayescensor.bayes.rows import add_posterior_rows, describe_groups, from_draws, separate_rows
from bayescensor.bayes.sampler import Tuning
from bayescensor.classical.analysis import classical_rows, method_names
from bayescensor.classical.methods import BASELINES
from bayescensor.data.censored import as_data
from bayescensor.data.concerns import concerns
from bayescensor.data.groups import Groups, join_labels, levels_of
from bayescensor.errors import InputError, announce, listing, positive
from bayescensor.lognormal import METRICS, Array
from bayescensor.priors.defaults import expostats
from bayescensor.results import Rows, by_group, join_notes, note_where, stack
from bayescensor.text import counted

MOST_GROUPS = 20_000  # each holds two draws of every iteration in memory
_MOST_EMPTY = 5_000
_CONFLICT = 2.576  # two-sided, 1%


def _all_cells(groups: Groups, wanted: pd.DataFrame | None, notes: list[str]) -> Groups:
    """The measured groups and the empty cells: all of them if few, else those in the histories."""
    keys, levels = groups.keys, [groups.keys[name].unique() for name in groups.keys]
    empty = math.prod(map(len, levels)) - len(groups)
    if empty <= _MOST_EMPTY:
        extra = pd.MultiIndex.from_product(levels, names=list(keys)).to_frame(index=False)
    else:
        notes.append(
            f"{empty:,} combinations of levels have no measurements. That is too many to list, so "
            "only those in the work histories get an estimate."
        )
        extra = keys if wanted is None else wanted[wanted.isin(keys.to_dict("list")).all(axis=1)]
    listed = pd.concat([keys, extra.drop_duplicates()], ignore_index=True)
    cells = Groups.of(listed, np.zeros(len(listed)), np.zeros(len(listed)))
    if len(cells) > MOST_GROUPS:
        raise InputError(
            f"There are {len(cells):,} groups, and reconstruct takes {MOST_GROUPS:,}. "
            "Split the study with --where, or group more coarsely."
        )
    return Groups(cells.keys, cells.codes[groups.codes], groups.lower, groups.upper)


def _factor_levels(cells: Groups) -> tuple[list[str], Array, Array, list[str]]:
    """The factors that get effects, their (factor, cell) levels, each level's factor and name."""
    factors: list[str] = []
    names: list[str] = []
    levels, owner = [], []
    for factor in cells.keys:
        codes, texts = levels_of(cells.keys[factor])
        # With one measured cell to a level, a factor's effect would be the cell's own.
        if 1 < len(texts) < np.count_nonzero(cells.count()):
            levels.append(codes + len(names))
            owner += [len(factors)] * len(texts)
            names += [f"{factor}={text}" for text in texts]
            factors.append(factor)
    return factors, np.array(levels, int).reshape(-1, len(cells)), np.array(owner, int), names


def _sample(result: Reconstruction, cells: Groups, tuning: Tuning) -> Array:
    """Fill in the draws of every cell; return how far each one's data lies from the pool."""
    from bayescensor.bayes.models import pooled
    from bayescensor.bayes.models.shared import FixedPrior

    settings, measured = result.settings, cells.count() > 0
    pieces, centre = common.prior_near(result.data, settings, result.warnings)
    factors, levels, owner, names = _factor_levels(cells)
    settings["factors"] = factors
    groups = result._groups
    data = Cells.of(groups.codes, len(groups), *centred_logs(groups.lower, groups.upper, centre))
    with parallel.progress("Sampling", None):
        run = pooled.sample(
            data,
            levels[:, measured],
            owner,
            FixedPrior.of(pieces, centre),
            (settings["gm_spread"], settings["gsd_spread"]),
            lambda values: population(values, factors),
            tuning,
            settings["seed"],
        )
    drawn = result._stored = run.trace
    drawn.dims = {name: ["term"] for name in ("sd_mu", "sd_log_sigma")}
    drawn.dims |= {name: ["level"] for name in ("effect_mu", "effect_log_sigma")}
    drawn.coords = {"group": list(cells.labels), "term": [*factors, "(cell)"], "level": names}
    conflict = np.zeros(len(cells))
    conflict[measured] = _distance_from_pool(result, data, levels[:, measured])
    run.diagnostics["r_hat_groups"] = trace.worst_r_hat(drawn.values["mu"])
    unmeasured = result._predicted(levels[:, ~measured], np.random.default_rng(settings["seed"]))
    for name, values in zip(("mu", "sigma"), unmeasured, strict=True):
        whole = np.empty((*drawn.shape, len(cells)))
        whole[..., measured], whole[..., ~measured] = (
            drawn.values[name],
            values.reshape(*drawn.shape, -1),
        )
        drawn.values[name] = whole
    drawn.values["mu"] += centre
    drawn.values["typical_mu"] += centre
    run.convergence.loc[0, "median"] += centre
    common.note_sampling(result, {"": run})
    if run.diagnostics["r_hat_groups"] > 1.05:
        result.warnings.append(
            f"The chains disagree on some groups (R-hat {run.diagnostics['r_hat_groups']:.2f}). "
            "Raise --draws and --tune."
        )
    return conflict


def _distance_from_pool(result: Reconstruction, data: Cells, levels: Array) -> Array:
    """The signed root of the likelihood ratio between a cell's own best mu and the pool's."""
    expected = np.median(result._predicted(levels, None)[0], axis=0)
    mu, sigma = (np.median(result._trace[name], axis=0) for name in ("mu", "sigma"))
    sd = float(np.median(result._trace["sd_mu"][:, -1]) * np.sqrt(TAILS / (TAILS - 2)))
    own, pooled = (data.mode(mu, sigma, expected, width, 20) for width in (100.0, sd))
    gain = data.log_likelihood(own, sigma) - data.log_likelihood(pooled, sigma)
    return np.asarray(
        np.sign(own - expected) * np.sqrt(np.maximum(2 * gain + ((pooled - expected) / sd) ** 2, 0))
    )


def _describe(cells: Groups, distance: Array) -> pd.DataFrame:
    table = describe_groups(cells)
    bounded = cells.count((cells.lower > 0) & np.isfinite(cells.upper))
    table["basis"] = note_where(
        table["n"] == 0, "no measurements", note_where(bounded == 0, "no detects", "detects")
    )
    table["conflict"] = note_where(
        distance > _CONFLICT, "higher", note_where(distance < -_CONFLICT, "lower")
    )
    return table.assign(distance_from_pool=distance)


def _pooled_rows(result: Reconstruction, cells: Groups, request: Request) -> pd.DataFrame:
    table, rows = result._tables["groups"], Rows()
    sizes = [
        f"n = {n}, {share:.0f}% censored" if n else ""
        for n, share in zip(table["n"], table["percent_censored"], strict=True)
    ]
    basis, conflict = table["basis"].to_numpy(object), table["conflict"].to_numpy(object)
    remark = join_notes(
        sizes,
        note_where(basis != "detects", basis + ": rests on the other groups"),
        note_where(
            conflict != "", "conflict: its own data is " + conflict + " than the pool expects"
        ),
    )
    mu, sigma = result._trace["mu"], result._trace["sigma"]
    for start in range(0, len(cells), 500):
        part = np.arange(start, min(start + 500, len(cells)))
        found = from_draws(mu[:, part], sigma[:, part], request)
        add_posterior_rows(
            rows, part, "bayes_pooled", found, request, result.prior.kind, remark[part]
        )
    return rows.frame(cells.keys)


def _with_sizes(rows: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    at = pd.Index(table["group"]).get_indexer(rows["group"])
    wanted = [name for name in ("n", "percent_censored", "conflict") if name not in rows]
    return rows.assign(
        **{
            name: pd.Series(table[name].to_numpy()[at], dtype=table[name].to_numpy().dtype)
            for name in wanted
        }
    )


def _subject_rows(result: Reconstruction) -> pd.DataFrame:
    settings, table = result.settings, result._tables["groups"]
    exposures, rows = Exposures(result._spells(), len(table)), Rows()
    limits = np.empty((3, len(exposures.subjects)))
    for chosen, draws in exposures.cumulative(result._am()):
        limits[:, chosen] = trace.interval(draws, settings["prob"])
    lost, idle = exposures.unmatched > 0, exposures.duration == 0
    limits[:, lost] = np.nan
    unmeasured = exposures.time @ (table["n"] == 0).to_numpy(float) > 0
    note = join_notes(
        note_where(unmeasured, "includes time in groups with no measurements"),
        trace.interval_note(settings["prob"], result.prior.kind),
    )
    note = note_where(lost, "no estimate: a history row matches no group", note)
    everyone = np.arange(len(lost))
    unit = note_where(~lost, f"the sum of AM times {settings['time_unit']}")
    rows.add_stacked(everyone, "bayes_pooled", "cumulative", limits, join_notes(unit, note))
    average = limits / np.where(idle, np.nan, exposures.duration)
    note = note_where(idle, "no estimate: the history has no duration", note)
    rows.add_stacked(everyone, "bayes_pooled", "time_weighted_average", average, note)
    return rows.frame(pd.DataFrame({"subject": exposures.subjects}, dtype=object))


def _match(
    spells: pd.DataFrame, keys: pd.DataFrame, cells: Groups, notes: list[str]
) -> pd.DataFrame:
    labels = join_labels(keys)
    spells = spells.assign(group=labels, cell=pd.Index(cells.labels).get_indexer(labels))
    if len(lost := spells[spells["cell"] < 0]):
        notes.append(
            f"No group matches {counted(len(lost), 'history row')} "
            f"(lines {listing(lost['line'], 5)}; "
            f"groups {listing(lost['group'].unique(), 5)}). Subjects "
            f"{listing(lost['subject'].unique(), 5)} "
            "get no estimate. Correct the labels, or remove the rows if that time was unexposed."
        )
    return spells


def reconstruct(
    data: Any,
    *,
    by: str | Sequence[str] | None = None,
    histories: Any = None,
    prior: Any = None,
    gm_spread: float = 1.0,
    gsd_spread: float = 0.3,
    oel: float | None = None,
    prob: float = 0.95,
    methods: str | Sequence[str] | None = None,
    date_order: str | None = None,
    seed: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    target_accept: float | None = None,
    jobs: int = 1,
    scheduler: Any = None,
) -> Reconstruction:
    """Estimate a job-exposure matrix, letting sparse groups borrow from the others.

    Parameters
    ----------
    by
        The grouping factors, such as ``["job", "period"]``.
    histories
        A file or DataFrame with `subject`, the grouping columns, and `duration` or `start` and
        `end`. Adds each subject's cumulative and time-weighted average exposure.
    prior
        The prior on a typical group's GM and GSD.
    gm_spread, gsd_spread
        The scales of the half-normal priors on the SDs of effects on ln GM and on ln ln GSD.
    date_order
        "dmy" or "mdy", where the histories' dates leave it open.

    The other parameters are those of `fit`. The sampler's defaults are 1000 draws and 0.9.
    """
    data = as_data(data)
    groups = data.grouped(by)
    if len(groups) < 2:
        raise InputError(
            "Pooling needs several groups, and there is one. Name the grouping columns with --by "
            "(by= in Python), or use fit."
        )
    tuning = Tuning(tune=800, target_accept=0.9).overridden(
        draws=draws, tune=tune, chains=chains, target_accept=target_accept
    )
    settings = common.checked_settings(prior, oel, prob, seed, tuning) | {
        "by": list(groups.keys),
        "methods": method_names(methods or BASELINES),
        "gm_spread": positive("--gm-spread", gm_spread),
        "gsd_spread": positive("--gsd-spread", gsd_spread),
    }
    result = Reconstruction(data, settings, [*data.notes, *concerns(groups, settings["oel"])])
    notes, tables, keys = result.warnings, result._tables, None
    vars(result)["_groups"] = groups
    if histories is not None:
        spells, keys, settings["time_unit"] = read_histories(
            histories, settings["by"], date_order, notes
        )
    cells = _all_cells(groups, keys, notes)
    if keys is not None:
        tables["histories"] = _match(spells, keys, cells, notes)
    table = tables["groups"] = _describe(cells, _sample(result, cells, tuning))
    for side in ("higher", "lower"):
        if (apart := (table["conflict"] == side).to_numpy()).any():
            notes.append(
                f"{cells.naming(apart)}The results conflict with the pool: they are {side} than it "
                "expects. Read the unpooled estimate (bayes) beside the pooled one."
            )
    request = Request(settings["prob"], oel=settings["oel"])
    tables["rows"] = _with_sizes(_pooled_rows(result, cells, request), table)
    if keys is not None:
        tables["rows"] = stack([tables["rows"], _subject_rows(result)])
    density = Density.of(expostats(), data, settings["oel"])
    alone = answer_groups(groups, density, request, jobs=jobs, scheduler=scheduler)
    options = {"prob": settings["prob"], "seed": settings["seed"], "metrics": METRICS}
    baselines = [
        separate_rows(groups, alone, request, "expostats"),
        classical_rows(groups, settings["methods"], **options),
    ]
    tables["baselines"] = _with_sizes(by_group(baselines), table)
    announce(notes)
    return result
