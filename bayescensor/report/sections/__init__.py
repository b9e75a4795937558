"""The body of each kind of report: figures, checks, and how to repeat it."""

from bayescensor.report.sections import (  # noqa: F401  (each registers its kind of result)
    classical,
    comparison,
    data,
    fits,
    priors,
    reconstruction,
    regression,
    studies,
    trend,
    ucl,
)
from bayescensor.report.sections.common import sections

__all__ = ["sections"]
