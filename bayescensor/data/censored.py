"""`CensoredData`: validated measurements, each a lower and an upper bound."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from bayescensor.data import notation, units
from bayescensor.data.groups import Groups, column_names, refuse_mixed_analytes, where_remedy
from bayescensor.data.provenance import Reading
from bayescensor.data.table import Array, Table, as_text
from bayescensor.errors import InputError, listing, positive
from bayescensor.files import PathLike
from bayescensor.findings import Finding, Remedy, caution, note, ranked
from bayescensor.surface import Surface
from bayescensor.text import counted, printable

Column: TypeAlias = Iterable[object]  # one entry a result
Columns: TypeAlias = Mapping[str, Column] | pd.DataFrame | None


class Counts(TypedDict):
    rows: int
    detected: int
    left_censored: int
    right_censored: int
    interval: int
    skipped: int
    sum_detected: float
    sum_left_limits: float
    unit: str | None


def _frame(columns: Columns, **given: Any) -> pd.DataFrame:
    """Line up sequences by position, whatever their pandas indexes."""
    series = {}
    for name, values in given.items():
        if isinstance(values, str | bytes | dict) or not np.iterable(values):
            raise InputError(f"{name!r} is {values!r}. Give a list, with one entry a result.")
        if getattr(values, "ndim", 1) != 1:
            raise InputError(f"{name!r} has several dimensions. Give a single column.")
        series[name] = pd.Series(values if hasattr(values, "dtype") else list(values))
    for name, values in pd.DataFrame(columns).items():
        series.setdefault(str(name), values)
    if len({len(values) for values in series.values()}) > 1:
        lengths = ", ".join(f"{name!r} has {len(values)}" for name, values in series.items())
        raise InputError(f"The lengths differ: {lengths}. Give one entry a result in each.")
    return pd.DataFrame({name: values.reset_index(drop=True) for name, values in series.items()})


def _read(source: object, **options: Any) -> "CensoredData":
    from bayescensor.reading.reader import read

    return read(source, **options)


class CensoredData(Surface):
    """Measurements in their original order, each known to lie within two bounds.

    A detect has equal bounds, a non-detect a lower bound of 0, and a result above the range an
    infinite upper bound. Make one with `bayescensor.read` or a `from_` method.

    Attributes
    ----------
    lower, upper
        The bounds, in the measurements' unit. Decibels are held as energies, 10^(L/10).
    unit
        The unit, if known. None where analytes differ in theirs: see `group_units`.
    columns
        A DataFrame of the other columns, one row a usable result.

    Examples
    --------
    >>> CensoredData.from_strings(["<0.1", "0.21", "[0.1-0.3]", ">5"])
    CensoredData(4 results: 1 detected, 1 left-censored, 1 right-censored, 1 in an interval)
    """

    _offered = (
        "lower upper unit columns counts detected skipped findings notes to_strings recensor "
        "group_units from_strings from_flags from_bounds"
    )

    def __init__(
        self,
        lower: Array,
        upper: Array,
        unit: str | None = None,
        columns: pd.DataFrame | None = None,
        reading: Reading | None = None,
        completed: Array | None = None,
    ) -> None:
        self.lower, self.upper = np.array(lower, dtype=float), np.array(upper, dtype=float)
        if self.lower.ndim != 1 or self.lower.shape != self.upper.shape:
            raise InputError("The bounds must be two sequences of one length.")
        valid = (self.lower >= 0) & (self.lower <= self.upper) & (self.upper > 0)
        valid &= np.isfinite(self.lower) & ((self.lower > 0) | np.isfinite(self.upper))
        if not valid.all():
            row = int(valid.argmin())
            raise InputError(
                f"Row {row + 1} has the bounds {self.lower[row]:g} and {self.upper[row]:g}. "
                "Use CensoredData.from_bounds, which handles missing and open bounds."
            )
        self.lower.flags.writeable = self.upper.flags.writeable = False
        self.unit = unit
        self.columns = pd.DataFrame(index=range(len(self))) if columns is None else columns
        self.reading = reading or Reading(np.arange(1, len(self) + 1))
        # (set, row) draws of joined rows that have a censored part; NaN for the other rows.
        self.completed = completed

    @classmethod
    def empty(cls, unit: str | None = None) -> "CensoredData":
        return cls(np.empty(0), np.empty(0), unit)

    @classmethod
    def from_strings(
        cls,
        values: Column,
        *,
        limit: float | None = None,
        unit: str | None = None,
        columns: Columns = None,
        skip_unusable: bool = False,
    ) -> "CensoredData":
        """From laboratory notation, such as "0.21", "<0.1", ">5" and "[2-5]", or plain numbers."""
        frame = _frame(columns, result=values)
        options = {"limit": limit, "unit": unit, "skip_unusable": skip_unusable}
        return _read(frame, value="result", layout="notation", **options)

    @classmethod
    def from_flags(
        cls,
        values: Column,
        censored: Column,
        *,
        limit: float | None = None,
        unit: str | None = None,
        columns: Columns = None,
        skip_unusable: bool = False,
    ) -> "CensoredData":
        """From values and flags; where the flag is true, the value is a detection limit."""
        frame = _frame(columns, value=values, censored=censored)
        options = {"limit": limit, "unit": unit, "skip_unusable": skip_unusable}
        return _read(frame, value="value", censored="censored", layout="notation", **options)

    @classmethod
    def from_bounds(
        cls,
        lower: Column,
        upper: Column,
        *,
        limit: float | None = None,
        unit: str | None = None,
        columns: Columns = None,
        skip_unusable: bool = False,
    ) -> "CensoredData":
        """From bounds. A lower bound of 0 or NaN is open, and so is an upper one of inf or NaN."""
        frame = _frame(columns, lower=lower, upper=upper)
        options = {"limit": limit, "unit": unit, "skip_unusable": skip_unusable}
        return _read(frame, lower="lower", upper="upper", layout="notation", **options)

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def detected(self) -> Array:
        """Which rows are detects."""
        return np.asarray(self.lower == self.upper)

    @property
    def skipped(self) -> pd.DataFrame:
        """The rows that were left out: line, text and reason."""
        return self.reading.skipped.copy()

    @property
    def findings(self) -> list[Finding]:
        """What was converted, assumed or left in doubt in reading, the gravest first."""
        return ranked(self.reading.findings)

    @property
    def notes(self) -> list[str]:
        """The texts of the `findings`."""
        return [finding.text for finding in self.findings]

    def changed(self, columns: pd.DataFrame | None = None, **of_reading: object) -> "CensoredData":
        """The same results, with other columns or with other fields of their `Reading`."""
        other = copy.copy(self)
        other.columns = self.columns if columns is None else columns
        other.reading = replace(self.reading, **of_reading)  # type: ignore[arg-type]
        return other

    def with_findings(self, findings: Iterable[Finding]) -> "CensoredData":
        return self.changed(findings=[*self.findings, *findings])

    def as_stated(self, values: Array | float) -> Array:
        """Values like the bounds, on the scale that the user knows them on."""
        return units.decibels(values) if units.is_decibels(self.unit) else np.asarray(values)

    def counts(self) -> Counts:
        """The counts by kind that every analysis states."""
        left, right, skipped = self.lower == 0, np.isinf(self.upper), len(self.reading.skipped)
        return {
            "rows": len(self) + skipped,
            "detected": int(self.detected.sum()),
            "left_censored": int(left.sum()),
            "right_censored": int(right.sum()),
            "interval": int((~(self.detected | left | right)).sum()),
            "skipped": skipped,
            "sum_detected": float(np.sort(self.as_stated(self.upper[self.detected])).sum()),
            "sum_left_limits": float(np.sort(self.as_stated(self.upper[left])).sum()),
            "unit": self.unit,
        }

    def to_strings(self) -> list[str]:
        """Each result in laboratory notation."""
        lower = np.where(self.lower > 0, self.as_stated(self.lower), 0)
        upper = self.as_stated(self.upper)
        return list(map(notation.spell, lower.tolist(), upper.tolist()))

    def recensor(self, limit: float | None = None) -> "CensoredData":
        """Censor everything below one limit; by default, the highest in the data.

        An interval that straddles the limit keeps its upper bound and loses its lower one.
        """
        if self.reading.units:
            return self.in_one_unit("Re-censoring").recensor(limit)
        if limit is None:
            limit = float(self.upper[self.lower == 0].max(initial=0))
            if limit == 0:
                return self
        positive("The limit", limit)
        below = (self.lower < limit) & np.isfinite(self.upper)
        lower = np.where(below, 0, self.lower)
        upper = np.where(below, np.maximum(self.upper, limit), self.upper)
        changed = int(((lower != self.lower) | (upper != self.upper)).sum())
        text = f"Re-censored at {limit:g}, which changed {counted(changed, 'result')}."
        options = self.reading.options | {"recensor": limit}
        reading = replace(
            self.reading, findings=[*self.findings, note("recensored", text)], options=options
        )
        return CensoredData(lower, upper, self.unit, self.columns, reading)

    def subset(self, rows: Array) -> "CensoredData":
        whole = self.reading
        reading = replace(
            whole,
            lines=whole.lines[rows],
            skipped=whole.skipped.iloc[:0],
            skipped_columns=whole.skipped_columns.iloc[:0],
        )
        columns = self.columns.iloc[rows].reset_index(drop=True)
        unit = self.unit
        if whole.units and len(found := set(self.row_units()[rows])) == 1:
            unit, reading = found.pop() or None, replace(reading, units={})
        completed = None if self.completed is None else self.completed[:, rows]
        return CensoredData(self.lower[rows], self.upper[rows], unit, columns, reading, completed)

    def skipping(self, rows: Array, reason: str) -> "CensoredData":
        """With the marked rows among the skipped ones, and a note that says so."""
        if not rows.any():
            return self
        whole, kept = self.reading, self.subset(~rows)
        lost = {"line": whole.lines[rows], "text": self.subset(rows).to_strings(), "reason": reason}
        text = (
            f"Skipped {counted(int(rows.sum()), 'row')} where {reason} "
            f"({whole.place}s {listing(whole.lines[rows], 5)})."
        )
        skipped = [whole.skipped, pd.DataFrame(lost)][whole.skipped.empty :]
        columns = [whole.skipped_columns, self.columns[rows]][whole.skipped.empty :]
        return kept.changed(
            findings=[*self.findings, caution("skipped-rows", text)],
            skipped=pd.concat(skipped, ignore_index=True),
            skipped_columns=pd.concat([part.astype(object) for part in columns], ignore_index=True),
        )

    def row_units(self) -> Array:
        """Each row's unit, or "" where none is stated. They differ only between analytes."""
        if not self.reading.units:
            return np.full(len(self), self.unit or "", object)
        analytes = as_text(self.columns[self.reading.analyte]).astype(object)
        return np.asarray(analytes.map(self.reading.units).fillna("").to_numpy(object))

    def in_one_unit(self, purpose: str) -> "CensoredData":
        """With all analytes in the commonest of their units, which `purpose` needs."""
        if not self.reading.units:
            return self
        found, own, counts = np.unique(self.row_units(), return_inverse=True, return_counts=True)
        target = found[counts.argmax()]
        try:
            factors = np.array([units.factor(unit, target) for unit in found])[own]
        except InputError as error:
            raise InputError(
                f"{purpose} needs one unit, but the analytes are in {listing(found)}.",
                where_remedy(self.reading.analyte or "", self.reading.units),
                Remedy("analyte", list(self.reading.units)),
                advice="Pick those of one kind with --where or --analyte.",
            ) from error
        kept = [finding for finding in self.findings if finding.kind != "own-units"]
        text = f"{purpose} needs one unit, so all analytes were converted to {target!r}."
        reading = replace(self.reading, findings=[*kept, note("converted", text)], units={})
        completed = None if self.completed is None else self.completed * factors
        bounds = self.lower * factors, self.upper * factors
        return CensoredData(*bounds, target, self.columns, reading, completed)

    def group_units(self, by: str | Sequence[str] | None) -> dict[str, str | None]:
        """Each group's unit, by its label. They differ only between analytes."""
        groups = self.grouped(by)
        if groups.units is None:
            return dict.fromkeys(groups.labels, self.unit)
        return {
            label: unit or None for label, unit in zip(groups.labels, groups.units, strict=True)
        }

    def log_bounds(self) -> tuple[Array, Array]:
        with np.errstate(divide="ignore"):  # a non-detect's lower bound becomes minus infinity
            return np.log(self.lower), np.log(self.upper)

    def table(self) -> Table:
        """The other columns, ready to be read as numbers or dates."""
        r = self.reading
        about = r.source, r.place, r.typed, r.delimiter, r.decimal, r.descriptions
        return Table(self.columns, r.lines, *about)

    def grouped(self, by: str | Sequence[str] | None) -> Groups:
        if not len(self):
            raise InputError(
                f"{self.reading.source} has no usable results. "
                "See why with `bayescensor check`, or data.skipped."
            )
        names = [self.table().find(name, "by") for name in column_names(by)]
        if self.reading.analyte:
            refuse_mixed_analytes(self.columns, self.reading.analyte, names)
        groups = Groups.of(self.columns[names], self.lower, self.upper)
        groups = replace(groups, are_joined=bool(self.reading.joined), completed=self.completed)
        if not self.reading.units:
            return groups
        _, first = np.unique(groups.codes, return_index=True)
        return replace(groups, units=self.row_units()[first])

    def __str__(self) -> str:
        counts = self.counts()
        words = {
            "detected": counts["detected"],
            "left-censored": counts["left_censored"],
            "right-censored": counts["right_censored"],
            "in an interval": counts["interval"],
        }
        kinds = [f"{count:,} {word}" for word, count in words.items() if count]
        unit = f" in {printable(self.unit)}" if self.unit else ""
        skipped = f"; {counted(counts['skipped'], 'row')} skipped" if counts["skipped"] else ""
        return f"{counted(len(self), 'result')}{unit}: {', '.join(kinds) or 'none'}{skipped}"

    def __repr__(self) -> str:
        return f"CensoredData({self})"

    def _repr_html_(self) -> str:
        from bayescensor.report import display

        return display.as_html(self)


Results: TypeAlias = CensoredData | PathLike | pd.DataFrame | Sequence[str | float] | Array


def as_data(data: Results, *, decibels: bool = False, **options: object) -> CensoredData:
    """Accept what `read` or `from_strings` would, wherever `CensoredData` is wanted.

    `decibels` says whether the caller gives its answer back in them.
    """
    if isinstance(data, list | tuple | np.ndarray):
        return CensoredData.from_strings(data)
    if not isinstance(data, CensoredData):
        return _read(data, **options)
    if units.is_decibels(data.unit) and not decibels:
        raise InputError(
            "This analysis cannot give its answer in decibels. Use fit, compare or classical, or "
            "convert the levels to a noise dose in percent."
        )
    return data
