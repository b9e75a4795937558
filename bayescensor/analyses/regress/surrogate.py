"""A covariate that is an analyte, with non-detects of its own."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bayescensor.data.censored import CensoredData
from bayescensor.data.notation import Says
from bayescensor.data.table import Table, key
from bayescensor.errors import InputError, listing
from bayescensor.lognormal import Array
from bayescensor.reading import substances
from bayescensor.reading.reader import read

_MIXTURES = re.compile(r"thc|t?vocs?|tph|(?:total)?hydrocarbons?|btex|elementalcarbon")


class Measured(NamedTuple):
    data: CensoredData
    rows: Array  # of the table, which has others where the surrogate was not measured


def measured(table: Table, name: str, data: CensoredData) -> Measured:
    """The column as any results are read, with the flags and limits that are named after it."""
    stem, taken = key(name), data.reading.roles
    own = [
        c for c in table.names if c == name or (c not in taken and _is_companion(table, c, stem))
    ]
    try:
        found = read(table.frame[own], value=name, decimal=table.decimal)
    except InputError as error:
        raise InputError(
            f"The surrogate {name!r} cannot be read (its rows are counted here from the first "
            f"result). Write its non-detects like '<0.05', and leave a cell empty where it was not "
            f"measured. {error}"
        ) from error
    return Measured(found, np.asarray(found.reading.lines) - 1)


def _is_companion(table: Table, column: str, stem: str) -> bool:
    rest = table.keys[column].replace(stem, "", 1)
    words = "flag|qual|remark|cens|cen$|detect|^nd$|^b?dl$|lod|loq|limit|^[rm]d?l$|unit"
    return rest != table.keys[column] and bool(re.search(words, rest))


def _is_censored(table: Table, name: str, data: CensoredData) -> bool:
    says = table.cells(name).says
    if np.isin(says, (Says.BELOW, Says.ABOVE, Says.BETWEEN)).any():
        return True
    with suppress(InputError):  # then it is an ordinary covariate, and is checked as one
        return not measured(table, name, data).data.detected.all()
    return False


def chosen(
    data: CensoredData, logged: list[str], stated: str | None, *, any_analyte: bool
) -> str | None:
    """Which of the columns that stand in the formula as log(COL) is a surrogate.

    It is the one stated, or one that has censored results. With `any_analyte`, so is one that is
    named after a substance.
    """
    table = data.table()
    if stated is not None and (stated := table.find(stated)) not in logged:
        raise InputError(f"The surrogate {stated!r} must be in the formula, as log({stated}).")
    found = [name for name in logged if name == stated or _is_censored(table, name, data)]
    if any_analyte and not found:
        named = [n for n in logged if substances.is_substance(n) or _MIXTURES.fullmatch(key(n))]
        found = [name for name in named if not re.match("temp|ph$|conduct", key(name))][:1]
    if len(found) > 1:
        raise InputError(
            f"{listing(found)} each have censored results, and a model takes one such covariate. "
            "Keep the one that follows the results most closely."
        )
    return found[0] if found else None
