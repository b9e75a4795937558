"""Reconstructions with a formula, workers, an ordered factor or a file of cells."""

import numpy as np
import pandas as pd
import pytest

import bayescensor as bc
from bayescensor.analyses.reconstruct import cells, pooling
from bayescensor.bayes.problems import Factor
from tests.bayes.test_definitions import assert_predicts_from_the_posterior
from tests.helpers import ROOT, censor, cli_json, row, said, triple
from tests.simulations import errors_of, rated_jobs, two_analytes

pytestmark = pytest.mark.slow
QUICK = {"methods": "sub_half", "chains": 2}
YEARS = np.array([2000, 2001, 2002, 2004, 2005, 2006])


def survey():
    """ln GM = job + 0.2 (2003 - year) - 0.5 ln(minutes / 480), with SDs of 0.6 and 0.5."""
    rng = np.random.default_rng(3)
    job, year, worker = np.indices((4, 6, 24)).reshape(3, -1)
    worker, minutes = 24 * job + worker, rng.uniform(30, 500, len(job)).round()
    mu = (
        job
        + 0.2 * (2003 - YEARS[year])
        - 0.5 * np.log(minutes / 480)
        + rng.normal(0, 0.6, 96)[worker]
    )
    columns = {"job": job, "year": YEARS[year], "worker": worker, "minutes": minutes}
    return censor(rng.lognormal(mu, 0.5), 3, columns=columns)


@pytest.fixture(scope="module")
def matrix():
    cells = pd.DataFrame({"year": [1995, 2003, 2012]})
    options = {
        "formula": "log(minutes)",
        "at": {"minutes": 480},
        "worker": "worker",
        "ordered": "year",
    }
    return bc.reconstruct(survey(), by=["job", "year"], cells=cells, **options, **QUICK)


def test_the_matrix_is_at_the_stated_conditions_with_the_workers_variance(matrix):
    truth = {
        f"{j} / {y}": np.exp(j + 0.2 * (2003 - y) + 0.61 / 2)
        for j in range(4)
        for y in (*YEARS, 2003)
    }
    error, coverage = errors_of(matrix, pd.Series(truth))
    assert error < 0.2**2
    assert coverage > 0.85
    assert row(matrix.summary(), "gsd", group="3 / 2002").estimate == pytest.approx(
        np.exp(0.61**0.5), rel=0.1
    )
    assert row(matrix.effects(), "log(minutes)").estimate == pytest.approx(-0.5, abs=0.1)


def test_the_level_is_held_outside_the_measured_years(matrix):
    rows = matrix.summary()
    last, later = (triple(rows, "gm", group=f"3 / {year}") for year in (2006, 2012))
    assert later[1] == pytest.approx(last[1], rel=0.12)
    assert later[2] / later[0] > 2 * last[2] / last[0]
    assert "held" in row(rows, "am", group="3 / 1995").note
    assert "extrapolated" not in row(rows, "am", group="3 / 2003").note


def test_a_trend_in_the_formula_goes_on_only_when_told():
    options = {
        "by": ["job", "year"],
        "formula": "year",
        "cells": pd.DataFrame({"year": [1990]}),
        **QUICK,
    }
    held, going_on = (bc.reconstruct(survey(), extrapolate=e, **options) for e in (False, True))
    assert (held.conditions.year["3 / 1990"], going_on.conditions.year["3 / 1990"]) == (2000, 1990)
    gms = [row(fit.summary(), "gm", group="3 / 1990").estimate for fit in (held, going_on)]
    assert np.log(gms[1] / gms[0]) == pytest.approx(2, abs=0.6)
    assert said(going_on, "extrapolation")
    assert said(held, "--worker worker")


def test_a_year_that_varies_within_periods_keeps_its_trend():
    data = survey()
    data.columns["period"] = np.where(data.columns.year < 2003, "2000-2002", "2004-2006")
    fit = bc.reconstruct(data, by=["job", "period"], formula="year", **QUICK)
    assert fit.conditions.year[["3 / 2000-2002", "3 / 2004-2006"]].tolist() == [2001, 2005]
    early, late = (
        row(fit.summary(), "gm", group=f"3 / {p}").estimate for p in data.columns.period.unique()
    )
    assert np.log(early / late) == pytest.approx(0.8, abs=0.25)


def test_a_subjects_exposure_is_held_outside_the_measured_years_too(matrix):
    jobs = pd.DataFrame(
        {"subject": ["a", "b"], "job": 3, "start": [2006, 2012], "end": [2007, 2013]}
    )
    last, later = matrix.with_histories(jobs).exposures().cumulative
    assert later == pytest.approx(last, rel=0.15)


def test_it_saves_reports_and_gives_its_model(matrix, tmp_path):
    loaded = bc.load(matrix.save(tmp_path / "matrix.nc"))
    assert loaded.conditions.equals(matrix.conditions)
    assert "minutes=480" in loaded.report(tmp_path / "matrix.html").read_text()
    assert_predicts_from_the_posterior(loaded)
    prior = loaded.new_group_prior({"job": 3, "year": 2002}).feedback().summary()
    for metric in ("gm", "gsd"):
        own = row(matrix.summary(), metric, group="3 / 2002").estimate
        assert row(prior, metric).estimate == pytest.approx(own, rel=0.15)


def test_a_rating_estimates_jobs_that_nobody_measured():
    data, cells, truth = rated_jobs(0, 0.9)
    rated, plain = (
        bc.reconstruct(data, by="job", cells=cells, formula=f, **QUICK) for f in ("rating", None)
    )
    assert errors_of(rated, truth)[0] < 0.75**2 * errors_of(plain, truth)[0]
    assert errors_of(rated, truth)[1] > 0.85
    with pytest.raises(bc.InputError, match="gives no 'rating' for '59'"):
        bc.reconstruct(
            data, by="job", cells=cells.assign(rating=cells.rating[:59]), formula="rating"
        )


