"""Joining rows into what a limit is set on: a shift's time-weighted average, or a sample's mean.

A joined row's bounds are the weighted sums of its parts' bounds. Where they differ, they are no
interval to fit: `bayes.parts` draws such rows' values from a model of their `Parts`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypedDict

import numpy as np
import pandas as pd

from bayescensor.data import durations, repeats
from bayescensor.data.censored import CensoredData
from bayescensor.data.durations import DAY, Durations
from bayescensor.data.groups import Groups, column_names
from bayescensor.data.table import Array, named, numbered_by
from bayescensor.errors import listing, one_of, positive
from bayescensor.findings import Finding, Remedy, caution, grave, without_effect
from bayescensor.text import counted, percent

USUAL_LENGTH = 480.0  # minutes
PARTS, MINUTES = "parts joined", "minutes sampled"  # the columns that are added
_WELL_SAMPLED = 0.7  # of a shift
_PAUSE = 30  # minutes between one sample and the next
_LEEWAY = 1.05  # on a shift's length


class Joining(TypedDict, total=False):
    """The options that were given."""

    shift: list[str]
    duration: list[str]
    shift_length: float
    unsampled: str
    sample: list[str]


def joining(
    shift: str | Sequence[str] | None = None,
    duration: str | Sequence[str] | None = None,
    shift_length: float | None = None,
    unsampled: str | None = None,
    sample: str | Sequence[str] | None = None,
) -> Joining:
    found = Joining()
    if shift:
        found["shift"] = column_names(shift)
    if duration:
        found["duration"] = column_names(duration)
    if shift_length is not None:
        found["shift_length"] = positive("--shift-length", shift_length)
    if unsampled is not None:
        found["unsampled"] = one_of("--unsampled", unsampled, ("same", "zero"), "unsampled")
    if sample:
        found["sample"] = column_names(sample)
    return found


class Parts(NamedTuple):
    """In an order that the file's cannot change."""

    row: Array  # the joined row that each belongs to
    weight: Array
    lower: Array
    upper: Array


def _units(data: CensoredData, names: list[str], apart: list[str]) -> Groups:
    """Rows with the same values in all these columns."""
    data.table().refuse_blanks(*names)
    keys = data.columns[column_names([*apart, *names])]
    if not names:  # each row is a shift
        keys = keys.assign(**{"line ": data.reading.lines})
    return Groups.of(keys, data.lower, data.upper)


def _overlapping(shift: Array, timed: Durations, sample: Array) -> Array:
    """The rows that run into the next of their shift, on a clock that goes round."""
    rows = pd.DataFrame({"shift": shift, "start": timed.starts, "sample": sample})
    rows = rows.drop_duplicates("sample").sort_values("start", kind="stable")
    starts = rows.groupby("shift")["start"]
    following = starts.shift(-1).fillna(starts.transform("first") + DAY)
    return np.asarray(rows.index[rows["start"] + timed.minutes[rows.index] > following + 1])


def _about_the_time(
    data: CensoredData,
    shifts: Groups,
    timed: Durations,
    sample: Array,
    sampled: Array,
    options: Joining,
) -> Iterator[Finding]:
    length, zero = options.get("shift_length", USUAL_LENGTH), options.get("unsampled") == "zero"

    def naming(chosen: Array) -> str:
        return f"{counted(int(chosen.sum()), 'shift')} ({listing(shifts.labels[chosen], 3)})"

    if timed.assumed == "hours" or (timed.assumed and zero):
        text = (
            f"{timed.columns[0]!r} states no unit, and was taken as {timed.assumed}. Put the unit "
            "in its heading, as in 'Duration (min)'."
        )
        yield (grave if zero and timed.assumed == "hours" else caution)("time-unit", text)
    if timed.starts is not None and len(rows := _overlapping(shifts.codes, timed, sample)):
        yield grave(
            "parts-overlap",
            f"Samples overlap in {naming(np.isin(np.arange(len(shifts)), shifts.codes[rows]))}, "
            "so that time counts twice. Correct the times, or join replicates with --sample.",
            "sample",
        )
    if (long := sampled > _LEEWAY * length).any():
        yield grave(
            "long-shift",
            f"The samples of {naming(long)} add up to as much as {sampled.max():g} minutes, and "
            f"were averaged over that time, though a shift is {length:g}. If they are from several "
            "shifts, add the column that says so to --shift. If the shift was longer, give "
            "--shift-length, and an OEL that is adjusted to it.",
            "shift",
            "shift_length",
        )
    if (short := sampled < _WELL_SAMPLED * length).any():
        rest = "to be free of exposure" if zero else "to be like the sampled time"
        other = "same" if zero else "zero"
        yield caution(
            "little-sampled",
            f"As little as {percent(sampled.min() / length)} of {naming(short)} was sampled. The "
            f"rest was taken {rest}; --unsampled {other} shows how much that matters.",
            Remedy("unsampled", [other]),
        )


