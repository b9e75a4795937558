"""The tidy rows that every analysis gives, and what all results have in common."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import join_labels
from bayescensor.files import PathLike
from bayescensor.lognormal import Array

FIELDS = ("group", "method", "metric", "estimate", "lower", "upper", "note")
OVERFLOW = "too large to represent"


def join_notes(*notes: ArrayLike) -> Array:
    """Join notes, each one text or one a row, leaving out the empty ones."""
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
        numbers = [np.asarray(column, float) for column in (estimate, lower, upper)]
        infinite = np.isinf(numbers[0]) | np.isinf(numbers[1]) | np.isinf(numbers[2])
        if infinite.any():
            note = join_notes(note, note_where(infinite, f"an empty value is {OVERFLOW}"))
            numbers = [np.where(np.isinf(column), np.nan, column) for column in numbers]
        texts = [np.asarray(text, object) for text in (method, metric, note)]
        columns = np.atleast_1d(groups), *texts[:2], *numbers, texts[2]
        self._blocks.append(tuple(np.broadcast_arrays(*columns)))

    def add_stacked(
        self, groups: ArrayLike, method: str, metric: str, values: Array, note: ArrayLike
    ) -> None:
        """`add`, with the estimate and its limits along the first axis of `values`."""
        self.add(groups, method, metric, values[0], values[1], values[2], note)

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
        return pd.DataFrame({name: pd.Series(c, dtype=c.dtype) for name, c in table.items()})


def no_groups() -> pd.DataFrame:
    return pd.DataFrame(index=[0])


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


@dataclass(eq=False, repr=False)
class Result:
    """An analysis: its data, settings, tables, warnings and diagnostics."""

    data: CensoredData
    settings: Mapping[str, object]
    warnings: list[str]
    diagnostics: Mapping[str, object]
    tables: dict[str, pd.DataFrame]  # behind the methods, which give copies

    def summary(self) -> pd.DataFrame:
        """The result rows: group, method, metric, estimate, lower, upper and note."""
        return self.tables["rows"].copy()

    def compare(self) -> pd.DataFrame:
        """The result rows with the baselines beside them."""
        return by_group(self.tables[name] for name in ("rows", "baselines") if name in self.tables)

    def report(self, path: PathLike) -> Path:
        """Write a self-contained HTML report."""
        from bayescensor.report import display

        return display.write_report(self, path)

    def __repr__(self) -> str:
        from bayescensor.report import display

        return display.as_text(self, most=20)

    def _repr_html_(self) -> str:
        from bayescensor.report import display

        return display.as_html(self)
