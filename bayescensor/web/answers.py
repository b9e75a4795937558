"""The user's answers on how to read and analyse the results. Most are a flag with its value."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import bayescensor as bc
from bayescensor.analyses.base import oels
from bayescensor.data.table import named
from bayescensor.errors import InputError, finite
from bayescensor.reading import assignments
from bayescensor.report.parts.names import option_name
from bayescensor.web.uploads import Upload

# The options, and what the page adds to the name that warnings give each.
READING = dict.fromkeys(("value", "analyte", "by"), "") | {
    "censored": ", marked by 1 or yes",
    "detected": ", marked by 1 or yes",
    "qualifier": ", such as U or <",
    "code": "",
    "limit": " and its unit, or its column",
    "lower": " bounds' column",
    "upper": " bounds' column",
    "volume": "",
    "per": ", such as creatinine",
    "scale": "",
    "count": "",
    "unit": " column",
    "where": "",
    "sheet": ", or file in the archive",
    "decimal": " mark",
    "encoding": " of the text",
    "layout": ": ignore all columns of flags",
    "skip_unusable": " (dropping non-detects biases results upwards)",
}
ANALYSING = dict.fromkeys(("criterion", "prob", "worker", "shift"), "") | {
    "duration": ", or of starts and then stops",
    "shift_length": " in minutes",
    "unsampled": "",
    "sample": "",
    "oel": "",
    "target": " in %",
    "reference": "",
}
LABELS = {key: option_name(key).capitalize() + more for key, more in (READING | ANALYSING).items()}
LABELS |= {  # all but the first are the page's own
    "oel": "Column of OELs",
    "oels": "OEL",
    "mixed": "In the mixture",
    "compare": "Compare the groups",
    "before": "Column for before",
    "after": "Column for after",
}
SWITCHES = {"layout": "notation", "skip_unusable": "yes", "compare": "yes"}
VALUES = {
    "decimal": {".": "point: 1.5", ",": "comma: 1,5"},
    "scale": {"db": "decibels", "log10": "logarithms to base 10", "ln": "natural logarithms"},
    "criterion": {"x95": "the 95th percentile (X95)", "am": "the long-term mean (AM)"},
    "prob": {"0.7": "70%", "0.8": "80%", "0.9": "90%", "0.95": "95%", "0.99": "99%"},
    "unsampled": {"same": "like the sampled time", "zero": "free of exposure"},
}
_REPEATABLE = ("by", "code", "where", "shift", "duration", "sample", "mixed", "oels")
_NUMBERS = ("prob", "shift_length", "target")
_COMPARING = {"compare", "before", "after", "target", "reference"}
# An answer from one set withdraws the earlier ones from the other sets on its line.
_RIVALS = (
    ({"worker"}, {"mixed"}, _COMPARING),
    ({"analyte"}, {"mixed"}, {"before", "after"}),
    ({"oel"}, {"oels"}),
)
Flags = dict[str, Any]  # text, numbers, True and lists of text, as a model file holds them


def _with_point(text: str) -> str:
    """A comma is a decimal mark, unless it may as well mark thousands, as in 1,500."""
    return re.sub(r"^(?![1-9]\d{0,2},\d{3}(?!\d))(\d*),(?=\d)", r"\1.", text.strip())


def number(what: str, text: str) -> float:
    """Fields are text, since a browser's number field reads 0,5 as 5 in some languages."""
    try:
        value = float(_with_point(text))
    except ValueError:
        found = repr(text) if text.strip() else "empty"
        raise InputError(
            f"{what} is {found}. Give one number, such as 0.5 or 1500, with no mark for thousands."
        ) from None
    return finite(what, value)


class Answer(NamedTuple):
    option: str
    value: str  # as on the command line: "K=below" for a code

    def __str__(self) -> str:
        value = VALUES.get(self.option, {}).get(self.value, self.value)
        return LABELS[self.option] + f": {value}" * (self.option not in SWITCHES)

    @property
    def subject(self) -> tuple[str, str]:
        """A new answer replaces an earlier one on the same subject."""
        if self.option in ("code", "oels"):
            return self.option, self.value.rpartition("=")[0].strip()
        return self.option, self.value if self.option in _REPEATABLE else ""


def sent(message: object) -> list[Answer]:
    """From page.js: pairs of an option and its value. Only known options are taken."""
    found = []
    for pair in message if isinstance(message, list | tuple) else []:
        match pair:
            case [str(option), str(value)] if option in LABELS and value.strip():
                found.append(Answer(option, value.strip()))
    return found


def merged(earlier: Sequence[Answer], new: list[Answer]) -> tuple[Answer, ...]:
    options, beaten = {answer.option for answer in new}, set[str]()
    for rivals in _RIVALS:
        if any(options & each for each in rivals):
            beaten.update(*(each for each in rivals if not options & each))
    kept = without(earlier, [answer for answer in earlier if answer.option in beaten])
    return tuple({answer.subject: answer for answer in (*kept, *new)}.values())


def without(given: Iterable[Answer], withdrawn: list[Answer]) -> tuple[Answer, ...]:
    """The parts of a comparison go with it."""
    ends = any(answer.option in ("compare", "before", "after") for answer in withdrawn)
    return tuple(a for a in given if a not in withdrawn and not (ends and a.option in _COMPARING))


def as_flags(answers: tuple[Answer, ...], unit: str | None) -> Flags:
    flags: Flags = {}
    for option, value in answers:
        if option == "oels":
            name, _, limit = value.rpartition("=")
            number(f"The OEL of {name!r}", limit.strip().partition(" ")[0])
            value = f"{name}={_with_point(limit)}"
        if option in _REPEATABLE:
            flags.setdefault(option, []).append(value)
        elif option in _NUMBERS:
            flags[option] = number(LABELS[option], value.removesuffix("%"))
        else:
            flags[option] = True if option == "skip_unusable" else value
    if ("before" in flags) != ("after" in flags):
        raise InputError("A comparison needs a column for before, and one for after. Start again.")
    if unit and flags.setdefault("unit", unit) != unit:
        raise InputError(
            f"The unit is given twice: as {unit!r}, and by the column {flags['unit']!r}. "
            "Remove one."
        )
    return flags


def oel_columns(data: bc.CensoredData) -> list[str]:
    return [name for name in named(data.table(), oels.HEADING) if name not in data.reading.roles]


def for_reading(flags: Flags) -> Flags:
    found = {key: value for key, value in flags.items() if key in READING}
    if "before" in flags:
        found["analyte"] = [flags["before"], flags["after"]]
    return found | ({"analyte": flags["mixed"]} if "mixed" in flags else {})


def _arguments(flags: Flags) -> dict[str, Any]:
    arguments = for_reading(flags)
    if "mixed" in flags:  # none of these columns is a substance
        arguments["by"] = [name for key in ("by", "sample", "shift") for name in flags.get(key, [])]
    return arguments | assignments.for_read(flags)


def read(upload: Upload, flags: Flags) -> bc.CensoredData:
    data = bc.read(upload.open(), **_arguments(flags))
    source = "the pasted text" if upload.is_pasted else repr(upload.name)
    return data.changed(source=source, options=data.reading.options | {"source": upload.name})
