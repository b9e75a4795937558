"""Totals, correlations and the additive index."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayescensor as bc
from bayescensor.analyses.mixture import sums
from bayescensor.report.parts.recipe import recipe
from tests.helpers import cli, cli_json, integrate, reference, row, shared, triple, write
from tests.simulations import analytes, wide_table

QUICK = {"draws": 200, "tune": 50}
WIDE = bc.priors.from_distributions(mu=stats.norm(0, 10), sigma=stats.uniform(0, 5))


def kinds(result):
    return {finding.kind for finding in result.findings}


def table(n=12, seed=1, levels=(1, 2, 4), censored=0.5):
    return wide_table(*analytes(np.random.default_rng(seed), n, 0.6, censored, levels))


def long(wide):
    return wide.rename_axis("sample").reset_index().melt("sample", None, "analyte", "result")


@pytest.mark.parametrize("results", ["<1 2.5 [1-3] 4 >6 <2 3.1 1.4", "<1 <1 <2 <1 <1"])
def test_one_analyte_is_a_fit(results):
    frame = pd.DataFrame({"analyte": "Lead", "result": results.split()})
    joint, alone = bc.mixture(frame, draws=8000).summary(), integrate(frame).summary()
    for group, metric in [("Lead", "gsd"), ("Lead", "x95"), ("total", "x95"), ("total", "am")]:
        found, exact = np.log([triple(joint, metric, group=group), triple(alone, metric)])
        assert (np.abs(found - exact) < 0.04 * (exact[2] - exact[0])).all(), (group, metric)


@pytest.mark.parametrize("name", ["copper_zinc_pairs", "thc_benzene_simulated"])
def test_two_analytes_match_jags(name):
    case = reference("more")["bivariate"][name]
    x, y = case["x_column"], case["y_column"]
    path = shared("reference", "datasets", f"{name}.csv")
    rows = bc.mixture(path, analyte=[x, y], prior=WIDE).summary()
    found = {
        "am_x": triple(rows, "am", group=x),
        "am_y": triple(rows, "am", group=y),
        "mu_x": np.log(triple(rows, "gm", group=x)),
        "sigma_y": np.log(triple(rows, "gsd", group=y)),
        "correlation": triple(rows, "correlation"),
    }
    for key, own in found.items():  # JAGS has other priors, so within a fifth of the interval
        expected = np.array(case["jags"][key])
        assert (np.abs(own - expected) < np.ptp(expected) / 5).all(), key


def test_the_percentile_of_a_sum_equals_a_plain_simulation():
    rng, mu, weights = np.random.default_rng(1), np.array([0.0, 1, -1]), np.array([1, 0.1, 3])
    covariance = np.array([[1, 0.3, -0.2], [0.3, 2, 0.5], [-0.2, 0.5, 0.7]])
    totals = np.exp(rng.multivariate_normal(mu, covariance, 2_000_000)) @ weights
    same = sums.Population(np.tile(mu, (2000, 1)), np.tile(covariance, (2000, 1, 1)))
    found = {name: np.exp(logs.mean()) for name, logs in same.logs(weights, 100, rng).items()}
    assert found == pytest.approx({"am": totals.mean(), "x95": np.quantile(totals, 0.95)}, rel=0.01)


def test_a_large_sample_gives_the_true_total_where_substitution_does_not():
    rng, levels = np.random.default_rng(2), np.array([1, 2, 3, 4])
    values, limits = analytes(rng, 600, 0.6, 0.75, levels)
    found = bc.mixture(wide_table(values, limits), **QUICK).compare()
    total = values.sum(1)
    assert row(found, "am", "bayes", "total").estimate == pytest.approx(total.mean(), rel=0.08)
    assert row(found, "am", "sub_zero", "total").estimate < 0.8 * total.mean()
    hidden = values[values < limits].sum() / total.sum()
    assert row(found, "censored_share").estimate == pytest.approx(hidden, abs=0.03)
    assert found.query("metric == 'correlation'").estimate.mean() == pytest.approx(0.6, abs=0.07)
    assert list(found.query("metric == 'share'").estimate) == pytest.approx(levels / 10, abs=0.05)


def test_shape_order_and_units_change_nothing():
    wide = table()
    rows, shuffled = bc.mixture(wide, **QUICK).summary(), long(wide).sample(frac=1, random_state=1)
    pd.testing.assert_frame_equal(bc.mixture(shuffled, **QUICK).summary(), rows)
    values, limits = analytes(np.random.default_rng(1), 12, 0.6, 0.5, (1, 2, 4))
    names = ["PCB 28 (ug/L)", "PCB 29 (ng/L)", "PCB 30 (ug/L)"]
    mixed = bc.mixture(wide_table(values * [1, 1000, 1], limits * [1, 1000, 1], names), **QUICK)
    assert row(mixed.summary(), "am", group="total").unit == "ug/L"
    expected = triple(rows, "am", group="total")
    assert triple(mixed.summary(), "am", group="total") == pytest.approx(expected, rel=0.05)


def test_factors_weight_the_sum_and_a_missing_one_is_named():
    result = bc.mixture(table(), factor={"pcb 28": 10, "PCB 29": 0}, **QUICK)
    rows = result.compare()
    halves = table().map(lambda text: float(text[1:]) / 2 if "<" in text else float(text))
    by_hand = (halves @ [10, 0, 1]).mean()
    assert row(rows, "am", "sub_half", "total").estimate == pytest.approx(by_hand)
    assert row(rows, "share", group="PCB 29").estimate == 0
    assert "factor-assumed" in kinds(result)


def test_three_solvents_pass_and_their_index_does_not(tmp_path):
    path = shared("field-files", "analyses", "three_solvents.txt")
    found = cli_json("mixture", path, "--oel", "OEL", "--draws", 500, "--save", tmp_path / "m.nc")
    decided = {each["group"]: each for each in found["decisions"]}
    assert [each["verdict"] for each in decided.values()] == ["problematic", *["acceptable"] * 3]
    assert decided["MEK"]["risk"] == pytest.approx(0.031, abs=0.001)
    assert "common effect" in decided["index"]["note"]
    loaded = bc.load(tmp_path / "m.nc", kind=bc.Mixture)
    assert loaded.decisions().risk.tolist() == [each["risk"] for each in decided.values()]
    assert loaded.correlations().loc["MEK", "Xylene"] == pytest.approx(
        row(loaded.summary(), "correlation", group="MEK / Xylene").estimate
    )
    assert "common effect" in loaded.report(tmp_path / "m.html").read_text()
    assert "'MEK': '200.0 ppm'" in recipe(loaded)


def test_groups_a_limit_on_the_total_and_analytes_with_none():
    frame = pd.concat(
        [table().assign(site="A"), table(seed=2, levels=(9, 20, 40)).assign(site="B")]
    )
    result = bc.mixture(frame, by="site", oel={"total": 150, "PCB 28": 5}, **QUICK)
    verdicts = result.decisions().set_index("group").verdict
    assert list(verdicts.index) == ["A / total", "B / total", "A / PCB 28", "B / PCB 28"]
    assert verdicts["A / total"] != verdicts["B / total"] == "problematic"
    assert "no-index" in kinds(result)
    assert "common effect" not in repr(result)


def test_what_would_make_a_total_wrong_is_named():
    wide, rng = table(), np.random.default_rng(1)
    assert not kinds(bc.mixture(wide)) - {"limit-above-detects"}
    for more, kind in [
        ({"Total PCBs": wide["PCB 30"]}, "sum-among-analytes"),
        ({"PCB 153": rng.lognormal(size=12), "x17": rng.lognormal(size=12)}, "analytes-left-out"),
        ({"PCB 30": wide["PCB 30"].mask(wide.index < 3)}, "results-missing"),
    ]:
        assert kind in kinds(bc.mixture(wide.assign(**more), **QUICK)), kind
    unnamed = wide.set_axis(["aa", "bb", "cc"], axis=1).assign(dd=rng.lognormal(size=12))
    assert "analytes-guessed" in kinds(guessed := bc.mixture(unnamed, **QUICK))
    assert len(guessed.groups) == 4
    assert "one-oel" in kinds(bc.mixture(wide, oel=5, **QUICK))


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (table().set_axis(["Lead (ug/L)", "Zinc (mg/kg)", "Iron (ug/L)"], axis=1), {}, "one unit"),
        (wide_table(np.full((3, 51), 1.0), np.full(51, 2.0)), {}, "at most 50"),
        (long(table()).drop(columns="sample"), {}, "same sample"),
        (table(), {"factor": {"PCB 99": 1}}, "Unknown analyte"),
        (table(), {"factor": {"PCB 28": -1}}, "negative"),
        (table().assign(w=list("ab") * 6), {"formula": "(1|w)"}, "no random terms"),
    ],
)
def test_bad_input(frame, options, message):
    with pytest.raises(bc.InputError, match=message):
        bc.mixture(frame, **options)


def test_joint_fills_keep_correlations_and_an_outcomes_slope(tmp_path):
    rng = np.random.default_rng(3)
    values, limits = analytes(rng, 500, 0.8, 0.6, (1, 1))
    outcome = np.log(values[:, 0]) + rng.standard_normal(500)
    wide = wide_table(values, limits).assign(id=range(500), outcome=outcome)
    sets = bc.impute(wide, joint=True, formula="outcome", imputations=8, **QUICK)
    logs = [np.log(each.pivot(index="id", columns="analyte", values="completed")) for each in sets]
    assert np.mean([each.corr().iloc[0, 1] for each in logs]) == pytest.approx(0.8, abs=0.05)
    slopes = [np.polyfit(each["PCB 28"], outcome, 1)[0] for each in logs]
    assert np.mean(slopes) == pytest.approx(
        np.polyfit(np.log(values[:, 0]), outcome, 1)[0], abs=0.1
    )
    for each in logs:
        assert ((np.exp(each) < limits * 1.0001) == (values < limits)).all().all()
    path = write(tmp_path, long(table()).to_csv(index=False))
    assert "Give --joint" in cli("impute", path, "--by", "analyte").stderr
    assert "Give --joint" not in (done := cli("impute", path, "--joint", "--draws", 100)).stderr
    assert len(done.stdout.splitlines()) == 1 + 20 * 36


def test_replicates_within_a_sample_are_averaged():
    once = long(table(censored=1e-9))
    twice = bc.mixture(pd.concat([once, once]), sample="sample", **QUICK)
    assert "mean of a sample's replicates" in " ".join(repr(twice).split())
    expected = triple(bc.mixture(once, **QUICK).summary(), "am", group="total")
    assert triple(twice.summary(), "am", group="total") == pytest.approx(expected)


def test_what_is_no_term_of_the_total():
    rng, wide = np.random.default_rng(4), table(censored=1e-9)
    wide.columns = [f"{name} (ug/L)" for name in wide]
    plain = row(bc.mixture(wide, **QUICK).summary(), "am", group="total").estimate
    urine = bc.mixture(wide.assign(**{"Creatinine (mg/dL)": rng.lognormal(4.5, 0.5, 12)}), **QUICK)
    assert row(urine.summary(), "am", group="total").estimate == pytest.approx(plain)
    numbers = wide.astype(float)
    for name, values, kind in [
        ("TOC (mg/L)", rng.lognormal(1, 0.5, 12), "one-term-dominates"),
        ("Gesamt (ug/L)", numbers.sum(axis=1).round(2), "sum-among-analytes"),
        ("Xylenes (ug/L)", numbers.iloc[:, :2].sum(axis=1).round(2), "sum-among-analytes"),
    ]:
        assert kind in kinds(bc.mixture(wide.assign(**{name: values}), **QUICK)), name


def test_a_column_of_factors_and_a_site_that_names_samples():
    frame = long(table(censored=1e-9))
    frame["TEF"] = frame["analyte"].map({"PCB 28": 1, "PCB 29": 0.1, "PCB 30": 0.01})
    assert "factor-assumed" in kinds(bc.mixture(frame, **QUICK))
    by_hand = (frame["result"].astype(float) * frame["TEF"]).sum() / 12
    rows = bc.mixture(frame, factor="TEF", **QUICK).compare()
    assert row(rows, "am", "sub_half", "total").estimate == pytest.approx(by_hand)
    far = long(table(seed=2, levels=(30, 60, 120))).assign(site="S")
    found = bc.mixture(pd.concat([long(table()).assign(site="N"), far]), **QUICK).findings
    assert [f.remedies[0].values for f in found if f.kind == "pooled-column"] == [["site"]]


def test_grouping_by_the_analyte_changes_nothing():
    frame = long(table()).rename(columns={"analyte": "Substance"})
    frame["site"] = np.where(frame["sample"] < 6, "N", "S")
    options = {"oel": dict.fromkeys(table(), 9), **QUICK}
    both, one = (bc.mixture(frame, by=by, **options) for by in (["Substance", "site"], "site"))
    assert both.summary().equals(one.summary())


def test_each_group_of_a_mixture_has_its_own_covariates(tmp_path):
    rng, depth = np.random.default_rng(1), np.tile(np.linspace(0, 4, 30), 2)
    site = np.repeat(["a", "b"], 30)
    truth = np.where(site == "a", depth, 4 - depth)
    values = np.exp(truth[:, None] + rng.normal(0, 0.2, (60, 2)))
    frame = pd.DataFrame(values, columns=["Lead", "Zinc"]).assign(site=site, depth=depth)
    found = bc.mixture(frame, analyte=["Lead", "Zinc"], by="site", formula="depth", **QUICK)
    found = bc.load(found.save(tmp_path / "fit.nc"))
    mu, _ = found.row_parameters(found.trace.flat(), np.arange(len(found.data)))
    expected = truth[found.data.reading.lines - found.data.reading.lines.min()]
    assert mu.mean(0) == pytest.approx(expected, abs=0.25)


def test_a_covariate_is_not_missed_from_the_total():
    frame = table().assign(draught=np.random.default_rng(2).lognormal(0, 1, 12).round(2))
    assert "analytes-left-out" in kinds(bc.mixture(frame, **QUICK))
    assert "analytes-left-out" not in kinds(bc.mixture(frame, formula="draught", **QUICK))
