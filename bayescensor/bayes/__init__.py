"""The Bayesian models, their two engines and their fitted results."""
