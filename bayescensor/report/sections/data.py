"""The report on data as read."""

from bayescensor.data.censored import CensoredData
from bayescensor.report.sections.common import Section, probability, sections


@sections.register
def _data(data: CensoredData) -> list[Section]:
    return [Section("Probability plot", pictures=[probability(data)])] if len(data) else []
