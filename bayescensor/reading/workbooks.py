"""Choosing a workbook's sheet, and making a table of it."""

import re

from bayescensor.data.table import Table
from bayescensor.errors import InputError, listing, one_of
from bayescensor.reading import archives, header
from bayescensor.reading.delimited import table_of
from bayescensor.reading.excel import Xls, Xlsx
from bayescensor.reading.grid import Grid
from bayescensor.reading.opendocument import Ods
from bayescensor.silence import quiet

Book = Xlsx | Xls | Ods
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def _kind(raw: bytes, source: str) -> type[Book] | None:
    if raw.startswith(_OLD_OFFICE):
        return Xls
    if not raw.startswith(archives.ZIP):
        return None
    parts = archives.open_zip(raw, source).namelist()
    return Xlsx if "[Content_Types].xml" in parts else Ods if "content.xml" in parts else None


def is_workbook(raw: bytes, source: str) -> bool:
    return _kind(raw, source) is not None


def _holds_numbers(grid: Grid) -> bool:
    return any(re.match(r"[<>≤≥]? ?[\d.,]+$", cell) for cells in grid.rows for cell in cells)


def _choose(book: Book, source: str, sheet: str | None) -> str:
    if sheet is not None:
        return one_of(f"sheet of {source}:", sheet, book.names)
    if len(book.names) == 1:
        return book.names[0]
    filled = [name for name in book.names if _holds_numbers(book.grid(name, header.TOP))]
    if len(filled) > 1:
        raise InputError(
            f"{source} has numbers on several sheets: {listing(filled)}. Pick one with --sheet."
        )
    return (filled or book.names)[0]


def _table(grid: Grid) -> Table:
    found = header.locate(grid.rows[: header.TOP])
    body = list(enumerate(grid.rows, 1))[found.first_data_row :]
    extra = max((len(cells) for _, cells in body), default=0) - len(found.names)
    names = header.distinct_names(found.names + [""] * extra)
    table = found.describe(table_of(body, names, grid.source, "row"))
    table.typed, table.markup.hidden = True, [row + 1 for row in grid.hidden]
    for cells, lines in ((grid.totals, table.markup.totals), (grid.copies, table.markup.merged)):
        for row, column in cells:
            if column < len(names):
                lines.setdefault(names[column], []).append(row + 1)
    return table


def read_workbook(raw: bytes, source: str, sheet: str | None) -> Table:
    kind = _kind(raw, source) or Xlsx
    try:
        with quiet():  # the notices are about styles and extensions, which are not read
            book = kind(raw, source)
            chosen = _choose(book, source, sheet)
            grid = book.grid(chosen)
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in the library
        raise InputError(
            f"{source} is not a readable {kind.__name__.lower()} workbook: it may be damaged or "
            "password-protected. Open it and save it again as xlsx or CSV."
        ) from error
    if not any(cell.strip() for cells in grid.rows[: header.TOP] for cell in cells):
        raise InputError(f"Sheet {chosen!r} of {source} is empty. Pick another with --sheet.")
    table = _table(grid)
    if sheet is None and len(book.names) > 1:
        table.notes.append(f"Read the sheet {chosen!r}, the only one with numbers.")
    return table
