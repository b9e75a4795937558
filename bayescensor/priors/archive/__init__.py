"""Priors learned from an archive of earlier groups.

Each group's mu and sigma are taken as one draw from a *population*, and the prior is the forecast
of the next draw. In reading order: `population` is the model, `points` integrates over each
group's own mu and sigma, `learning` fits the model and chooses its family, `prior` makes a `Prior`
of it, and `analysis` is the public function.
"""
