"""Tables with an analyte on each row and a sample in each column, turned to one result a row."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from bayescensor.data import notation
from bayescensor.data.limits import check_size
from bayescensor.data.notation import Says
from bayescensor.data.table import TEXT, Markup, Table, as_text, named
from bayescensor.errors import InputError, listing
from bayescensor.findings import caution
from bayescensor.reading.choices import UserCodes, code_remedy
from bayescensor.reading.columns import companions, contents, headings
from bayescensor.reading.columns.contents import is_headed
from bayescensor.reading.shapes.header import distinct_names
from bayescensor.text import counted

_ABOUT_THE_ANALYTE = re.compile(
    rf"(?i)\b(?:{headings.GUIDELINE}|standards?|limits?|cas\w*|method|min|max|minimum|maximum|mean|"
    r"avg|average|median|stdev|std|rsd|uloq|uql|total|sum|sd|count|n|rpd|percentile|dilution|"
    r"class|tier|residential|industrial|commercial)\b"
)
_OF_A_LONG_TABLE = (
    rf"{headings.OTHER_RESULT}|conc.*|(?:sample|sampling)?(?:date|time|year|depth|duration|id)|"
    r"sample|site|station|well|worker|lat(?:itude)?"
)
_PARTS = {
    "qualifier": f"{headings.QUALIFIER}|{headings.FLAG}",
    "censored": headings.CENSORED,
    "detected": headings.DETECTED,
    "unit": headings.UNIT,
} | {f"{kind} limit": pattern for kind, pattern in headings.LIMITS.items()}
_TOTAL = re.compile(r"(?i)(?:grand )?(?:totals?|sum):?")
_ENDS_IN_RESULT = re.compile(r"(?i) (?:results?|values?|conc\.?|concentration)(?: \(.*\))?$")


def _label_column(table: Table, analyte: str | None) -> str | None:
    """The column that names each row's analyte, once."""
    for name in table.names[:4]:
        labels = table.sample(name)
        wanted = analyte is not None and analyte.casefold() in map(str.casefold, labels)
        headed = is_headed(name, headings.ANALYTE) and not contents.holds_measurements(table, name)
        if wanted or headed or contents.are_substances(labels):
            levels = table.levels(name)
            # A wide report may repeat its analytes in sections; a narrow table is a long one.
            share = 0.5 if len(table.names) > 12 else 0.8
            once = len(levels.found()) > share * levels.where(bool).sum()
            return name if once or sum(map(notation.is_date, table.names)) > 1 else None
    return None


def _holds_results(table: Table, name: str) -> bool:
    """Generously: a sample that is passed over is lost without a word, and a wrong cell is not."""
    said = [notation.parse(text, ".").says for text in table.sample(name)[:100]]
    if _is_unheaded_qualifier(table, name):
        return False
    return any(Says.DETECT <= says <= Says.ABOVE for says in said)


def _is_unheaded_qualifier(table: Table, name: str) -> bool:
    found = table.sample(name)
    coded = all(contents.is_short_code(text) and not re.search(r"\d", text) for text in found)
    return bool(found) and coded and is_headed(name, r"column\d+|unnamed\d+")


