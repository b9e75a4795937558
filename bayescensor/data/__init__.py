"""Censored measurements, and reading them from the files that laboratories send."""
