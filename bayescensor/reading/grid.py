"""A sheet of a workbook as rows of text, whichever program saved it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from bayescensor.data.limits import check_size

_TOTAL = re.compile(
    r"(?i)\b(?:sum|subtotal|average|median|geomean|min|max|stdev|var|count|percentile|quartile)"
    r"[\w.]*\((?:[^:]*?[(,;])?\[?\.?\$?([a-z]+)\$?(\d+):\.?\$?\1\$?(\d+)"
)


@dataclass
class Grid:
    """Rows and columns count from 0."""

    source: str
    rows: list[list[str]] = field(default_factory=list)
    hidden: list[int] = field(default_factory=list)
    totals: list[tuple[int, int]] = field(default_factory=list)
    copies: list[tuple[int, int]] = field(default_factory=list)
    _cells: int = 0

    def _count(self, cells: int) -> None:
        self._cells += cells
        check_size(self.source, "workbook cells", self._cells)

    def append(self, texts: Iterable[str]) -> None:
        cells = list(texts)
        self._count(len(cells) + 1)
        while cells and not cells[-1]:
            cells.pop()
        line = len(self.rows) + 1
        check_size(self.source, "rows", line)
        check_size(self.source, "columns", len(cells))
        longest = max(map(len, cells), default=0)
        check_size(f"Row {line} of {self.source}", "characters in a cell", longest)
        self.rows.append(cells)

    def _put(self, row: int, column: int, text: str) -> None:
        check_size(self.source, "columns", column + 1)
        cells = self.rows[row]
        self._count(max(1, column + 1 - len(cells)))
        cells.extend([""] * (column + 1 - len(cells)))
        cells[column] = text

    def note_formula(self, row: int, column: int, formula: str, *, calculated: bool) -> None:
        """A formula that sums up other rows is no result. One never calculated shows as "=..."."""
        total = _TOTAL.search(formula)
        if total and total[2] != total[3] and _column_of(total[1]) == column:
            self.totals.append((row, column))
        if not calculated and row < len(self.rows):
            self._put(row, column, "=" + formula[:60])

    def merge_down(self, first: int, last: int, column: int) -> None:
        """A cell that is merged over several rows speaks for each of them."""
        if first >= len(self.rows) or column >= len(self.rows[first]):
            return
        for row in range(first + 1, min(last + 1, len(self.rows))):
            self._put(row, column, self.rows[first][column])
            self.copies.append((row, column))


def _column_of(letters: str) -> int:
    return sum(26**power * (ord(c) - 64) for power, c in enumerate(reversed(letters.upper()))) - 1


def position(reference: str) -> tuple[int, int]:
    """The row and column of a reference such as "B7"."""
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]) - 1, _column_of(letters)
