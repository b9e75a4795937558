"""The report on a trend."""

from bayescensor.analyses.trend import Trend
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
def _trend(result: Trend) -> list[Section]:
    caption = (
        "The GM through time, with the season averaged out. Each "
        "censored result is drawn as its range."
    )
    pictures = [
        picture(caption, plots.trend, result, group=label) for label in result.grouping.labels[:40]
    ]
    checks = Section("Does the model fit?", pictures=[residuals(result), *predictive(result)])
    return [Section("The curve", pictures=pictures), checks, diagnostics(result), *ending(result)]
