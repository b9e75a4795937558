"""The posterior of one lognormal by numerical integration, for a batch of groups at a time.

The outer grid runs over ln sigma. Each of its nodes has its own inner grid over mu, placed where
that slice has its mass. Every metric is at most t exactly when mu is below some function of t and
sigma, so each probability is a weighted sum of the slices' distribution functions.
"""
