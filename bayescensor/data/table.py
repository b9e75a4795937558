"""A table as found in a file, and reading its columns as results, numbers or codes."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bayescensor.data import notation, units
from bayescensor.data.notation import Says
from bayescensor.data.numbers import AMBIGUOUS, decimal_clues
from bayescensor.errors import InputError, one_of
from bayescensor.findings import Finding, Remedy, caution

Array = NDArray[Any]
TEXT = pd.StringDtype("pyarrow")
_PLAIN = r"^[<>]?(?:\d+{0}?\d*|{0}\d+)(?:[eE][+-]?\d{{1,2}})?$"


@lru_cache(maxsize=8192)
def key(heading: str) -> str:
    """A heading reduced to letters and digits, without its unit."""
    if unit := units.in_heading(heading):
        spelled = re.escape(unit).replace("/", f"(?:/|{units.PER})")
        heading = re.sub(rf"(?<![^\W_]){spelled}(?![^\W_])", "", heading)
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFC", heading).casefold())


def unnumbered(heading: str) -> str:
    """The heading without the "#2" that tells repeated ones apart."""
    return re.sub(r" #\d+$", "", heading)


def _spell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return str(value).removesuffix(".0")
    return str(value).encode("utf-8", "replace").decode().removesuffix(" 00:00:00")


def as_text(column: pd.Series) -> pd.Series:
    """The column as trimmed text in one Unicode form, with "" for a missing value."""
    if column.dtype != TEXT:
        try:
            codes, values = pd.factorize(column)
        except (TypeError, UnicodeError):  # cells that hold lists or the like
            codes, values = np.arange(len(column)), column
        texts = pd.array([*map(_spell, values), ""], dtype=TEXT)
        column = pd.Series(texts.take(codes), index=column.index)
    column = column.fillna("").str.strip()
    if pc.all(pc.string_is_ascii(pa.array(column))).as_py() is False:
        codes, values = pd.factorize(column)
        composed = pd.array([unicodedata.normalize("NFC", text) for text in values], dtype=TEXT)
        column = pd.Series(composed.take(codes), index=column.index, name=column.name)
    return column


def _matches(texts: pd.Series, pattern: str) -> Array:
    found = pc.match_substring_regex(pa.array(texts), pattern)
    return np.array(found.to_numpy(zero_copy_only=False), dtype=bool)


@dataclass(frozen=True)
class Levels:
    """A column as its distinct texts, so that each is looked at once however long the file is."""

    codes: Array  # each row's place in `texts`
    texts: pd.Series

    @classmethod
    def of(cls, column: pd.Series) -> Self:
        if column.dtype == object or isinstance(column.dtype, pd.ArrowDtype):
            column = as_text(column)
        codes, values = pd.factorize(column)
        texts = as_text(pd.Series(values))
        if (codes < 0).any():
            texts = pd.concat([texts, pd.Series([""], dtype=TEXT)])
        merged, distinct = pd.factorize(texts)
        if len(distinct) < len(texts) or len(texts) > len(values):
            codes = merged[codes]
        return cls(codes, pd.Series(distinct, dtype=TEXT))

    @classmethod
    def constant(cls, text: str, rows: int) -> Self:
        return cls(np.zeros(rows, np.int8), pd.Series([text], dtype=TEXT))

    def __getitem__(self, row: int) -> str:
        return str(self.texts.iloc[self.codes[row]])

    def where(self, test: Callable[[str], object]) -> Array:
        """The rows whose text passes a test."""
        return self._spread([bool(test(text)) for text in self.texts.tolist()])

    def matching(self, pattern: str) -> Array:
        """The rows whose text holds a pattern, in any case. Quick, but without look-arounds."""
        return self._spread(_matches(self.texts, f"(?i){pattern}"))

    def _spread(self, chosen: list[bool] | Array) -> Array:
        if not np.any(chosen):
            return np.zeros(len(self.codes), bool)
        return np.asarray(np.asarray(chosen)[self.codes])

    def found(self, rows: Array | None = None) -> list[str]:
        """The texts in these rows, without the empty one."""
        texts = self.texts
        if rows is not None:
            texts = texts[np.bincount(self.codes[rows], minlength=len(texts)) > 0]
        return [text for text in texts.tolist() if text]

    def renamed(self, texts: Iterable[str]) -> "Levels":
        """With a new text in place of each old one."""
        merged, distinct = pd.factorize(pd.Series(list(texts), dtype=TEXT))
        return Levels(merged[self.codes], pd.Series(distinct, dtype=TEXT))

    def overlaid(self, rows: Array, other: "Levels | None") -> "Levels":
        """With the other's texts in these rows, where it has any."""
        if other is None or not rows.any() or not other.found():
            return self
        rows = rows & other.where(bool)
        codes = np.where(rows, other.codes.astype(int) + len(self.texts), self.codes)
        return Levels(codes, self.texts).renamed([*self.texts, *other.texts])


