"""Noticing rows that are not independent results: parts of a shift, replicates, and repeats."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayescensor.data import durations
from bayescensor.data.censored import CensoredData
from bayescensor.data.table import Array, Table, named, numbered_by
from bayescensor.errors import InputError
from bayescensor.findings import Finding, Remedy, caution, grave
from bayescensor.text import counted

WORKER = (
    r"(?:worker|employee|person|operator|subject|participant|wearer|travailleur|op[eé]rateur|"
    r"salari[eé]|mitarbeiter|trabajador|werknemer)(?:id|no|nr|number|name|code)?|emp(?:id|no)"
)
DAY = r"(?:sampl(?:e|ing)|survey|shift|work)?(?:date|day|datum|fecha|jour)(?:sampled|ofsampling)?"
_SHIFT = r"shift(?:id|no|nr|number|code)?"
_SAMPLE = (
    r"(?:field|parent|client)?(?:sample|probe|[eé]chantillon|muestra)(?:id|no|nr|number|name|code)?"
)
_REPLICATE = r"(?:^|[^a-z])(?:replicates?|duplicates?|dup|fd|rep ?\d?)(?:$|[^a-z])"
_SITE = r"(?:site|plant|facility|factory|company|station|well|standort|werk)(?:id|no|name|code)?"
_SPOT = r"(?:location|depth|area|room)(?:id|no|name|code)?"
_SHORT_TERM = r"\b(?:stel|short.?term|ceiling|kurzzeit)"
_MOST_REPLICATES = 4


def _sharing(table: Table, names: list[str], apart: list[str]) -> Array:
    """For each row, how many have its values. A blank is shared with none."""
    cell = numbered_by(table.frame, [*apart, *names])
    blank = np.any([~table.levels(name).where(bool) for name in names], axis=0)
    return np.where(blank, 1, np.bincount(cell)[cell])


def parts_of_shifts(data: CensoredData, apart: list[str], sample: Array) -> Iterator[Finding]:
    """`sample` numbers the rows, with one number for replicates that were joined."""
    if not (timing := durations.found_in(table := data.table())):
        return
    table = table.keep(np.unique(sample, return_index=True)[1])
    worker, day, shift = (named(table, form)[:1] for form in (WORKER, DAY, _SHIFT))
    names = [*worker, *day, *shift] if worker else shift
    # Without a day, a worker's rows may be from many. The finding on repeats then speaks.
    if not names or not (shared := _sharing(table, names, apart) > 1).any():
        return
    if not day:
        try:
            cell = numbered_by(table.frame, [*apart, *names])
            minutes = np.bincount(cell, durations.read(table, timing, cell).minutes)
        except InputError:
            return
        if np.median(minutes[cell[shared]]) > durations.DAY / 2:
            return
    flags = " ".join(f"--shift {name!r}" for name in names)
    yield grave(
        "parts-of-shifts",
        f"{counted(int(shared.sum()), 'row')} share their {' and '.join(map(repr, names))} with "
        "another, so they look like parts of shifts. Each was taken as a whole shift, which can "
        f"make a verdict wrong either way. Give {flags} for time-weighted averages.",
        Remedy("shift", names),
    )


def _replicates(table: Table, apart: list[str]) -> Iterator[Finding]:
    text = "but each counted as a result of its own, so the intervals are too narrow."
    for name in (name for name in named(table, _SAMPLE) if name not in apart):
        sharing = _sharing(
            table, [name], [*apart, *named(table, f"{DAY}|{WORKER}|{_SITE}|{_SPOT}")]
        )
        if 1 < sharing.max() <= _MOST_REPLICATES:
            yield grave(
                "replicates",
                f"{counted(int((sharing > 1).sum()), 'row')} share their {name!r} with another, "
                f"{text} If they are replicates, join them with --sample {name!r}.",
                Remedy("sample", [name]),
            )
            return
    for name in named(table, rf"{_SAMPLE}|.*(?:type|qc|kind|purpose)(?:code)?"):
        if name not in apart and (rows := table.levels(name).matching(_REPLICATE)).any():
            yield caution(
                "replicates",
                f"{name!r} marks {counted(int(rows.sum()), 'replicate')}, {text} Join them with "
                "--sample, naming the columns that they share with their samples.",
                "sample",
            )
            return


def wrongly_joined(table: Table, varying: list[str], option: str) -> Iterator[Finding]:
    """`varying` are the columns that differ within what `option` joined."""
    # A worker may move about in a shift, and work past midnight.
    apart = named(table, f"{WORKER}|{_SITE}" + f"|{_SPOT}|{DAY}" * (option == "sample"))
    for name in varying:
        if name in apart:
            yield grave(
                "wrongly-joined",
                f"Rows that differ in {name!r} were averaged as one {option}. Unless that is "
                f"meant, add --{option} {name!r}.",
                Remedy(option, [name]),
            )
        elif (rows := table.levels(name).matching(_SHORT_TERM)).any():
            yield grave(
                "wrongly-joined",
                f"{name!r} marks {counted(int(rows.sum()), 'short-term sample')}, averaged with "
                "the others. If they ran beside a longer one, leave them out with --where.",
                "where",
            )


def unjoined(data: CensoredData, apart: list[str]) -> list[Finding]:
    if data.reading.joined or not len(data):
        return []
    parts = list(parts_of_shifts(data, apart, np.arange(len(data))))
    return parts or list(_replicates(data.table(), apart))


def beyond_joining(data: CensoredData, used: list[str]) -> list[Finding]:
    """For an analysis that has no way to join rows. `used` are the columns that it models."""
    found = unjoined(data, [*used, *filter(None, [data.reading.analyte])])
    more = " That is for fit and the like: for this analysis, average them first."
    return [replace(finding, text=finding.text + more) for finding in found]


def of_workers(data: CensoredData, used: list[str], apart: list[str]) -> Iterator[Finding]:
    """For an analysis that takes its rows as independent. `used` are the columns that it models."""
    table = data.table()
    for name in named(table, WORKER)[:1]:
        if name not in used and (repeats := _sharing(table, [name], apart) > 1).any():
            workers = len(table.levels(name).found(repeats))
            yield grave(
                "repeated-workers",
                f"{counted(workers, 'worker')} in {name!r} had several results, which were taken "
                "as independent. That can make the intervals too narrow, and hide one worker's "
                f"overexposure. To allow for it, fit with --worker {name!r}.",
                Remedy("worker", [name]),
            )
