"""A table as found in a file, and reading its columns as results, numbers or codes."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bayescensor.data import notation
from bayescensor.data.headings import key
from bayescensor.data.notation import Says
from bayescensor.data.numbers import AMBIGUOUS, decimal_clues
from bayescensor.errors import InputError, one_of

Array = NDArray[Any]
TEXT = pd.StringDtype("pyarrow")
_PLAIN = r"^[<>]?(?:\d+{0}?\d*|{0}\d+)(?:[eE][+-]?\d{{1,2}})?$"


class Cells(NamedTuple):
    """`notation.Cell` for a whole column."""

    says: Array
    number: Array
    second: Array
    unit: pd.Series | None  # None if no cell names one


def _spell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return str(value).removesuffix(".0")
    return str(value).encode("utf-8", "replace").decode().removesuffix(" 00:00:00")


def as_text(column: pd.Series) -> pd.Series:
    """The column as trimmed text, with "" for a missing value."""
    if column.dtype != TEXT:
        try:
            codes, values = pd.factorize(column)
        except (TypeError, UnicodeError):  # cells that hold lists or the like
            codes, values = np.arange(len(column)), column
        texts = pd.array([*map(_spell, values), ""], dtype=TEXT)
        column = pd.Series(texts.take(codes), index=column.index)
    return column.fillna("").str.strip()


def map_distinct(column: pd.Series, read: Callable[[str], Any]) -> Array:
    """Apply `read` once to each distinct text."""
    codes, values = pd.factorize(as_text(column))
    return np.asarray(np.array([read(value) for value in values])[codes])


def _matches(texts: Any, pattern: str) -> Array:
    return np.array(pc.match_substring_regex(texts, pattern), dtype=bool)


@dataclass
class Table:
    """Cells under their headings, with each row's place in the source."""

    frame: pd.DataFrame
    lines: Array
    source: str
    place: str = "line"  # what the source calls a row
    typed: bool = False  # numbers were stored as numbers, so a point is a decimal point
    delimiter: str | None = None
    decimal: str | None = None  # as stated by the user
    descriptions: dict[str, str] = field(default_factory=dict)  # SAS labels, or a row of units
    notes: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return list(self.frame.columns)

    def find(self, name: str) -> str:
        """The heading that the user means, forgiving case, stray spaces and a unit left out."""
        same = [
            heading
            for heading in self.names
            if notation.tidy(heading).casefold() == notation.tidy(str(name)).casefold()
        ]
        same = same or [heading for heading in self.names if key(heading) == key(str(name)) != ""]
        if name not in same and len(same) == 1:
            return same[0]
        return one_of(f"column of {self.source}:", name, self.names)

    def where(self, row: int) -> str:
        return f"{self.place.capitalize()} {self.lines[row]} of {self.source}"

    def text(self, name: str) -> pd.Series:
        return as_text(self.frame[name])

    def sample(self, name: str) -> list[str]:
        """Distinct texts from all over a column: enough to tell what it holds."""
        column = self.frame[name]
        spread = as_text(column.iloc[:: max(1, len(column) // 5000)]).unique()
        return [text for text in spread[:300] if text]

    def keep(self, rows: Array) -> Self:
        frame = self.frame[rows].reset_index(drop=True)
        return replace(self, frame=frame, lines=self.lines[rows])

    def _clues_elsewhere(self, name: str) -> set[str]:
        numbers = (
            text
            for other in self.names
            if other != name and self.frame[other].dtype.kind not in "biuf"
            for text in self.sample(other)
            if re.fullmatch(r"[<>-]? ?[\d.,]+", text)
        )
        return decimal_clues(numbers)

    def _decimal_mark(self, name: str, texts: Any, plain: Array, odd: list[str]) -> str | None:
        """The mark that settles 1,234 and 1.234 in this column, if the file shows one."""
        if self.decimal:
            return self.decimal
        commas = [text for text in odd if re.search(r",\d", text)]
        if not commas and (self.typed or self.delimiter in (",", None)):
            return "."
        dotted = plain & _matches(texts, r"\.") & ~_matches(texts, rf"^[<>]?{AMBIGUOUS}$")
        clues = decimal_clues(odd[:5000]) | ({"."} if dotted.any() and not self.typed else set())
        if not clues:
            clues = self._clues_elsewhere(name) - ({"."} if self.typed else set())
            if not commas:
                return None if clues == {","} else "."
            clues = clues or ({","} if self.delimiter == ";" else set())
        return clues.pop() if len(clues) == 1 else None

    def cells(self, name: str) -> Cells:
        """Read a column of notation. Plain cells go through Arrow; the rest, once each, by hand."""
        column = self.frame[name]
        second = np.full(len(column), np.nan)
        if column.dtype.kind in "iuf":
            number = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
            says = np.select(
                [np.isnan(number), np.isinf(number)], [Says.NOTHING, Says.UNREADABLE], Says.DETECT
            )
            return Cells(says.astype(np.int8), number, second, None)
        texts = pa.array(self.text(name))
        plain = _matches(texts, _PLAIN.format(r"\."))
        odd = pc.unique(texts.filter(~plain)).to_pylist()
        decimal = self._decimal_mark(name, texts, plain, odd)
        simple = texts
        if decimal != ".":
            if not self.typed:
                plain &= ~_matches(texts, rf"^[<>]?{AMBIGUOUS}$")
            if decimal == ",":
                plain |= _matches(texts, _PLAIN.format(","))
                simple = pc.replace_substring(texts, ",", ".")
        says = np.full(len(column), Says.DETECT, np.int8)
        says[np.array(pc.starts_with(texts, "<"), dtype=bool)] = Says.BELOW
        says[np.array(pc.starts_with(texts, ">"), dtype=bool)] = Says.ABOVE
        number = second.copy()
        number[plain] = np.asarray(pc.cast(pc.ascii_ltrim(simple.filter(plain), "<>"), "float64"))
        plain &= ~np.isinf(number)
        if plain.all():
            return Cells(says, number, second, None)
        codes, distinct = pd.factorize(self.text(name)[~plain])
        parsed = [notation.parse(text, decimal) for text in distinct]
        for target, found in zip((says, number, second), zip(*parsed, strict=True), strict=False):
            target[~plain] = np.array(found)[codes]
        self._explain_separators(name, says, decimal, list(distinct))
        unit = None
        if any(cell.unit for cell in parsed):
            unit = pd.Series("", index=column.index, dtype=object)
            unit[~plain] = np.array([cell.unit for cell in parsed], dtype=object)[codes]
        return Cells(says, number, second, unit)

    def _explain_separators(
        self, name: str, says: Array, decimal: str | None, texts: list[str]
    ) -> None:
        if (unclear := np.flatnonzero(says == Says.AMBIGUOUS)).size:
            raise InputError(
                f"{self.where(unclear[0])} has {self.text(name).iloc[unclear[0]]!r} in {name!r}: "
                "a decimal comma or point, or a thousands separator? Nothing in the file settles "
                "it. Give --decimal , or --decimal . to name the decimal mark."
            )
        other = "," if decimal == "." else "."
        grouped = re.compile(rf"(?<![\d.,])[1-9]\d{{0,2}}[{other}]\d{{3}}(?![\d.,])")
        example = next((text for text in texts if grouped.search(text)), None)
        if example and not self.decimal:
            self.notes.append(
                f"In {example!r}, {other!r} was read as a thousands separator, since other numbers "
                f"in the file have {decimal!r} as their decimal mark. --decimal overrides this."
            )

    def numbers(self, name: str) -> Array | None:
        """The column as numbers, NaN where missing; None if it holds other text."""
        cells = self.cells(name)
        lettered = self.frame[name].dtype.kind not in "iuf" and bool(
            self.text(name)[cells.says == Says.DETECT].str.contains("[a-df-zA-DF-Z]").any()
        )
        return None if lettered or (cells.says > Says.DETECT).any() else cells.number
