"""`regress`: what drives exposure.

Read `analysis` first. It states the model with `problem`, sets the classical fits of `baselines`
beside it, and returns the `Regression` of `result`, whose questions `predictions` answers.
"""

from bayescensor.analyses.regress.analysis import regress
from bayescensor.analyses.regress.result import Regression

__all__ = ["Regression", "regress"]
