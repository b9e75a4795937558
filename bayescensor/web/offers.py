"""The further analyses that the results call for. Each is a small form that gives answers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import bayescensor as bc
from bayescensor.data import units
from bayescensor.errors import InputError
from bayescensor.findings import Finding
from bayescensor.web import questions
from bayescensor.web.answers import Answer, Flags, oel_columns
from bayescensor.web.questions import Choice

_MOST_UNFOLDED, _MOST_SUBSTANCES = 6, 50
_BEFORE_OR_AFTER = re.compile(r"(?i)\b(?:before|after)\b")
_BUTTONS = {  # by a finding's kind: the remedy that the button takes, and its words
    "parts-of-shifts": ("shift", "Average each shift"),
    "repeated-workers": ("worker", "Judge each worker"),
    "replicates": ("sample", "Join the replicates"),
    "decibels": ("scale", "They are decibels"),
    "little-sampled": ("unsampled", "Try the other assumption"),
    "pooled-column": ("by", "Keep them apart"),
}
_COMPARE = [Answer("compare", "yes")]
_TARGET = Choice("target", "Target reduction in %, if any", example="50")


class Offer(NamedTuple):
    button: str
    answers: Sequence[Answer] = ()  # sent as they are
    choices: Sequence[Choice] = ()
    title: str = ""
    folded: bool = False


def beside(findings: Sequence[Finding]) -> Iterator[tuple[Finding, Offer | None]]:
    """Parts of shifts come first: until they are joined, the other remedies would mislead."""
    in_parts = any(finding.kind == "parts-of-shifts" for finding in findings)
    for finding in findings:
        option, button = _BUTTONS.get(finding.kind, ("", ""))
        values = [value for r in finding.remedies if r.option == option for value in r.values]
        if option in ("shift", "worker"):  # the button stands for the closing advice
            finding = replace(finding, text=finding.text.rpartition(". ")[0] + ".")
        given = [Answer(option, value) for value in (values if option == "shift" else values[:1])]
        yield (
            finding,
            Offer(button, given) if given and (option == "shift" or not in_parts) else None,
        )


def _mixture(names: list[str]) -> Offer:
    few = len(names) <= _MOST_UNFOLDED
    ticks = [Choice("mixed", name, ticked=name, chosen=name * few) for name in names]
    title = "Do these substances act on the same organ?"
    return Offer("Add them up", (), ticks[:_MOST_SUBSTANCES], title, folded=not few)


def _side_by_side(names: list[str]) -> Iterator[Offer]:
    """Several columns of results may be before and after, or substances."""
    names = sorted(names, key=lambda name: "after" in name.lower())
    sides = [
        questions.one_of(side, names)._replace(chosen=name * (len(names) == 2))
        for side, name in zip(("before", "after"), names, strict=False)
    ]
    named = any(map(_BEFORE_OR_AFTER.search, names))
    title = "Are these columns before and after?"
    yield Offer("Compare", _COMPARE, [*sides, _TARGET], title, folded=not named)
    if not named:
        yield _mixture(names)


def _limits(data: bc.CensoredData, flags: Flags, substances: list[str]) -> Iterator[Offer]:
    if "oel" in flags or "before" in flags:
        return
    columns = oel_columns(data)
    for name in columns[:_MOST_UNFOLDED]:
        yield Offer(f"Use the limits in “{name}”", [Answer("oel", name)])
    if len(substances) > 1:
        fields = []
        for name in substances[:_MOST_SUBSTANCES]:
            unit = data.reading.units.get(name) or data.unit or ""
            # The answer keeps the unit that it was typed in, whatever the page's becomes.
            suffix = f" {unit}" * units.is_unit(unit)
            label = name + f" ({unit})" * bool(unit and unit not in name)
            fields.append(Choice("oels", label, prefix=f"{name}=", suffix=suffix))
        folded = bool(columns) or "oels" in flags or len(fields) > _MOST_UNFOLDED
        yield Offer("Use these limits", (), fields, "An OEL for each substance", folded)


def _comparison(data: bc.CensoredData, flags: Flags) -> Iterator[Offer]:
    title = "Compare groups, such as before and after"
    if "compare" in flags:
        yield Offer("Set the target", (), [_TARGET])
    elif "by" in flags:
        yield Offer("Compare", _COMPARE, [_TARGET], title)
    else:
        free = (name for name in data.columns if name not in data.reading.roles)
        levels = {name: data.table().levels(name).found() for name in free}
        pairs = [name for name, found in levels.items() if len(found) == 2]
        named = [name for name in pairs if any(map(_BEFORE_OR_AFTER.search, levels[name]))]
        if pairs:
            column = questions.one_of("by", pairs)._replace(chosen="".join(named[:1]))
            yield Offer("Compare", _COMPARE, [column, _TARGET], title, folded=not named)


def for_results(found: bc.CensoredData | InputError, flags: Flags) -> Iterator[Offer]:
    if isinstance(found, InputError):
        several = {r.option: r.values for r in found.remedies if len(r.values) > 1}
        if "analyte" in several and not {"analyte", "mixed", "before"} & set(flags):
            names = several["analyte"]
            yield from _side_by_side(names) if "value" in several else [_mixture(names)]
        return
    for finding in found.findings:
        others = [value for r in finding.remedies if r.option == "value" for value in r.values]
        if finding.kind == "column-chosen" and others:
            yield from _side_by_side([*others, *found.reading.having("value")])
    analyte = found.reading.analyte
    substances = found.table().levels(analyte).found() if analyte else []
    yield from _limits(found, flags, substances)
    if "mixed" in flags:
        choices = [questions.one_of("analyte", substances)]
        yield Offer("Show it", (), choices, "One substance, for its workers or a comparison", True)
    elif len(substances) > 1 and "before" not in flags:
        yield _mixture(substances)
    else:
        yield from _comparison(found, flags)