class Cells(NamedTuple):
    """`notation.Cell` for a whole column."""

    says: Array
    number: Array
    second: Array
    unit: Levels | None = None  # None if no cell names one
    code: Levels | None = None


@dataclass
class Markup:
    """What a source shows beside its cells. Rows are given by their lines."""

    above: list[list[str]] = field(default_factory=list)  # the rows above the headings
    aliases: dict[str, str] = field(default_factory=dict)  # lower headings of a two-row header
    hidden: list[int] = field(default_factory=list)
    totals: dict[str, list[int]] = field(default_factory=dict)  # formulas that sum up a column
    merged: dict[str, list[int]] = field(default_factory=dict)  # copies of the cell above
    missing: dict[str, list[str]] = field(default_factory=dict)  # labels of codes read as empty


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
    findings: list[Finding] = field(default_factory=list)
    markup: Markup = field(default_factory=Markup)
    bases: dict[str, float] = field(default_factory=dict)  # of the columns that hold logarithms
    codes: list[float] = field(
        default_factory=list
    )  # numbers in them that stand for something else
    _levels: dict[str, Levels] = field(default_factory=dict, init=False, repr=False)
    _samples: dict[str, list[str]] = field(default_factory=dict, init=False, repr=False)

    @property
    def names(self) -> list[str]:
        return list(self.keys)

    @cached_property
    def keys(self) -> dict[str, str]:
        """Each heading, reduced for matching."""
        return {name: key(unnumbered(name)) for name in self.frame.columns}

    def find(self, name: str, option: str | None = None) -> str:
        """The heading that the user means, forgiving case, stray spaces and a unit left out."""
        same = [
            heading
            for heading in self.names
            if notation.tidy(heading).casefold() == notation.tidy(str(name)).casefold()
        ]
        same = same or [heading for heading in self.names if key(heading) == key(str(name)) != ""]
        if name not in same and len(same) == 1:
            return same[0]
        if not same and name in self.markup.aliases:
            return self.markup.aliases[name]
        return one_of(f"column of {self.source}:", name, self.names, option)

    def where(self, row: int) -> str:
        return f"{self.place.capitalize()} {self.lines[row]} of {self.source}"

    def refuse(self, rows: Array | pd.Series, what: str) -> None:
        """Stop at the first of the marked rows, if there are any."""
        if rows.any():
            raise InputError(f"{self.where(int(np.argmax(rows)))} {what}")

    def text(self, name: str) -> pd.Series:
        return as_text(self.frame[name])

    def missing(self, name: str) -> Array:
        """The rows where a column is empty or, among numbers, says NA or the like."""
        numbers = None if self.frame[name].dtype == "category" else self.numbers(name)
        empty = (self.text(name) == "").to_numpy(bool)
        return np.asarray(empty if numbers is None else np.isnan(numbers))

    def refuse_blanks(self, *names: str) -> None:
        for name in names:
            self.refuse(self.missing(name), f"has no {name!r}. Fill it in.")

    def levels(self, name: str) -> Levels:
        if name not in self._levels:
            self._levels[name] = Levels.of(self.frame[name])
        return self._levels[name]

    def sample(self, name: str) -> list[str]:
        """Distinct texts from all over a column: enough to tell what it holds."""
        if name not in self._samples:
            column = self.frame[name]
            spread = as_text(column.iloc[:: max(1, len(column) // 5000)]).unique()
            self._samples[name] = [text for text in spread[:300].tolist() if text]
        return self._samples[name]

    def keep(self, rows: Array) -> Self:
        frame = self.frame.iloc[rows].reset_index(drop=True)
        return replace(self, frame=frame, lines=self.lines[rows])

    def labelled(self, name: str, text: str) -> Self:
        """With one more column. What is known of the others is worked out once, for all copies."""
        found = replace(self, frame=self.frame.assign(**{name: text}))
        for other in (other for other in self.names if other != name):
            found._levels[other], found._samples[other] = self.levels(other), self.sample(other)
        return found

    def _clues_elsewhere(self, name: str) -> set[str]:
        numbers = (
            text
            for other in self.names
            if other != name and self.frame[other].dtype.kind not in "biuf"
            for text in self.sample(other)
            if re.fullmatch(r"[<>-]? ?[\d.,]+", text)
        )
        return decimal_clues(numbers)

    def _decimal_mark(self, name: str, texts: pd.Series, plain: Array) -> str | None:
        """The mark that settles 1,234 and 1.234 in this column, if the file shows one."""
        if self.decimal:
            return self.decimal
        odd = texts[~plain].tolist()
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
        """Read a column of notation."""
        cells = self._as_written(name)
        for numbers in (cells.number, cells.second) if name in self.bases else ():
            logs = ~np.isin(numbers, self.codes)
            with np.errstate(over="ignore"):
                numbers[logs] = self.bases[name] ** numbers[logs]
        return cells

    def _as_written(self, name: str) -> Cells:
        """Plain cells go through Arrow; the rest, once each, by hand."""
        column = self.frame[name]
        if column.dtype.kind in "iuf":
            number = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
            says = np.select(
                [np.isnan(number), np.isinf(number)], [Says.NOTHING, Says.UNREADABLE], Says.DETECT
            )
            return Cells(says.astype(np.int8), number, np.full(len(column), np.nan))
        levels = self.levels(name)
        texts = simple = levels.texts
        plain = _matches(texts, _PLAIN.format(r"\."))
        decimal = self._decimal_mark(name, texts, plain)
        if decimal != ".":
            if not self.typed:
                plain &= ~_matches(texts, rf"^[<>]?{AMBIGUOUS}$")
            if decimal == ",":
                plain |= _matches(texts, _PLAIN.format(","))
                simple = texts.str.replace(",", ".")
        says = np.full(len(texts), Says.DETECT, np.int8)
        says[texts.str.startswith("<").to_numpy(bool)] = Says.BELOW
        says[texts.str.startswith(">").to_numpy(bool)] = Says.ABOVE
        number, second = np.full((2, len(texts)), np.nan)
        digits = pc.ascii_ltrim(pa.array(simple[plain]), "<>")
        number[plain] = pc.cast(digits, "float64").to_numpy(zero_copy_only=False)
        odd = np.flatnonzero(~plain | np.isinf(number))
        distinct = texts.iloc[odd].tolist()
        unit, code = [""] * len(texts), [""] * len(texts)
        for level, text in zip(odd, distinct, strict=True):
            cell = notation.parse(text, decimal)
            says[level], number[level], second[level], unit[level], code[level] = cell
        rows = levels.codes
        self._explain_separators(name, says[rows], decimal, distinct)
        return Cells(
            says[rows],
            number[rows],
            second[rows],
            levels.renamed(unit) if any(unit) else None,
            levels.renamed(code) if any(code) else None,
        )

    def _explain_separators(
        self, name: str, says: Array, decimal: str | None, texts: list[str]
    ) -> None:
        if (unclear := np.flatnonzero(says == Says.AMBIGUOUS)).size:
            raise InputError(
                f"{self.where(unclear[0])} has {self.text(name).iloc[unclear[0]]!r} in {name!r}: "
                "a decimal comma or point, or a thousands separator? Nothing in the file settles "
                "it.",
                Remedy("decimal", [".", ","]),
                advice="Give --decimal , or --decimal . to name the decimal mark.",
            )
        other = "," if decimal == "." else "."
        grouped = re.compile(rf"(?<![\d.,])[1-9]\d{{0,2}}[{other}]\d{{3}}(?![\d.,])")
        example = next((text for text in texts if grouped.search(text)), None)
        if example and not self.decimal:
            message = (
                f"In {example!r}, {other!r} was read as a thousands separator, since other numbers "
                f"in the file have {decimal!r} as their decimal mark. --decimal overrides this."
            )
            self.findings.append(
                caution("thousands-separator", message, Remedy("decimal", [".", ","]))
            )

    def numbers(self, name: str) -> Array | None:
        """The column as numbers, NaN where missing; None if it holds other text."""
        cells = self.cells(name)
        lettered = self.frame[name].dtype.kind not in "iuf" and bool(
            self.text(name)[cells.says == Says.DETECT].str.contains("[a-df-zA-DF-Z]").any()
        )
        return None if lettered or (cells.says > Says.DETECT).any() else cells.number


def named(table: Table, pattern: str) -> list[str]:
    """The columns whose reduced heading matches."""
    matches = re.compile(pattern).fullmatch
    return [name for name, reduced in table.keys.items() if matches(reduced)]


def numbered_by(frame: pd.DataFrame, names: Iterable[str]) -> Array:
    """A number for each row, shared by the rows that have the same values in these columns."""
    number = np.zeros(len(frame), int)
    for name in names:
        levels = Levels.of(frame[name])
        number = pd.factorize(number * len(levels.texts) + levels.codes)[0]
    return number
