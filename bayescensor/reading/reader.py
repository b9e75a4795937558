"""`read`: from a file or DataFrame to `CensoredData`."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from bayescensor.data import notation, pooling, units
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import column_names, look_alikes, where_remedy
from bayescensor.data.limits import check_analytes, check_size
from bayescensor.data.notation import Cell, Says
from bayescensor.data.provenance import Reading
from bayescensor.data.table import Array, Levels, Table, as_text, named
from bayescensor.errors import InputError, listing, one_of, positive
from bayescensor.findings import grave, without_effect
from bayescensor.reading import whole_file
from bayescensor.reading.checks import plausibility, unused_columns
from bayescensor.reading.choices import Choices, UserCodes, as_number, unused_options
from bayescensor.reading.columns import contents
from bayescensor.reading.columns.assignment import assign_roles
from bayescensor.reading.columns.layouts import LAYOUTS
from bayescensor.reading.columns.roles import Flag, Roles
from bayescensor.reading.files.formats import Source, open_table
from bayescensor.reading.rows import conversion, non_results, scales
from bayescensor.reading.rows.bounds import Reason, account_for_rows, skipped_rows
from bayescensor.reading.rows.values import bounds_of, counts_of
from bayescensor.reading.shapes import analytes, crosstab


def _filtered(table: Table, where: Mapping[str, object]) -> Table:
    for name, wanted in where.items():
        levels = table.levels(table.find(name))
        values = as_text(pd.Series(wanted if isinstance(wanted, list | tuple) else [wanted]))
        keep = levels.where(set(values).__contains__)
        if not keep.any():
            raise InputError(
                f"No row of {table.source} has {listing(values)} in {name!r}, which holds "
                f"{listing(levels.texts, 12)}.",
                where_remedy(name, levels.found()),
                advice="Correct --where.",
            )
        missed = [text for text in levels.found(~keep) if look_alikes([text, *set(values)])]
        if missed and not look_alikes(set(values)):
            message = (
                f"--where left out {listing(missed)} in {name!r}, which differs from "
                f"{listing(values)} only in case or spacing, or by a full stop."
            )
            table.findings.append(grave("labels-look-alike", message, where_remedy(name, missed)))
        table = table.keep(keep)
    return table


def _limit(table: Table, limit: float | str | None) -> tuple[Cell | None, str | None]:
    """The limit as a number, perhaps with a unit; or its column."""
    if not isinstance(limit, str):
        return None if limit is None else Cell(Says.DETECT, positive("--limit", limit)), None
    cell = notation.parse(limit, table.decimal or ".")
    if limit in table.names or cell.says > Says.BELOW or cell.number != cell.number:
        return None, table.find(limit, "limit")
    positive("--limit", cell.number)
    return cell, None


def _copies_of(table: Table, column: str) -> list[str]:
    """The analytes' column, and the copy of it that `--by analyte` made."""
    copied = "analyte" in table.names and table.frame["analyte"].equals(table.frame[column])
    return [column, "analyte"] if copied else [column]


def _value_column(table: Table, value: str | None) -> str | None:
    """In a header of two rows, "Zinc" is short for "Zinc Result"."""
    found = [] if value is None else analytes.columns_for(table, value)
    return found[0] if len(found) == 1 and value not in table.names else value


