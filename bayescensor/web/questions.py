"""Turning the reader's stops into choices.

A stop's message names the flags that settle it, and quotes what it found. Each of those flags
becomes a field. A flag that is missed here can still be given among `every_choice`.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from bayescensor.data.table import Table
from bayescensor.errors import InputError
from bayescensor.reading.formats import open_table
from bayescensor.web.answers import LABELS, SWITCHES, Flags
from bayescensor.web.uploads import Upload

_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""  # as `repr` writes text
_LISTED = rf"((?:{_QUOTED}(?:, )?)+)"
# Quoted text is matched too, so that a flag inside a user's cell is passed over.
_FLAG = re.compile(rf"{_QUOTED}|--(?P<flag>[a-z-]+)(?:[ =](?P<value>{_QUOTED}|[^\s,;]*))?")
_COLUMNS = ("value", "by", "censored", "detected", "qualifier", "lower", "upper", "volume", "count")
_EXAMPLES = {
    "code": "K=below",
    "where": "Task=Filling",
    "encoding": "cp1250",
    "limit": "0.05 mg/m3",
}
_MEANINGS = {
    "below": "a non-detect, below its limit",
    "detect": "a detect",
    "above": "above the measuring range",
    "skip": "not a result: leave it out",
}
_MOST_VALUES = 1000


class Choice(NamedTuple):
    """A field: a tick box for `ticked`, a list of `values` with their labels, or else text."""

    option: str
    label: str
    values: tuple[tuple[str, str], ...] = ()
    ticked: str = ""
    example: str = ""


class Question(NamedTuple):
    finding: str
    message: str
    choices: list[Choice]


def table_in(upload: Upload, flags: Flags) -> Table | None:
    """The file's columns, which are on offer even while its results cannot be read."""
    sheet, encoding = (str(flags[key]) if key in flags else None for key in ("sheet", "encoding"))
    try:
        return open_table(upload.open(), sheet, encoding)
    except InputError:
        return None


def _unquoted(text: str) -> str:
    return text[1:-1].encode("latin-1", "backslashreplace").decode("unicode_escape")


def _quoted_in(pattern: str, message: str) -> list[str]:
    """The quoted texts in the pattern's group, except those that were cut short."""
    found = re.findall(_QUOTED, " ".join(re.findall(pattern, message)))
    return [text for text in map(_unquoted, found) if not text.endswith("...")]


def _one_of(option: str, texts: list[str], prefix: str = "") -> Choice:
    values = tuple((prefix + text, text) for text in list(dict.fromkeys(texts))[:_MOST_VALUES])
    return Choice(option, f"{LABELS[option]} {prefix[:-1]}".strip(), values)


def _plain(option: str, columns: list[str]) -> Choice:
    if option in SWITCHES:
        return Choice(option, LABELS[option], ticked=SWITCHES[option])
    if option in (*_COLUMNS, "unit"):
        return _one_of(option, columns)
    if option == "decimal":
        return Choice(option, LABELS[option], ((".", "point: 1.5"), (",", "comma: 1,5")))
    return Choice(option, LABELS[option], example=_EXAMPLES.get(option, ""))


def _meaning_of(code: str) -> Choice:
    name = {"": "An empty cell", "negative": "A negative number"}.get(code, f"“{code}”")
    values = tuple((f"{code}={meaning}", words) for meaning, words in _MEANINGS.items())
    return Choice("code", f"{name} means", values)


def _codes(message: str, given: str, quoted: bool) -> list[str]:
    cells = _quoted_in(rf"(?:line|row) \d+, ({_QUOTED}):", message)
    code = given.rpartition("=")[0]
    if quoted:
        listed = _quoted_in(rf" has {_LISTED}", message)
        return listed if code in listed else [code]
    if code == "negative":
        return [code] if not cells or any(cell.startswith("-") for cell in cells) else []
    if code.startswith("-"):  # a code for a missing result, such as -99
        return [cell for cell in cells if re.fullmatch(r"-\d+", cell)] if cells else [code]
    return [""] if given.startswith("=") else cells  # a word such as TEXT stands for the cells


def _choices(message: str, table: Table | None) -> Iterator[Choice]:
    columns, listed = table.names if table else [], _quoted_in(rf": {_LISTED}", message)

    def values_in(column: str) -> list[str]:
        return table.levels(column).found() if table and column in columns else []

    for match in _FLAG.finditer(message):
        option, given = (match["flag"] or "").replace("-", "_"), match["value"] or ""
        if quoted := bool(re.fullmatch(_QUOTED, given)):
            given = _unquoted(given)
        if option == "code":
            # Once the column of codes is named, the reader asks about all of them together.
            if not re.search(f"--qualifier {_QUOTED}", message):
                yield from map(_meaning_of, _codes(message, given, quoted))
        elif option == "analyte" and quoted:
            holder = _quoted_in(rf"^The column ({_QUOTED})", message)
            yield _one_of(option, [given, *listed, *values_in("".join(holder))])
        elif option == "where" and quoted:
            column, _, value = given.partition("=")
            yield _one_of(option, [value, *values_in(column)], column + "=")
        elif option == "sheet" and listed:
            yield _one_of(option, listed)
        elif option in LABELS and quoted:
            yield Choice(option, f"{LABELS[option]}: {given}", ticked=given)
        elif option in LABELS and not (option in ("analyte", "where", "lower", "upper") and listed):
            yield _plain(option, [*(name for name in listed if name in columns), *columns])


def question(message: str, table: Table | None) -> Question:
    choices = list(dict.fromkeys(_choices(message, table)))
    # The choices take the place of the sentences that name flags.
    masked = re.sub(_QUOTED, lambda match: "x" * len(match[0]), message)
    end = masked.partition("--")[0].rfind(". ") if choices else -1
    return Question(message[: end + 1] if end > 0 else message, message, choices)


def every_choice(columns: list[str]) -> list[Choice]:
    return [_plain(option, columns) for option in LABELS]


def grouping_choice(data_columns: list[str]) -> list[Choice]:
    return [_one_of("by", data_columns)] if data_columns else []
