"""The report on the upper limits of the mean."""

import numpy as np

from bayescensor.analyses.ucl import UpperLimits
from bayescensor.report.outline.ucl import FEW_GROUPS
from bayescensor.report.plots.limits import upper_limits
from bayescensor.report.sections.common import (
    Section,
    ending,
    picture,
    probability,
    sections,
)
from bayescensor.report.sections.distributions import where_the_check_fails


@sections.register
def _upper_limits(result: UpperLimits) -> list[Section]:
    groups, found = result.data.grouped(result.settings["by"]), []
    for group, label in enumerate(groups.labels if len(groups) <= FEW_GROUPS else []):
        pictures = [
            picture("Each method's upper limit of the mean.", upper_limits, result, label),
            probability(result.data.subset(np.flatnonzero(groups.codes == group))),
        ]
        found.append(Section(f"Group {label}" if label else "The limits", pictures=pictures))
    others = where_the_check_fails(result.data, groups, result.diagnostics)
    return [*found, *others, *ending(result)]
