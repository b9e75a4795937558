"""`health_effect` against refitting the user's model to each draw's exposures."""

import numpy as np
import pandas as pd
import pytest

import bayescensor as bc
from bayescensor import health_effect
from tests.simulations import cohort

smf = pytest.importorskip("statsmodels.formula.api")


@pytest.fixture(scope="module")
def study():
    matrix, true = cohort(0, subjects=600, chains=2, draws=150, tune=300)
    rng, table = np.random.default_rng(0), matrix.exposures()
    table["true"], table["age"] = true[table.subject].to_numpy(), rng.normal(size=len(table))
    risk = table.true / table.true.std()
    table["case"] = (rng.random(len(table)) < 1 / (1 + np.exp(1 - 0.7 * risk))).astype(int)
    table["time"] = rng.exponential(np.exp(-0.3 * risk))
    table["y"] = table.true + table.age + rng.normal(0, 1, len(table))
    return matrix, table.sample(frac=1, random_state=0)


@pytest.mark.parametrize("transform", [None, np.log1p])
def test_with_no_noise_the_interval_is_that_of_the_draws_own_slopes(study, transform):
    matrix, table = study
    change = transform or np.asarray
    table = table.assign(x=change(table.cumulative))
    table["y"] = 2 * table.x + table.age + 1e-6 * table.case
    draws = matrix.exposure_draws(300).set_index("subject").loc[table.subject].iloc[:, 1:]
    design = np.column_stack([table.x, table.age, np.ones(len(table))])
    ratios = np.linalg.lstsq(design, change(draws.to_numpy()))[0][0]
    fit = smf.ols("y ~ x + age", table).fit()
    found = health_effect(fit, table, matrix, term="x", transform=transform).iloc[0]
    assert [found.lower, found.upper] == pytest.approx(
        np.quantile(2 / ratios, [0.025, 0.975], method="inverted_cdf"), rel=1e-4
    )


def test_logistic_fits_agree_however_they_were_made(study):
    import statsmodels.api as sm

    matrix, table = study
    table = table.assign(age=table.age.mask(table.index < 20))  # statsmodels drops these rows
    fits = (
        smf.logit("case ~ cumulative + age", table).fit(disp=0),
        smf.glm("case ~ cumulative + age", table, family=sm.families.Binomial()).fit(),
    )
    first, second = (health_effect(fit, table, matrix).iloc[0] for fit in fits)
    assert first.tolist() == pytest.approx(second.tolist(), rel=1e-4)
    assert first.upper - first.lower > 1.2 * (first.fit_upper - first.fit_lower)
    assert first.lower < 0.7 / table.true.std() < first.upper


def test_a_cox_fit(study):
    import lifelines

    matrix, table = study
    fit = lifelines.CoxPHFitter().fit(
        table.assign(event=1), "time", "event", formula="cumulative + age"
    )
    found = health_effect(fit, table, matrix).iloc[0]
    assert found.fit_lower == pytest.approx(fit.confidence_intervals_.loc["cumulative"].iloc[0])
    assert found.lower < 0.3 / table.true.std() < found.upper


def test_rows_by_year_give_what_their_draws_give(study):
    matrix, _ = study
    table = matrix.exposure_by_year().query("year in (2000, 2019)")
    table = table.assign(y=2 * table.cumulative + 1e-6 * np.sin(table.index))
    found = health_effect(smf.ols("y ~ cumulative", table).fit(), table, matrix).iloc[0]
    x, centred = table.index, table.cumulative - table.cumulative.mean()
    ratios = [
        matrix.years().table(am).cumulative[x] @ centred / (centred @ centred)
        for am in matrix.am_draws[::3]
    ]
    assert np.mean([(found.lower < 2 / r < found.upper) for r in ratios]) == pytest.approx(
        0.95, abs=0.05
    )


def test_another_exposure_than_the_matrixs_is_refused(study):
    matrix, table = study
    scaled = table.assign(cumulative=table.cumulative / 10)
    with pytest.raises(bc.InputError, match="transform="):
        health_effect(smf.ols("y ~ cumulative", scaled).fit(), scaled, matrix)
    with pytest.raises(bc.InputError, match="Add subject"):
        health_effect(None, pd.DataFrame({"id": [1]}), matrix)


def test_fits_and_transforms_that_would_mislead_are_refused(study):
    import lifelines

    matrix, table = study
    scaled = table.assign(x=table.cumulative / table.cumulative.std())
    cox = lifelines.CoxPHFitter().fit(
        scaled[["time", "x"]].rename(columns={"x": "cumulative"}), "time"
    )
    for fit, options, message in (
        (
            smf.ols("y ~ x", scaled).fit(),
            {"term": "x", "transform": lambda v: v / v.std()},
            "whatever the others",
        ),
        (smf.ols("y ~ cumulative * age", scaled).fit(), {}, "one term"),
        (smf.mnlogit("case ~ cumulative", scaled).fit(disp=0), {}, "not supported"),
        (cox, {}, "not what was fitted"),
    ):
        with pytest.raises(bc.InputError, match=message):
            health_effect(fit, scaled, matrix, **options)
