"""Numbers as typed: decimal commas, thousands separators and the clues that tell them apart."""

import math
import re
from collections.abc import Iterable

# Any run of digits and separators; `to_float` decides whether it is really a number.
NUMBER = r"[+-]?(?:\d(?:[\d.,']|[ ](?=\d{3}))*|[.,]\d+)(?:e[+-]?\d+|\s?[x×*]\s?10\^[+-]?\d+)?"
AMBIGUOUS = r"[1-9]\d{0,2}[.,]\d{3}"
_OTHER = {".": ",", ",": "."}


class AmbiguousNumber(ValueError):
    """A number such as 1,234, with no clue to its decimal mark."""


def _readings(digits: str) -> dict[str, str]:
    """What `digits` means under each decimal mark that can apply."""
    found = {}
    for mark, other in _OTHER.items():
        grouped = rf"[1-9]\d{{0,2}}(?:[{other}' ]\d{{3}})+"
        if re.fullmatch(rf"(?:{grouped}|\d*)(?:[{mark}]\d*)?", digits):
            found[mark] = re.sub(rf"[{other}' ]", "", digits).replace(mark, ".")
    return found


def to_float(text: str, decimal: str | None) -> float:
    """Read one lower-case number; `decimal` matters only where both marks make sense.

    >>> to_float("0,5", None), to_float("1,234", "."), to_float("1,234", ",")
    (0.5, 1234.0, 1.234)
    """
    digits, _, power = re.sub(r"\s?[x×*]\s?10\^", "e", text).lstrip("+-").partition("e")
    readings = _readings(digits)
    if len(set(readings.values())) > 1:
        if power:
            decimal = "," if "," in digits else "."
        if decimal is None:
            raise AmbiguousNumber(text)
        readings = {decimal: readings[decimal]}
    if not readings:
        raise ValueError(text)
    value = float(f"{next(iter(readings.values()))}e{power or 0}")
    if math.isinf(value):
        raise ValueError(text)
    return -value if text.startswith("-") else value


def decimal_clues(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    clues = set()
    for cell in cells:
        for digits in re.findall(r"\d[\d.,]*\d|[.,]\d+", cell):
            if len(readings := _readings(digits)) == 1:
                clues |= set(readings)
    return clues
