"""`read`: from a file or DataFrame to `CensoredData`."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayescensor.data import layouts, notation, rows
from bayescensor.data.censored import CensoredData, Reading
from bayescensor.data.formats import open_table
from bayescensor.data.groups import column_names, refuse_mixed_analytes
from bayescensor.data.table import Array, Table, as_text
from bayescensor.errors import InputError, listing, one_of, positive
from bayescensor.text import counted

_ANALYTES = (
    r"characteristicname|resultcharacteristic|parmcd|imissubstancecode|"
    r"(?:analyte|parameter|param|chemical|substance|compound|agent|constituent|determinand)(?:name)?"
)
_REMEDIES = {
    rows.NOT_POSITIVE: "If these are non-detects, give their limit with --limit NUMBER|COL",
    rows.NO_LIMIT: "Write the limit, as in '<0.05', or give it with --limit NUMBER|COL",
}


def _filtered(table: Table, where: Mapping[str, Any]) -> Table:
    for name, wanted in where.items():
        column = table.text(table.find(name))
        values = as_text(pd.Series(wanted if isinstance(wanted, list | tuple) else [wanted]))
        keep = column.isin(values).to_numpy(bool)
        if not keep.any():
            raise InputError(
                f"No row of {table.source} has {listing(values)} in {name!r}, which holds "
                f"{listing(column.unique(), 12)}. Correct --where."
            )
        table = table.keep(keep)
    return table


def _limit(table: Table, limit: float | str | None) -> float | str | None:
    if isinstance(limit, str) and limit not in table.names:
        cell = notation.parse(limit, table.decimal or ".")
        return positive("--limit", cell.number) if cell.number == cell.number else table.find(limit)
    return limit if limit is None or isinstance(limit, str) else positive("--limit", limit)


def _skipped(table: Table, roles: layouts.Roles, reason: Array) -> pd.DataFrame:
    left_out = np.flatnonzero(reason)
    shown = [name for name in (roles.value, roles.lower, roles.upper, *roles.flags) if name]
    text = as_text(table.frame[shown[0]].iloc[left_out])
    for name in shown[1:]:
        text = text + " " + as_text(table.frame[name].iloc[left_out])
    return pd.DataFrame(
        {
            "line": table.lines[left_out],
            "text": text.str.strip().to_numpy(object),
            "reason": np.array(rows.REASONS, dtype=object)[reason[left_out]],
        }
    )


def _describe(skipped: pd.DataFrame, place: str) -> str:
    named = [
        f"{place} {line}, {listing([text])}: {reason}"
        for line, text, reason in skipped.head(8).itertuples(index=False)
    ]
    return "; ".join(named) + (f"; and {len(skipped) - 8:,} more" if len(skipped) > 8 else "")


def _account_for(table: Table, skipped: pd.DataFrame, reason: Array, skip_unusable: bool) -> None:
    reason = reason[reason > 0]
    unusable = reason >= rows.NOT_POSITIVE
    if unusable.any() and not skip_unusable:
        remedy = _REMEDIES.get(int(reason[unusable].min()), "Correct them")
        raise InputError(
            f"{counted(unusable.sum(), 'row')} of {table.source} cannot be used "
            f"({_describe(skipped[unusable], table.place)}). {remedy}, or drop them with "
            "--skip-unusable; dropping non-detects biases results upwards. "
            "In Python these are limit= and skip_unusable=."
        )
    if (biasing := unusable | (reason == rows.UNMEASURED)).any():
        table.notes.append(
            f"Skipped {counted(biasing.sum(), 'unusable row')} "
            f"({_describe(skipped[biasing], table.place)}). If these are low results, leaving "
            "them out biases the estimates upwards; --limit makes zeros and NDs non-detects."
        )
    if (other := reason == rows.NOT_A_RESULT).any():
        table.notes.append(f"Skipped {_describe(skipped[other], table.place)}.")


def _caveats(table: Table, roles: layouts.Roles, usable: Array) -> None:
    if roles.fill_divisor != 1:
        table.notes.append(
            "NHANES limits are approximate: each is a rounded fill value times sqrt(2), and can "
            "be several percent off the codebook's limit."
        )
    if weights := layouts.named(
        table, r"wt(?:s[a-z]|mec|int|ph|dr)\w*|(?:survey|sampling)weights?"
    ):
        table.notes.append(
            f"Survey weights ({listing(weights)}) are not used: results describe these rows, not "
            "the population."
        )
    for name in layouts.named(table, r"resultsamplefraction(?:text)?|fraction|matrix"):
        if len(found := set(table.text(name)[usable].unique()) - {""}) > 1:
            table.notes.append(
                f"The column {name!r} mixes {listing(sorted(found))}. "
                "Separate them with --where or --by."
            )
    for name in layouts.named(table, r"activitytypecode|sampletype(?:code)?"):
        if blanks := int(table.text(name)[usable].str.contains("(?i)blank").sum()):
            table.notes.append(
                f"{counted(blanks, 'row')} marked as blanks in {name!r} are included. "
                "Leave them out with --where."
            )
    for name in table.names:
        if re.sub(r" #\d+$", "", name) == roles.name != name:
            table.notes.append(f"Two columns are headed {roles.name!r}; the first was read.")


def read(
    source: Any,
    *,
    value: str | None = None,
    censored: str | None = None,
    detected: str | None = None,
    qualifier: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    limit: float | str | None = None,
    where: Mapping[str, Any] | None = None,
    by: str | Sequence[str] | None = None,
    sheet: str | None = None,
    skip_unusable: bool = False,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    layout: str | None = None,
) -> CensoredData:
    """Read measurements from CSV, TSV, xlsx, SAS transport, "-" (standard input) or a DataFrame.

    A known layout needs no options. Other columns ride along, for grouping and regression.

    Parameters
    ----------
    value
        The column of results. Its flag, limit and unit columns are found.
    censored, detected, qualifier
        A column where 1 or yes means a non-detect; one where it means a detect; one of codes
        such as U, J and R.
    lower, upper
        Columns of bounds, in place of `value`.
    limit
        The limit, or its column, for zeros, negative values and non-detects that lack one.
    where
        Keep the rows with these values: ``{"analyte": "Lead"}``.
    by
        Columns that the analysis will group by. Needed only to keep several analytes.
    sheet
        The sheet of a workbook.
    skip_unusable
        Drop the rows that would otherwise stop the analysis, and count them.
    unit
        The unit of the results. If the file states another, they are converted.
    decimal, encoding, layout
        Settle what the file leaves unclear: "." or ","; a codec such as "cp1250"; a layout's
        name, or "notation" to ignore all flag columns.
    """
    options = {
        name: given for name, given in locals().items() if name != "source" and given is not None
    }
    table = open_table(source, sheet, encoding)
    if table.frame.empty:
        raise InputError(f"{table.source} has no rows of results. Give one result a row.")
    table.decimal = None if decimal is None else one_of("decimal mark", decimal, (".", ","))
    table = _filtered(table, where or {})
    chosen = (censored, layouts.censored_flag), (detected, layouts.detected_flag)
    flags = {name: codes for name, codes in (*chosen, (qualifier, notation.qualifier)) if name}
    if censored and censored == detected:
        raise InputError(f"{censored!r} cannot be both --censored and --detected. Give one.")
    roles = layouts.assign_roles(
        table, layout=layout, value=value, bounds=(lower, upper), flags=flags
    )
    limit = _limit(table, limit)
    if isinstance(limit, str):
        roles = roles.with_limit(limit)
    bounds = rows.bounds_of(table, roles, limit)
    analyte = next((n for n in layouts.named(table, _ANALYTES) if n != roles.name), None)
    if analyte:
        grouping = [table.find(name) for name in column_names(by)]
        refuse_mixed_analytes(table.frame[bounds.reason != rows.EMPTY], analyte, grouping)
    unit = rows.to_one_unit(bounds, unit, table.notes)
    usable = bounds.reason == 0
    skipped = _skipped(table, roles, bounds.reason)
    _account_for(table, skipped, bounds.reason, skip_unusable)
    _caveats(table, roles, usable)
    kept = table if usable.all() else table.keep(usable)
    on_disk = isinstance(source, str | os.PathLike) and source != "-"
    reading = Reading(
        source=table.source,
        path=str(Path(source).resolve()) if on_disk else None,
        layout=roles.layout,
        roles=roles.described(),
        options=json.loads(json.dumps({k: v for k, v in options.items() if v}, default=str))
        | ({"source": Path(source).name} if on_disk else {}),
        notes=list(dict.fromkeys(table.notes)),
        place=table.place,
        typed=table.typed,
        delimiter=table.delimiter,
        decimal=table.decimal,
        analyte=analyte,
        lines=kept.lines,
        skipped=skipped,
        skipped_columns=table.frame.iloc[np.flatnonzero(~usable)].reset_index(drop=True),
    )
    return CensoredData(bounds.lower[usable], bounds.upper[usable], unit, kept.frame, reading)
