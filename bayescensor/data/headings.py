"""Finding the row of headings among title rows, comments and units."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass

from bayescensor.data import notation, units
from bayescensor.data.notation import Says
from bayescensor.errors import listing
from bayescensor.text import counted

TOP = 300  # rows searched
RESULT_NAMES = (
    r"(?:lab|final|reported|analytical|sample|measured|test)?"
    r"(?:results?|values?|conc|concentrations?|measurements?|exposures?)(?:value)?|resval"
)


def key(heading: str) -> str:
    """A heading reduced to letters and digits, without its unit."""
    if unit := units.in_heading(heading):
        heading = re.sub(re.escape(unit).replace("/", "(?:/|_per_|_)"), "", heading)
    return re.sub(r"[\W_]", "", heading.casefold())


@dataclass
class Heading:
    names: list[str]
    first_data_row: int
    units: dict[str, str]
    notes: list[str]


def _is_value(cell: str) -> bool:
    says = notation.parse(cell, ".").says
    if says == Says.UNREADABLE:  # a mistyped number or a date is still no heading
        return bool(re.fullmatch(r"[<>≤≥]?[\d\s.,:/Oo-]*\d[\d\s.,:/Oo-]*|[<>≤≥] ?\d.*", cell))
    # ND, U, R and Na can head a column as well as fill one.
    return any(char.isdigit() for char in cell) and not cell[0].isalpha()


def _is_result_word(cell: str) -> bool:
    return notation.parse(cell, ".").says != Says.UNREADABLE and cell not in ("Na", "Nd")


def _is_annotation(cells: list[str]) -> bool:
    """A row of units, or the row of column widths in a USGS RDB file."""
    return all(units.is_unit(cell.strip("()[]")) for cell in cells) or (
        len(cells) > 2 and all(re.fullmatch(r"\d+[sdn]", cell) for cell in cells)
    )


def distinct_names(cells: list[str]) -> list[str]:
    """Name blank headings, and number repeated ones."""
    names: dict[str, None] = {}
    for position, cell in enumerate(cells, 1):
        name = base = cell.strip() or f"column {position}"
        copy = 1
        while name in names:
            copy += 1
            name = f"{base} #{copy}"
        names[name] = None
    return list(names)


def _heading_row(filled: dict[int, list[str]]) -> int | None:
    with_values = [row for row, cells in filled.items() if any(map(_is_value, cells))]
    sizes = Counter(len(filled[row]) for row in with_values or filled)
    usual = max(sizes, key=lambda size: (sizes[size], size))
    wide = {row: cells for row, cells in filled.items() if len(cells) >= max(0.6 * usual, 1)}
    worded = [
        row
        for row, cells in wide.items()
        if 2 * sum(map(_is_value, cells)) < len(cells)
        and not (_is_annotation(cells) or all(map(_is_result_word, cells)))
    ]
    for row in worded:
        if any(re.fullmatch(RESULT_NAMES, key(cell)) for cell in wide[row]):
            return row
    pure = [row for row in worded if row not in with_values]
    # Rows such as "Project,1234" can stand above the headings; the data is the longest run.
    borders = [-1, *pure, TOP + 1]
    runs = {
        start: sum(start < row < end and row in wide for row in with_values)
        for start, end in itertools.pairwise(borders)
    }
    start = next((row for row, run in runs.items() if run and run >= min(max(runs.values()), 4)), 0)
    if start < 0 or not pure:
        return None
    # Of neighbouring text rows, the fullest; in a single column, the nearest to the data.
    above = max((row for row in with_values if row < start and row in wide), default=-1)
    block = [row for row in pure if above < row <= start] or pure[:1]
    if usual == 1:
        return block[-1]
    fullest = [row for row in block if len(wide[row]) == max(len(wide[row]) for row in block)]
    return next((row for row in fullest if not any(map(_is_result_word, wide[row]))), fullest[0])


def locate(rows: list[list[str]]) -> Heading:
    """Find the headings in the top rows of a file, or make some up if it has none."""
    filled = {
        row: [cell.strip() for cell in cells if cell.strip()] for row, cells in enumerate(rows)
    }
    filled = {row: cells for row, cells in filled.items() if cells}
    uncommented = {row: cells for row, cells in filled.items() if not cells[0].startswith("# ")}
    filled = {row: cells for row, cells in uncommented.items() if cells != ["#"]} or filled
    found = _heading_row(filled)
    if found is None:
        width = max(len(rows[row]) for row in filled)
        return Heading(
            distinct_names(["result"] if width == 1 else [""] * width), min(filled), {}, []
        )
    names = distinct_names(rows[found])
    titles = [" ".join(cells) for row, cells in filled.items() if row < found]
    notes = [f"Passed over {counted(len(titles), 'row')} above the headings: {listing(titles, 3)}."]
    first, stated = found + 1, {}
    if first in filled and _is_annotation(filled[first]):
        stated = {
            name: f"({cell.strip(' ()[]')})" for name, cell in zip(names, rows[first], strict=False)
        }
        first += 1
    return Heading(names, first, stated, notes if titles else [])
