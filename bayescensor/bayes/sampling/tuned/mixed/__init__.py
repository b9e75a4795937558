"""`models.regression` and `models.pooled` with random intercepts or a surrogate, tuned.

Both are censored mixed models. Their effects are placed in stages, each one about its rough
posterior given the stages before it, which takes out the correlations that would slow NUTS down:

    shared effects  ->  fixed effects  ->  each cell's own  ->  the finest random intercept

A surrogate is a second model of the same form. `layout` sorts a problem's rows and effects, `rough`
fits it approximately, `guide` turns that fit into the stages, and `density` is the log density.
"""

from bayescensor.bayes.sampling.tuned.mixed.sampling import form, sample

__all__ = ["form", "sample"]
