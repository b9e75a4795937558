"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from typing import Any

from bayescensor.data import headings
from bayescensor.data.delimited import Record, table_of
from bayescensor.data.limits import check_size
from bayescensor.data.table import Table
from bayescensor.errors import InputError, listing, one_of


def _shown(cell: Any) -> str:
    """The cell's content, with a < or > that only its number format displays."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        style = re.sub(r"\[[^]]*]", "", cell.number_format or "").split(";")[0]
        if re.fullmatch("0{2,}", style) and value == int(value):  # a label such as 007
            return str(int(value)).zfill(len(style))
        sign = re.search("[<>≤≥]", style)
        return (sign[0] if sign else "") + repr(value).removesuffix(".0")
    return str(value).removesuffix(" 00:00:00")


def _rows(sheet: Any, source: str, most: int | None = None) -> list[Record]:
    sheet.reset_dimensions()  # the declared size is often wrong
    rows, cells_seen = [], 0
    for line, row in enumerate(sheet.iter_rows(max_row=most), 1):
        cells_seen += len(row) + 1
        check_size(source, "workbook cells", cells_seen)
        check_size(source, "rows", line)
        cells = [_shown(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        check_size(source, "columns", len(cells))
        longest = max(map(len, cells), default=0)
        check_size(f"Row {line} of {source}", "characters in a cell", longest)
        rows.append((line, cells))
    return rows


def _holds_results(sheet: Any, source: str) -> bool:
    rows = _rows(sheet, source, headings.TOP)
    return any(re.match(r"[<>≤≥]? ?[\d.,]+$", cell) for _, cells in rows for cell in cells)


def _choose(book: Any, source: str, sheet: str | None) -> Any:
    sheets = {each.title: each for each in book.worksheets}
    if sheet is not None:
        return sheets[one_of(f"sheet of {source}:", sheet, sheets)]
    filled = [name for name, each in sheets.items() if _holds_results(each, source)]
    if len(filled) > 1:
        raise InputError(
            f"{source} has numbers on several sheets: {listing(filled)}. Pick one with --sheet."
        )
    return sheets[(filled or list(sheets))[0]]


def read_workbook(raw: bytes, source: str, sheet: str | None) -> Table:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            check_size(source, "unpacked bytes", sum(part.file_size for part in archive.infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            chosen = _choose(book, source, sheet)
            rows = _rows(chosen, source)
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in the library
        raise InputError(
            f"{source} is not a readable xlsx workbook. Open it and save it again as xlsx or CSV."
        ) from error
    if not any(cell.strip() for _, cells in rows[: headings.TOP] for cell in cells):
        raise InputError(f"Sheet {chosen.title!r} of {source} is empty. Pick another with --sheet.")
    heading = headings.locate([cells for _, cells in rows[: headings.TOP]])
    body = rows[heading.first_data_row :]
    extra = max((len(cells) for _, cells in body), default=0) - len(heading.names)
    table = table_of(body, headings.distinct_names(heading.names + [""] * extra), source, "row")
    table.typed, table.descriptions, table.notes = True, heading.units, heading.notes
    if sheet is None and len(book.worksheets) > 1:
        table.notes.append(f"Read the sheet {chosen.title!r}, the only one with numbers.")
    return table
