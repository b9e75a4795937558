"""Noticing workers or sites that a model leaves out, although their results go together."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayescensor import lognormal
from bayescensor.data import pooling
from bayescensor.data.censored import CensoredData
from bayescensor.data.table import Table
from bayescensor.findings import Finding, Remedy, grave
from bayescensor.lognormal import Array

_HEADING = re.compile(
    r"worker|employee|subject|person|participant|operator|patient|individual|household|site|plant|"
    r"facility|factory|company|employer|establishment|mine|farm|well|station|location|study|survey|"
    r"campaign|batch|cluster|team|crew|travailleur|mitarbeiter|trabajador|badge|"
    r"^emp|^pers|^name|^who$|(?:id|no|nr|num|number|code)$"
)
_CODE = r"[^\W\d]{1,12}[-_ #]?\d+(?:[-_]\d+)?"  # such as W012
_LEAST_SHARE = 0.05


class Advice(NamedTuple):
    text: str  # with {0} for the column's name
    options: tuple[str, ...] = ()  # that could take that name


def _looks_like_a_unit(table: Table, name: str) -> bool:
    texts = table.sample(name)
    coded = bool(texts) and all(re.fullmatch(_CODE, text) for text in texts)
    return coded or bool(_HEADING.search(table.keys[name]))


def constant_within(data: CensoredData, level: Array) -> list[str]:
    """The columns like workers or sites that have one value for each level."""
    table = data.table()
    names = (name for name in table.names if _looks_like_a_unit(table, name))
    return [name for name in names if table.text(name).groupby(level).nunique().max() == 1]


def residuals_of(data: CensoredData, mu: Array, sigma: Array) -> Array:
    """Standardised; a censored row's is its expectation."""
    return np.asarray((lognormal.log_moments(*data.log_bounds(), mu, sigma)[0] - mu) / sigma)


def left_out(
    data: CensoredData,
    used: Collection[str],
    residuals: Array,
    advice: Advice,
    cell: Array | None = None,
) -> Iterator[Finding]:
    """`cell` is each row's group, if groups are fitted."""
    table = data.table()
    cell = np.zeros(len(data), int) if cell is None else cell
    for name in table.names:
        if name in used or name in data.reading.roles or not _looks_like_a_unit(table, name):
            continue
        named = (table.text(name) != "").to_numpy(bool)
        if named.sum() < 6:
            continue
        level = pd.factorize(table.text(name)[named])[0]
        if (share := pooling.share_explained(residuals[named], level, cell[named])) >= _LEAST_SHARE:
            written = name if name.isidentifier() else f"`{name}`"
            options = [Remedy(option, [name]) for option in advice.options]
            yield grave(
                "dependent-results",
                f"Results with the same {name!r} go together: it explains about {share:.0%} "
                "of what the model leaves. They are taken as independent, so the intervals "
                f"are too narrow. {advice.text.format(written)}",
                *options,
            )


def about_columns(
    data: CensoredData,
    used: Collection[str],
    mu: Array,
    sigma: Array,
    advice: Advice,
    cell: Array | None = None,
) -> list[Finding]:
    """The columns that a fitted model leaves out: workers or sites, and any other that matters."""
    table = data.table()
    judged = [*used, *(name for name in table.names if _looks_like_a_unit(table, name))]
    return [
        *left_out(data, used, residuals_of(data, mu, sigma), advice, cell),
        *pooling.explaining_much(data, {"columns": judged}, mu),
    ]
