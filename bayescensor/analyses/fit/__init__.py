"""`fit`: one group's posterior, or several groups' separately.

Read `analysis` first. It calls `chains` for the PyMC engine and `review` for the warnings and
diagnostics, which calls `prior_checks`, and it returns the `Fit` of `result`. `integral` gives
`ucl` and `compare` the same posteriors and checks.
"""

from bayescensor.analyses.fit.analysis import build_model, fit
from bayescensor.analyses.fit.result import Fit

__all__ = ["Fit", "build_model", "fit"]
