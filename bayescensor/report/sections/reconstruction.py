"""The report on a reconstruction."""

from bayescensor.analyses.reconstruct import Reconstruction
from bayescensor.report import plots
from bayescensor.report.sections.common import (
    Section,
    diagnostics,
    ending,
    forests,
    picture,
    predictive,
    residuals,
    sections,
)


@sections.register
def _reconstruction(result: Reconstruction) -> list[Section]:
    pictures = [
        picture(
            "The pooled AM. A dot marks no detects, a cross no "
            "measurements, and a ring a conflict with the pool.",
            plots.matrix,
            result,
        ),
        picture(
            "Groups on the diagonal were not moved by pooling. Those with no detects are left out.",
            plots.shrinkage,
            result,
        ),
        *forests(result, ("am", "cumulative") if "histories" in result.tables else ("am", "x95")),
    ]
    checks = Section("Does the model fit?", pictures=[*predictive(result), residuals(result)])
    return [
        Section("The matrix", pictures=pictures),
        checks,
        diagnostics(result),
        *ending(result),
    ]
