"""Turning each row's value, flags, limit and unit into a lower and an upper bound."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayescensor.data import notation, units
from bayescensor.data.layouts import Roles
from bayescensor.data.notation import Says
from bayescensor.data.table import Array, Table, as_text, map_distinct
from bayescensor.errors import listing
from bayescensor.text import counted

# Why a row is left out. Dropping the last kinds could bias results, so they stop an analysis.
EMPTY, REJECTED, UNMEASURED, NOT_A_RESULT = 1, 2, 3, 4
NOT_POSITIVE, NO_LIMIT, UNREADABLE, UNKNOWN_FLAG = 5, 6, 7, 8
CONTRADICTION, REVERSED, EXTREME, NO_UNIT = 9, 10, 11, 12
REASONS = (
    "",
    "no result",
    "rejected or not reported",
    "present but not quantified",
    "a repeated heading or a summary row",
    "zero or negative",
    "censored, but with no limit",
    "not a number or laboratory notation",
    "its flag is missing or not understood",
    "its value and flags contradict each other",
    "the lower bound is above the upper bound",
    "outside 1e-100 to 1e100",
    "no unit, in a file with several",
)
_SUMMARY = r"(?i)(?:grand )?(?:total|sum|mean|average|median|min|max|minimum|maximum|count|sd):?"


@dataclass
class Bounds:
    lower: Array
    upper: Array
    reason: Array  # an index into REASONS; 0 for a usable row
    unit: pd.Series | str | None = None

    def refuse(self, rows: Array, reason: int) -> None:
        self.reason[rows & (self.reason == 0)] = reason


def _column_unit(table: Table, name: str, unit_column: str | None) -> pd.Series | str | None:
    """Each row's unit, or one for the whole column."""
    stated = units.in_heading(name) or units.in_heading(table.descriptions.get(name, ""))
    if unit_column is None:
        return stated
    column = table.text(unit_column)
    return column.mask(column.isin(["", "NA", "None"]), stated or "")


def _replace_units(
    current: pd.Series | str | None, rows: Array, new: pd.Series | str | None
) -> pd.Series | str | None:
    if new is None or not rows.any():
        return current
    old, fresh = (
        as_text(unit if isinstance(unit, pd.Series) else pd.Series(unit, range(len(rows)), object))
        for unit in (current, new)
    )
    return old.mask(rows & (fresh != "").to_numpy(bool), fresh)


def _apply_flags(table: Table, roles: Roles, says: Array, bounds: Bounds) -> Array:
    """Combine what the value says with its flags."""
    own_bound = np.isin(says, (Says.BELOW, Says.ABOVE, Says.BETWEEN))
    merged = says.copy()
    flags = {name: map_distinct(table.frame[name], codes) for name, codes in roles.flags.items()}
    for flag in flags.values():
        bounds.refuse(flag == Says.REJECTED, REJECTED)
    for name, flag in flags.items():
        bounds.refuse((flag == Says.UNREADABLE) & ~own_bound, UNKNOWN_FLAG)
        censored = (flag == Says.BELOW) | (flag == Says.ABOVE)
        opposite = np.where(flag == Says.BELOW, Says.ABOVE, Says.BELOW)
        bounds.refuse(censored & ~own_bound & (merged == opposite), CONTRADICTION)
        merged = np.where(censored & (merged <= Says.DETECT), flag, merged)
        unmeasured = (flag == Says.UNMEASURED) & ~(bounds.lower > 0) & (merged <= Says.DETECT)
        merged = np.where(unmeasured, Says.UNMEASURED, merged)
        answers = map_distinct(table.frame[name], lambda text: notation.truth(text) is not None)
        if answers.any():
            # A blank means "not marked" only in a column that never says "detect" outright.
            if (answers & (flag == Says.DETECT)).any():
                bounds.refuse((flag == Says.NOTHING) & (merged == Says.DETECT), UNKNOWN_FLAG)
            below = (says == Says.BELOW) | np.any([f == Says.BELOW for f in flags.values()], axis=0)
            bounds.refuse(answers & (flag == Says.DETECT) & below, CONTRADICTION)
    return merged


