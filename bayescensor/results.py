"""The tidy rows that every analysis gives, and what all results have in common."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayescensor.data import units
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import join_labels
from bayescensor.files import PathLike
from bayescensor.findings import Finding, ranked
from bayescensor.lognormal import Array
from bayescensor.surface import Surface

FIELDS = ("group", "method", "metric", "estimate", "lower", "upper", "note")
_INFERS_TEXT = pd.Series([""]).dtype != object
OVERFLOW = "too large to represent"
_AS_DECIBELS = {
    "am|am_ucl": "of the energy average, in dB",
    "gm": "the mean level, in dB",
    "x95|utl": "in dB",
    "gsd.*": "as the SD of the levels, in dB",
    ".*_ratio": "as a difference, in dB",
}
Oel: TypeAlias = float | dict[str, float] | None  # one for all groups, or by their labels


def join_notes(*notes: ArrayLike) -> Array:
    """Join notes, each one text or one a row, leaving out the empty ones."""
    if all(isinstance(note, str) for note in notes):
        return np.array(["; ".join(str(note) for note in notes if note)], object)
    columns = np.broadcast_arrays(*(np.atleast_1d(np.asarray(note, object)) for note in notes))
    joined: dict[tuple[str, ...], str] = {}  # rows with equal notes share one string
    return np.array(
        [
            joined.get(parts) or joined.setdefault(parts, "; ".join(filter(None, parts)))
            for parts in zip(*columns, strict=True)
        ],
        dtype=object,
    )


def note_where(condition: ArrayLike, note: ArrayLike, otherwise: ArrayLike = "") -> Array:
    return np.where(condition, np.asarray(note, object), np.asarray(otherwise, object))


class Rows:
    """Collects results for many groups at a time, and lays them out group by group."""

    def __init__(self) -> None:
        self._blocks: list[tuple[Array, ...]] = []

    def add(
        self,
        groups: ArrayLike,
        method: str,
        metric: str,
        estimate: ArrayLike,
        lower: ArrayLike = np.nan,
        upper: ArrayLike = np.nan,
        note: ArrayLike = "",
    ) -> None:
        given = (np.atleast_1d(groups), estimate, lower, upper, note)
        size = np.broadcast(*given).size
        numbers, texts = np.empty((3, size)), np.empty((3, size), object)
        numbers[0], numbers[1], numbers[2] = estimate, lower, upper
        texts[0], texts[1], texts[2] = method, metric, note
        if (infinite := np.isinf(numbers)).any():
            texts[2] = join_notes(
                note, note_where(infinite.any(0), f"an empty value is {OVERFLOW}")
            )
            numbers[infinite] = np.nan
        self._blocks.append((np.full(size, groups), *texts[:2], *numbers, texts[2]))

    def add_stacked(
        self, groups: ArrayLike, method: str, metric: str, values: Array, note: ArrayLike
    ) -> None:
        """`add`, with the estimate and its limits along the first axis of `values`."""
        self.add(groups, method, metric, values[0], values[1], values[2], note)

    def labelled(self, labels: Sequence[str]) -> pd.DataFrame:
        """`frame`, for groups that are no more than their labels."""
        return self.frame(pd.DataFrame({"group": labels}, dtype=object))

    def frame(self, keys: pd.DataFrame) -> pd.DataFrame:
        """The rows, with the grouping columns in `keys` after the standard fields."""
        group, *columns = map(np.concatenate, zip(*self._blocks, strict=True))
        order = np.argsort(group, kind="stable")
        group = group[order]
        table = dict(
            zip(FIELDS, [join_labels(keys)[group], *(c[order] for c in columns)], strict=True)
        )
        for name in keys.columns:
            if name not in FIELDS or keys.shape[1] > 1 or name != "group":
                table[f"by_{name}" if name in FIELDS else name] = keys[name].to_numpy(object)[group]
        return frame_of(table)


def frame_of(columns: Mapping[str, Array]) -> pd.DataFrame:
    """A table whose text stays in columns of objects, under every release of pandas."""
    if _INFERS_TEXT:
        columns = {name: pd.Series(c, dtype=c.dtype, copy=False) for name, c in columns.items()}
    return pd.DataFrame(columns, copy=False)


def stack(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Tables of rows, one after another. A grouping column that some lack is empty there."""
    stacked = pd.concat(list(frames), ignore_index=True)
    for name in stacked.columns[len(FIELDS) :]:
        if stacked[name].dtype == object:
            stacked[name] = stacked[name].where(stacked[name].notna(), "")
    return stacked


