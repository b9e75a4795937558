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
    over_time = []
    if "histories" in result.tables and result.spells["start"].notna().all():
        caption = (
            "The mean AM of the subjects at work in each year, with its interval. The strip shows "
            "how much of that time rests on groups with no detects or no measurements."
        )
        over_time.append(picture(caption, plots.exposure_over_time, result))
    checks = Section("Does the model fit?", pictures=[*predictive(result), residuals(result)])
    return [
        Section("The matrix", pictures=pictures),
        Section("Exposure over calendar time", pictures=over_time),
        checks,
        diagnostics(result),
        *ending(result),
    ]