def _fill_limits(table: Table, roles: Roles, wanted: Array, loose: Array, bounds: Bounds) -> Array:
    """Take limits from the limit columns where a row lacks one; return the rows given one.

    `loose` rows are flagged non-detects whose number may be a substitute for the limit.
    """
    given = np.zeros(len(wanted), bool)
    for name, unit_column in roles.limits:
        if not ((wanted | loose) & ~given).any():
            break
        cells = table.cells(name)
        usable = (cells.number > 0) & (cells.says <= Says.ABOVE) & ~given
        unit = _replace_units(_column_unit(table, name, unit_column), usable, cells.unit)
        same = np.asarray(unit is None or bounds.unit is None or unit == bounds.unit, dtype=bool)
        raised = loose & usable & same & (cells.number > bounds.lower)
        if raised.any():
            table.notes.append(
                f"In {counted(raised.sum(), 'non-detect')}, the number lies below the limit in "
                f"{name!r}, and that limit was used."
            )
        take = (wanted & usable) | raised
        bounds.lower[take] = cells.number[take]
        bounds.unit = _replace_units(bounds.unit, take, unit)
        given |= take
        loose = loose & ~usable
    return given


def _from_value(table: Table, roles: Roles, limit: float | str | None) -> Bounds:
    name = roles.name
    cells = table.cells(name)
    number = cells.number
    bounds = Bounds(number, cells.second, np.zeros(len(number), np.int8))
    bounds.unit = _replace_units(
        _column_unit(table, name, roles.unit), cells.says > Says.NOTHING, cells.unit
    )
    says = _apply_flags(table, roles, cells.says, bounds)
    flagged = (says == Says.BELOW) & (cells.says == Says.DETECT)
    number[flagged] *= roles.fill_divisor
    if limit is not None:
        says = np.where((says == Says.DETECT) & (number <= 0), Says.BELOW, says)
    wanted = (says == Says.BELOW) & ~(number > 0)
    if roles.layout.startswith("wqp"):  # only the portal puts upper limits in its limit column
        wanted |= (says == Says.ABOVE) & np.isnan(number)
    loose = flagged & ~wanted & (not roles.value_is_limit)
    wanted &= ~_fill_limits(table, roles, wanted, loose, bounds)
    if isinstance(limit, float):
        number[wanted & (says == Says.BELOW)] = limit
        if (filled := int((wanted & (says == Says.BELOW)).sum())) > 0:
            table.notes.append(f"{counted(filled, 'row')} with no limit became <{limit:g}.")
    if roles.limits and not roles.flags and not (says == Says.BELOW).any():
        column = roles.limits[0][0]
        if low := int(((number > 0) & (number <= table.cells(column).number)).sum()):
            table.notes.append(
                f"{counted(low, 'unflagged result')} at or below the limit in {column!r} were read "
                "as detects. If they are non-detects, write them with <."
            )
    for said, reason in (
        (Says.NOTHING, EMPTY),
        (Says.REJECTED, REJECTED),
        (Says.UNMEASURED, UNMEASURED),
        (Says.UNREADABLE, UNREADABLE),
    ):
        bounds.refuse(says == said, reason)
    bounds.refuse((says == Says.DETECT) & (number <= 0), NOT_POSITIVE)
    bounds.refuse(((says == Says.BELOW) | (says == Says.ABOVE)) & ~(number > 0), NO_LIMIT)
    bounds.upper = np.select(
        [says == Says.ABOVE, says == Says.BETWEEN], [np.inf, cells.second], number
    )
    bounds.lower = np.where(says == Says.BELOW, 0.0, number)
    return bounds


def _from_bounds(table: Table, roles: Roles, limit: float | str | None) -> Bounds:
    unreadable = np.zeros(len(table.frame), bool)
    ends = []
    for name in (roles.lower or "", roles.upper or ""):
        cells = table.cells(name)
        odd = np.flatnonzero(cells.says > Says.DETECT)
        texts = as_text(table.frame[name].iloc[odd]).str.lower()
        open_end = "-inf(inity)?" if name == roles.lower else r"\+?(inf(inity)?|∞)"
        unreadable[odd] |= ~texts.str.fullmatch(open_end).to_numpy(bool)
        cells.number[odd] = np.nan
        ends.append(cells.number)
    lower, upper = ends
    bounds = Bounds(lower, upper, np.zeros(len(lower), np.int8))
    bounds.unit = _column_unit(table, roles.name, roles.unit)
    bounds.refuse(unreadable, UNREADABLE)
    bounds.refuse(np.isnan(lower) & np.isnan(upper), EMPTY)
    bounds.refuse(lower > upper, REVERSED)
    if limit is not None:
        stated = table.cells(limit).number if isinstance(limit, str) else limit
        upper = np.where((upper <= 0) & (stated > 0), stated, upper)
    bounds.lower, bounds.upper = np.nan_to_num(lower), np.where(np.isnan(upper), np.inf, upper)
    return bounds


