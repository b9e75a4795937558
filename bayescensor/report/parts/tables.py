"""Tables for people: laid out wide, to three significant digits."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from rich.cells import cell_len, set_cell_size

from bayescensor.report.parts.names import method_name
from bayescensor.text import percent, printable, significant

NAMES = {
    "am": "AM",
    "x95": "X95",
    "gm": "GM",
    "gsd": "GSD",
    "sd": "SD",
    "am_ucl": "AM upper limit",
    "utl": "upper tolerance limit",
    "p_x95_over_oel": "P(X95 > OEL)",
    "p_am_over_oel": "P(AM > OEL)",
    "gsd_between": "GSD between",
    "gsd_within": "GSD within",
    "share": "share of total",
    "index_share": "share of index",
    "gm_ratio": "ratio of GMs",
    "p_higher": "P(higher)",
    "p_decline": "P(decline)",
    "p_precise": "precise enough",
    "p_right_decision": "confident and right",
    "p_wrong_decision": "confident but wrong",
    "percent_change": "change in GM (%)",
    "individual_overexposure": "individual overexposure",
    "time_weighted_average": "time-weighted average",
    "years_exposed": "time exposed",
    "highest_level": "highest job's AM",
} | {f"aiha_{i}": f"category {i}" for i in range(5)}
_SHARES = re.compile(r"p_\w+|aiha_\d|exceedance|individual_overexposure|(?:\w+_)?share")
WIDTH = 100
_ON_PAPER = 124  # the characters across an A4 page, in a printed table's type
LONGEST_WORD = 22  # a longer one may break anywhere


@dataclass
class Sheet:
    title: str
    headings: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, title: str, columns: Mapping[str, Iterable[object]], notes: list[str]) -> "Sheet":
        rows = [list(map(str, row)) for row in zip(*columns.values(), strict=True)]
        return cls(title, list(columns), rows, notes)

    def _blocks(self, widths: list[int], room: int) -> list[list[int]]:
        """The columns, in as many blocks as the room demands; each repeats what names a line."""
        keys = [0, *(i for i, name in enumerate(self.headings) if i and name == "method")]
        blocks: list[list[int]] = [[]]
        for column in (i for i in range(len(widths)) if i not in keys):
            if blocks[-1] and sum(widths[i] + 2 for i in (*keys, *blocks[-1], column)) > room + 2:
                blocks.append([])
            blocks[-1].append(column)
        return [sorted(keys + block) for block in blocks]

    def parts(self) -> list["Sheet"]:
        """The table in as many parts as A4 demands, where a cell may wrap between its words."""
        widths = [
            min(max(map(cell_len, " ".join(column).split()), default=0), LONGEST_WORD)
            for column in zip(self.headings, *self.rows, strict=True)
        ]
        return [
            Sheet("", [self.headings[i] for i in kept], [[r[i] for i in kept] for r in self.rows])
            for kept in self._blocks(widths, _ON_PAPER)
        ]

    def text(self, room: int | None = None) -> str:
        lines = [list(map(printable, line)) for line in (self.headings, *self.rows)]
        widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        blocks = [
            "\n".join(
                "  ".join(set_cell_size(line[i], widths[i]) for i in block).rstrip()
                for line in lines
            )
            for block in self._blocks(widths, room or 10**9)
        ]
        return "\n".join(
            [
                printable(self.title),
                "\n\n".join(blocks),
                *(wrapped(note, room) for note in self.notes),
            ]
        )


def _heading(metric: str) -> str:
    """A regression's table has methods where the others have metrics."""
    return NAMES.get(metric, method_name(metric))


def wrapped(text: str, room: int | None = None) -> str:
    return textwrap.fill(
        printable(text), min(room or WIDTH, WIDTH), break_on_hyphens=False, break_long_words=False
    )


def cell(estimate: float, lower: float = np.nan, upper: float = np.nan, metric: str = "") -> str:
    if np.isnan(estimate):
        return "-"
    spell = percent if _SHARES.fullmatch(metric) else significant
    if np.isnan(lower) and np.isnan(upper):
        return spell(estimate)
    low, high = ("?" if np.isnan(end) else spell(end) for end in (lower, upper))
    simple = re.fullmatch(r"[\d.]+", low + high)
    return f"{spell(estimate)} ({low}{'-' if simple else ' to '}{high})"


