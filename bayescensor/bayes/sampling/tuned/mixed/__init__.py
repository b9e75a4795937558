"""The general form: a censored linear mixed model of the logs.

It samples `models.regression`, `models.trend`, `models.between_workers`, and `models.pooled`.
Effects are placed in stages, each one about its rough posterior given the stages before it, which
takes out the correlations that would slow NUTS down:

    shared effects  ->  fixed effects  ->  each cell's own  ->  the finest random intercept

A stage that a model lacks is None, and is left out when compiling. A surrogate is a second model of
the same form.

`layout` turns each kind of problem into rows and terms, so a new term of a model is added there.
`rough` fits a layout approximately, `guide` turns that fit into the `stages`, and `density` is the
log density.
"""

from bayescensor.bayes.sampling.tuned.mixed.sampling import form, sample

__all__ = ["form", "sample"]