def _mark_other_rows(table: Table, name: str, bounds: Bounds) -> None:
    """Headings repeated after a page break, and totals under the data, are not results."""
    odd = np.flatnonzero(bounds.reason >= NO_LIMIT)
    bounds.reason[odd[(as_text(table.frame[name].iloc[odd]) == name).to_numpy(bool)]] = NOT_A_RESULT
    label = next((other for other in table.names if other != name), None)
    if label is None or table.source == "the data":
        return
    top = set(as_text(table.frame[label].iloc[:-6][:5000]).str.lower())
    for row in range(len(table.frame) - 1, max(len(table.frame) - 7, 1), -1):
        text = as_text(table.frame[label].iloc[row - 1 : row + 1]).str.lower().tolist()
        # "Total" is also a sample fraction and "Max" a name; a summary's label stands once.
        if re.fullmatch(_SUMMARY, text[1]) and text[1] not in top and text[1] != text[0]:
            bounds.reason[row] = NOT_A_RESULT
        elif bounds.reason[row] == 0:
            break


def bounds_of(table: Table, roles: Roles, limit: float | str | None) -> Bounds:
    bounds = (_from_value if roles.value else _from_bounds)(table, roles, limit)
    bounds.refuse(bounds.lower > bounds.upper, REVERSED)
    bounds.refuse(bounds.upper <= 0, NOT_POSITIVE)
    bounds.lower = np.maximum(bounds.lower, 0.0)
    bounds.refuse((bounds.lower == 0) & np.isinf(bounds.upper), NO_LIMIT)
    for end in (bounds.lower, bounds.upper):
        bounds.refuse(((end > 0) & (end < 1e-100)) | ((end > 1e100) & (end < np.inf)), EXTREME)
    _mark_other_rows(table, roles.name, bounds)
    return bounds


def _rounded(values: Array) -> Array:
    """Round off a conversion's last bits, so that 0.05 mg/L and 50 ug/L are one limit."""
    distinct, position = np.unique(values, return_inverse=True)
    return np.array([float(f"{value:.14g}") for value in distinct])[position]


def to_one_unit(bounds: Bounds, wanted: str | None, notes: list[str]) -> str | None:
    """Convert the usable rows to the wanted unit, or else to the commonest."""
    usable = bounds.reason == 0
    if isinstance(bounds.unit, pd.Series):
        codes, found = pd.factorize(bounds.unit, sort=True)
    else:
        codes, found = np.zeros(len(usable), np.int8), [bounds.unit or ""]
    counts = np.bincount(codes[usable], minlength=len(found))
    stated = {code: str(found[code]) for code in np.flatnonzero(counts) if found[code]}
    if not stated:
        return wanted
    target = wanted or stated[max(stated, key=lambda code: counts[code])]
    if unstated := int(counts.sum() - counts[list(stated)].sum()):
        if len({units.factor(unit, target) for unit in stated.values()}) > 1:
            bounds.refuse(~np.isin(codes, list(stated)), NO_UNIT)
        else:
            common = next(iter(stated.values()))
            notes.append(f"{counted(unstated, 'row')} with no unit were taken to be in {common!r}.")
            codes = np.where(np.isin(codes, list(stated)), codes, next(iter(stated)))
    converted = []
    for code, unit in stated.items():
        if (factor := units.factor(unit, target)) != 1:
            rows = (codes == code) & usable
            bounds.lower[rows] = _rounded(bounds.lower[rows] * factor)
            bounds.upper[rows] = _rounded(bounds.upper[rows] * factor)
            converted.append(unit)
    if converted:
        notes.append(
            f"Results in {listing(converted)} were converted to {target!r}. Give the OEL, and any "
            "prior without a unit, in that unit too, or choose another with --unit."
        )
    return target
