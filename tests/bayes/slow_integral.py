"""An independent, slow posterior: SciPy's densities on a plain grid that zooms in."""

import numpy as np
from scipy import special, stats

Z95 = stats.norm.ppf(0.95)


def log_likelihood(data, mu, sigma):
    found = np.log(data.upper[data.detected])
    total = -len(found) * np.log(sigma) + 0 * mu
    if len(found):
        total -= (found.var() + (found.mean() - mu) ** 2) * len(found) / (2 * sigma**2)
    ranges = np.column_stack([data.lower, data.upper])[~data.detected]
    for (low, high), count in zip(*np.unique(ranges, axis=0, return_counts=True), strict=True):
        if low == 0:
            total += count * special.log_ndtr((np.log(high) - mu) / sigma)
        elif high == np.inf:
            total += count * special.log_ndtr((mu - np.log(low)) / sigma)
        else:
            middle, half = np.abs(np.log(low * high) / 2 - mu), np.log(high / low) / 2
            mass = special.ndtr((half - middle) / sigma) - special.ndtr((-half - middle) / sigma)
            total += count * np.log(mass + 1e-300)
    return total


def posterior(data, log_prior, mu_ends, sigma_ends, size=(2400, 700)):
    """Each metric's log, and the weights, at the midpoints of a grid in (mu, ln sigma)."""
    ends = np.array([mu_ends, np.log(sigma_ends)])
    for shape in [(400, 300)] * 4 + [size]:
        edges = [np.linspace(*pair, n + 1) for pair, n in zip(ends, shape, strict=True)]
        mu, log_sigma = np.meshgrid(*(e[1:] / 2 + e[:-1] / 2 for e in edges), indexing="ij")
        sigma = np.exp(log_sigma)
        height = log_likelihood(data, mu, sigma) + log_prior(mu, sigma)
        for axis, inside in enumerate(np.nonzero(height > height.max() - 19)):
            ends[axis] = edges[axis][[max(inside.min() - 1, 0), min(inside.max() + 2, shape[axis])]]
    weights = np.exp(height - height.max())
    logs = {"gm": mu, "gsd": sigma, "am": mu + sigma**2 / 2, "x95": mu + Z95 * sigma}
    return logs, weights / weights.sum()


def quantiles(logs, weights, probabilities=(0.025, 0.5, 0.975)):
    values, position = np.unique(logs, return_inverse=True)
    mass = np.bincount(position.ravel(), weights.ravel())
    return np.interp(probabilities, np.cumsum(mass) - mass / 2, values)


def default_prior(mu, sigma):
    return stats.norm.logpdf(np.log(sigma), -0.1744, 0.625943)
