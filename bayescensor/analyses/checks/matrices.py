"""Findings about a reconstruction's cells."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from bayescensor.analyses.reconstruct.conditions import TIME, Conditions
from bayescensor.data import dates
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import Groups
from bayescensor.data.table import named
from bayescensor.errors import InputError
from bayescensor.findings import Finding, caution, grave
from bayescensor.lognormal import Array

_CHANCE, _LEAST_SHARE = 0.005, 0.02


def extrapolation(cells: Groups, conditions: Conditions | None) -> Iterator[Finding]:
    if conditions is None:
        return
    if conditions.held.any():
        yield caution(
            "extrapolation",
            f"{cells.naming(conditions.held)}This lies outside the measured years, so the "
            "level is held at that of the nearest one. --extrapolate lets a trend in the "
            "formula go on.",
            "extrapolate",
        )
    if (beyond := conditions.outside & ~conditions.held).any():
        yield caution(
            "extrapolation",
            f"{cells.naming(beyond)}The covariates lie outside the range of the data, so this "
            "is an extrapolation.",
        )


def above_their_limits(groups: Groups) -> Iterator[Finding]:
    if (above := groups.one_sided()[1]).any():
        yield grave(
            "no-detects",
            f"{groups.naming(above)}Every result is above its limit, so 'no detects' means a high "
            "exposure here. How high rests on the other groups, and may be understated.",
        )


def time_left_out(
    data: CensoredData, used: list[str], residuals: Array, cell: Array
) -> Iterator[Finding]:
    """A trend in the residuals, within the cells."""
    table = data.table()
    for name in (name for name in named(table, TIME) if name not in used):
        given = ~table.missing(name)
        try:
            years = dates.middle_years_of(table.keep(given), name)
        except InputError:
            continue
        both = pd.DataFrame({"year": years, "residual": residuals[given]})
        x, y = (both - both.groupby(cell[given]).transform("mean")).round(9).to_numpy().T
        share = (x @ y) ** 2 / max((x @ x) * (y @ y), 1e-300)
        df = len(x) - len(np.unique(cell[given])) - 1
        if share >= _LEAST_SHARE and special.betainc(df / 2, 0.5, 1 - share) < _CHANCE:
            written = name if name.isidentifier() else f"`{name}`"
            yield grave(
                "time-left-out",
                f"Within groups, the results {'fall' if x @ y < 0 else 'rise'} with {name!r}, "
                f"which explains about {share:.0%} of what the model leaves. Each group gets one "
                f"level for all its years. Add years({written}) to --formula.",
                "formula",
            )
            return


def conflicts(cells: Groups, table: pd.DataFrame, r_hat: float) -> Iterator[Finding]:
    if r_hat > 1.05:
        yield grave(
            "sampler-trouble",
            f"The chains disagree on some groups (R-hat {r_hat:.2f}). Raise --draws and --tune.",
            "draws",
            "tune",
        )
    for side in ("higher", "lower"):
        if (apart := (table["conflict"] == side).to_numpy()).any():
            yield grave(
                "pool-conflict",
                f"{cells.naming(apart)}The results conflict with the pool: they are {side} "
                "than it expects. Read the unpooled estimate (bayes) beside the pooled one.",
            )
