"""Columns without a role that mark non-detects: by their words, or by the results that they mark.

Each function raises its doubt and returns what the column holds, or None if it finds nothing.
"""

import re
from typing import NamedTuple

import numpy as np

from bayescensor.data import notation
from bayescensor.data.notation import Says
from bayescensor.data.table import Array
from bayescensor.reading import contents, evidence, flag_columns, headings
from bayescensor.reading.codes import MENTIONS_CENSORING
from bayescensor.reading.contents import is_headed
from bayescensor.reading.examination import Examination

_MAY_CENSOR = rf"^.{{1,4}}$|^[<>]\D|less|greater|below|above|censored|{MENTIONS_CENSORING}"
# Letters that some laboratories use for a censored result, and others do not.
_SUSPECT = r"k|l|m|t|w|g|d|q|nq|dnq|tr|nn|ld|lq|bd|<.*"
_FLAG_LIKE = r".*(?:flag|remar|qual(?!ity)|cens).*"
_FAILED = (
    r"fail|lost|miss|brok|insuff|cancel|void|dry|error|fault|damag|pending|sampled|analy[sz]|"
    r"\bnot? |refus|reject|invalid"
)


class _Finding(NamedTuple):
    strong: bool
    rows: Array
    text: str


def _raise(exam: Examination, name: str, finding: _Finding) -> str:
    code = exam.table.levels(name)[int(finding.rows.argmax())]
    doubt = f"{exam.describe(name, finding.rows, finding.text)} {exam.flag_remedy(name, code)}"
    exam.doubt_censoring(name, doubt, strong=finding.strong)
    return f"{finding.text}; not used"


def _is_telling(code: str, *, others_unmarked: bool) -> bool:
    """ND is; but U among other letters is "unknown", and "below limit" may be about an OEL."""
    if notation.word(code) is not None and code.upper() not in ("U", "UJ"):
        return " " not in code or code.lower() == "not present"
    return others_unmarked


def by_words(exam: Examination, name: str) -> str | None:
    """Signs or words of censoring, on rows that were read as detects or as empty."""
    levels = exam.table.levels(name)
    candidates = levels.matching(_MAY_CENSOR)
    if not candidates.any():
        return None
    uncensored = exam.detects | exam.empty
    codes = [text for text in levels.found(candidates)[:5000] if contents.censors(text)]
    if not codes and not (candidates & levels.matching(MENTIONS_CENSORING)).any():
        return None
    explicit = {code for code in codes if re.search(flag_columns.ABOUT_DETECTION, code)}
    if (rows := levels.where(explicit.__contains__) & uncensored).any():
        text = "has signs or words of censoring on rows that are not read as censored"
        return _raise(exam, name, _Finding(True, rows, text))
    # From the sample, since a column of identifiers has as many texts as rows.
    unmarked = bool(levels.matching("^$").any()) or any(
        map(contents.is_missing, exam.table.sample(name))
    )
    telling = {code for code in codes if _is_telling(code, others_unmarked=unmarked)}
    marked = levels.where((explicit | telling).__contains__)
    agreeing = int((marked & exam.censored).sum())
    if agreeing and not (marked & uncensored).any():
        return "agrees with the censoring that was read"
    if is_headed(name, headings.LABEL):
        return None
    if len(levels.texts) > contents.MOST_CODES and not is_headed(name, headings.COMMENT):
        marked[:] = False  # among many codes, ND is just one more
    marked |= levels.matching(MENTIONS_CENSORING) & levels.matching(r"\S\s+\S")
    rows = marked & uncensored
    if not rows.any() or not exam.are_low(rows):
        return None
    if exam.has_censoring:
        strong = agreeing > max(1, 0.9 * exam.censored.sum())
    else:  # beside yes and no, ND is "no data"
        strong = all(notation.truth(text) is None for text in exam.table.sample(name))
    return _raise(exam, name, _Finding(bool(strong), rows, "may mark unread non-detects"))


def by_twin(exam: Examination, name: str) -> str | None:
    """A column with the same results, but with the "<" that the one read has lost."""
    if not contents.holds_censored_results(exam.table, name):
        return None
    cells, number = exam.table.cells(name), exam.numbers
    plain = (cells.says == Says.DETECT) & exam.detects
    equal = np.isclose(cells.number, number, rtol=0.01, atol=0)
    if len(np.unique(number[plain])) < 2 or equal[plain].mean() <= 0.9:
        return "other results; --value reads them"
    uncensored = exam.detects | exam.empty
    below = (cells.says == Says.BELOW) & uncensored & ~(number > 1.01 * cells.number)
    above = (cells.says == Says.ABOVE) & uncensored
    if above.any() or (below.any() and exam.are_low(below)):
        finding = f"has the results of {exam.roles.name!r}, but with their censoring"
        doubt = f"{exam.describe(name, below | above, finding)} Read it with --value {name!r}."
        exam.doubt_censoring(name, doubt, strong=True)
    return "the same results"


