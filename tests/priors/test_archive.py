"""Priors learned from simulated archives, whose true population is known."""

import numpy as np
import pytest
from scipy import integrate as quadrature
from scipy import stats

import bayescensor as bc
from bayescensor.priors.archive import learning
from bayescensor.priors.archive.points import Placement
from tests.helpers import ROOT, censor, cli, integrate, results, triple

P = bc.priors


def population(rng, groups, apart=0.0):
    sigma = rng.lognormal(-0.1, 0.3, groups)
    mu = rng.normal(1 + 0.8 * (sigma - np.exp(-0.1)), 0.7) + apart * (rng.random(groups) < 0.3)
    return mu, sigma


def archive(seed, groups, n=6, share=0.5, apart=0.0, **options):
    rng, group = np.random.default_rng(seed), np.repeat(np.arange(groups), n)
    mu, sigma = population(rng, groups, apart)
    values = rng.lognormal(mu[group], sigma[group])
    return censor(values, np.quantile(values, share), columns={"g": group}, **options)


@pytest.fixture(scope="module")
def prior():
    return P.from_archive(archive(0, 20, unit="mg/m3"), by="g")


def test_small_censored_groups_give_the_true_population():
    (found,) = P.from_archive(archive(1, 2000), by="g").arguments["clusters"]
    # The groups' own estimates would scatter by 0.85 in level, and by over 0.5 in spread.
    true = {"level": 1, "level_sd": 0.7, "spread": -0.1, "spread_sd": 0.3}
    assert {name: found[name] for name in true} == pytest.approx(true, abs=0.07)
    assert found["link"] == pytest.approx(0.8, abs=0.4)


def test_clusters_are_found_where_they_are_and_not_elsewhere(prior):
    found = P.from_archive(archive(2, 200, n=10, share=0.3, apart=4), by="g").arguments
    assert found["family"] != "normal"
    high = sum(cluster["weight"] for cluster in found["clusters"] if cluster["level"] > 3)
    assert high == pytest.approx(0.3, abs=0.1)
    assert prior.arguments["family"] == "normal"


def test_the_points_integrate_a_groups_likelihood():
    groups = archive(3, 8).grouped("g")
    placement = Placement(groups)
    points, rough = learning._placed(placement)
    _, level, level_sd, link, spread, spread_sd = (float(field[0]) for field in rough)
    mu, log_sigma = np.meshgrid(np.linspace(-8, 8, 401), np.linspace(-3, 3, 201))
    sigma = np.exp(log_sigma)
    density = stats.norm.pdf(log_sigma, spread, spread_sd)
    density *= stats.norm.pdf(mu, level + link * (sigma - np.exp(spread)), level_sd)
    for group, found in enumerate(points.under(rough).log_likelihood):
        own, total = groups.codes == group, density.copy()
        for lower, upper in zip(groups.lower[own], groups.upper[own], strict=True):
            law = stats.norm.pdf if lower else stats.norm.cdf
            total *= law(np.log(upper) - placement.centre, mu, sigma)
        exact = quadrature.trapezoid(quadrature.trapezoid(total, dx=0.04), dx=0.03)
        assert found == pytest.approx(np.log(exact), abs=0.06)


def test_the_gradient_is_that_of_the_cost():
    fitter = learning._Fitter(*learning._placed(Placement(archive(4, 20).grouped("g"))))
    point = np.random.default_rng(0).normal(0, 0.3, 12)
    value, gradient = fitter._cost(point)
    slopes = [(fitter._cost(point + step)[0] - value) / 1e-7 for step in 1e-7 * np.eye(12)]
    assert gradient == pytest.approx(slopes, abs=1e-4)


def test_few_groups_give_a_prior_that_still_holds_new_ones():
    mu, sigma = population(np.random.default_rng(0), 4000)
    held = []
    for seed in range(25):
        rows = P.from_archive(archive(seed, 8, share=0.3), by="g").feedback().summary()
        limits = np.log([triple(rows, "gm"), triple(rows, "gsd")])
        held.append(
            [
                ((low < x) & (x < high)).mean()
                for x, (low, _, high) in zip((mu, sigma), limits, strict=True)
            ]
        )
    assert (np.mean(held, 0) > 0.86).all()  # of a nominal 90%


def test_unit_and_row_order_change_nothing(prior):
    data = archive(0, 20)
    other = bc.CensoredData(1000 * data.lower, 1000 * data.upper, "ug/m3", data.columns)
    again = P.from_archive(other.subset(np.arange(len(data))[::-1]), by="g")
    new = results("<1 <1 2.5", unit="mg/m3")
    first, second = (triple(integrate(new, prior=p).summary(), "am") for p in (prior, again))
    assert first == pytest.approx(second, rel=1e-3)


def test_the_spread_alone_suits_any_unit_and_keeps_the_no_detects_rule():
    spread = P.from_archive(archive(0, 20, unit="mg/m3"), by="g", spread_only=True)
    small, large = (
        triple(integrate(results(text, unit="ppm"), prior=spread).summary(), "am")
        for text in ("<1 <1 <1", "<1e6 <1e6 <1e6")
    )
    assert large == pytest.approx(1e6 * small, rel=1e-3)
    assert small[2] > 1


def test_it_is_saved_pooled_and_made_robust(prior, tmp_path):
    path = prior.save(tmp_path / "learned.toml")
    assert P.load(path) == prior
    assert len(path.read_text()) < 700  # a few numbers, and no results
    own = triple(prior.feedback().summary(), "gm")
    for other in (P.pool([prior, prior]), P.pool([prior, prior], method="log"), P.robust(prior)):
        assert triple(other.feedback().summary(), "gm")[1] == pytest.approx(own[1], rel=0.05)


def test_the_command(tmp_path):
    source, output = tmp_path / "old.csv", tmp_path / "new.toml"
    data = archive(0, 20)
    data.columns[["g"]].assign(result=data.to_strings()).to_csv(source, index=False)
    assert cli("elicit", "--from-archive", source, "--by", "g", "-o", output).exit_code == 0
    assert P.load(output) == P.from_archive(data, by="g")
    assert "--by" in cli("elicit", "--from-archive", source).stderr


@pytest.mark.parametrize("data", [archive(0, 4), archive(0, 30, n=1), archive(0, 30, share=0.99)])
def test_too_few_telling_groups_are_refused(data):
    with pytest.raises(bc.InputError, match="needs 5"):
        P.from_archive(data, by="g")


def test_the_frozen_sample():
    rows = P.load(ROOT / "tests/frozen/archive-prior-1.toml").feedback().summary()
    assert triple(rows, "gsd")[1] == pytest.approx(np.exp(np.exp(-0.1)), rel=1e-3)
