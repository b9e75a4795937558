"""The models, as ordinary PyMC. These are the definitions.

One file holds each: `single_group`, `between_workers`, `pooled`, `regression` and `trend`. They are
built from `level_and_spread` (the user's prior) and `censoring` (the likelihood), and put in a
`pm.Model` by `assembly`. Importing any of them imports PyMC, so do it on call.
"""

from bayescensor.silence import quiet

with quiet():
    # First, in case PyTensor's cache is read-only.
    import bayescensor.bayes.sampling.backend  # noqa: F401

    # isort: split
    import pymc  # noqa: F401
