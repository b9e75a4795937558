"""What each kind of result shows, in the terminal, in a notebook and at the top of its report."""

from bayescensor.report.outline import (  # noqa: F401  (each registers its kind of result)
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
from bayescensor.report.outline.common import outline

__all__ = ["outline"]