def results_of(
    table: Table, roles: Roles, choices: Choices, *, skip_unusable: bool
) -> CensoredData:
    """The rows, and then the checks."""
    own = roles.described()
    # Beside a column headed "Lead", the names of other substances are labels.
    by_contents = choices.layout != "notation" and not contents.is_substance(roles.name)
    naming = analytes.analyte_columns(table, by_contents=by_contents)
    analyte = next((name for name in naming if name not in own), None)
    names = table.levels(analyte) if analyte else Levels.constant("", len(table.frame))
    bounds = bounds_of(scales.unlogged(table, roles, choices), roles, choices, names)
    if not choices.as_given:
        non_results.check_odd_labels(table, roles, choices, bounds)
    if not (analyte or roles.volume or choices.layout):
        analyte = analytes.named_by_units(table, bounds.unit, bounds.usable, choices.by)
        names = table.levels(analyte) if analyte else names
    if analyte:
        results = ~np.isin(bounds.reason, (Reason.EMPTY, Reason.NOT_A_RESULT))
        analytes.refuse_mixed(table, analyte, results, choices.by)
    if choices.scale:
        choices = scales.name_the_unit(table, roles, choices, bounds)
    else:
        conversion.refuse_logarithms(table, roles.name, names, choices.unit, bounds)
    if not skip_unusable:
        bounds.stop_at_questions()
    plausibility.refuse_mixed_forms(table, choices, bounds, names)
    derived = conversion.divide_by_volume(table, roles.volume, bounds) if roles.volume else None
    conversion.take_unit_of_heading(table, roles.name, bounds, choices.unit)
    unit, own_units = conversion.by_analyte(table, bounds, names, choices.unit, derived)
    if roles.per:
        divisor = scales.divisors(table, roles.per, bounds)
        new = {
            name: scales.divide(table, roles.per, divisor, bounds, own, rows)
            for name, own in (own_units or {"": unit or ""}).items()
            if (rows := bounds.usable & (names.where(name.__eq__) if own_units else True)).any()
        }
        unit, own_units = (None, new) if own_units else (new.get("") or None, {})
    elif not choices.scale:
        scales.fills_in_a_ratio(table, roles, bounds)
        if not choices.unit:
            scales.look_like_decibels(table, bounds)
    naming = _copies_of(table, analyte) if analyte else []
    accounts = dict.fromkeys(naming, "the analyte")
    if not choices.as_given:
        accounts = unused_columns.account_for_columns(table, roles, choices, bounds, naming)
    repeats = counts_of(table, roles.count, bounds) if roles.count else None
    skipped = skipped_rows(table, roles, bounds)
    account_for_rows(table, roles.name, skipped, bounds, skip_unusable=skip_unusable)
    plausibility.check_results(table, roles, choices, bounds, names)
    usable = bounds.usable
    chosen: Array = usable if repeats is None else np.repeat(np.arange(len(usable)), repeats)
    kept = table if repeats is None and usable.all() else table.keep(chosen)
    reading = Reading(
        source=table.source,
        layout=roles.layout,
        roles=own,
        findings=list(table.findings),
        place=table.place,
        typed=table.typed,
        delimiter=table.delimiter,
        decimal=table.decimal,
        analyte=analyte,
        lines=kept.lines,
        skipped=skipped,
        skipped_columns=table.frame.iloc[np.flatnonzero(~usable)].reset_index(drop=True),
        accounts=accounts,
        units=own_units,
        unsettled=list(map(str, bounds.questions)),
        descriptions=table.descriptions,
    )
    return CensoredData(bounds.lower[chosen], bounds.upper[chosen], unit, kept.frame, reading)


def _of_each_column(
    picked: Table, whole: Table, names: list[str], choices: Choices, *, skip_unusable: bool
) -> CensoredData:
    """`--by analyte` on a wide table: each column is read as `--value` would read it."""
    check_size(picked.source, "rows", len(names) * len(picked.frame))
    parts = {}
    for name in names:
        table = picked.labelled("analyte", name)
        own = replace(choices, value=name, by=(*choices.by, "analyte"))
        roles = assign_roles(table, whole, own)
        parts[name] = results_of(table, roles, own, skip_unusable=skip_unusable)
    return analytes.stacked(parts)


