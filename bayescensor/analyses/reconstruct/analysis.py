"""`reconstruct`, from its arguments to its result."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayescensor.analyses import cautions, diagnostics, posterior_rows, settings
from bayescensor.analyses.reconstruct import pooling, subjects
from bayescensor.analyses.reconstruct.cells import all_cells, factors_of
from bayescensor.analyses.reconstruct.histories import read_histories
from bayescensor.analyses.reconstruct.pooling import PooledSettings
from bayescensor.analyses.reconstruct.result import Reconstruction
from bayescensor.bayes.density import Density
from bayescensor.bayes.draws import Trace
from bayescensor.bayes.quadrature.groups import answer_groups
from bayescensor.bayes.sampling.runs import Tuning
from bayescensor.bayes.summaries import Request, from_draws
from bayescensor.classical.analysis import classical_rows, method_names
from bayescensor.classical.methods import BASELINES
from bayescensor.data.censored import CensoredData, Results, as_data
from bayescensor.data.groups import Groups
from bayescensor.errors import InputError, announce, positive, without_effect
from bayescensor.files import PathLike
from bayescensor.lognormal import METRICS, Array, enclosed
from bayescensor.parallel import Cluster, Scheduler
from bayescensor.priors.stored import NAMED, PriorLike, as_prior
from bayescensor.results import Rows, by_group, join_notes, note_where, stack

_CONFLICT = 2.576  # two-sided, 1%
_GROUPS_AT_ONCE = 500


def reconstruct(
    data: Results,
    *,
    by: str | Sequence[str] | None = None,
    histories: PathLike | pd.DataFrame | None = None,
    prior: PriorLike = None,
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
    scheduler: Scheduler = None,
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
    data = as_data(data).in_one_unit("Pooling")
    prior, cluster = as_prior(prior), Cluster(jobs, scheduler)
    groups = data.grouped(by)
    if len(groups) < 2:
        raise InputError(
            "Pooling needs several groups, and there is one. Name the grouping columns with --by "
            "(by= in Python), or use fit."
        )
    # In a large study every posterior is near its guide, so tuning has little to learn.
    usual = Tuning(tune=800 if len(groups) < 1000 else 400, target_accept=0.9)
    tuning = usual.overridden(draws, tune, chains, target_accept)
    basic = settings.checked(prior, oel, list(groups.keys), prob, seed, tuning)
    work = None if histories is None else read_histories(histories, basic["by"], date_order)
    cells, left_out = all_cells(groups, work.keys if work else None)
    chosen: PooledSettings = {
        **basic,
        "methods": method_names(methods or BASELINES),
        "gm_spread": positive("--gm-spread", gm_spread),
        "gsd_spread": positive("--gsd-spread", gsd_spread),
        "factors": [factor.name for factor in factors_of(cells)],
        "time_unit": work.time_unit if work else None,
    }

    pooled = pooling.sample(pooling.problem_of(data, cells, chosen), chosen)
    table = _describe(cells, pooled.distance_from_pool)
    tables = {
        "groups": table,
        "rows": _with_sizes(_pooled_rows(pooled.trace, cells, table, chosen), table),
        "baselines": _with_sizes(_unpooled_rows(data, groups, chosen, cluster), table),
    }
    density = settings.density_of(data, chosen)
    found, trouble = diagnostics.of_runs({"": pooled.diagnostics}, prior, chosen["seed"])
    warnings = [
        *cautions.about_inputs(data, groups, prior, density),
        *cautions.about_no_detects(Groups.of(pd.DataFrame(), data.lower, data.upper), density),
        *left_out,
        *trouble,
        *_about_the_pool(cells, table, pooled.diagnostics["r_hat_groups"]),
        *cluster.idle_options(),
    ]
    if work:
        tables["histories"], unmatched = subjects.matched(work, cells)
        of_subjects = subjects.rows_of(tables["histories"], pooled.trace, cells, chosen)
        tables["rows"] = stack([tables["rows"], of_subjects])
        warnings += work.notes + unmatched
    else:
        warnings += without_effect("without --histories", date_order=date_order)
    announce(warnings)
    return Reconstruction(data, chosen, warnings, found, tables, pooled.trace)


def _describe(cells: Groups, distance: Array) -> pd.DataFrame:
    bare = note_where(cells.count(enclosed(cells.lower, cells.upper)) == 0, "no detects", "detects")
    lower = note_where(distance < -_CONFLICT, "lower")
    more = {
        "basis": note_where(cells.count() == 0, "no measurements", bare),
        "conflict": note_where(distance > _CONFLICT, "higher", lower),
        "distance_from_pool": distance,
    }
    return pd.DataFrame(posterior_rows.describe_groups(cells) | more)


def _pooled_rows(
    trace: Trace, cells: Groups, table: pd.DataFrame, chosen: PooledSettings
) -> pd.DataFrame:
    sizes = [
        f"n = {n}, {share:.0f}% censored" if n else ""
        for n, share in zip(table["n"], table["percent_censored"], strict=True)
    ]
    basis, conflict = table["basis"].to_numpy(object), table["conflict"].to_numpy(object)
    remarks = join_notes(
        sizes,
        note_where(basis != "detects", basis + ": rests on the other groups"),
        note_where(
            conflict != "", "conflict: its own data is " + conflict + " than the pool expects"
        ),
    )
    rows, request, kind = (
        Rows(),
        Request(chosen["prob"], oel=chosen["oel"]),
        chosen["prior"]["kind"],
    )
    for part in np.array_split(np.arange(len(cells)), 1 + len(cells) // _GROUPS_AT_ONCE):
        found = from_draws(trace["mu"][:, part], trace["sigma"][:, part], request)
        posterior_rows.add_answers(rows, part, "bayes_pooled", found, request, kind, remarks[part])
    return rows.frame(cells.keys)


def _unpooled_rows(
    data: CensoredData, groups: Groups, chosen: PooledSettings, cluster: Cluster
) -> pd.DataFrame:
    """Each group alone. A prior on the typical group says too much about any one, so these take
    the default prior, or WebExpo's form of it if that was asked for."""
    kind = "webexpo" if chosen["prior"]["kind"] == "webexpo" else "expostats"
    density = Density.of(NAMED[kind](), data, chosen["oel"])
    request = Request(chosen["prob"], oel=chosen["oel"])
    alone = answer_groups(groups, density, request, cluster)
    prob, seed = chosen["prob"], chosen["seed"]
    return by_group(
        [
            posterior_rows.of_separate_groups(groups, alone, request, density, kind),
            classical_rows(groups, chosen["methods"], prob=prob, seed=seed, metrics=METRICS),
        ]
    )


def _with_sizes(rows: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    group = pd.Index(table["group"]).get_indexer(rows["group"])
    names = [name for name in ("n", "percent_censored", "conflict") if name not in rows]
    columns = {name: table[name].to_numpy()[group] for name in names}
    return rows.assign(**{name: pd.Series(c, dtype=c.dtype) for name, c in columns.items()})


def _about_the_pool(cells: Groups, table: pd.DataFrame, r_hat: float) -> list[str]:
    found = []
    if r_hat > 1.05:
        found.append(
            f"The chains disagree on some groups (R-hat {r_hat:.2f}). Raise --draws and --tune."
        )
    for side in ("higher", "lower"):
        if (apart := (table["conflict"] == side).to_numpy()).any():
            found.append(
                f"{cells.naming(apart)}The results conflict with the pool: they are {side} than it "
                "expects. Read the unpooled estimate (bayes) beside the pooled one."
            )
    return found
