import numpy as np
import pytest
from scipy import special

import bayescensor as bc
from bayescensor.bayes import merged_limits
from bayescensor.bayes.merged_limits import HEIGHT, RADIUS, LimitRows
from bayescensor.bayes.quadrature import groups
from bayescensor.bayes.sampling.tuned import mixed
from tests.helpers import censor, integrate
from tests.simulations import study


@pytest.mark.parametrize("n", range(4, 17, 2))
def test_the_bound_on_the_derivatives_of_log_phi(n):
    # Cauchy's formula, on phi / Phi, whose derivative of order n - 1 is the one wanted.
    angles = np.exp(2j * np.pi * np.arange(256) / 256)
    z = np.linspace(-15, 15, 601)[:, None] + 2 * angles
    slope = np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2))
    over_factorial = (slope / (2 * angles) ** (n - 1)).mean(1).real
    assert 0.5 < np.abs(over_factorial).max() * RADIUS**n / HEIGHT <= 1


def test_the_error_is_within_its_bound():
    rng = np.random.default_rng(1)
    group = np.repeat(np.arange(40), rng.integers(1, 200, 40))
    limit = (
        rng.normal(0, rng.choice([0.001, 0.1, 0.4, 1.5], 40)[group])
        + 5 * rng.normal(size=40)[group]
    )
    rows = LimitRows(
        group, rng.choice([1.0, 1.0, -1.0], len(group)), limit, rng.integers(1, 3, len(group)) * 1.0
    )
    few, bound = merged_limits.merged(rows, np.full(40, 0.5), 0.01)
    assert len(few.limit) < 0.5 * len(rows.limit)
    centre = np.bincount(group, limit) / np.bincount(group)
    for sigma in (0.5, 1.0, 3.0):
        for shift in np.linspace(-4, 4, 17):
            exact, near = (
                np.bincount(
                    r.group,
                    r.repeats
                    * special.log_ndtr(r.side * (r.limit - centre[r.group] - shift) / sigma),
                )
                for r in (rows, few)
            )
            allowed = bound.at(np.full(40, sigma))
            assert (np.abs(near - exact) <= allowed + 1e-8).all()
            assert allowed.max() <= 0.02


@pytest.mark.parametrize(
    ("gsd", "gm"), [(3, 1), (1.05, 1), (3, 1e-3)], ids=["usual", "tight", "no detects"]
)
def test_quadrature_gives_the_same_with_every_limit(gsd, gm, monkeypatch):
    rng = np.random.default_rng(2)
    data = censor(gm * gsd ** rng.standard_normal(300), rng.lognormal(0.2, 0.4, 300))
    merged = integrate(data, oel=5).summary()
    monkeypatch.setattr(groups, "_MANY_LIMITS", 10**9)
    exact = integrate(data, oel=5).summary()
    assert merged.estimate.tolist() == pytest.approx(exact.estimate.tolist(), rel=1e-4, abs=1e-6)


@pytest.mark.slow
def test_a_reconstruction_gives_the_same_with_every_limit(monkeypatch):
    data, _ = study(1, shape=(4, 3), sizes=lambda rng, cells: np.full(cells, 60), own_limits=True)
    merged = bc.reconstruct(data, by=["job", "period"], methods="mle")
    monkeypatch.setattr(mixed.sampling, "_MERGING_ERROR", 0.0)
    exact = bc.reconstruct(data, by=["job", "period"], methods="mle")
    assert 0 == exact.diagnostics["merging_error"] < merged.diagnostics["merging_error"] < 0.02
    gaps = (merged.trace["mu"].mean(0) - exact.trace["mu"].mean(0)) / exact.trace["mu"].std(0)
    assert np.abs(gaps).max() < 4 * np.sqrt(2 / 1000)
    pointwise = merged.to_arviz().log_likelihood["log_y"].values[0, 0]
    mu, sigma = (merged.trace[name][0][merged.cells.codes] for name in ("mu", "sigma"))
    hidden = ~data.detected
    assert pointwise[hidden] == pytest.approx(
        special.log_ndtr((np.log(data.upper) - mu) / sigma)[hidden]
    )