def _split_shifts(
    data: CensoredData, names: list[str], apart: list[str], minutes: Array, length: float
) -> Iterator[Finding]:
    """Grouping by a column that changes within a shift, such as the task, breaks the shift up."""
    analyte = [data.reading.analyte] if data.reading.analyte else []
    whole = _units(data, names, analyte).codes
    fits = np.bincount(whole, minutes) <= _LEEWAY * length
    for name in (name for name in apart if name not in analyte):
        values = data.table().text(name).groupby(whole).nunique().to_numpy()
        if (split := fits & (values > 1)).any():
            yield grave(
                "shift-split",
                f"{name!r} changes within {counted(int(split.sum()), 'shift')}, whose parts were "
                "kept apart, each as a whole shift. For a verdict on shifts, leave it out of --by.",
                "by",
            )


def _split_at_midnight(
    data: CensoredData, keys: list[str], shift: Array, timed: Durations
) -> Iterator[Finding]:
    """With each part under its calendar date, a night shift becomes two."""
    days = [name for name in named(data.table(), repeats.DAY) if name in keys]
    if timed.starts is None or not days:
        return
    who = numbered_by(data.columns, [name for name in keys if name not in days])
    rows = pd.DataFrame({"who": who, "shift": shift, "start": timed.starts})
    rows["stop"] = timed.starts + timed.minutes - DAY  # on the next day's clock
    late, early = rows[rows["stop"] > -_PAUSE].head(500), rows[rows["start"] < DAY / 3].head(500)
    pairs = late.merge(early, on="who", suffixes=("", "_next"))
    pairs = pairs[(pairs["start_next"] - pairs["stop"]).abs() <= _PAUSE]
    continued = (pairs["shift"] == pairs["shift_next"]).groupby(pairs["shift"]).any()
    if not continued.all():
        yield grave(
            "shift-split",
            f"A sample runs into the night, and the next has another {days[0]!r}, so one night "
            "shift was taken as two. Give its parts the date on which it began.",
        )


def _parts(row: Array, weight: Array, data: CensoredData) -> Parts:
    """Detects of one value are one part, so that splitting a part changes nothing."""
    own = np.where(data.detected, -1, np.arange(len(data)))
    parts = pd.DataFrame({"row": row, "upper": data.upper, "lower": data.lower, "own": own})
    parts = (
        parts.assign(weight=weight).groupby([*parts], as_index=False).sum().round({"weight": 12})
    )
    parts = parts.sort_values(["row", "weight", "upper", "lower"])
    return Parts(*(parts[name].to_numpy() for name in Parts._fields))


