"""What a column holds, judged from a sample of its cells."""

import re

from bayescensor.data import notation, units
from bayescensor.data.notation import Cell, Says
from bayescensor.data.table import Table, key, unnumbered
from bayescensor.reading.substances import is_substance

MOST_CODES = 12  # a column with more distinct texts is not a flag
_NOT_A_CODE = r"[<>-]?\d*(?:[.,:/-]\d*[1-9]|:\d)|\d{3}"  # a measurement, a date or an identifier
_ENOUGH = 80  # distinct cells, to tell numbers from labels


def is_headed(name: str, *patterns: str) -> bool:
    return bool(re.fullmatch("|".join(patterns), key(unnumbered(name))))


def is_missing(text: str) -> bool:
    return notation.word(text) == Says.NOTHING


def texts(table: Table, name: str) -> list[str]:
    """The sample, without spellings of a missing value."""
    return [text for text in table.sample(name) if not is_missing(text)]


def _parsed(table: Table, name: str, most: int | None = None) -> list[Cell]:
    return [notation.parse(text, ".") for text in table.sample(name)[:most]]


def holds_results(table: Table, name: str) -> bool:
    """Whether a column is mostly numbers or laboratory notation."""
    cells = _parsed(table, name, _ENOUGH)
    unreadable = sum(cell.says == Says.UNREADABLE for cell in cells)
    numbers = sum(cell.says != Says.UNREADABLE and cell.number == cell.number for cell in cells)
    backwards = any(cell.says == Says.BETWEEN and cell.second < cell.number for cell in cells)
    return numbers > unreadable and not backwards


def holds_censored_results(table: Table, name: str) -> bool:
    if table.frame[name].dtype.kind in "iuf":
        return False
    return any(cell.says in (Says.BELOW, Says.ABOVE) for cell in _parsed(table, name))


def is_yes_or_no(table: Table, name: str) -> bool:
    found = texts(table, name)
    return bool(found) and all(notation.truth(text) is not None for text in found)


def holds_concentration_units(table: Table, name: str) -> bool:
    found = texts(table, name)[:_ENOUGH]
    known = sum(units.may_be_of_results(text) or units.is_logarithmic(text) for text in found)
    return known > 0 and 2 * known >= len(found) and any(map(units.may_be_of_results, found))


def is_undetected_analyte(table: Table, name: str) -> bool:
    """A column of nothing but ND is another analyte's, and not a flag on every result."""
    found = table.sample(name)
    words = bool(found) and all(notation.word(text) in (Says.BELOW, Says.NOTHING) for text in found)
    return words and (is_substance(name) or not table.levels(name).where(is_missing).any())


def holds_codes(table: Table, name: str) -> bool:
    found = table.sample(name)
    return len(found) <= MOST_CODES and not any(re.match(_NOT_A_CODE, text) for text in found)


def is_short_code(text: str) -> bool:
    """As opposed to a word or a sentence."""
    return len(text) <= 2 or (len(text) <= 4 and not re.search("[a-z]{3}", text))


def censors(text: str) -> bool:
    return notation.qualifier(text) in (Says.BELOW, Says.ABOVE)


def shape(label: str) -> str:
    """What a series of identifiers has in common.

    >>> shape("MW-12"), shape("Action level")
    ('a-9', 'a a')
    """
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", "a", label))