def _sample_columns(table: Table, label: str) -> list[str]:
    later = table.names[table.names.index(label) + 1 :]
    marked = [n for n in later if is_headed(n, headings.RESULT) or _ENDS_IN_RESULT.search(n)]
    if marked:
        return marked
    if any(is_headed(name, _OF_A_LONG_TABLE) for name in later):
        return list(filter(notation.is_date, later))
    general = [name for name in named(table, f"{headings.UNIT}|{headings.LIMIT}") if name in later]
    leading = general and general[-1] not in table.names[len(table.names) // 2 + 1 :]
    if leading and not any("#" in name for name in general):  # the samples come after these
        later = table.names[table.names.index(general[-1]) + 1 :]
    found = [
        name
        for name in later
        if _holds_results(table, name)
        and not is_headed(name, headings.SUBHEADING)
        and not _ABOUT_THE_ANALYTE.search(name.replace("_", " "))
    ]
    own = {part for n in found for part in companions.named_after(table, n, headings.SUBHEADING)}
    return [name for name in found if name not in own]


def _parts_of(table: Table, samples: list[str]) -> list[dict[str, str]]:
    """The columns that belong to each sample, by what they hold."""
    found = {sample: {"result": sample} for sample in samples}
    for part, pattern in _PARTS.items():
        repeated = named(table, pattern)
        owners = companions.owners_of(table, repeated) if len(repeated) >= len(samples) else {}
        owned = {owner: name for name, owner in owners.items()}
        for sample, parts in found.items():
            own = companions.named_after(table, sample, pattern)
            if own or sample in owned:
                parts[part] = own[0] if own else owned[sample]
    for sample, following in pairwise(table.names):
        if sample in found and _is_unheaded_qualifier(table, following):
            found[sample].setdefault("qualifier", following)
    return list(found.values())


def _first_analyte(table: Table, label: str, samples: list[str]) -> int:
    """The rows before it describe the samples, as in "Sample type:"."""
    for row in range(min(len(table.frame), 40)):
        name = table.levels(label)[row]
        said = [notation.parse(table.levels(sample)[row], ".").says for sample in samples]
        results = any(Says.DETECT <= says <= Says.ABOVE for says in said)
        if contents.is_substance(name) or (name and results and not name.endswith(":")):
            return row
    return 0


def _about_samples(
    table: Table, rows: list[list[str]], samples: list[str]
) -> list[tuple[str, list[str]]]:
    """The rows that say something of each sample, such as its date."""
    places = [table.names.index(name) for name in samples]
    found = []
    for row in rows:
        cells = [row[place].strip() if place < len(row) else "" for place in places]
        labels = [cell.strip(" :") for cell in row[: places[0]] if cell.strip()]
        if sum(map(bool, cells)) < 2:
            continue
        if not labels and cells[0]:  # a label that was merged over several samples
            for place in range(1, len(cells)):
                cells[place] = cells[place] or cells[place - 1]
        found.append((labels[-1] if labels else "label", cells))
    return found


def _ask_about_yardsticks(table: Table, samples: list[str], codes: UserCodes) -> None:
    """A column of plain numbers, named in words beside numbered samples, may be a guideline."""
    numbered = [name for name in samples if re.search(r"\d", name)]
    if len(plain := [name for name in numbered if " " not in name]) > 1:  # unlike "WHO 2011"
        numbered = [name for name in numbered if name.startswith(tuple(plain))]
    if len(numbered) < max(2, len(samples) - 2):
        return
    for name in samples:
        label = _ENDS_IN_RESULT.sub("", name)
        if name in numbered or codes.get(label) is not None or label != name:
            continue
        if not contents.holds_censored_results(table, name) and "blank" not in name.lower():
            raise InputError(
                f"The column {name!r} of {table.source} is not named like the samples, and has no "
                f"non-detects ({listing(table.sample(name), 3)}).",
                code_remedy([name], "skip detect"),
                advice=f"If it holds a limit of any kind, "
                f"give --code {name + '=skip'!r}; if it is a sample, --code {name + '=detect'!r}.",
            )


def _refuse_rows_of_flags(table: Table, label: str, samples: list[str]) -> None:
    """Read as an analyte of its own, such a row would leave the one above it all detects."""
    marked = [table.levels(name).matching(r"^(?:<=?|uj?)$") for name in samples]
    named_so = table.levels(label).matching(r"^$|\b(?:qual\w*|flags?|remarks?|q)$")
    table.refuse(
        np.any(marked, axis=0) & named_so,
        "is a row of qualifiers, which cannot be paired "
        "with their results. Write each beside its number, as in '<0.5' or '0.5 U'.",
    )


def lengthened(table: Table, analyte: str | None, codes: UserCodes) -> Table:
    """The table with one result a row, if it is a crosstab; otherwise as it is."""
    label = _label_column(table, analyte)
    samples = _sample_columns(table, label) if label else []
    if label is None or len(samples) < 2:
        return table
    filled = np.any([table.levels(name).where(bool) for name in samples], axis=0)
    first = _first_analyte(table, label, samples)
    above = table.frame.iloc[:first].apply(as_text).to_numpy(object).tolist() if first else []
    about = _about_samples(table, table.markup.above + above, samples)
    filled[:first] = False
    table = table.keep(filled)  # without section titles and footnotes
    _refuse_rows_of_flags(table, label, samples)
    _ask_about_yardsticks(table, samples, codes)
    rows = len(table.frame)
    check_size(table.source, "rows", rows * len(samples))
    parts = _parts_of(table, samples)
    used = {name for each in parts for name in each.values()}
    shared = [name for name in table.names if name not in used and table.sample(name)]
    kinds = list(dict.fromkeys(kind for each in parts for kind in each))
    names = [_ENDS_IN_RESULT.sub("", sample) for sample in samples]
    columns = [
        (name, np.repeat(table.text(name).to_numpy(object), len(samples))) for name in shared
    ]
    for name, cells in [("sample", names), *about]:
        columns.append((name, np.tile(np.array(cells, dtype=object), rows)))
    for kind in kinds:
        texts = [table.text(each[kind]) if kind in each else [""] * rows for each in parts]
        columns.append((kind, np.array(texts, dtype=object).T.ravel()))
    new_names = [name for name, _ in columns]
    if not is_headed(label, headings.ANALYTE):
        new_names[shared.index(label)] = "analyte"
    frame = pd.DataFrame(dict(enumerate(cells for _, cells in columns)), dtype=TEXT)
    frame.columns = distinct_names(new_names)
    message = (
        f"Each row is an analyte, and {counted(len(samples), 'column')} were read as samples: "
        f"{listing(names, 30)}. To leave one out, give --code NAME=skip."
    )
    table.findings.append(caution("crosstab", message, code_remedy(names, "skip")))
    passed = [name for name in shared if not is_headed(name, headings.SUBHEADING, "cas.*")]
    if passed := [name for name in passed if contents.holds_results(table, name)]:
        message = f"The columns {listing(passed)} were not read as samples."
        table.findings.append(caution("crosstab", message))
    lines = np.repeat(table.lines, len(samples))
    last = table.levels(label)[rows - 1] if rows > 2 else ""
    is_total = _TOTAL.fullmatch(last) and last.casefold() != (analyte or "").casefold()
    totals = {"result": [int(lines[-1])]} if is_total else {}
    markup = Markup(hidden=table.markup.hidden, totals=totals)
    return replace(table, frame=frame, lines=lines, markup=markup)
