"""The outline of the classical estimates."""

from bayescensor.classical.analysis import ClassicalResult
from bayescensor.lognormal import METRICS
from bayescensor.report import sentences
from bayescensor.report.outline.common import Outline, in_unit, outline
from bayescensor.report.tables import wide


@outline.register
def _classical(result: ClassicalResult, most: int) -> Outline:
    rows = result.summary()
    sheets = wide(in_unit("Classical estimates", result), rows, METRICS, most=most)
    sheets += wide("Spread and upper limits", rows, ("sd", "am_ucl", "utl"), most=most)
    return Outline("Classical estimates", sentences.source(result), sheets)
