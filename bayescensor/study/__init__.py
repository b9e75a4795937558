"""Simulation studies and sample-size planning. Calling `bayescensor.study(...)` runs a study."""

import sys
from types import ModuleType

from bayescensor.study.planning import plan
from bayescensor.study.running import load, run

__all__ = ["load", "plan", "run"]


class _Callable(ModuleType):
    __call__ = staticmethod(run)


sys.modules[__name__].__class__ = _Callable
