"""`reconstruct`: many sparse groups, partly pooled, and the subjects' exposures that follow.

Read `analysis` first. It lays out the matrix with `cells`, samples it with `pooling`, joins it to
the work histories with `histories` and `subjects`, and returns the `Reconstruction` of `result`.
"""

from bayescensor.analyses.reconstruct.analysis import reconstruct
from bayescensor.analyses.reconstruct.result import Reconstruction

__all__ = ["Reconstruction", "reconstruct"]
