import numpy as np
import pytest

import bayescensor as bc
from bayescensor.data import patterns
from tests.helpers import censor, results, said
from tests.simulations import monitoring


def crossed():
    """Job b is 3 times job a early on, and a third of it later."""
    rng = np.random.default_rng(1)
    job, period = np.tile(["a", "b"], 60), np.repeat(["early", "late"], 60)
    mu = np.log(3) * (job == "b") * np.where(period == "early", 1, -1)
    columns = {"job": job, "period": period, "age": rng.uniform(20, 60, 120)}
    return censor(rng.lognormal(mu, 0.3), 0.1, columns=columns)


@pytest.mark.parametrize(
    ("year", "words"), [(1900.5, "far from"), (1983.5, "far from"), (2120.5, "in the future")]
)
def test_a_stray_date(year, words):
    data = monitoring(1)
    data.columns.loc[200, "date"] = year
    warnings = bc.trend(data, draws=20, tune=50).warnings
    assert any(words in text and str(year) in text and "201" in text for text in warnings)


@pytest.mark.parametrize("codes", [[400.0], [-99.0], [999.0] * 25, [-999.0, 999.0]])
def test_a_stray_covariate(codes):
    data = crossed()
    data.columns.loc[: len(codes) - 1, "age"] = codes
    assert said(bc.regress(data, "job + age", draws=20), f"'{codes[0]:g}'")


def test_a_batch_of_stray_dates_and_a_stray_among_zeros_and_ones():
    table = results("1 " * 60, columns={"date": np.zeros(60)}).table()
    assert any(
        patterns.among_dates(table, "date", np.append([1900] * 12, 2000 + np.arange(48) / 4))
    )
    assert any(patterns.among_covariates(table, "x", np.array([0.0] * 57 + [1, 1, 99])))


def test_ordinary_dates_and_covariates_are_not_strays():
    rng, alarms = np.random.default_rng(1), []
    for n in np.repeat([8, 12, 20, 100, 1000], 50):
        table = results("1 " * n, columns={"date": np.zeros(n)}).table()
        alarms.append(any(patterns.among_dates(table, "date", rng.uniform(2000, 2020, n))))
        for values in (rng.normal(size=n), rng.integers(1, 6, n) * 1.0, np.arange(n) < 2.0):
            alarms.append(any(patterns.among_covariates(table, "x", values * 1.0)))
    assert np.mean(alarms) < 0.02
