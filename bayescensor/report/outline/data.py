"""The outline of data as read."""

from bayescensor.data.censored import CensoredData
from bayescensor.report import as_read, sentences
from bayescensor.report.outline.common import Outline, outline


@outline.register
def _data(data: CensoredData, most: int) -> Outline:
    return Outline("The data as read", sentences.source(data), as_read.sheets(data, most))
