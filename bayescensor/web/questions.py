"""Turning the reader's stops into choices: each remedy becomes a field."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bayescensor.data.table import Table
from bayescensor.errors import InputError
from bayescensor.findings import Remedy
from bayescensor.reading.files.formats import open_table
from bayescensor.web.answers import LABELS, SWITCHES, VALUES, Flags
from bayescensor.web.uploads import Upload

_COLUMNS = (
    "value",
    "by",
    "censored",
    "detected",
    "qualifier",
    "lower",
    "upper",
    "volume",
    "count",
    "unit",
    "per",
    "worker",
    "shift",
    "duration",
    "sample",
    "oel",
)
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
# An option gets no field beside one that settles the same thing. Once a column of codes is named,
# the reader asks about all of them together.
_SAME_CHOICE = {
    "analyte": "value",
    "lower": "analyte",
    "upper": "analyte",
    "where": "analyte",
    "code": "qualifier",
}
_MOST_VALUES, _MOST_CODES = 1000, 12


class Choice(NamedTuple):
    """A field: a tick box for `ticked`, a list of `values` with their labels, or else text."""

    option: str
    label: str
    values: tuple[tuple[str, str], ...] = ()
    ticked: str = ""
    example: str = ""
    chosen: str = ""  # the value that it starts with
    prefix: str = ""  # before what is typed
    suffix: str = ""  # after a bare number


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


def one_of(option: str, texts: list[str], prefix: str = "") -> Choice:
    values = tuple((prefix + text, text) for text in list(dict.fromkeys(texts))[:_MOST_VALUES])
    return Choice(option, f"{LABELS[option]} {prefix[:-1]}".strip(), values)


def _plain(option: str, columns: list[str]) -> Choice:
    if option in SWITCHES:
        return Choice(option, LABELS[option], ticked=SWITCHES[option])
    if option in _COLUMNS:
        return one_of(option, columns)
    if option in VALUES:
        return Choice(option, LABELS[option], tuple(VALUES[option].items()))
    return Choice(option, LABELS[option], example=_EXAMPLES.get(option, ""))


def _meanings(answers: list[str]) -> Iterator[Choice]:
    """A field for each code."""
    meanings: dict[str, list[tuple[str, str]]] = {}
    for answer in answers:
        code, _, meaning = answer.rpartition("=")
        meanings.setdefault(code, []).append((answer, _MEANINGS[meaning]))
    for code, values in list(meanings.items())[:_MOST_CODES]:
        name = {"": "An empty cell", "negative": "A negative number"}.get(code, f"“{code}”")
        yield Choice("code", f"{name} means", tuple(values))


def _choices(remedies: list[Remedy], columns: list[str]) -> Iterator[Choice]:
    with_values = [remedy.option for remedy in remedies if remedy.values]
    for remedy in remedies:
        option, values = remedy.option, remedy.values
        if option not in LABELS or _SAME_CHOICE.get(option) in with_values:
            continue
        if option == "code":
            yield from _meanings(values)
        elif option == "where" and values:
            prefix = values[0].partition("=")[0] + "="
            yield one_of(option, [value.removeprefix(prefix) for value in values], prefix)
        elif not values or option in (*SWITCHES, *VALUES):
            yield _plain(option, columns)
        elif option == "sample":
            yield from (Choice(option, f"{LABELS[option]} {name}", ticked=name) for name in values)
        elif len(values) == 1:
            yield Choice(option, f"{LABELS[option]}: {values[0]}", ticked=values[0])
        else:
            yield one_of(option, values)


def question(error: InputError, columns: list[str]) -> Question:
    """The choices take the place of the advice."""
    choices = list(dict.fromkeys(_choices(error.remedies, columns)))
    return Question(error.found if choices else str(error), str(error), choices)


def every_choice(options: Iterable[str], columns: list[str]) -> list[Choice]:
    return [_plain(option, columns) for option in options]


def grouping_choice(data_columns: list[str]) -> list[Choice]:
    return [one_of("by", data_columns)] if data_columns else []
