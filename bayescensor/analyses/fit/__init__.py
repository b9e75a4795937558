"""`fit`: one group's posterior, or several groups' separately.

Read `analysis` first. It calls `chains` for the PyMC engine and `review` for the findings and
diagnostics, and returns the `Fit` of `result`; with workers, it hands over to `workers`. `ucl` and
`compare` use the same `review`.
"""

from bayescensor.analyses.fit.analysis import build_model, fit
from bayescensor.analyses.fit.result import Fit

__all__ = ["Fit", "build_model", "fit"]