def by_group(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Stack tables of rows, keeping each group's rows together."""
    stacked = stack(frames)
    order = np.argsort(pd.factorize(stacked["group"])[0], kind="stable")
    return stacked.iloc[order].reset_index(drop=True)


def _in_decibels(rows: pd.DataFrame) -> pd.DataFrame:
    """Result rows, or decisions. An SD of energies means nothing to anyone, and is left out."""
    if "metric" not in rows:
        limits = [name for name in rows if re.fullmatch(r"own_oel|(?:am|x95)_ucl\d\d", name)]
        return rows.assign(**{name: units.decibels(rows[name]) for name in limits})
    rows = rows[rows["metric"] != "sd"].reset_index(drop=True)
    for form, meaning in _AS_DECIBELS.items():
        own, ends = rows["metric"].str.fullmatch(form), ["estimate", "lower", "upper"]
        levels = units.decibels(rows.loc[own, ends])
        rows.loc[own, ends] = np.where(np.isfinite(levels), levels, np.nan)
        if "note" in rows:
            rows.loc[own, "note"] = join_notes(meaning, rows.loc[own, "note"].to_numpy(object))
    return rows


@dataclass(eq=False, repr=False)
class Result(Surface):
    """An analysis: its data, settings, tables, findings and diagnostics."""

    _offered = "summary compare report data settings findings warnings diagnostics"

    data: CensoredData
    settings: Mapping[str, object]
    findings: list[Finding]
    diagnostics: Mapping[str, object]
    tables: dict[str, pd.DataFrame]  # behind the methods, which give copies

    def __post_init__(self) -> None:
        self.findings = ranked(self.findings)

    @property
    def warnings(self) -> list[str]:
        """The texts of the `findings`."""
        return [finding.text for finding in self.findings]

    def summary(self) -> pd.DataFrame:
        """The result rows: group, method, metric, estimate, lower, upper and note."""
        return self.with_units(self.tables["rows"].copy())

    def compare(self) -> pd.DataFrame:
        """The result rows with the baselines beside them."""
        parts = (self.tables[name] for name in ("rows", "baselines") if name in self.tables)
        return self.with_units(by_group(parts))

    def units(self) -> dict[str, str | None]:
        """By the groups' labels."""
        return self.data.group_units(cast(list[str], self.settings["by"]))

    def with_units(self, rows: pd.DataFrame) -> pd.DataFrame:
        """In decibels if the data is; with a column `unit` if the analytes differ in theirs."""
        if units.is_decibels(self.data.unit):
            return _in_decibels(rows)
        if not self.data.reading.units:
            return rows
        return rows.assign(unit=pd.Series(map(self.units().get, rows["group"]), rows.index, object))

    def report(
        self,
        path: PathLike,
        *,
        title: str | None = None,
        site: str | None = None,
        author: str | None = None,
    ) -> Path:
        """Write a self-contained HTML report, headed by any `title`, `site` and `author`."""
        from bayescensor.report import display

        return display.write_report(self, path, title=title, site=site, author=author)

    def __repr__(self) -> str:
        from bayescensor.report import display

        return display.as_text(self, most=20)

    def _repr_html_(self) -> str:
        from bayescensor.report import display

        return display.as_html(self)


WithData: TypeAlias = Result | CensoredData


def data_of(shown: WithData) -> CensoredData:
    return shown if isinstance(shown, CensoredData) else shown.data


def oel_of(settings: Mapping[str, object], group: str = "") -> float | None:
    """That of all groups, or else this group's own."""
    oel = cast(Oel, settings.get("oel"))
    return oel.get(group) if isinstance(oel, dict) else oel
