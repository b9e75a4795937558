"""What is kept about the source of the results."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bayescensor.data.table import Array
from bayescensor.findings import Finding


@dataclass(frozen=True)
class Reading:
    """Where the data came from and how it was understood."""

    lines: Array  # each usable row's place in the source
    source: str = "the data"
    path: str | None = None  # kept only so that no output overwrites it
    credit: str = ""
    layout: str = "lo_hi"
    roles: dict[str, str] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)  # how to read it again
    findings: list[Finding] = field(default_factory=list)
    place: str = "row"
    typed: bool = False
    delimiter: str | None = None
    decimal: str | None = None
    analyte: str | None = None
    skipped: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["line", "text", "reason"])
    )
    skipped_columns: pd.DataFrame = field(default_factory=pd.DataFrame)
    accounts: dict[str, str] = field(default_factory=dict)  # what each column without a role holds
    units: dict[str, str] = field(default_factory=dict)  # by analyte, where they differ
    unsettled: list[str] = field(default_factory=list)  # questions that `skip_unusable` passed over
    descriptions: dict[str, str] = field(default_factory=dict)  # SAS labels, or a row of units
    joined: dict[str, Any] = field(default_factory=dict)  # the options that joined rows, if any did

    def having(self, *wanted: str) -> list[str]:
        """The columns in any of these roles."""
        return [name for name, role in self.roles.items() if role in wanted]
