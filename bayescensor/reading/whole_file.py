"""Keeping the rows that `--where` leaves out, because a survey's design needs them all."""

from dataclasses import InitVar, dataclass, fields

import pandas as pd

from bayescensor.data.censored import CensoredData
from bayescensor.data.provenance import Reading


@dataclass(frozen=True)
class _OfPart(Reading):
    # Not fields, so they are never saved with a result. `dataclasses.replace` still passes them on.
    whole: InitVar[pd.DataFrame | None] = None
    size: InitVar[int] = 0

    def __post_init__(self, whole: pd.DataFrame | None, size: int) -> None:
        object.__setattr__(self, "whole", whole)
        object.__setattr__(self, "size", size)

    def __reduce__(self) -> tuple[type[Reading], tuple[object, ...]]:
        """Nor are the rows sent to other processes with each group."""
        own = (getattr(self, field.name) for field in fields(self))
        return _OfPart, (*own, None, getattr(self, "size", 0))


def remembering(reading: Reading, whole: pd.DataFrame) -> Reading:
    own = {field.name: getattr(reading, field.name) for field in fields(reading)}
    return _OfPart(**own, whole=whole, size=len(whole))


def whole_file(data: CensoredData) -> pd.DataFrame | None:
    """Every row of the source; None if some were left out, and are no longer known."""
    whole: pd.DataFrame | None = getattr(data.reading, "whole", None)
    if whole is not None or data.reading.options.keys() & {"where", "analyte"}:
        return whole
    skipped = data.reading.skipped_columns
    if len(data) + len(skipped) < getattr(data.reading, "size", 0):  # part of a copy
        return None
    return pd.concat([data.columns, skipped], ignore_index=True) if len(skipped) else data.columns
