"""The report on a comparison of groups."""

from bayescensor.analyses.compare import Comparison
from bayescensor.report.plots.limits import MOST_PAIRS, ratios
from bayescensor.report.sections.common import Section, ending, forests, picture, sections
from bayescensor.report.sections.distributions import where_the_check_fails


@sections.register
def _comparison(result: Comparison) -> list[Section]:
    pairs, groups = result.diagnostics["pairs"], result.data.grouped(result.settings["by"])
    caption = "The ratios with their credible intervals. Left of the line, the first is lower."
    if len(pairs) > MOST_PAIRS:
        caption += f" These are the first {MOST_PAIRS} pairs."
    return [
        Section("The ratios", pictures=[picture(caption, ratios, result)] if pairs else []),
        Section("The groups", pictures=forests(result)),
        *where_the_check_fails(result.data, groups, result.diagnostics),
        *ending(result),
    ]
