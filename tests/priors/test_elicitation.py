import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayescensor as bc
from bayescensor import priors as P
from bayescensor.silence import quiet
from tests.helpers import integrate, results, row, said, triple, write
from tests.priors.kinds import KINDS, OTHER, RANGES
from tests.simulations import conflict_rates

DATA = results("<1 <1 2.5 4 <1 9", unit="mg/m3")


def implied(prior, metric):
    return triple(prior.feedback().summary(), metric)


@pytest.mark.parametrize("metric", ["gm", "am", "x95"])
@pytest.mark.parametrize("mass", [0.5, 0.9])
def test_ranges_come_back(metric, mass):
    prior = P.from_ranges(**{metric: (0.02, 0.5)}, gsd=(1.5, 4), mass=mass)
    assert implied(prior, metric)[::2] == pytest.approx([0.02, 0.5], rel=0.002)
    assert implied(prior, "gsd")[::2] == pytest.approx([1.5, 4], rel=0.002)


def test_quantiles_come_back_or_show_their_misfit():
    assert implied(P.from_quantiles(am={0.05: 1, 0.5: 3, 0.95: 9}), "am") == pytest.approx(
        [1, 3, 9], rel=0.002
    )
    skewed = P.from_quantiles(am={0.05: 1, 0.5: 1.5, 0.95: 9})
    assert skewed.misfit()["fitted"][1] == pytest.approx(implied(skewed, "am")[1], rel=0.002)
    assert "misses a stated probability" in str(skewed)


def test_roulette_and_model_come_back():
    assert implied(P.from_roulette(gm=([0, 1, 2, 4, 9], [1, 9, 9, 1])), "gm") == pytest.approx(
        [1, 2, 4], rel=0.002
    )
    assert implied(P.from_model(6, factor=3), "am") == pytest.approx([2, 6, 18], rel=0.002)
    output = stats.lognorm(0.5, scale=6).ppf(np.arange(0.5, 2000) / 2000)
    assert implied(P.from_model(output), "am") == pytest.approx(
        np.quantile(output, [0.05, 0.5, 0.95]), rel=0.01
    )


def test_band_probabilities_come_back():
    rows = KINDS["bands"].feedback().summary()
    assert [row(rows, f"aiha_{i}").estimate for i in range(5)] == pytest.approx(
        [0.05, 0.2, 0.45, 0.2, 0.1], rel=0.002
    )