def joined(
    data: CensoredData, options: Joining, apart: list[str]
) -> tuple[CensoredData, Parts | None]:
    """Rows that differ in the columns `apart` are never joined."""
    table, analyte = data.table(), data.reading.analyte
    apart = column_names([table.find(name) for name in (*apart, analyte) if name])
    names = [table.find(name, "shift") for name in options.get("shift", [])]
    same = [table.find(name, "sample") for name in options.get("sample", [])]
    is_timed, found = bool(names or "duration" in options), []
    if not is_timed:
        idle = {"shift_length": options.get("shift_length"), "unsampled": options.get("unsampled")}
        found += without_effect("without --shift or --duration", **idle)
    if not (is_timed or same) or data.reading.joined:
        return data.with_findings(found + repeats.unjoined(data, apart)), None
    samples = _units(data, [*names, *same], apart).codes if same else np.arange(len(data))
    rows = _units(data, names or same, apart)
    weight, added = 1 / np.bincount(samples)[samples], {PARTS: rows.count()}
    total = np.bincount(rows.codes, weight)
    if is_timed:
        timed = durations.read(table, options.get("duration", []), rows.codes)
        length, weight = options.get("shift_length", USUAL_LENGTH), weight * timed.minutes
        added[MINUTES] = total = np.bincount(rows.codes, weight).round(9)
        found += _about_the_time(data, rows, timed, samples, total, options)
        found += _split_at_midnight(data, [*apart, *names], rows.codes, timed)
        found += _split_shifts(data, names, apart, weight, length) if names else []
        total = np.maximum(total, length) if options.get("unsampled") == "zero" else total
    if not names:
        found += repeats.parts_of_shifts(data, [*apart], samples)
    parts = _parts(rows.codes, weight / total[rows.codes], data)
    used = options.copy()
    if names:
        used["shift"] = names
    if same:
        used["sample"] = same
    return _one_row_each(data.with_findings(found), rows.codes, parts, added, used), parts


def _one_row_each(
    data: CensoredData, row: Array, parts: Parts, added: dict[str, Array], options: Joining
) -> CensoredData:
    """With the columns that are the same in all of a joined row's parts, and the `added` ones."""
    table, first = data.table(), np.unique(row, return_index=True)[1]
    free = {
        name: table.levels(name).codes for name in table.names if name not in data.reading.roles
    }
    varying = [name for name, codes in free.items() if (codes != codes[first][row]).any()]
    findings = [finding for finding in data.findings if finding.kind != "pooled-column"]
    findings += repeats.wrongly_joined(table, varying, "shift" if "shift" in options else "sample")
    reading = replace(
        data.reading,
        lines=data.reading.lines[first],
        findings=findings + _lost(data),
        roles=data.reading.roles | dict.fromkeys(added, "added"),
        joined=dict(options),
    )
    columns = data.subset(first).columns[[name for name in free if name not in varying]]
    lower, upper = (
        np.bincount(parts.row, parts.weight * end) for end in (parts.lower, parts.upper)
    )
    return CensoredData(lower, upper, data.unit, columns.assign(**added), reading)


def _lost(data: CensoredData) -> list[Finding]:
    text = (
        f"{counted(len(data.reading.skipped), 'skipped row')} may have been part of a shift or a "
        "sample, which then rests on its other rows alone."
    )
    return [caution("part-skipped", text)] if len(data.reading.skipped) else []


def table_of(data: CensoredData, by: list[str]) -> pd.DataFrame:
    """Each joined row: its label, what it rests on, its bounds, and their middle."""
    options = data.reading.joined
    every = [*by, data.reading.analyte, *options.get("shift", options.get("sample", []))]
    names = [str(name) for name in every if name in data.columns]
    labels = data.grouped(names).labels[data.grouped(names).codes]
    found = {
        "label": np.where(labels == "", data.reading.lines.astype(str), labels),
        "parts": data.columns[PARTS],
    }
    if MINUTES in data.columns:
        found["minutes"] = data.columns[MINUTES]
        found["share_sampled"] = found["minutes"] / options.get("shift_length", USUAL_LENGTH)
    middle = np.where(np.isinf(data.upper), np.nan, data.lower / 2 + data.upper / 2)
    ends = {"lower": data.lower, "upper": data.upper, "at_half_limit": middle}
    return pd.DataFrame(found | {name: data.as_stated(values) for name, values in ends.items()})
