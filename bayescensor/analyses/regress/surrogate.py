"""A covariate that is an analyte, with non-detects of its own."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from bayescensor.data import units
from bayescensor.data.censored import CensoredData
from bayescensor.data.notation import Says
from bayescensor.data.table import Table, key
from bayescensor.errors import InputError, listing
from bayescensor.lognormal import Array
from bayescensor.reading import substances
from bayescensor.reading.reader import read

_MIXTURES = re.compile(r"thc|t?vocs?|tph|(?:total)?hydrocarbons?|btex|elementalcarbon")
_LIMIT = "lod|loq|limit|^[bmr]?d?l$"
_COMPANION = re.compile(rf".*(?:flag|qual|remark|cens|detect|unit|{_LIMIT}).*|cen|nd")


class Measured(NamedTuple):
    data: CensoredData
    rows: Array  # of the table, which has others where the surrogate was not measured
    flags: list[str]  # the companions that it was read with


def companions(table: Table, name: str, data: CensoredData) -> dict[str, str]:
    """The flags, limits and units that are named after a column, each with the rest of its name."""
    stems, found = (key(name), key(re.split(r"[\W_]+", name.strip())[0])), {}
    for column in table.names:
        rests = (table.keys[column].replace(stem, "", 1) for stem in stems if len(stem) > 1)
        rest = next((r for r in rests if r != table.keys[column] and _COMPANION.fullmatch(r)), None)
        if rest and column != name and column not in data.reading.roles:
            found[column] = rest
    return found


def measured(table: Table, name: str, data: CensoredData) -> Measured:
    """The column as any results are read, with its companions."""
    unit, own = units.in_heading(name), companions(table, name, data)
    headings = {name: f"result ({unit})" if unit else "result"} | own
    frame = table.frame[list(headings)].set_axis(list(headings.values()), axis=1)
    try:
        found = read(frame, value=headings[name], decimal=table.decimal)
    except InputError as error:
        raise InputError(
            f"The surrogate {name!r} cannot be read. Write its non-detects like '<0.05'"
            f"{f' and remove {listing(own)}' if own else ''}, and leave a cell empty where it was "
            f"not measured; the reading options are for the results alone. The reason: {error}"
        ) from error
    used = [column for column, rest in own.items() if rest in found.reading.roles]
    return Measured(found, np.asarray(found.reading.lines) - 1, used)


def about_unused_flags(table: Table, name: str, data: CensoredData, used: list[str]) -> list[str]:
    """For any covariate of numbers, some of which may be limits."""
    values, found = table.numbers(name), []
    for column, rest in companions(table, name, data).items():
        if (limits := table.numbers(column)) is not None and re.search(_LIMIT, rest):
            marks = values is not None and bool((values <= limits).any())
        else:
            marks = len(table.levels(column).texts) > 1
        if marks and column not in used:
            found.append(
                f"{column!r} may mark non-detects in the covariate {name!r}, but was not used, so "
                "limits may stand as values and bias its effect. Write those cells like '<0.05', "
                f"and give the term as log({name})."
            )
    return found


def _is_censored(table: Table, name: str, data: CensoredData) -> bool:
    says = table.cells(name).says
    if np.isin(says, (Says.BELOW, Says.ABOVE, Says.BETWEEN)).any():
        return True
    with suppress(InputError):  # then it is an ordinary covariate, and its flags get a warning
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
