"""The posterior of one lognormal by numerical integration, for a batch of groups at a time.

The outer grid runs over ln sigma. Each of its nodes has its own inner grid over mu, a *slice*,
placed where the mass is at that sigma. A metric is at most t exactly when mu is at most some
g(t, sigma), so with w the slices' weights and F their distribution functions

    P(metric <= t) = sum over slices of  w * F(g(t, sigma)).

In reading order: `slices` finds the mass in mu and then in ln sigma, `grid` integrates
along one axis, `posterior` holds the sum above, `refinement` halves the steps until it is accurate,
and `groups` runs a data set through it all.
"""