@pytest.mark.parametrize(
    ("mu", "sigma"),
    [
        (stats.norm(1, 2), stats.halfnorm(0, 1)),
        (stats.t(3, 1, 0.5), stats.invgamma(5, scale=4)),
        (stats.logistic(0, 1), stats.expon(0, 0.7)),
        (stats.uniform(-2, 5), stats.uniform(0.3, 1)),
        (stats.truncnorm(-1, 2, 1, 1), stats.lognorm(0.4, scale=0.9)),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_scipy_distributions(mu, sigma):
    prior = P.from_distributions(mu=mu, sigma=sigma)
    for metric, frozen in (("gm", mu), ("gsd", sigma)):
        assert np.log(implied(prior, metric)) == pytest.approx(
            frozen.ppf([0.05, 0.5, 0.95]), abs=0.005
        )


def test_preliz_distributions():
    with quiet():
        pz = pytest.importorskip("preliz")
    found = P.from_distributions(mu=pz.Normal(1, 2), sigma=pz.Gamma(alpha=4, beta=4))
    assert found == P.from_distributions(mu=stats.norm(1, 2), sigma=stats.gamma(4, scale=0.25))


def test_a_power_prior_of_weight_one_equals_the_joined_data():
    old, new = "<2 3 [1-4] 8", "<1 <1 2.5"
    joined = integrate(results(f"{old} {new}")).summary()
    for prior in (P.from_data(results(old)), P.from_fit(integrate(results(old)))):
        np.testing.assert_allclose(
            integrate(results(new), prior=prior).summary().estimate, joined.estimate, rtol=1e-4
        )
    twice = integrate(
        results(new), prior=P.from_data(results(f"{old} {old}"), weight=0.5)
    ).summary()
    np.testing.assert_allclose(twice.estimate, joined.estimate, rtol=1e-4)


def test_a_summary_equals_its_data():
    logs = np.log([1, 2, 7, 3.0])
    summary = P.from_summary(gm=np.exp(logs.mean()), gsd=np.exp(logs.std(ddof=1)), n=4)
    one, other = (
        integrate(DATA, prior=p).summary().estimate for p in (summary, P.from_data([1, 2, 7, 3]))
    )
    np.testing.assert_allclose(one, other, rtol=1e-4)


def test_pools():
    a, b = (
        stats.norm(np.log(ends).mean(), np.log(ends[1] / ends[0]) / 3.28971)
        for ends in ((0.5, 8), (5, 20))
    )
    linear = np.log(implied(P.pool([RANGES, OTHER], weights=[2, 1]), "gm"))
    assert (2 * a.cdf(linear) + b.cdf(linear)) / 3 == pytest.approx([0.05, 0.5, 0.95], abs=1e-3)
    median = np.average([a.mean(), b.mean()], weights=[1 / a.var(), 1 / b.var()])
    assert np.log(implied(KINDS["log pool"], "gm")[1]) == pytest.approx(median, abs=1e-3)
    assert len(bc.plots.prior(KINDS["linear pool"]).lines) == 3


@pytest.mark.parametrize("prior", KINDS.values(), ids=KINDS)
def test_a_prior_survives_saving(prior, tmp_path):
    loaded = P.load(prior.save(tmp_path / "prior.toml"))
    assert loaded == prior
    pd.testing.assert_frame_equal(
        integrate(DATA, prior=loaded).summary(), integrate(DATA, prior=prior).summary()
    )


def test_a_priors_unit_is_converted_or_refused():
    micrograms = integrate(results("<1000 <1000 2500 4000 <1000 9000", unit="ug/m3"), prior=RANGES)
    assert triple(micrograms.summary(), "am") == pytest.approx(
        1000 * triple(integrate(DATA, prior=RANGES).summary(), "am")
    )
    assert said(micrograms, "converted")
    with pytest.raises(bc.InputError, match="cannot be converted"):
        integrate(results("1 2", unit="ppm"), prior=RANGES)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: P.from_ranges(gm=(1, 2), gsd=(0.8, 2)), "GSD is above 1"),
        (lambda: P.from_ranges(gm=(2, 1)), "reversed"),
        (lambda: P.from_ranges(gm=(1, 2), am=(1, 2)), "both the GM and the AM"),
        (lambda: P.from_bands([0.2, 0.2, 0.2, 0.2, 0.1], oel=1), "sum to 0.9"),
        (lambda: P.from_quantiles(gm={0.1: 5, 0.5: 2, 0.9: 8}), "must rise"),
        (lambda: P.from_data([1, 2], weight=2), "at most 1"),
        (lambda: P.from_distributions(mu=stats.weibull_min(2)), "not supported"),
    ],
)
def test_incoherent_judgements(make, message):
    with pytest.raises(bc.InputError, match=message):
        make()


def test_a_misspelt_key_suggests_the_right_one(tmp_path):
    with pytest.raises(bc.InputError, match="Did you mean 'gsd'"):
        P.load(write(tmp_path, '[prior]\nkind = "ranges"\ngds = [1.5, 3]', "p.toml"))


def test_worth_of_a_summary_is_about_its_size():
    worth = P.from_summary(gm=2, gsd=2.5, n=40).feedback().worth
    assert list(worth.values()) == pytest.approx([40, 40], rel=0.15)


@pytest.mark.slow
def test_conflict_check_and_robust_mixture():
    rates = conflict_rates(40)
    assert rates["right"]["fires"] <= 0.125  # 5% would exceed this once in 70 runs
    for wrong in (rates["too low"], rates["too high"]):
        assert wrong["fires"] > 0.5
        assert wrong["robust covers"] > wrong["plain covers"] + 0.2


def test_sensitivity_says_whose_answer_it_is():
    strong = integrate(results("<1 3"), prior=P.from_ranges(gm=(20, 30), gsd=(1.5, 2)), checks=True)
    assert "largely the prior's" in " ".join(repr(strong).split())
    default = strong.sensitivity().query("prior == 'default' and metric == 'am'").estimate.item()
    assert default == pytest.approx(row(integrate(results("<1 3")).summary(), "am").estimate)
    assert "mostly the data's" in " ".join(
        repr(integrate(bc.example("arsenic"), checks=True)).split()
    )


@pytest.mark.parametrize(("n", "factor"), [(6, 2.187), (10, 2.005)])
def test_en_689(n, factor):
    values = np.arange(1.0, n + 1)
    test = integrate(values, oel=15, checks=True).diagnostics["en689"]
    assert test["u_t"] == pytest.approx(factor, abs=5e-4)
    assert test["u_r"] == pytest.approx(np.log(15 / values).mean() / np.log(values).std(ddof=1))
    assert test["complies"] == (n == 6)
