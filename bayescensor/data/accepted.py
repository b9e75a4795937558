"""What an analysis accepts as its data."""

from collections.abc import Sequence
from typing import TypeAlias

import pandas as pd

from bayescensor.data.censored import CensoredData
from bayescensor.files import PathLike
from bayescensor.lognormal import Array

Results: TypeAlias = CensoredData | PathLike | pd.DataFrame | Sequence[str | float] | Array
