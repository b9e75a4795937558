"""Each row's bounds and unit while they are worked out, and why a row is left out."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from bayescensor.data.table import Array, Levels, Table
from bayescensor.errors import listing


class Reason(IntEnum):
    """From NOT_POSITIVE on, dropping the row could bias results, so it stops an analysis."""

    USABLE = 0
    EMPTY = 1
    REJECTED = 2
    UNMEASURED = 3
    NOT_A_RESULT = 4
    QUALITY_CONTROL = 5
    NONE_COUNTED = 6
    NOT_POSITIVE = 7
    NO_LIMIT = 8
    UNREADABLE = 9
    UNKNOWN_FLAG = 10
    CONTRADICTION = 11
    REVERSED = 12
    EXTREME = 13
    NO_UNIT = 14
    NO_VOLUME = 15
    NO_COUNT = 16
    WRONG_LIMIT = 17
    UNCALCULATED = 18
    LOGARITHMIC = 19


WORDING = {
    Reason.USABLE: "",
    Reason.EMPTY: "no result",
    Reason.REJECTED: "rejected or not reported",
    Reason.UNMEASURED: "present but not quantified",
    Reason.NOT_A_RESULT: "a heading, summary, limit or guideline",
    Reason.QUALITY_CONTROL: "a quality-control sample",
    Reason.NONE_COUNTED: "a count of 0",
    Reason.NOT_POSITIVE: "zero or negative",
    Reason.NO_LIMIT: "censored, but with no limit",
    Reason.UNREADABLE: "not a number or laboratory notation",
    Reason.UNKNOWN_FLAG: "its flag is missing or not understood",
    Reason.CONTRADICTION: "its value and flags contradict each other",
    Reason.REVERSED: "the lower bound is above the upper bound",
    Reason.EXTREME: "outside 1e-100 to 1e100",
    Reason.NO_UNIT: "no unit, in a file with several",
    Reason.NO_VOLUME: "its volume is missing or not positive",
    Reason.NO_COUNT: "its count is not a whole number",
    Reason.WRONG_LIMIT: "its only limit is of the wrong kind",
    Reason.UNCALCULATED: "a formula with no stored value",
    Reason.LOGARITHMIC: "in a logarithmic unit",
}


@dataclass
class Bounds:
    lower: Array
    upper: Array
    reason: Array
    unit: Levels
    questions: list[str] = field(default_factory=list)  # what only the user can settle

    @property
    def usable(self) -> Array:
        return np.asarray(self.reason == Reason.USABLE)

    def refuse(self, rows: Array, reason: Reason) -> None:
        """Leave rows out. The first reason given for a row stands."""
        if rows.any():
            self.reason[rows & self.usable] = reason

    def ask(self, rows: Array, reason: Reason, question: str) -> None:
        self.refuse(rows, reason)
        self.questions.append(question)


def some_rows(table: Table, rows: Array, *columns: str) -> str:
    """A few of these rows for a message, as in "line 3: '0.05', 'K'; line 6: ..."."""
    places = np.flatnonzero(rows)
    shown = [
        f"{table.place} {table.lines[row]}"
        + (f": {listing(table.levels(name)[row] for name in columns)}" if columns else "")
        for row in places[:3]
    ]
    return "; ".join(shown) + (f"; and {len(places) - 3:,} more" if len(places) > 3 else "")
