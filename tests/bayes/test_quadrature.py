import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayescensor as bc
from tests.bayes import slow_integral as slow
from tests.helpers import as_in_webexpo, censor, integrate, reference, results, row, triple
from tests.simulations import calibration

P = bc.priors
METRICS = ("am", "x95", "gm", "gsd")


def assert_close(found, exact, tolerance=0.002):
    """Within 0.2%, or 0.2% of the log width of an interval wider than a factor of e."""
    np.testing.assert_allclose(np.log(found), exact, rtol=0, atol=tolerance * max(1, np.ptp(exact)))


@pytest.mark.parametrize(
    "name",
    [
        f"{case}/{prior}"
        for case in (
            "n3_detects",
            "n4_all_nondetect",
            "n7_left_right_interval",
            "n10_half_nondetect",
        )
        for prior in ("informedvar", "uninformative")
    ]
    + ["n10_half_nondetect/riskband"],
)
def test_matches_webexpo(name):
    case = reference("webexpo")["seg"][name]
    prior = as_in_webexpo(case["prior"], case["oel"])
    rows = integrate(case["results"], prior=prior, oel=case["oel"]).summary()
    for metric in METRICS:
        assert_close(triple(rows, metric), np.log(case[f"{metric}_exact"][::2]))
    assert row(rows, "p_x95_over_oel").estimate == pytest.approx(
        case["p_x95_gt_oel_exact"], abs=5e-4
    )
    assert row(rows, "p_am_over_oel").estimate == pytest.approx(case["p_am_gt_oel_exact"], abs=5e-4)
    assert triple(rows, "exceedance") == pytest.approx(case["exceedance_exact"][::2], abs=1e-3)


def simulated(n, gsd, share):
    return censor(gsd ** np.random.default_rng(n).standard_normal(n), gsd ** stats.norm.ppf(share))


def ranges(gm, gsd):
    def density(mu, sigma):
        parts = (mu, np.log(gm)), (np.log(sigma), np.log(np.log(gsd)))
        return sum(
            stats.norm.logpdf(x, ends.mean(), np.ptp(ends) / 2 / slow.Z95) for x, ends in parts
        )

    return P.from_ranges(gm=gm, gsd=gsd), density, (-40, 40), (1e-3, 50)


DEFAULT = "webexpo", slow.default_prior, (-20, 20), (1e-3, 50)
BOUNDED = (
    P.bounded(gm=(0.5, 2), gsd=(1.5, 3)),
    lambda mu, sigma: np.log(sigma),
    np.log([0.5, 2]),
    np.log([1.5, 3]),
)
HARD = {
    "one result": (results("0.4"), DEFAULT),
    "no detects": (results("<1 <1 <2"), DEFAULT),
    "all above": (results(">2 >2"), DEFAULT),
    "one detect in 30": (results("<1 " * 29 + "1.3"), DEFAULT),
    "GSD 1.05": (simulated(20, 1.05, 0.5), DEFAULT),
    "GSD 20": (simulated(15, 20, 0.6), DEFAULT),
    "n = 100,000": (simulated(100_000, 3, 0.7), DEFAULT),
    "four kinds": (results("<1 [1-3] [2-2.1] 4.5 >6"), DEFAULT),
    "far prior": (results("500 900 <400 700"), ranges((0.01, 0.1), (1.5, 2.5))),
    "against hard bounds": (results("5 9 <4 30 12"), BOUNDED),
}


@pytest.mark.parametrize(("data", "prior"), HARD.values(), ids=HARD)
def test_matches_a_slow_integral(data, prior):
    logs, weights = slow.posterior(data, *prior[1:])
    fit = integrate(data, prior=prior[0], oel=1)
    for metric in METRICS:
        assert_close(triple(fit.summary(), metric), slow.quantiles(logs[metric], weights))
    assert fit.diagnostics["integration_error"] < 5e-4


def test_quantiles_of_a_mixture_agree_with_its_draws():
    # The lower tail of this mixture once stalled the search for the AM's limit.
    fit = integrate(
        results(">2 >2"), prior=P.robust(P.from_summary(gm=2, gsd=2, n=10)), draws=20_000
    )
    draws = np.exp(fit.to_arviz().posterior["log_am"].values.ravel())
    shares = [(draws < limit).mean() for limit in triple(fit.summary(), "am")]
    assert shares == pytest.approx([0.025, 0.5, 0.975], abs=0.006)


def test_harmonic_mean():
    data = results("<1 <1 2 4 9")
    logs, weights = slow.posterior(data, *DEFAULT[1:])
    rows = integrate(data, oel=1, point="harmonic").summary()
    for metric in ("am", "x95"):
        assert row(rows, metric).estimate == pytest.approx(
            1 / (weights * np.exp(-logs[metric])).sum(), rel=2e-3
        )
        assert "harmonic" in row(rows, metric).note


def test_marginal_likelihood_is_the_mean_likelihood_under_the_prior():
    data, rng = results("<1 <1 2 [3-5]"), np.random.default_rng(0)
    prior = P.from_distributions(mu=stats.norm(0, 1), sigma=stats.lognorm(0.3))
    likelihood = np.exp(
        slow.log_likelihood(data, rng.normal(0, 1, 10**6), rng.lognormal(0, 0.3, 10**6))
    )
    expected = np.log(likelihood.mean() / np.sqrt(2 * np.pi))
    assert integrate(data, prior=prior).diagnostics["log_marginal_likelihood"] == pytest.approx(
        expected, abs=0.01
    )


def test_groups_equal_their_own_fits_in_any_order_and_on_any_workers():
    rng = np.random.default_rng(3)
    labels = rng.integers(0, 30, 200)
    data = censor(rng.lognormal(labels / 10, 1), rng.choice([2.0, 5.0], 200), columns={"g": labels})
    rows = integrate(data, by="g").summary()
    shuffled = integrate(data.subset(rng.permutation(200)), by="g", jobs=2).summary()
    pd.testing.assert_frame_equal(rows, shuffled)
    for label in (0, 7, 29):
        alone = integrate(data.subset(np.flatnonzero(labels == label))).summary()
        assert triple(rows, "am", group=str(label)) == pytest.approx(triple(alone, "am"), rel=1e-4)


def test_simulation_based_calibration():
    assert min(calibration("quadrature", 300).values()) > 0.001
