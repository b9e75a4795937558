"""Bayesian and classical analysis of measurements with non-detects.

Start with `read` or `CensoredData`, then `fit`. PyMC and matplotlib load only when needed.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayescensor import classical, priors, study
from bayescensor._version import __version__
from bayescensor.bayes.fitted import Fit
from bayescensor.bayes.fitting import build_model, fit
from bayescensor.bayes.imputation import impute, rubins_rules
from bayescensor.bayes.pooling import reconstruct
from bayescensor.bayes.regression import compare_models, regress
from bayescensor.bayes.storage import load
from bayescensor.bayes.trends import trend
from bayescensor.data.censored import CensoredData
from bayescensor.data.examples import example
from bayescensor.errors import AnalysisWarning, InputError
from bayescensor.reading.reader import read

if TYPE_CHECKING:
    from bayescensor.report import plots

__all__ = [
    "AnalysisWarning",
    "CensoredData",
    "Fit",
    "InputError",
    "__version__",
    "build_model",
    "classical",
    "compare_models",
    "example",
    "fit",
    "impute",
    "load",
    "plots",
    "priors",
    "read",
    "reconstruct",
    "regress",
    "rubins_rules",
    "study",
    "trend",
]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("bayescensor.report.plots")
    raise AttributeError(f"module 'bayescensor' has no attribute {name!r}")
