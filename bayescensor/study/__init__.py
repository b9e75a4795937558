"""Simulation studies and sample-size planning. Calling `bayescensor.study(...)` runs a study."""

import sys
from types import ModuleType

from bayescensor.study.backtest.result import Backtest
from bayescensor.study.planning import Plan, plan
from bayescensor.study.result import Study
from bayescensor.study.running import load, run

__all__ = ["Backtest", "Plan", "Study", "load", "plan", "run"]


class CallableModule(ModuleType):
    """This module. Its members are repeated for type checkers, which know no callable modules."""

    __call__ = staticmethod(run)
    load, plan, run = staticmethod(load), staticmethod(plan), staticmethod(run)


sys.modules[__name__].__class__ = CallableModule
