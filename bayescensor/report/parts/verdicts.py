"""Decisions against an OEL, in a sentence and in a table."""

from collections.abc import Iterator

import pandas as pd

from bayescensor.analyses.base.decisions import VERDICTS, Judged
from bayescensor.analyses.base.settings import criterion_of
from bayescensor.analyses.compare import Comparison
from bayescensor.analyses.fit.workers import WorkerFit
from bayescensor.analyses.mixture import Mixture
from bayescensor.analyses.mixture.tables import INDEX, TOTAL, label_of
from bayescensor.classical.limits import en689
from bayescensor.errors import listing
from bayescensor.report.parts.tables import Sheet
from bayescensor.results import oel_of
from bayescensor.text import counted, percent, significant, with_unit

_KEY = (
    "The risk is the probability that {} exceeds the OEL: under 5% is acceptable, under 30% "
    "tolerable, and the rest problematic. The limits are one-sided. The prior decides where the "
    "default or a widened prior would give another verdict."
)
_SHORT = {"x95": "X95", "am": "the AM"}
_IN_FULL = {"x95": "95th percentile (X95)", "am": "arithmetic mean (AM)"}


def _oel(result: Judged) -> str:
    oel = result.data.as_stated(oel_of(result.settings) or 1.0)
    return f"{oel:g} {result.data.unit or ''}".strip()


def _at(result: Judged, table: pd.DataFrame) -> str:
    if "own_oel" in table and table["own_oel"].nunique() == 1 and "unit" not in table:
        return f"at an OEL of {table['own_oel'].iloc[0]:g} {result.data.unit or ''}".strip()
    return "at each one's own OEL" if "own_oel" in table else f"at an OEL of {_oel(result)}"


def _of_one(result: Judged, found: pd.Series, of: str = "") -> str:
    """`of` names a mixture's sum."""
    notes, metric = found["note"].split("; "), criterion_of(result.settings)
    unit = found.get("unit", None if of == INDEX else result.data.unit)
    exceeds = {
        INDEX: "of the additive index exceeds 1",
        TOTAL: f"of the total exceeds {with_unit(found.get('own_oel', 1), unit)}",
    }.get(of) or f"exceeds the OEL of {_oel(result)}"
    text = (
        f"Verdict{f' on the {of}' * bool(of)}: {found['verdict']}. The risk that the "
        f"{_IN_FULL[metric]} {exceeds} is {percent(found['risk'])}, and {_SHORT[metric]} is below "
        f"{with_unit(found[f'{metric}_ucl95'], unit)} with 95% probability."
    )
    if found.get("decided_by") == "spread alone":
        text += " The learned GSD alone decided, as its risk is above the learned level's."
    if found["prior_decides"]:
        others = " and ".join(note for note in notes if note.endswith(" prior"))
        text += f" The prior decides this: it would be {others}."
    text += f' EN 689\'s verdict{", on X95," * (metric != "x95")} is "{found["en689"]}"'
    if found["en689"] == en689.COMPLIANT and found["verdict"] == "problematic":
        return text + ", so the two disagree."
    return text + "."


def _of_several(table: pd.DataFrame, what: str) -> str:
    counts = [f"{(table['verdict'] == verdict).sum():,} {verdict}" for verdict in VERDICTS[::-1]]
    text = f"Verdicts on {what}: {', '.join(counts)}."
    if decided := int(table["prior_decides"].sum()):
        text += f" The prior decides {decided:,} of them."
    return text


def _of_workers(result: WorkerFit) -> str:
    named = [
        f"in {group!r}, {workers}" if result.settings["by"] else workers
        for group, workers in zip(result.grouping.labels, result.at_risk(), strict=True)
        if workers
    ]
    metric = criterion_of(result.settings).upper()
    text = f" Workers whose own {metric} may exceed the OEL, with that risk: {'; '.join(named)}."
    return text if named else ""


def _of_mixture(result: Mixture, table: pd.DataFrame) -> Iterator[str]:
    for name, more in ((INDEX, " The index assumes a common effect of the analytes."), (TOTAL, "")):
        chosen = table["group"].isin([label_of(part, name) for part in result.parts])
        own, table = table[chosen], table[~chosen]
        if len(own) and result.settings["by"]:
            yield _of_several(own, f"the {name} in {counted(len(own), 'group')}") + more
        elif len(own):
            yield _of_one(result, own.iloc[0], name) + more
    if len(table):
        yield _of_several(table, f"{listing(table['group'], 4)}, each alone")


def in_words(result: Judged) -> list[str]:
    if not result.settings["oel"]:
        return []
    table = result.decisions()
    if isinstance(result, Mixture):
        return list(_of_mixture(result, table))
    if result.settings["by"]:
        on_mean = ", on the AM" * (criterion_of(result.settings) == "am")
        text = _of_several(table, f"{counted(len(table), 'group')}, {_at(result, table)}{on_mean}")
        if isinstance(result, Comparison) and len(pairs := result.diagnostics["pairs"]) == 1:
            both = table.set_index("group").loc[[pairs[0]["start"], pairs[0]["end"]]]
            each = (
                f"{row.Index!r} is {row.verdict} (risk {percent(row.risk)})"
                for row in both.itertuples()
            )
            text = f"Verdicts {_at(result, table)}{on_mean}: {', and '.join(each)}."
    else:
        text = _of_one(result, table.iloc[0])
    return [text + (_of_workers(result) if isinstance(result, WorkerFit) else "")]


def sheets(result: Judged, most: int, *, with_notes: bool = True) -> list[Sheet]:
    if not result.settings["oel"]:
        return []
    table, metric = result.decisions(), criterion_of(result.settings)
    notes = [_KEY.format(_SHORT[metric])] * with_notes
    if len(table) > most:
        notes.append(
            f"These are the {most:,} highest risks of {len(table):,}. JSON holds them all."
        )
        table = table.sort_values("risk", ascending=False, kind="stable").head(most)
    columns = {"group": list(table["group"])} if (table["group"] != "").any() else {}
    if "own_oel" in table:
        columns["OEL"] = [f"{oel:g}" for oel in table["own_oel"]]
    if result.data.reading.units:
        columns["unit"] = [unit or "" for unit in table["unit"]]
    columns |= {
        "verdict": list(table["verdict"]),
        "risk": list(map(percent, table["risk"])),
        f"{metric.upper()} 70% limit": list(map(significant, table[f"{metric}_ucl70"])),
        f"{metric.upper()} 95% limit": list(map(significant, table[f"{metric}_ucl95"])),
        "EN 689": list(table["en689"]),
        "prior decides": ["yes" if decides else "no" for decides in table["prior_decides"]],
    }
    reasons = [note for note in table["note"].unique() if note and with_notes]
    if len(reasons) > 1:
        columns["notes"] = [str(reasons.index(note) + 1) for note in table["note"]]
        reasons = [f"[{number}] {note}" for number, note in enumerate(reasons, 1)]
    return [Sheet.of(f"Decisions {_at(result, table)}", columns, notes + reasons)]