def _chance_that_stops(
    exam: Examination, name: str, code: str, seen: evidence.Evidence, others: Array
) -> float:
    """The more a column looks like a flag, the less unlikely its pattern needs to be."""
    if is_headed(name, headings.LABEL):
        return 1e-4 if seen.exact else 0
    found, short = contents.texts(exam.table, name), contents.is_short_code(code)
    blanks = set(exam.table.levels(name).texts) - {*found, "none", "None"}  # "LEV" or "none"
    leaves_blanks = bool(code) and bool(blanks)
    marker = short and leaves_blanks
    if seen.pattern == evidence.TIED_HIGHEST and not short:
        return 0
    if seen.at_limit or (seen.exact and marker):
        return 0.11
    if evidence.are_coarse(others) and not marker:
        return 1e-4 if seen.exact else 1e-8
    if seen.exact:
        two_codes = len(found) == 2 and all(len(text) <= 2 for text in found)
        return 0.02 if two_codes else 0.005
    if len(found) > 4:
        return 0
    if seen.pattern == evidence.LOWEST:  # which a control that works would also produce
        return 0.01 if marker and len(code) <= 3 else 0
    return 0.02 if marker else 0.002


def _from_results(exam: Examination, name: str, code: str, marked: Array) -> _Finding | None:
    values, own = exam.numbers[exam.sampled], marked[exam.sampled]
    limits = {other: limit for other, limit in exam.possible_limits.items() if other != name}
    seen = evidence.at_a_limit(values, own, limits)
    seen = seen or evidence.in_the_results(exam.bounds.upper[exam.sampled], own)
    labelled = is_headed(name, headings.LABEL)
    if seen is None or (labelled and not seen.exact):
        return None
    rows, text = marked & exam.detects, f"marks {seen.pattern} with {code!r}"
    if exam.has_censoring:  # non-detects are marked already, so much more is needed
        return _Finding(not labelled, rows, text) if seen.at_limit and seen.chance < 1e-4 else None
    if len(np.unique(values[~own])) < len(exam.table.sample(name)):
        return None  # one number for each site, say, is tied within every level
    strong = seen.chance < _chance_that_stops(exam, name, code, seen, values[~own])
    # Few rows cannot make a tie unlikely, but a code on nothing else still deserves a word.
    coded_tie = seen.pattern == evidence.TIED_LOWEST and contents.is_short_code(code)
    notable = 0.2 if coded_tie and not labelled else 0.01
    return _Finding(strong, rows, text) if strong or seen.chance < notable else None


def _from_empty_results(exam: Examination, name: str, code: str, marked: Array) -> _Finding | None:
    """Where those rows have what could be a limit, and the code does not tell of a failure."""
    rows = marked & exam.empty
    if exam.has_censoring or is_headed(name, headings.LABEL) or (marked & exam.detects).any():
        return None
    if rows.sum() < max(2, 0.9 * exam.empty.sum(), 0.9 * marked.sum()):
        return None
    if notation.word(code) is not None or re.search(_FAILED, code.lower()):
        return None
    typical = np.median(exam.numbers[exam.sampled])
    limits = (numbers[rows] for numbers in exam.numeric_columns.values())
    if exam.roles.limits or any((x > 0).all() and np.median(x) <= typical for x in limits):
        return _Finding(True, rows, f"marks the empty results with {code!r}")
    return None


def _from_code(exam: Examination, name: str, code: str, marked: Array) -> _Finding | None:
    rows = marked & exam.detects
    suspect = is_headed(name, headings.COMMENT, _FLAG_LIKE) and re.fullmatch(_SUSPECT, code.lower())
    if not rows.any():
        return None
    if not suspect:
        lone = contents.texts(exam.table, name) == [code] and contents.is_short_code(code)
        usual = bool(re.fullmatch(_SUSPECT, code.lower())) and not is_headed(name, headings.LABEL)
        usual &= notation.truth(code) is None
        if not (lone and (usual or not exam.has_censoring) and exam.are_low(rows)):
            return None
        number = exam.bounds.upper
        lowest = not (number[rows].max() >= number[exam.detects & ~rows]).any()
        strong = usual and lowest and (rows.sum() > 1 or not exam.has_censoring)
        return _Finding(bool(strong), rows, f"marks some low results with {code!r}")
    strong = not exam.has_censoring and exam.are_low(rows)
    return _Finding(strong, rows, f"has {code!r}, which some laboratories give to non-detects")


def by_pattern(exam: Examination, name: str, only: str | None = None) -> str | None:
    """A code that marks tied low results, results at a limit, or the empty results."""
    levels = exam.table.levels(name)
    if not 1 < len(levels.texts) <= contents.MOST_CODES or len(exam.sampled) < 3:
        return None
    if not contents.holds_codes(exam.table, name):
        return None
    findings = [
        test(exam, name, code, levels.codes == level)
        for level, code in enumerate(levels.texts.tolist())
        if only in (None, code) and exam.choices.codes.get(code) is None
        for test in (_from_results, _from_empty_results, _from_code)
    ]
    strongest = max(filter(None, findings), key=lambda finding: finding.strong, default=None)
    return _raise(exam, name, strongest) if strongest else None
