"""Sampling the models with NUTS.

`tuned` holds each model in the coordinates that it is sampled in. `compiling` turns one into
machine code, `callback` hands that to nutpie, `nuts` runs the chains, and `convergence` judges
them.
"""
