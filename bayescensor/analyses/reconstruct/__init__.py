"""`reconstruct`: many sparse groups, partly pooled, and the subjects' exposures that follow.

Read `analysis` first. It sets out the matrix with `layout`, samples its `model`, and returns the
`Reconstruction` of `result`, to which `histories` apply.
"""

from bayescensor.analyses.reconstruct.analysis import reconstruct
from bayescensor.analyses.reconstruct.result import Reconstruction

__all__ = ["Reconstruction", "reconstruct"]
