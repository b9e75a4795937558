"""Opening a source as a table, by its content and not by its name."""

import io
import os
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayescensor.data import headings
from bayescensor.data.delimited import read_delimited
from bayescensor.data.limits import LIMITS, check_size
from bayescensor.data.table import Table, as_text
from bayescensor.data.workbook import read_workbook
from bayescensor.errors import InputError
from bayescensor.files import unguarded

_SAS_HEADER = b"HEADER RECORD*******LIB"
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "a compressed archive",
    b"\x89HDF": "a saved fit, which bayescensor.load opens",
}


def _from_frame(frame: pd.DataFrame, source: str) -> Table:
    check_size(source, "rows", len(frame))
    check_size(source, "columns", frame.shape[1])
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = (frame.reset_index(named) if named else frame).reset_index(drop=True)
    frame.columns = headings.distinct_names([str(name) for name in frame.columns])
    # pandas writes every float with a point, but text in a DataFrame may be typed any way.
    return Table(frame, np.arange(1, len(frame) + 1), source, "row", typed=False)


def _from_sas(raw: bytes, source: str) -> Table:
    try:
        with pd.read_sas(io.BytesIO(raw), format="xport", encoding="latin-1", iterator=True) as sas:
            frame, fields = sas.read(), sas.fields
    except Exception as error:  # a damaged file can fail anywhere in the library
        raise InputError(
            f"{source} is not a readable SAS transport (version 5) file. Download it again."
        ) from error
    numeric = frame.select_dtypes("number")
    frame[numeric.columns] = numeric.mask(numeric.abs() < 1e-70, 0.0)  # pandas reads 0 as 5e-79
    table = _from_frame(frame, source)
    table.descriptions = {
        field["name"].decode("latin-1"): field["label"].decode("latin-1") for field in fields
    }
    return table


def _content(source: Any) -> tuple[bytes, str]:
    if isinstance(source, str) and source == "-":
        return sys.stdin.buffer.read(LIMITS["bytes"] + 1), "standard input"
    if hasattr(source, "read"):
        content = source.read()
        return content.encode() if isinstance(content, str) else content, "the file"
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Cannot read a {type(source).__name__}. Give a path or a DataFrame; "
            "for a list, use CensoredData.from_strings."
        )
    path = Path(source)
    try:
        check_size(repr(path.name), "bytes", path.stat().st_size)
        return path.read_bytes(), repr(path.name)
    except OSError as error:
        raise InputError(f"Cannot open {str(path)!r}: {error.strerror}. Check the path.") from error


def _without_blank_ends(table: Table) -> Table:
    """Drop empty rows before and after the data; those within it are counted as skipped."""
    rows = len(table.frame)
    if rows and all(as_text(table.frame.iloc[row].astype(object)).ne("").any() for row in (0, -1)):
        return table
    filled = np.zeros(rows, bool)
    for name in table.names:
        filled |= (table.text(name) != "").to_numpy(bool)
    return table.keep(np.maximum.accumulate(filled) & np.maximum.accumulate(filled[::-1])[::-1])


def open_table(source: Any, sheet: str | None = None, encoding: str | None = None) -> Table:
    """Open a path, "-" for standard input, an open file, a DataFrame or a Series."""
    if isinstance(source, pd.Series):
        source = source.to_frame("result" if source.name is None else source.name)
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, "the data")
    raw, name = _content(source)
    check_size(name, "bytes", len(raw))
    for mark, kind in _UNSUPPORTED.items():
        if raw.startswith(mark):
            raise InputError(f"{name} is {kind}. Give the results as xlsx or CSV.")
    if raw.startswith(b"PK\x03\x04"):
        return _without_blank_ends(read_workbook(raw, name, sheet))
    if sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheets. Leave out --sheet.")
    if raw.startswith(_SAS_HEADER):
        return _from_sas(raw, name)
    table = read_delimited(raw, name, encoding)
    if b"'" in raw and re.search(rb"'\s*[=+@-]", raw):
        table.frame = table.frame.apply(unguarded)
        table.frame.columns = headings.distinct_names(list(unguarded(pd.Series(table.names))))
    return _without_blank_ends(table)
