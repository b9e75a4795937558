"""What can be shown."""

from typing import TypeAlias

from bayescensor.data.censored import CensoredData
from bayescensor.results import Result

WithData: TypeAlias = Result | CensoredData


def data_of(shown: WithData) -> CensoredData:
    return shown if isinstance(shown, CensoredData) else shown.data


def oel_of(result: Result) -> float | None:
    oel = result.settings.get("oel")
    return oel if isinstance(oel, float) else None