def test_a_surrogate_helps_a_censored_chemical():
    scores = []
    for seed in range(4):  # a study's groups share their errors, so one cannot show coverage
        data, truth = two_analytes(seed, 0.8)
        joint, alone = (
            bc.reconstruct(data, by="job", formula=f, **QUICK) for f in ("log(thc)", None)
        )
        scores.append([errors_of(joint, truth), errors_of(alone, truth)])
    (error, coverage), (error_alone, _) = np.mean(scores, 0)
    assert error < error_alone
    assert coverage > 0.85
    low, _, high = triple(joint.effects(), "correlation")
    assert low < 0.8 < high
    assert_predicts_from_the_posterior(joint)


def test_nested_factors_are_noticed_and_can_be_left_as_measured():
    county = np.repeat(np.arange(12), 4)
    data = censor(
        np.random.default_rng(0).lognormal(size=48),
        0.5,
        columns={"county": county, "state": county // 4},
    )
    options = {"by": ["state", "county"], "draws": 20, "tune": 50, **QUICK}
    every, measured = (
        bc.reconstruct(data, **options),
        bc.reconstruct(data, cells="measured", **options),
    )
    assert (len(every.groups), len(measured.groups)) == (36, 12)
    assert (said(every, "nested"), said(measured, "nested")) == (True, False)


def test_a_new_level_allows_for_effects_that_sum_to_zero():
    """Three independent effects of SD 1, less their mean: a fourth then has the variance 4 / 3."""
    one, factor = np.ones(40_000), Factor("job", list("abc"), np.arange(3))
    values = {"typical_mu": 0 * one, "typical_sigma": one}
    for side in ("mu", "log_sigma"):
        values |= {f"sd_{side}": np.outer(one, [1, 0]), f"effect_{side}": np.outer(one, [0, 0, 0])}
    mu, _ = pooling.new_cells(values, [factor], np.array([[-1]]), np.random.default_rng(0))
    assert mu.var() == pytest.approx(4 / 3, rel=0.03)


@pytest.mark.parametrize(
    ("levels", "reach", "added"),
    [
        (["1990", "1993"], None, ["1991", "1992"]),
        (["1980-1989", "2000-2009"], (1975, 2010), ["1990-1999", "1970-1979"]),
        (["1980-1990", "1990-2000", "2010-2020"], None, ["2000-2010"]),
        (["1980s", "2000s"], None, ["1990s"]),
        (["1", "2", "4"], None, ["3"]),
    ],
)
def test_missing_periods(levels, reach, added):
    assert cells.missing_levels(levels, reach) == added


def test_words_have_no_order_until_they_are_listed():
    with pytest.raises(bc.InputError, match="no clear order"):
        cells.positions("era", ["early", "late", "middle"], [])
    found = cells.positions("era", ["early", "late", "middle"], ["early", "middle", "late"])
    assert found == {"early": 0, "middle": 1, "late": 2}


def test_the_model_file():
    found = cli_json("reconstruct", "--model", ROOT / "models/ratings.toml")
    assert found["diagnostics"]["groups"]["diver / 1995-2004"]["basis"] == "no measurements"
    assert "rating" in {line["metric"] for line in found["rows"]}


def test_each_year_of_a_job_takes_that_years_level(tmp_path):
    held = pd.DataFrame({"subject": [*"abcd"], "job": [3, 3, 3, 9]})
    held = held.assign(start=[2000, 2004.5, 1990, 2000], end=[2002, 2006, 1993, 2002])
    fit = bc.reconstruct(survey(), by="job", formula="year", histories=held, **QUICK)
    fit = bc.load(fit.with_histories(held, fallback="job").save(tmp_path / "matrix.nc"))
    am = np.exp(fit.trace["mu"][:, 3] + fit.trace["sigma"][:, 3] ** 2 / 2)
    slope, given_at = fit.trace["coefficients"][:, 1], fit.conditions.year["3"]

    def level(year):
        return am * np.exp(slope * (year - given_at))

    expected = [level(2000) + level(2001), level(2004) / 2 + level(2005), 3 * level(2000)]
    draws = fit.exposure_draws(len(am)).iloc[:, 2:].to_numpy()
    assert draws[:3] == pytest.approx(np.array(expected))
    assert np.log(draws[3]).std() > 2 * np.log(draws[0]).std()
    assert said(fit, "outside the measured years, 2000 to 2006")
    lagged = fit.with_histories(held[:1], index_date=2003, lag=1.5).exposure_draws(len(am))
    assert lagged.iloc[0, 2:].tolist() == pytest.approx(level(2000) + level(2001) / 2)
    assert said(fit.with_histories(held[["subject", "job"]].assign(years=2)), "takes the trend out")
    assert not said(fit, "Add years(year)")
    assert said(bc.reconstruct(survey(), by="job", **QUICK), "Add years(year) to --formula")


@pytest.mark.slow
def test_a_group_above_its_limit_is_not_taken_for_a_low_one():
    frame = pd.DataFrame(
        {
            "job": list("aaabbbccc"),
            "result": ["1", "2", "<1", "3", "1.5", "<1", ">20", ">20", ">20"],
        }
    )
    found = bc.reconstruct(frame, by="job", methods="mle", draws=200)
    assert [text[:10] for text in found.warnings if "above its limit" in text] == ["Group 'c':"]
