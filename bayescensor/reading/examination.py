"""A finished reading under examination, and how a doubt about it is raised."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from bayescensor.data import notation
from bayescensor.data.table import Array, Table
from bayescensor.errors import InputError
from bayescensor.reading import contents, evidence
from bayescensor.reading.bounds import Bounds, Reason, some_rows
from bayescensor.reading.choices import Choices
from bayescensor.reading.roles import Roles

_MOST_ROWS = 20_000  # enough to see a pattern


class Examination:
    def __init__(self, table: Table, roles: Roles, choices: Choices, bounds: Bounds) -> None:
        self.table, self.roles, self.choices, self.bounds = table, roles, choices, bounds
        self.detects = bounds.usable & (bounds.lower == bounds.upper)
        self.censored = bounds.usable & ~self.detects
        self.empty = bounds.reason == Reason.EMPTY
        self.has_censoring = bool(self.censored.any())

    @cached_property
    def sampled(self) -> Array:
        """The places of the detects, or of an even spread of them."""
        rows = np.flatnonzero(self.detects)
        return rows[:: 1 + len(rows) // _MOST_ROWS]

    @cached_property
    def numbers(self) -> Array:
        """The results as the file has them, before any conversion."""
        return self.table.cells(self.roles.name).number

    @cached_property
    def numeric_columns(self) -> dict[str, Array]:
        """Each could hold the limits, under a heading that is not known."""
        found = {}
        for name in self.table.names:
            if name != self.roles.name and contents.holds_results(self.table, name):
                with suppress(InputError):  # an unclear decimal mark, in a column not needed
                    found[name] = self.table.cells(name).number
        return found

    @cached_property
    def possible_limits(self) -> dict[str, Array]:
        """For the sampled rows, the columns that few results lie under and some results equal."""
        known = {limit.column for limit in self.roles.limits}
        values, found = self.numbers[self.sampled], {}
        for name, numbers in self.numeric_columns.items():
            limit = numbers[self.sampled]
            at = evidence.rows_at_limit(values, limit)
            if name in known or (at.sum() > 1 and ((values > limit) | at).mean() > 0.8):
                found[name] = limit
        return found

    def are_low(self, rows: Array) -> bool:
        number = self.bounds.upper
        return evidence.are_low(number[rows & self.detects], number[~rows & self.detects])

    def describe(self, name: str, rows: Array, finding: str) -> str:
        shown = some_rows(self.table, rows, self.roles.name, name)
        return f"The column {name!r} of {self.table.source} {finding} ({shown})."

    def _flags_are_settled(self) -> bool:
        by_user = self.choices.flags or self.choices.layout
        return bool(by_user) or self.roles.layout not in ("flags", "notation")

    def flag_remedy(self, name: str, code: str) -> str:
        if contents.is_yes_or_no(self.table, name):
            option = "censored" if notation.truth(code) else "detected"
            return f"If it marks non-detects, give --{option} {name!r}."
        return (
            f"If it marks non-detects, give --qualifier {name!r}, and explain any code that is "
            f"not known, as in --code {code + '=below'!r}."
        )

    def doubt_censoring(self, name: str, doubt: str, *, strong: bool) -> None:
        """Stop on strong evidence, unless the user or a known layout has named the flags."""
        if strong and not self._flags_are_settled() and name not in self.choices.labels:
            flags = [f"--{flag.role} {flag.column!r}" for flag in self.roles.flags]
            option = flags[0] if flags else "--layout notation"
            raise InputError(f"{doubt} To ignore the column, give {option}.")
        self.table.notes.append(doubt)
