"""Posteriors: the PyMC models, the sampler and the integral."""
