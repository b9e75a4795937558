"""The report on a regression."""

from bayescensor.analyses.regress import Regression
from bayescensor.report import plots
from bayescensor.report.sections.common import (
    Section,
    diagnostics,
    ending,
    picture,
    predictive,
    residuals,
    sections,
)


@sections.register
def _regression(result: Regression) -> list[Section]:
    pictures = (
        [picture("Each effect as a ratio of GMs.", plots.effects, result)]
        if len(result.ratios())
        else []
    )
    checks = Section("Does the model fit?", pictures=[residuals(result), *predictive(result)])
    return [Section("Effects", pictures=pictures), checks, diagnostics(result), *ending(result)]
