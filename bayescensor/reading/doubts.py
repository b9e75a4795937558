"""Accounting for the columns that have no role, and stopping where one tells against the reading.

Strong evidence stops the analysis; weak evidence warns. Where the user or a known layout has said
which columns are the flags, nothing about censoring is stronger than a warning.
"""

import re
from functools import cached_property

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
_SPIKE_CODES = r"^(?:msd?|lcsd?|bsd|crm|srm|ccv|icv)$"
_BLANK_CODES = r"^(?:[mfetl]b|bs|surr?|qc)$"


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
            raise InputError(f"{doubt} To ignore the column, give --layout notation.")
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
        few = self.table.keep(self._sampled)
        found = {}
        for name in few.names:
            if name != self.roles.name and contents.holds_results(self.table, name):
                try:
                    found[name] = few.cells(name).number
                except InputError:  # an unclear decimal mark, in a column that is not needed
                    continue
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
        marked = levels.where(set(codes).__contains__) if codes else levels.matching("^\\b$")
        if codes and (marked & self.censored).any() and not (marked & open_rows).any():
            return "agrees with the censoring that was read"
        if is_headed(name, headings.LABEL):
            return None
        if len(levels.texts) > _MOST_CODES and not is_headed(name, headings.COMMENT):
            marked[:] = False
        marked |= levels.matching(MENTIONS_CENSORING) & levels.matching(r"\S\s+\S")
        if (rows := marked & open_rows).any() and self._are_low(rows):
            # "U" may be "unknown", but hardly where it also marks the other non-detects.
            strong = not self.censored.any() and self._is_flag_like(name, rows)
            strong |= bool(codes) and (marked & self.censored).sum() > max(
                1, 0.9 * self.censored.sum()
            )
            finding = "may mark non-detects that are not read as such"
            self._raise_doubt(
                name, rows, finding, self._remedy(name, levels.found(rows)[0]), strong=strong
            )
            return "possible signs of censoring, which were not used"
        return None

    def _is_flag_like(self, name: str, rows: Array) -> bool:
        found = self.table.levels(name).found(rows)
        if any(code.upper() not in ("U", "LT", "GT") for code in found):
            return not any(notation.truth(text) is not None for text in self.table.sample(name))
        return bool(self.table.levels(name).where(contents.is_missing).any())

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
            plain.any() and np.isclose(cells.number, number, rtol=0.01, atol=0)[plain].mean() > 0.9
        )
        if same and lost.any():
            finding = f"has the results of {self.roles.name!r}, but with their censoring"
            self._raise_doubt(name, lost, finding, f"Read it with --value {name!r}.", strong=True)
        return "the same results" if same else "other results; --value reads them"

    def _is_strong(self, name: str, code: str, seen: evidence.Evidence) -> bool:
        """How unlikely a pattern must be depends on how much the column looks like a flag."""
        found = contents.texts(self.table, name)
        if is_headed(name, headings.LABEL):
            return seen.exact and seen.chance < 1e-4
        sparse = len(found) < len(self.table.levels(name).texts) and bool(code)
        if seen.exact:
            return seen.chance < (0.1 if sparse and contents.is_short_code(code) else 0.005)
        coded = len(found) <= 4 and all(len(text) <= 5 for text in found)
        if seen.pattern == "the lowest results":  # as a control that works would also produce
            return coded and sparse and seen.chance < 0.01
        return len(found) <= 4 and seen.chance < (0.02 if sparse and coded else 0.002)

    def pattern(self, name: str) -> str | None:
        """A code that marks tied low results, results at a limit, or the empty results."""
        levels, rows = self.table.levels(name), self._sampled
        if not 1 < len(levels.texts) <= _MOST_CODES or len(rows) < 3:
            return None
        limits = {other: x for other, x in self._possible_limits.items() if other != name}
        values, labelled = self._numbers[rows], is_headed(name, headings.LABEL)
        for level, code in enumerate(levels.texts.tolist()):
            marked = levels.codes == level
            seen = evidence.of_censoring(values, marked[rows], limits)
            if seen and (seen.exact or not (self.censored.any() or labelled)):
                strong = self._is_strong(name, code, seen)
                if self.censored.any():  # non-detects are marked already, so more is needed
                    strong &= seen.chance < 1e-4 and "tied" not in seen.pattern
                if strong or (seen.chance < 0.01 and not self.censored.any()):
                    finding = f"marks {seen.pattern} with {code!r}"
                    self._raise_doubt(
                        name,
                        marked & self.detects,
                        finding,
                        self._remedy(name, code),
                        strong=strong,
                    )
                    return f"marks {seen.pattern}; not used"
            if self.censored.any() or labelled or contents.is_missing(code):
                continue
            if self._marks_empty_results(code, marked):
                finding = f"marks the empty results with {code!r}"
                remedy = self._remedy(name, code) + " If they are missing, the meaning is skip."
                self._raise_doubt(name, marked, finding, remedy, strong=True)
                return "marks the empty results; not used"
            suspect = is_headed(name, headings.COMMENT, ".*(?:flag|remar|qual|cens).*")
            if suspect and re.match(_SUSPECT, code.lower()) and (marked & self.detects).any():
                low = self._are_low(marked)
                finding = f"has the code {code!r}, which some laboratories give to non-detects"
                self._raise_doubt(name, marked, finding, self._remedy(name, code), strong=low)
                return "codes that are not known; not used"
        return None

    def _marks_empty_results(self, code: str, marked: Array) -> bool:
        if not contents.is_short_code(code) or self.choices.codes.get(code) is not None:
            return False
        if notation.word(code) is not None or (marked & self.detects).any():
            return False
        empty = int((marked & self.empty).sum())
        return empty >= 3 and empty >= 0.9 * self.empty.sum() and bool(self._possible_limits)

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
        numeric = contents.holds_results(table, name)
        if numeric and self.roles.value and (found := self.twin(name)):
            return found
        if not numeric and (found := self.varying_units(name) or self.sample_kinds(name)):
            return found
        if not numeric or len(table.sample(name)) <= _MOST_CODES:
            if other := flag_columns.owner(table, name, self.roles.name):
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
    return {name: examination.account(name) for name in table.names if name not in own}
