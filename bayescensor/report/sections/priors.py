"""The report on a prior."""

from bayescensor.analyses.feedback import Feedback
from bayescensor.priors.stored import to_toml
from bayescensor.report import plots
from bayescensor.report.sections.common import Section, picture, sections
from bayescensor.report.tables import NAMES


@sections.register
def _feedback(result: Feedback) -> list[Section]:
    oel, caption = result.settings["oel"], "What the prior says of the {}."
    pictures = [
        picture(caption.format(NAMES[m]), plots.prior, result.prior, m, oel=oel)
        for m in ("x95", "am", "gm", "gsd")
    ]
    if oel is not None:
        pictures.append(
            picture("The AIHA exposure categories before any data.", plots.categories, result)
        )
    return [
        Section("What the prior implies", pictures=pictures),
        Section("The prior file", code=to_toml(result.prior)),
    ]
