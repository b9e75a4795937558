"""Rows whose label breaks the series of sample names, as an unknown limit's or summary's does."""

import re
from collections import Counter

import numpy as np

from bayescensor.data.table import Array, Table
from bayescensor.errors import InputError
from bayescensor.reading import contents, headings
from bayescensor.reading.bounds import Bounds, Reason, some_rows
from bayescensor.reading.choices import Choices
from bayescensor.reading.other_rows import kind_of_label
from bayescensor.reading.roles import Roles

_MOST_ROWS = 5000  # longer tables come from databases, which add no such rows
_OF_A_YARDSTICK = r"(?i)\b(?:limite?|standard|norme?|allow\w+|regulatory|mean)\b|wert$"


def _strangers(table: Table, name: str, usable: Array) -> list[int]:
    """The few rows that are named in words, where the rest are numbered alike."""
    labels = table.text(name).tolist()
    shapes = {int(row): contents.shape(labels[row]) for row in np.flatnonzero(usable)}
    usual, count = Counter(shapes.values()).most_common(1)[0]
    numbered = {labels[row] for row, shape in shapes.items() if shape == usual}
    if "9" not in usual or len(numbered) < 3 or count < 0.6 * len(shapes):
        return []
    odd = [row for row, shape in shapes.items() if shape != usual]
    worded = [row for row in odd if re.search(r"(?<!\w)[^\W\d_]{3,}(?![\w-]|\s\d+$)", labels[row])]
    return [row for row in worded if labels.count(labels[row]) == 1] if len(odd) <= 6 else []


def _is_a_label(table: Table, name: str) -> bool:
    """Real samples can lack a depth or a remark, but seldom their date or site."""
    return not (contents.holds_results(table, name) or contents.is_headed(name, headings.COMMENT))


def _sums_up(number: float, others: Array) -> bool:
    totals = [others.mean(), others.sum(), np.exp(np.log(others).mean())]
    return bool(np.isclose(number, totals, rtol=0.005, atol=0).any())


def examine(table: Table, roles: Roles, choices: Choices, bounds: Bounds) -> None:
    """Skip those with a known label. Ask about those with other signs, and warn of the rest."""
    own = roles.described()
    columns = [name for name in table.names if name not in own][:6]
    if not columns or not roles.value or not 3 < bounds.usable.sum() <= _MOST_ROWS:
        return
    name, levels = columns[0], table.levels(columns[0])
    found = _strangers(table, name, bounds.usable)
    samples = bounds.usable & ~np.isin(np.arange(len(table.frame)), found)
    labelling = [other for other in columns[1:] if found and _is_a_label(table, other)]
    filled = [table.levels(other).where(bool) for other in labelling]
    for row in found:
        label, rows = levels[row], np.arange(len(table.frame)) == row
        if choices.codes.get(label) is not None or name in choices.where:
            continue
        if len(label) > 5 and kind_of_label(label) == "summary":
            bounds.refuse(rows, Reason.NOT_A_RESULT)
            continue
        if bounds.lower[row] != bounds.upper[row]:
            continue
        doubt = (
            f"{label!r} in {name!r} of {table.source} is not named like the samples "
            f"({some_rows(table, rows, name, roles.name)}). If it is a limit or a summary, give "
            f"--code {label + '=skip'!r}; if it is a result, --code {label + '=detect'!r}."
        )
        outside = not samples[:row].any() or not samples[row:].any()
        bare = any(column[samples].all() and not column[row] for column in filled)
        others = bounds.upper[samples & np.isfinite(bounds.upper)]
        sums_up = len(others) > 2 and _sums_up(bounds.upper[row], others)
        if re.search(_OF_A_YARDSTICK, label) or (outside and (bare or sums_up)):
            raise InputError(doubt)
        if outside:
            table.notes.append(doubt)
