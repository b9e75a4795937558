"""What can make a total or an index wrong: a term too many, a term too few, or a missing weight."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayescensor.data.censored import CensoredData
from bayescensor.data.table import named
from bayescensor.errors import listing
from bayescensor.findings import Finding, Remedy, caution, grave
from bayescensor.lognormal import Array
from bayescensor.reading.checks.plausibility import survey_weights
from bayescensor.reading.rows.scales import is_divisor
from bayescensor.reading.shapes import analytes as wide
from bayescensor.results import Oel
from bayescensor.text import counted

_FAMILY = "(?:pah|pcb|pfas|pfc|voc|ddt|btex|hap|pak)s?"
_A_SUM = re.compile(
    rf"(?i)^(?:total|somme|summe|suma)(?:$|[ _-]*\d* ?{_FAMILY})|^(?:sum(?![a-z])|[Σ∑])"
    rf"|\b(?:teq|btex|tvoc)\b|{_FAMILY}[ _,(]*(?:total|sum)"
)
_FACTORS = r"(?:who|i)?\d*(?:tef|rpf|pef|(?:tox\w*|potency)?factor)s?\d*"
_LEAST_PAIRS, _LEAST_SUMS, _MOST_COMPARED = 3, 4, 200  # samples
_DOMINANT = 0.9


def about_the_samples(groups: list[tuple[str, list[str], Array]]) -> Iterator[Finding]:
    """From each group's label, its analytes, and their (analyte, sample) rows, -1 where missing."""
    everyone = list(dict.fromkeys(name for _, names, _ in groups for name in names))
    for label, names, rows in groups:
        where, measured = f"Group {label!r}: " * bool(label), rows >= 0
        if absent := [name for name in everyone if name not in names]:
            yield grave(
                "analyte-missing",
                f"{where}{listing(absent, 5)} was never measured, so this group's total leaves it "
                "out and cannot be compared with the others'.",
            )
        shared = measured.astype(int) @ measured.T
        np.fill_diagonal(shared, _LEAST_PAIRS)
        if shared.min() < min(_LEAST_PAIRS, rows.shape[1]):
            one, other = np.unravel_index(shared.argmin(), shared.shape)
            yield grave(
                "few-pairs",
                f"{where}{names[one]!r} and {names[other]!r} were measured together in "
                f"{counted(shared.min(), 'sample')}, so their correlation, and with it the total's "
                "X95, rests on the prior. If they do share samples, say so with --sample.",
                "sample",
            )
        elif not measured.all():
            yield caution(
                "results-missing",
                f"{where}{counted((~measured).sum(), 'result')} that the samples lack were taken "
                "as not measured, and predicted from the others. If an empty cell is a non-detect, "
                "write it as '<limit'.",
            )


def were_named(data: CensoredData) -> bool:
    return isinstance(data.reading.options.get("analyte"), list)


def _is_a_sum(lower: Array, upper: Array, j: int) -> bool:
    """Whether an analyte's detects are the sums of all the others, or of two of them."""
    rows = np.flatnonzero((lower[j] == upper[j]) & np.isfinite(upper).all(0))[-_MOST_COMPARED:]
    own, (low, high) = upper[j, rows], (np.delete(end[:, rows], j, 0) for end in (lower, upper))
    first, second = np.triu_indices(len(low), 1)
    low, high = (np.vstack([end.sum(0), end[first] + end[second]]) for end in (low, high))
    fits, telling = (own >= 0.98 * low) & (own <= 1.02 * high), high < 1.3 * low
    return bool(((fits.sum(1) >= 0.9 * len(rows)) & (telling.sum(1) >= _LEAST_SUMS)).any())


def about_the_terms(groups: list[tuple[list[str], Array, Array]]) -> Iterator[Finding]:
    """From each group's analytes, and their (analyte, sample) bounds."""
    for names, lower, upper in (group for group in groups if len(group[0]) > 2):
        sums = [n for j, n in enumerate(names) if _A_SUM.search(n) or _is_a_sum(lower, upper, j)]
        if sums:
            yield grave(
                "sum-among-analytes",
                f"{listing(sums)} looks like a sum of other analytes, which the total then counts "
                "twice. Name the terms with --analyte.",
                Remedy("analyte", [name for name in names if name not in sums]),
            )


def one_dominates(data: CensoredData, rows: pd.DataFrame) -> list[Finding]:
    """Bulk parameters, such as organic carbon, stand in the same tables as trace analytes."""
    shares = rows[rows["metric"] == "share"]
    high = shares.loc[shares["estimate"] > _DOMINANT, "group"]
    if were_named(data) or len(shares) < 3 or high.empty:
        return []
    text = (
        f"{listing(high, 3)} makes up over {_DOMINANT:.0%} of the total. If it does not belong "
        "there, name the terms with --analyte."
    )
    return [grave("one-term-dominates", text, "analyte")]


def terms_in_doubt(data: CensoredData, names: list[str], used: list[str]) -> Iterator[Finding]:
    """`used` are the columns that serve as labels or covariates."""
    table = data.table()
    if were_named(data) or not set(names) <= {*table.names}:
        return
    if guessed := [
        name for name in names if not wide.shows_itself(table, name, data.reading.roles)
    ]:
        yield grave(
            "analytes-guessed",
            f"{listing(guessed)} went into the total, though no name, unit or non-detect shows "
            "that an analyte is meant. If not, name the analytes with --analyte.",
            Remedy("analyte", [name for name in names if name not in guessed]),
        )
    aside = [*used, *data.reading.roles, *survey_weights(table), *filter(is_divisor, table.names)]
    if passed := wide.passed_over(table, aside):
        yield grave(
            "analytes-left-out",
            f"The total leaves out {listing(passed)}, as no name, unit or non-detect shows that an "
            "analyte is meant. If one is, name all the analytes with --analyte.",
            Remedy("analyte", [*names, *passed]),
        )


def about_the_sums(
    data: CensoredData, names: list[str], factors: dict[str, float], oel: Oel, unit: str | None
) -> Iterator[Finding]:
    """`unit` is the total's, and None if there can be no total."""
    if factors and (plain := [name for name in names if name not in factors]):
        text = (
            f"The total takes {listing(plain, 8)} at a factor of 1. If that is wrong, give "
            "--factor."
        )
        yield grave("factor-assumed", text, Remedy("factor", [f"{n}=" for n in plain]))
    if not factors and (columns := named(data.table(), _FACTORS)):
        text = (
            f"The total is not weighted by {columns[0]!r}. For that, give --factor {columns[0]!r}."
        )
        yield grave("factor-assumed", text, Remedy("factor", columns))
    if unit is None:
        yield caution("no-total", "There is no total, as the units cannot be added.")
    labels = [label for label in oel if label != "total"] if isinstance(oel, dict) else names
    lacking = [n for n in names if not any(f" / {label}".endswith(f" / {n}") for label in labels)]
    if isinstance(oel, dict) and lacking and (labels or not oel):
        text = (
            f"There is no additive index, as {listing(lacking, 8)} has no OEL. Give it with --oel."
        )
        yield grave("no-index", text, Remedy("oel", [f"{n}=" for n in lacking]))
