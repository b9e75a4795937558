"""The outline of the classical estimates."""

import pandas as pd

from bayescensor.classical.analysis import ClassicalResult
from bayescensor.lognormal import METRICS
from bayescensor.report import distributions, sentences
from bayescensor.report.outline.common import Outline, in_unit, outline
from bayescensor.report.tables import wide


@outline.register
def _classical(result: ClassicalResult, most: int) -> Outline:
    rows = result.summary()
    sheets = wide(in_unit("Classical estimates", result), rows, METRICS, most=most)
    sheets += wide("Spread and upper limits", rows, ("sd", "am_ucl", "utl"), most=most)
    lead = sentences.source(result)
    if fits := result.diagnostics.get("distributions"):
        sheets.append(distributions.sheet(pd.DataFrame(fits), most))
    if design := result.diagnostics.get("survey"):
        weight = result.settings["survey_weight"]
        strata = "one stratum" if design["strata"] == 1 else f"{design['strata']:,} strata"
        lead.append(
            f"Survey design: {f'weights from {weight!r}' if weight else 'equal weights'}, and "
            f"{design['units']:,} sampling units in {strata}. The estimates are of a lognormal "
            "fitted to the population."
        )
    return Outline("Classical estimates", lead, sheets)