def read(
    source: Source,
    *,
    value: str | None = None,
    censored: str | None = None,
    detected: str | None = None,
    qualifier: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    limit: float | str | None = None,
    where: Mapping[str, object] | None = None,
    by: str | Sequence[str] | None = None,
    sheet: str | None = None,
    skip_unusable: bool = False,
    unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    layout: str | None = None,
    analyte: str | Sequence[str] | None = None,
    code: Mapping[str, str] | None = None,
    count: str | None = None,
    volume: str | None = None,
    per: str | None = None,
    scale: str | None = None,
) -> CensoredData:
    """Read measurements from a file, "-" (standard input) or a DataFrame.

    A known layout needs no options. Other columns ride along, for grouping and regression. Where
    the file suggests that the reading is wrong, `InputError` names the option that settles it.

    Parameters
    ----------
    value
        The column of results. Its flag, limit and unit columns are found.
    analyte
        One analyte by name, whether it is on some rows, a column, or a row of a crosstab. A list,
        or "all", keeps several, as `mixture` needs.
    censored, detected, qualifier
        A column where 1 or yes means a non-detect; one where it means a detect; one of codes
        such as U, J and R.
    code
        What codes mean: ``{"K": "below", "-99": "skip"}``. A code is a flag, a cell's text, "" or
        "negative", and it means "detect", "below", "above" or "skip".
    lower, upper
        Columns of bounds, in place of `value`.
    limit
        The limit, or its column, for zeros, negative values and non-detects that lack one.
    volume
        The column of sampled volumes, by which masses per filter are divided.
    per
        The column of creatinine, lipid or dry mass, by which each result and limit is divided.
    scale
        "log10" or "ln" undoes logarithms. With "db" the answers, OEL and prior are in decibels too.
    count
        The column that says how many results each row stands for.
    where
        Keep the rows with these values: ``{"analyte": "Lead"}``.
    by
        Columns that the analysis will group by. Needed only to keep several analytes.
    sheet
        The sheet of a workbook, or the file in a zip archive.
    skip_unusable
        Drop the rows that would otherwise stop the analysis, and count them.
    unit
        The unit of the results; if the file states another, they are converted. Or its column.
    decimal, encoding, layout
        Settle what the file leaves unclear: "." or ","; a codec such as "cp1250"; a layout's
        name, or "notation" to ignore all flag columns.
    """
    options = {name: given for name, given in locals().items() if name != "source" and given}
    codes = UserCodes(code)
    if layout is not None:
        one_of("layout", layout, [*LAYOUTS, "notation"], "layout")
    if censored and censored == detected:
        message = f"{censored!r} cannot be both --censored and --detected. Give one."
        raise InputError(message, "censored", "detected")
    table = open_table(source, sheet, encoding)
    if table.frame.empty:
        raise InputError(f"{table.source} has no rows of results. Give one result a row.")
    table.decimal = (
        None if decimal is None else one_of("decimal mark", decimal, (".", ","), "decimal")
    )
    several = [str(name) for name in analyte] if isinstance(analyte, list | tuple) else []
    every, grouping = analyte == "all", column_names(by)
    analyte = None if analyte is None or several or every else str(analyte)
    if value is None and lower is None and layout is None:
        table = crosstab.lengthened(table, analyte or next(iter(several), None), codes)
    analyte_rows, wide = analytes.pick_several(table, several) if several else (None, [])
    if several or every or "analyte" in grouping:
        table, grouping = analytes.with_analyte_column(table), column_names([*grouping, "analyte"])
    is_wide = "analyte" in grouping and not named(table, "analyte")
    analyte_column = None
    if analyte is not None:
        analyte_rows, analyte_column = analytes.pick(table, analyte)

    def column(option: str) -> str | None:
        return table.find(options[option], option) if option in options else None

    flags = {"censored": Flag.censored, "detected": Flag.detected, "qualifier": Flag}
    unit_column = unit if unit in table.names and not units.is_unit(unit) else None
    if scale is not None:
        scale = one_of("scale", scale.lower(), scales.BASES, "scale")
        if (logged := as_number(str(limit))) is not None:
            limit = scales.BASES[scale] ** min(logged, 300)
    limit_number, limit_column = _limit(table, limit)
    choices = Choices(
        layout=layout,
        value=_value_column(table, value) or analyte_column,
        lower=column("lower"),
        upper=column("upper"),
        flags=tuple(flag(name) for role, flag in flags.items() if (name := column(role))),
        codes=codes,
        limit=limit_number,
        limit_column=limit_column,
        unit=None if unit_column else unit,
        unit_column=unit_column,
        volume=column("volume"),
        count=column("count"),
        per=column("per"),
        scale=scale,
        by=tuple(table.find(n, "by") for n in grouping if not (is_wide and n == "analyte")),
        where=tuple(map(table.find, where or {})),
        as_given=layout == "notation" and isinstance(source, pd.DataFrame),
    )
    picked = table if analyte_rows is None else analytes.under_one_name(table.keep(analyte_rows))
    picked = _filtered(picked, where or {})
    if value is not None and analyte_column not in (None, choices.value):
        picked.findings.extend(without_effect("as --value names the column", analyte=analyte))
    if is_wide and not (choices.value or choices.lower or choices.flags):
        names = wide or analytes.wide_columns(picked, [*choices.by, choices.per], generous=every)
        if every:
            check_analytes(len(names))
        data = _of_each_column(picked, table, names, choices, skip_unusable=skip_unusable)
    else:
        roles = assign_roles(picked, table, choices)
        if is_wide:
            picked = replace(picked, frame=picked.frame.assign(analyte=roles.name))
        picked.findings.extend(unused_options(picked, roles, choices))
        data = results_of(picked, roles, choices, skip_unusable=skip_unusable)
    if not choices.as_given:
        data.reading.findings.extend(pooling.explaining_much(data, {"by": grouping}))
    options = json.loads(json.dumps(options, default=str, skipkeys=True))
    data.reading = whole_file.remembering(replace(data.reading, options=options), table.frame)
    if isinstance(source, str | os.PathLike) and source != "-":
        path = Path(source)
        options["source"] = path.name
        data.reading = replace(data.reading, path=str(path.resolve()))
    return data