def _footnotes(said: list[dict[str, str]], several_groups: bool) -> tuple[list[str], list[str]]:
    """Each line's marks, and the numbered notes, from each line's notes by metric."""
    lines_with: dict[tuple[str, str], list[int]] = defaultdict(list)
    for line, notes in enumerate(said):
        metrics_with: dict[str, list[str]] = defaultdict(list)
        for metric, note in notes.items():
            note = re.sub(r"\d+ of (?=\d+ resamples)", "some of ", note) if several_groups else note
            for part in note.split("; "):
                if part and part != "no interval" and not part.startswith("n = "):
                    metrics_with[part].append(_heading(metric))
        for part, metrics in metrics_with.items():
            lines_with[
                "" if len(metrics) == len(notes) else ", ".join(metrics) + ": ", part
            ].append(line)
    merged: dict[tuple[int, ...], dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for (about, part), lines in lines_with.items():
        merged[tuple(lines)][about].append(part)
    marks: list[list[str]] = [[] for _ in said]
    for number, shared in enumerate(merged, 1):
        for line in shared:
            marks[line].append(str(number))
    texts = (
        ". ".join(about + "; ".join(parts) for about, parts in note.items())
        for note in merged.values()
    )
    return list(map(",".join, marks)), [f"[{i}] {text}" for i, text in enumerate(texts, 1)]


def wide(
    title: str,
    rows: pd.DataFrame,
    metrics: Sequence[str],
    *,
    most: int,
    group: str = "group",
    extra: pd.DataFrame | None = None,
    with_notes: bool = True,
) -> list[Sheet]:
    """A line for each group and method, or no sheet if no row has one of the metrics.

    `extra` holds more columns, indexed by group.
    """
    rows = rows[rows["metric"].isin(metrics)]
    if rows.empty:
        return []
    groups = rows["group"].unique()
    rows = rows[rows["group"].isin(groups[:most])]
    metrics = [metric for metric in metrics if metric in set(rows["metric"].unique())]
    cells: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    notes: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for label, method, metric, estimate, lower, upper, note in rows.iloc[:, :7].itertuples(
        index=False
    ):
        cells[label, method][metric] = cell(estimate, lower, upper, metric)
        notes[label, method][metric] = note
    columns: dict[str, list[str]] = {}
    if len(groups) > 1 or groups[0]:
        columns[group] = [label or "(all)" if group != "group" else label for label, _ in cells]
    if "unit" in rows and rows["unit"].nunique(dropna=False) > 1:
        units = dict(zip(rows["group"], rows["unit"], strict=True))
        columns["unit"] = [units[label] or "" for label, _ in cells]
    for name in [] if extra is None else extra.columns:
        columns[name] = list(extra[name].reindex([label for label, _ in cells]).fillna(""))  # type: ignore[index]
    if rows["method"].nunique() > 1:
        columns["method"] = [method_name(method) for _, method in cells]
    for metric in metrics:
        columns[_heading(metric) + " " * (metric in columns)] = [
            line.get(metric, "") for line in cells.values()
        ]
    footnotes: list[str] = []
    if with_notes:
        marks, footnotes = _footnotes(list(notes.values()), len(groups) > 1)
        if len(set(marks)) > 1:
            columns["notes"] = marks
        else:
            footnotes = [note.partition(" ")[2] for note in footnotes]
    if len(groups) > most:
        footnotes.append(
            f"These are {most:,} of {len(groups):,}. CSV, JSON and summary() hold them all."
        )
    return [Sheet.of(title, columns, footnotes)]


def _plain(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return significant(value) if value is None or isinstance(value, float) else str(value)


def of_frame(
    title: str, frame: pd.DataFrame, most: int = 10**9, notes: Sequence[str] = ()
) -> Sheet:
    shown = frame.head(most)
    if "method" in shown:
        shown = shown.assign(method=shown["method"].map(method_name))
    rows = [list(map(_plain, line)) for line in shown.itertuples(index=False)]
    more = [f"These are the first {most:,} of {len(frame):,}."] * (len(frame) > most)
    return Sheet(
        title, [str(name).replace("_", " ") for name in frame.columns], rows, [*notes, *more]
    )


def sizes(groups: pd.DataFrame) -> pd.DataFrame:
    """Each group's size and censoring as text, for `wide`."""
    share = groups["percent_censored"].map(lambda value: "" if np.isnan(value) else f"{value:.0f}%")
    return pd.DataFrame({"n": groups["n"].astype(str), "censored": share}).set_axis(groups["group"])
