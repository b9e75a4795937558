"""OpenDocument spreadsheets, through odfdo."""

import io
import re
from typing import TYPE_CHECKING

from bayescensor.data.limits import check_size
from bayescensor.reading.grid import Grid
from bayescensor.reading.number_formats import decorated

if TYPE_CHECKING:
    from odfdo import Element

_AROUND_A_NUMBER = re.compile(r"(\D*?)-?(\d[\d.,]*(?:E[+-]?\d+)?)(\D*)")


def _number(element: "Element", attribute: str) -> int:
    return int(element.get_attribute_string(f"table:number-{attribute}") or 1)


def _text(cell: "Element") -> str:
    """The stored value, with what its displayed text adds to it."""
    displayed = "\n".join(line.inner_text for line in cell.get_elements("text:p"))
    if date := cell.get_attribute_string("office:date-value"):
        return str(date).replace("T", " ").removesuffix(" 00:00:00")
    if truth := cell.get_attribute_string("office:boolean-value"):
        return str(truth)
    stored = cell.get_attribute_string("office:value")
    if stored is None:
        return displayed or cell.get_attribute_string("office:string-value") or ""
    value, match = float(stored), _AROUND_A_NUMBER.fullmatch(displayed)
    if match is None:
        return displayed if displayed.isalpha() else decorated(value, "", "")
    before, digits, after = (part.strip() for part in match.groups())
    if before.startswith(("<", ">")) and digits.count(",") + digits.count(".") < 2:
        # Under a condition, the format can show a limit in place of the stored number.
        limit, decimals = float(digits.replace(",", ".")), len(re.sub(r"^\d*[.,]?", "", digits))
        if round(abs(value), decimals) != limit:
            return displayed
    return decorated(value, before, after)


class Ods:
    def __init__(self, raw: bytes, source: str) -> None:
        from odfdo import Document

        self._source = source
        sheets = Document(io.BytesIO(raw)).body.get_elements("table:table")
        self._sheets = {sheet.get_attribute_string("table:name"): sheet for sheet in sheets}
        self.names: list[str] = list(self._sheets)

    def _cells(self, row: "Element") -> dict[int, tuple[str, "Element"]]:
        """The cells that hold something, by column. Empty ones can be repeated a million times."""
        found: dict[int, tuple[str, Element]] = {}
        column = 0
        for cell in row.get_elements("table:table-cell|table:covered-table-cell"):
            end, text = column + _number(cell, "columns-repeated"), _text(cell)
            if text or cell.get_attribute_string("table:formula"):
                check_size(self._source, "columns", end)
                found |= dict.fromkeys(range(column, end), (text, cell))
            column = end
        return found

    def grid(self, name: str, most: int | None = None) -> Grid:
        grid, merged, end = Grid(self._source), [], 0
        for row in self._sheets[name].get_elements("descendant::table:table-row")[:most]:
            first, end = end, end + _number(row, "rows-repeated")
            if not (cells := self._cells(row)):
                continue
            width = max(cells) + 1
            check_size(self._source, "rows", end)
            check_size(self._source, "workbook cells", (end - first) * width)
            texts = [cells[column][0] if column in cells else "" for column in range(width)]
            for line in range(len(grid.rows), end):
                grid.append(texts if line >= first else [])
            if row.get_attribute_string("table:visibility") in ("collapse", "filter"):
                grid.hidden.extend(range(first, end))
            for column, (text, cell) in cells.items():
                if formula := cell.get_attribute_string("table:formula"):
                    stored = bool(text or cell.get_elements("text:p"))
                    grid.note_formula(first, column, formula.partition("=")[2], calculated=stored)
                if (span := _number(cell, "rows-spanned")) > 1:
                    merged.append((first, first + span - 1, column))
        for span_of_cell in merged:
            grid.merge_down(*span_of_cell)
        return grid
