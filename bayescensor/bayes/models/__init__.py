"""The PyMC models. Importing any module here imports PyMC, so do it on call."""

from bayescensor.bayes.compat import quiet

with quiet():
    import pymc  # noqa: F401
