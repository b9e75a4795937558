"""Censored measurements: what an analysis is given."""
