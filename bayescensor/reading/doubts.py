"""Accounting for the columns that have no role, and stopping where one tells against the reading.

Strong evidence stops the analysis; weak evidence warns. Where the user or a known layout has said
which columns are the flags, nothing about censoring is stronger than a warning.
"""

import re
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayescensor.data import notation
from bayescensor.data.notation import Says
from bayescensor.data.table import Array, Table
from bayescensor.errors import InputError, listing
from bayescensor.reading import contents, evidence, flag_columns, headings, substances
from bayescensor.reading.bounds import Bounds, Reason, some_rows
from bayescensor.reading.choices import Choices
from bayescensor.reading.codes import MENTIONS_CENSORING
from bayescensor.reading.contents import is_headed
from bayescensor.reading.roles import Roles

_MOST_CODES = 12  # a column with more distinct texts is not a flag
_MOST_ROWS = 20_000  # enough to see a pattern
_MAY_CENSOR = rf"^.{{1,4}}$|^[<>]\D|less|greater|below|above|censored|{MENTIONS_CENSORING}"
# Letters that some laboratories use for a censored result, and others do not.
_SUSPECT = r"^(?:k|l|m|t|w|g|d|q|nq|dnq|tr|nn|ld|lq|bd|<.*)$"
_KIND_OF_SAMPLE = r".*(?:sample|samp|qc|qa|result|activity)(?:type|code|category|kind)\w*|qa?qc|qc"
_SPIKE_CODES = r"^(?:msd?|lcsd?|bsd|crm|srm|ccv|icv|qc)$"
_BLANK_CODES = r"^(?:[mfetl]b|bs|surr?)$"
_NOT_A_CODE = r"[<>-]?\d*(?:[.,:/-]\d*[1-9]|:\d)|\d{3}"  # a measurement, a date or an identifier
_FAILED = (
    r"fail|lost|miss|brok|insuff|cancel|void|dry|error|fault|damag|pending|sampled|analy[sz]|"
    r"\bnot? |refus|reject|invalid"
)


class _Finding(NamedTuple):
    strong: bool
    rows: Array
    text: str
    code: str


def _is_telling(code: str, others_unmarked: bool) -> bool:
    """ND is; but U among other letters is "unknown", and "below limit" may be about an OEL."""
    if notation.word(code) is not None and code.upper() not in ("U", "UJ"):
        return " " not in code or code.lower() == "not present"
    return others_unmarked


