"""A reconstruction's tables of groups and of rows."""

import numpy as np
import pandas as pd

from bayescensor.analyses.base import posterior_rows
from bayescensor.analyses.base.settings import request_of
from bayescensor.analyses.reconstruct.conditions import Conditions
from bayescensor.analyses.reconstruct.pooling import PooledSettings
from bayescensor.bayes.density import Density
from bayescensor.bayes.draws import Trace
from bayescensor.bayes.quadrature.groups import answer_groups
from bayescensor.bayes.summaries import Request, from_draws
from bayescensor.classical.analysis import classical_rows
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import Groups
from bayescensor.lognormal import METRICS, Array, enclosed
from bayescensor.parallel import Cluster
from bayescensor.priors.archive.prior import spread_of_pool
from bayescensor.priors.stored import NAMED
from bayescensor.results import Rows, by_group, join_notes, note_where

_CONFLICT = 2.576  # two-sided, 1%
_GROUPS_AT_ONCE = 500
_BEYOND = {
    "": "",
    "extrapolated": "extrapolated: outside the range of the data",
    "held constant": "extrapolated: held at the level of the nearest measured time",
}


def describe(cells: Groups, distance: Array, conditions: Conditions | None) -> pd.DataFrame:
    bare = note_where(cells.count(enclosed(cells.lower, cells.upper)) == 0, "no detects", "detects")
    lower = note_where(distance < -_CONFLICT, "lower")
    more = {
        "basis": note_where(cells.count() == 0, "no measurements", bare),
        "conflict": note_where(distance > _CONFLICT, "higher", lower),
        "distance_from_pool": distance,
    }
    if conditions:
        beyond = note_where(conditions.outside, "extrapolated")
        more["extrapolation"] = note_where(conditions.held, "held constant", beyond)
    return pd.DataFrame(posterior_rows.describe_groups(cells) | more)


def pooled_rows(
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
        table["extrapolation"].map(_BEYOND).to_numpy(object) if "extrapolation" in table else "",
    )
    rows = Rows()
    request = request_of(chosen, cells)
    kind = chosen["prior"]["kind"]
    for part in np.array_split(np.arange(len(cells)), 1 + len(cells) // _GROUPS_AT_ONCE):
        found = from_draws(trace["mu"][:, part], trace["sigma"][:, part], request.of_groups(part))
        posterior_rows.add_answers(rows, part, "bayes_pooled", found, request, kind, remarks[part])
    return rows.frame(cells.keys)


def with_guard(
    rows: pd.DataFrame,
    groups: Groups,
    sigma: Array,
    prob: float,
    cluster: Cluster,
) -> pd.DataFrame:
    """Guard the pooled upper limits with those of each group alone, under the pool's GSDs."""
    density = Density.of(spread_of_pool(sigma), None, None)
    alone = answer_groups(groups, density, Request(prob, ("am", "x95")), cluster)
    return posterior_rows.with_guard(rows, "bayes_pooled", groups, alone, prob)


def unpooled_rows(
    data: CensoredData, groups: Groups, chosen: PooledSettings, cluster: Cluster
) -> pd.DataFrame:
    """Each group alone. A prior on the typical group says too much about any one, so these take
    the default prior, or WebExpo's or the empirical one if that was asked for."""
    asked = chosen["prior"]["kind"]
    kind = asked if asked in ("webexpo", "empirical") else "expostats"
    density = Density.of(NAMED[kind](), data, chosen["oel"])
    request = request_of(chosen, groups)
    alone = answer_groups(groups, density, request, cluster)
    prob, seed = chosen["prob"], chosen["seed"]
    return by_group(
        [
            posterior_rows.of_separate_groups(groups, alone, request, density, kind),
            classical_rows(groups, chosen["methods"], prob=prob, seed=seed, metrics=METRICS),
        ]
    )


def with_sizes(rows: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    group = pd.Index(table["group"]).get_indexer(rows["group"])
    names = [name for name in ("n", "percent_censored", "conflict") if name not in rows]
    columns = {name: table[name].to_numpy()[group] for name in names}
    return rows.assign(**{name: pd.Series(c, dtype=c.dtype) for name, c in columns.items()})
