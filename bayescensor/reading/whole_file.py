"""Keeping the rows that `--where` leaves out, because a survey's design needs them all."""

from dataclasses import InitVar, dataclass, fields

import pandas as pd

from bayescensor.data.censored import CensoredData, Reading


@dataclass(frozen=True)
class _OfPart(Reading):
    # Not a field, so it is never saved with a result. `dataclasses.replace` still passes it on.
    whole: InitVar[pd.DataFrame | None] = None

    def __post_init__(self, whole: pd.DataFrame | None) -> None:
        object.__setattr__(self, "whole", whole)

    def __reduce__(self) -> tuple[type[Reading], tuple[object, ...]]:
        """Nor is it sent to other processes with each group."""
        return Reading, tuple(getattr(self, field.name) for field in fields(self))


def remembering(reading: Reading, whole: pd.DataFrame) -> Reading:
    own = {field.name: getattr(reading, field.name) for field in fields(reading)}
    return _OfPart(**own, whole=whole)


def whole_file(data: CensoredData) -> pd.DataFrame | None:
    """Every row of the source; None if some were left out, and are no longer known."""
    whole: pd.DataFrame | None = getattr(data.reading, "whole", None)
    if whole is not None or data.reading.options.keys() & {"where", "analyte"}:
        return whole
    skipped = data.reading.skipped_columns
    return pd.concat([data.columns, skipped], ignore_index=True) if len(skipped) else data.columns
