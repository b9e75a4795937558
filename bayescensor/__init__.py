"""Bayesian and classical analysis of measurements with non-detects.

Start with `read` or `CensoredData`, then `fit`. PyMC and matplotlib load only when needed.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from bayescensor import classical, priors
from bayescensor._version import __version__
from bayescensor.analyses.base.storage import load
from bayescensor.analyses.compare import Comparison, compare
from bayescensor.analyses.fit import Fit, build_model, fit
from bayescensor.analyses.fit.workers import WorkerFit
from bayescensor.analyses.health.effect import health_effect
from bayescensor.analyses.impute.analysis import Imputations, impute
from bayescensor.analyses.impute.combining import rubins_rules
from bayescensor.analyses.mixture import Mixture, mixture
from bayescensor.analyses.reconstruct import Reconstruction, reconstruct
from bayescensor.analyses.regress import Regression, regress
from bayescensor.analyses.regress.result import compare_models
from bayescensor.analyses.trend import Trend, trend
from bayescensor.analyses.ucl import UpperLimits, ucl
from bayescensor.data.censored import CensoredData
from bayescensor.data.examples import example
from bayescensor.errors import AnalysisWarning, InputError
from bayescensor.findings import Finding, Remedy
from bayescensor.reading.reader import read
from bayescensor.study.backtest.analysis import backtest

if TYPE_CHECKING:
    from bayescensor.report import plots
    from bayescensor.study import CallableModule

    study: CallableModule
else:
    from bayescensor import study

__all__ = [
    "AnalysisWarning",
    "CensoredData",
    "Comparison",
    "Finding",
    "Fit",
    "Imputations",
    "InputError",
    "Mixture",
    "Reconstruction",
    "Regression",
    "Remedy",
    "Trend",
    "UpperLimits",
    "WorkerFit",
    "__version__",
    "backtest",
    "build_model",
    "classical",
    "compare",
    "compare_models",
    "example",
    "fit",
    "health_effect",
    "impute",
    "load",
    "mixture",
    "plots",
    "priors",
    "read",
    "reconstruct",
    "regress",
    "rubins_rules",
    "study",
    "trend",
    "ucl",
]


if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> object:
        if name == "plots":
            return import_module("bayescensor.report.plots")
        raise AttributeError(f"module 'bayescensor' has no attribute {name!r}")
