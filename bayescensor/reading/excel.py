"""Excel's two formats: xlsx through openpyxl, and xls through xlrd."""

import io
import posixpath
import zipfile

from bayescensor.reading.grid import Grid, position
from bayescensor.reading.number_formats import shown


def _text(value: object, style: str | None) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return shown(value, style or "")
    return "" if value is None else str(value).removesuffix(" 00:00:00")


def _local(tag: str) -> str:
    return tag.rpartition("}")[2]


class Xlsx:
    def __init__(self, raw: bytes, source: str) -> None:
        import openpyxl

        self._source, self._archive = source, zipfile.ZipFile(io.BytesIO(raw))
        self._book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        self.names: list[str] = [sheet.title for sheet in self._book.worksheets]

    def grid(self, name: str, most: int | None = None) -> Grid:
        sheet, grid = self._book[name], Grid(self._source)
        sheet.reset_dimensions()  # the declared size is often wrong
        for row in sheet.iter_rows(max_row=most):
            grid.append(_text(cell.value, cell.number_format) for cell in row)
        if most is None:
            self._add_markup(name, grid)
        return grid

    def _part(self, name: str) -> str:
        """Where the archive keeps a sheet."""
        from defusedxml.ElementTree import fromstring

        book = next(part for part in self._archive.namelist() if part.endswith("workbook.xml"))
        folder, file = posixpath.split(book)
        sheets = fromstring(self._archive.read(book)).iterfind(".//{*}sheet")
        sheet = next(each for each in sheets if each.get("name") == name)
        link = next(value for tag, value in sheet.attrib.items() if _local(tag) == "id")
        links = fromstring(self._archive.read(posixpath.join(folder, "_rels", file + ".rels")))
        target: str = next(each.get("Target") for each in links if each.get("Id") == link)
        return posixpath.normpath(posixpath.join(folder, target)).lstrip("/")

    def _add_markup(self, name: str, grid: Grid) -> None:
        """Hidden rows, formulas and merged cells, which openpyxl leaves out when it streams."""
        from defusedxml.ElementTree import iterparse

        row = -1
        for _, element in iterparse(self._archive.open(self._part(name))):
            if _local(element.tag) == "mergeCell":
                corners = [position(corner) for corner in element.get("ref").split(":")]
                grid.merge_down(corners[0][0], corners[-1][0], corners[0][1])
            if _local(element.tag) != "row":
                continue
            row = int(element.get("r", row + 2)) - 1
            if element.get("hidden") in ("1", "true"):
                grid.hidden.append(row)
            for place, cell in enumerate(element):
                inside = {_local(child.tag): child.text or "" for child in cell}
                if "f" in inside:
                    column = position(cell.get("r"))[1] if cell.get("r") else place
                    stored = bool(inside.get("v")) or cell.get("t") in ("str", "inlineStr")
                    grid.note_formula(row, column, inside["f"], calculated=stored)
            element.clear()


class Xls:
    def __init__(self, raw: bytes, source: str) -> None:
        import xlrd

        self._source = source
        self._book = xlrd.open_workbook(
            file_contents=raw,
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            logfile=io.StringIO(),
        )
        self.names: list[str] = self._book.sheet_names()

    def _cell(self, kind: int, value: float | str, style: int) -> str:
        import xlrd

        book = self._book
        if kind == xlrd.XL_CELL_DATE and 0 <= float(value) < 2_958_466:  # up to the year 9999
            return _text(xlrd.xldate_as_datetime(value, book.datemode), None)
        if kind == xlrd.XL_CELL_BOOLEAN:
            return str(bool(value))
        if kind == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[value])
        found = book.format_map.get(book.xf_list[style].format_key)
        return _text(value, found and found.format_str)

    def grid(self, name: str, most: int | None = None) -> Grid:
        sheet, grid = self._book.sheet_by_name(name), Grid(self._source)
        for row in range(sheet.nrows)[:most]:
            grid.append(self._cell(c.ctype, c.value, c.xf_index) for c in sheet.row(row))
        grid.hidden = [row for row, about in sheet.rowinfo_map.items() if about.hidden]
        for first, end, column, _ in sheet.merged_cells:
            grid.merge_down(first, end - 1, column)
        return grid