class _Examination:
    def __init__(self, table: Table, roles: Roles, choices: Choices, bounds: Bounds) -> None:
        self.table, self.roles, self.choices, self.bounds = table, roles, choices, bounds
        self.detects = bounds.usable & (bounds.lower == bounds.upper)
        self.censored = bounds.usable & ~self.detects
        self.empty = bounds.reason == Reason.EMPTY
        self.settled = bool(choices.flags or choices.layout or not roles.value)
        self.settled |= roles.layout not in ("flags", "notation")

    def _raise_doubt(
        self, name: str, rows: Array, finding: str, remedy: str, *, strong: bool
    ) -> None:
        shown = some_rows(self.table, rows, self.roles.name, name)
        doubt = f"The column {name!r} of {self.table.source} {finding} ({shown}). {remedy}"
        if strong and not self.settled and name not in self.choices.labels:
            flags = [f"--{flag.role} {flag.column!r}" for flag in self.roles.flags[:1]]
            option = flags[0] if flags else "--layout notation"
            raise InputError(f"{doubt} To ignore the column, give {option}.")
        self.table.notes.append(doubt)

    def _remedy(self, name: str, code: str) -> str:
        if contents.is_yes_or_no(self.table, name):
            option = "censored" if notation.truth(code) else "detected"
            return f"If it marks non-detects, give --{option} {name!r}."
        return (
            f"If it marks non-detects, give --qualifier {name!r}, and explain any code that is "
            f"not known, as in --code {code + '=below'!r}."
        )

    @cached_property
    def _sampled(self) -> Array:
        rows = np.flatnonzero(self.detects)
        return rows[:: 1 + len(rows) // _MOST_ROWS]

    @cached_property
    def _numbers(self) -> Array:
        """The results as the file has them, before any conversion."""
        return self.table.cells(self.roles.name).number

    @cached_property
    def _possible_limits(self) -> dict[str, Array]:
        """Any column of numbers could be the limits, under a heading that is not known."""
        found = {}
        for name in self.table.names:
            if name != self.roles.name and contents.holds_results(self.table, name):
                with suppress(InputError):  # an unclear decimal mark, in a column not needed
                    found[name] = self.table.cells(name).number
        return found

    @cached_property
    def _touched_limits(self) -> dict[str, Array]:
        """Those that few results lie under, and some results equal."""
        rows, known = self._sampled, {limit.column for limit in self.roles.limits}
        values, found = self._numbers[rows], {}
        for name, numbers in self._possible_limits.items():
            limit = numbers[rows]
            at = evidence.rows_at_limit(values, limit)
            if name in known or (at.sum() > 2 and ((values > limit) | at).mean() > 0.8):
                found[name] = limit
        return found

    def _are_low(self, rows: Array) -> bool:
        number = self.bounds.upper
        return evidence.are_low(number[rows & self.detects], number[~rows & self.detects])

    def words(self, name: str) -> str | None:
        """Signs or words of censoring, on rows that were read as detects or as empty."""
        levels = self.table.levels(name)
        candidates = levels.matching(_MAY_CENSOR)
        if not candidates.any():
            return None
        open_rows = self.detects | self.empty
        codes = [text for text in levels.found(candidates)[:5000] if contents.censors(text)]
        explicit = {code for code in codes if re.search(flag_columns.ABOUT_DETECTION, code)}
        if explicit and (rows := levels.where(explicit.__contains__) & open_rows).any():
            finding = "has signs or words of censoring on rows that are not read as censored"
            remedy = self._remedy(name, levels.found(rows)[0])
            self._raise_doubt(name, rows, finding, remedy, strong=True)
            return "signs of censoring, which were not used"
        unmarked = bool(levels.where(contents.is_missing).any())
        codes = [code for code in codes if code in explicit or _is_telling(code, unmarked)]
        marked = levels.where(set(codes).__contains__)
        if codes and (marked & self.censored).any() and not (marked & open_rows).any():
            return "agrees with the censoring that was read"
        if is_headed(name, headings.LABEL):
            return None
        if len(levels.texts) > _MOST_CODES and not is_headed(name, headings.COMMENT):
            marked[:] = False
        marked |= levels.matching(MENTIONS_CENSORING) & levels.matching(r"\S\s+\S")
        if (rows := marked & open_rows).any() and self._are_low(rows):
            # "U" may be "unknown", but hardly where it also marks the other non-detects.
            strong = not self.censored.any() and all(
                notation.truth(t) is None for t in self.table.sample(name)
            )
            strong |= bool(codes) and (marked & self.censored).sum() > max(
                1, 0.9 * self.censored.sum()
            )
            finding = "may mark non-detects that are not read as such"
            self._raise_doubt(
                name, rows, finding, self._remedy(name, levels.found(rows)[0]), strong=strong
            )
            return "possible signs of censoring, which were not used"
        return None

    def all_undetected(self, name: str) -> str:
        if is_headed(self.roles.name, headings.RESULT) and not substances.is_substance(name):
            self.words(name)
        return "non-detects of something else"

    def twin(self, name: str) -> str | None:
        """A column with the same results, but with the "<" that the one read has lost."""
        if not contents.holds_censored_results(self.table, name):
            return None
        cells, number = self.table.cells(name), self._numbers
        plain = (cells.says == Says.DETECT) & self.detects
        lost = ((cells.says == Says.BELOW) | (cells.says == Says.ABOVE)) & (
            self.detects | self.empty
        )
        same = (
            bool(plain.any())
            and np.isclose(cells.number, number, rtol=0.01, atol=0)[plain].mean() > 0.9
        )
        same = same and len(np.unique(number[plain])) > 1
        lost &= ~(number > 1.01 * cells.number) | (cells.says == Says.ABOVE)
        if same and lost.any() and (self._are_low(lost) or (cells.says[lost] == Says.ABOVE).all()):
            finding = f"has the results of {self.roles.name!r}, but with their censoring"
            self._raise_doubt(name, lost, finding, f"Read it with --value {name!r}.", strong=True)
        return "the same results" if same else "other results; --value reads them"

    def _is_strong(self, name: str, code: str, seen: evidence.Evidence) -> bool:
        """How unlikely a pattern must be depends on how much the column looks like a flag."""
        found = contents.texts(self.table, name)
        if is_headed(name, headings.LABEL):
            return seen.exact and seen.chance < 1e-4
        if "highest" in seen.pattern and not contents.is_short_code(code):
            return False
        sparse = len(found) < len(self.table.levels(name).texts) and bool(code)
        if seen.exact:
            telling = "tied" not in seen.pattern or (sparse and contents.is_short_code(code))
            return seen.chance < (0.1 if telling else 0.005)
        coded = len(found) <= 4 and all(len(text) <= 5 for text in found)
        if seen.pattern == evidence.LOWEST:  # as a control that works would also produce
            return coded and sparse and seen.chance < 0.01
        return len(found) <= 4 and seen.chance < (0.02 if sparse and coded else 0.002)

    def _finding(self, name: str, code: str, marked: Array) -> _Finding | None:
        limits = {other: x for other, x in self._touched_limits.items() if other != name}
        rows = self._sampled
        seen = evidence.at_a_limit(self._numbers[rows], marked[rows], limits)
        seen = seen or evidence.in_the_results(self.bounds.upper[rows], marked[rows])
        labelled, detects = is_headed(name, headings.LABEL), marked & self.detects
        flag_like = is_headed(name, headings.COMMENT, ".*(?:flag|remar|qual(?!ity)|cens).*")
        suspect = flag_like and detects.any() and re.match(_SUSPECT, code.lower())
        suspicion = f"has the code {code!r}, which some laboratories give to non-detects"
        if self.censored.any():  # non-detects are marked already, so much more is needed
            if seen and seen.exact and seen.chance < 1e-4 and "tied" not in seen.pattern:
                return _Finding(not labelled, detects, f"marks {seen.pattern} with {code!r}", code)
            return _Finding(False, detects, suspicion, code) if suspect else None
        # Something that is one number for each site, say, is tied within every level.
        varies = len(np.unique(self._numbers[rows][~marked[rows]])) >= len(self.table.sample(name))
        if seen and varies and (seen.exact or not labelled):
            strong = self._is_strong(name, code, seen)
            if strong or seen.chance < 0.01:
                return _Finding(strong, detects, f"marks {seen.pattern} with {code!r}", code)
        if labelled or contents.is_missing(code):
            return None
        if not detects.any() and self._marks_empty_results(code, marked):
            return _Finding(True, marked, f"marks the empty results with {code!r}", code)
        return _Finding(self._are_low(marked), detects, suspicion, code) if suspect else None

    def pattern(self, name: str, only: str | None = None) -> str | None:
        """A code that marks tied low results, results at a limit, or the empty results."""
        levels = self.table.levels(name)
        if not 1 < len(levels.texts) <= _MOST_CODES or len(self._sampled) < 3:
            return None
        if any(re.match(_NOT_A_CODE, text) for text in levels.found()):
            return None
        findings = [
            self._finding(name, code, levels.codes == level)
            for level, code in enumerate(levels.texts.tolist())
            if only in (None, code) and self.choices.codes.get(code) is None
        ]
        found = max(filter(None, findings), key=lambda finding: finding.strong, default=None)
        if found is None:
            return None
        remedy = self._remedy(name, found.code)
        self._raise_doubt(name, found.rows, found.text, remedy, strong=found.strong)
        return f"{found.text}; not used"

    def _marks_empty_results(self, code: str, marked: Array) -> bool:
        """Where those rows have what could be a limit, and the code does not tell of a failure."""
        rows = marked & self.empty
        matches = rows.sum() >= max(2, 0.9 * self.empty.sum(), 0.9 * marked.sum())
        if not matches or re.search(_FAILED, code.lower()):
            return False
        typical = np.median(self._numbers[self._sampled])
        limits = (numbers[rows] for numbers in self._possible_limits.values())
        plausible = any((limit > 0).all() and np.median(limit) <= typical for limit in limits)
        return notation.word(code) is None and (plausible or bool(self.roles.limits))

    def sample_kinds(self, name: str) -> str | None:
        """Codes such as LB and MS, which unlike the words are too uncertain to skip rows by."""
        if not is_headed(name, _KIND_OF_SAMPLE) or name in self.choices.labels:
            return None
        levels = self.table.levels(name)
        rows = levels.matching(f"{_SPIKE_CODES}|{_BLANK_CODES}") & self.bounds.usable
        rows &= levels.where(lambda text: self.choices.codes.get(text) is None)
        if not rows.any() or (rows == self.bounds.usable).all():
            return None
        found = levels.found(rows)
        doubt = (
            f"The column {name!r} of {self.table.source} has {listing(found)}, which often mark "
            f"blanks and spikes ({some_rows(self.table, rows, self.roles.name, name)}). Leave them "
            f"out with --code {found[0] + '=skip'!r}, or keep them with =detect."
        )
        if (rows & levels.matching(_SPIKE_CODES)).any() and not self.choices.layout:
            raise InputError(doubt)
        self.table.notes.append(doubt)
        return "kinds of sample; all were read"

    def varying_units(self, name: str) -> str | None:
        if not contents.holds_concentration_units(self.table, name):
            return None
        levels = self.table.levels(name)
        found = levels.found(self.bounds.usable)
        if self.roles.unit is None and len({unit.casefold() for unit in found}) > 1:
            rows = self.bounds.usable & levels.where(found[1].__eq__)
            finding = f"holds units that vary, {listing(found)}"
            remedy = f"If they are the units of {self.roles.name!r}, give --unit {name!r}."
            self._raise_doubt(name, rows, finding, remedy, strong=not self.bounds.unit.found())
        return "units of something else"

    def account(self, name: str) -> str:
        table = self.table
        if not table.sample(name) and not table.levels(name).found():
            return "empty"
        if table.frame[name].dtype.kind in "fiumM" and len(table.sample(name)) > _MOST_CODES:
            return "dates" if table.frame[name].dtype.kind in "mM" else "numbers"
        if contents.is_undetected_analyte(table, name) and not is_headed(name, headings.COMMENT):
            return self.all_undetected(name)
        numeric = contents.holds_results(table, name)
        if numeric and self.roles.value and (found := self.twin(name)):
            return found
        if not numeric and (found := self.varying_units(name) or self.sample_kinds(name)):
            return found
        if not numeric or len(table.sample(name)) <= _MOST_CODES:
            few = len(table.sample(name)) <= _MOST_CODES and not any(
                re.match(_NOT_A_CODE, text) for text in table.sample(name)
            )
            if few and (other := flag_columns.owner(table, name, self.roles.name)):
                return f"goes with {other!r}"
            if found := (not numeric and self.words(name)) or (
                self.roles.value and self.pattern(name)
            ):
                return found
        if len(table.levels(name).texts) == 1:
            return "the same on every row"
        if not numeric and substances.are_substances(table.sample(name)):
            return "names of substances"
        return "numbers" if numeric else "labels or text, with no sign of censoring"


def account_for_columns(
    table: Table, roles: Roles, choices: Choices, bounds: Bounds
) -> dict[str, str]:
    """What each column without a role holds."""
    examination, own = _Examination(table, roles, choices, bounds), roles.described()
    for flag in roles.flags:  # a column may mark the detects, and leave the non-detects blank
        if (
            flag.role == "qualifier"
            and choices.codes.empty is None
            and not examination.censored.any()
        ):
            examination.pattern(flag.column, only="")
    return {name: examination.account(name) for name in table.names if name not in own}
