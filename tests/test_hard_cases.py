"""Small inputs that have broken other tools, each with its right behaviour."""

import csv
import io

import numpy as np
import pytest

import bayescensor as bc
from bayescensor.report.plots import checks
from tests.helpers import cli, cli_json, integrate, results, row, said, triple, write

PORTAL = (
    "ResultMeasureValue,ResultDetectionConditionText,"
    "DetectionQuantitationLimitMeasure/MeasureValue\n"
)


def test_portal_non_detect_takes_its_limit(tmp_path):
    path = write(tmp_path, PORTAL + "0.8,,\n,Below Reporting Limit,0.05\n")
    assert bc.read(path).to_strings() == ["0.8", "<0.05"]


def test_left_only_methods_give_a_note_for_right_censoring():
    rows = bc.classical.estimate(results("40 310 >2400 <10"))
    assert row(rows, "am", "mle").estimate > 0
    for method in ("ros", "kaplan_meier", "beta_substitution"):
        assert np.isnan(row(rows, "am", method).estimate)
        assert "left censoring only" in row(rows, "am", method).note


def test_a_failed_analysis_is_not_a_non_detect(tmp_path):
    data = bc.read(write(tmp_path, PORTAL + "0.8,,\n,,0.5\n0.9,,\n"))
    assert (data.to_strings(), data.counts()["skipped"]) == (["0.8", "0.9"], 1)


def test_a_bound_in_the_cell_beats_the_limit_column(tmp_path):
    assert bc.read(write(tmp_path, PORTAL + ">900,,2\n5,,2\n")).to_strings() == [">900", "5"]


def test_a_tied_minimum_looks_substituted():
    assert said(integrate(results("0.25 0.25 0.25 0.25 0.7 1.9")), "substituted")


def test_no_non_detects():
    rows = bc.classical.estimate(results("1.2 3.4 2.2 5.1"))
    assert rows.query("metric == 'am'").estimate.notna().all()
    gm = (1.2 * 3.4 * 2.2 * 5.1) ** 0.25
    assert rows.query("metric == 'gm'").estimate.to_numpy() == pytest.approx(gm)
    for method in ("kaplan_meier", "ros", "beta_substitution", "sub_half"):
        assert row(rows, "am", method).estimate == pytest.approx(2.975)


def test_a_bootstrap_counts_its_degenerate_resamples():
    rows = bc.classical.estimate(results("<1 <1 <2 <2 3 3 4"), methods="ros", interval="bootstrap")
    assert "resamples were degenerate" in row(rows, "am").note


def test_a_limit_above_every_detect():
    with pytest.warns(bc.AnalysisWarning, match="limit 50 lies above every detect"):
        rows = bc.classical.estimate(
            results("0.4 0.9 1.3 <0.2 <50"), methods=["ros", "kaplan_meier"]
        )
    assert rows.query("metric == 'am'").estimate.between(0.4, 1.3).all()


def test_no_detects(tmp_path):
    fit = bc.fit(results("<0.1 <0.1 <0.2"), engine="quadrature")
    assert 0 < row(fit.summary(), "am_ucl").estimate < 1
    assert "driven by the prior" in row(fit.summary(), "am").note
    assert repr(fit).startswith("Nothing was detected")
    baselines = fit.compare().query("method != 'bayes'")
    assert baselines.estimate.isna().all()
    assert (baselines.note != "").all()
    assert fit.report(tmp_path / "r.html").read_text(encoding="utf-8").count("<img") >= 7


@pytest.mark.parametrize("text", ["3 3 3", "0.4"])
def test_no_spread(text):
    fit = integrate(results(text))
    assert row(fit.summary(), "gm").estimate == pytest.approx(float(text.split()[0]), rel=1e-3)
    assert said(fit, "spread")
    assert "sigma would be 0" in row(fit.compare(), "am", "mle").note


def test_both_kaplan_meier_conventions():
    rows = bc.classical.estimate(results("<1 <1 2 4 9"))
    assert row(rows, "am", "kaplan_meier").estimate == pytest.approx(3.8)
    assert row(rows, "am", "kaplan_meier_restricted").estimate == pytest.approx(3.4)


def test_a_zero_stops_the_analysis_until_it_has_a_limit(tmp_path):
    path = write(tmp_path, "result\n0\n0.4\n1.1\n2.5\n")
    done = cli("classical", path)
    assert done.exit_code == 2
    assert "line 2" in done.stderr
    assert "--limit" in done.stderr
    assert cli_json("classical", path, "--limit", "0.1")["data"]["sum_left_limits"] == 0.1
    assert cli_json("classical", path, "--skip-unusable")["data"]["skipped"] == 1
    assert cli_json("check", path)["diagnostics"]["skipped_rows"][0]["line"] == 2


def test_intervals_are_not_midpoints():
    data = results("[0-2] [1-3] 4.5 7")
    assert data.to_strings() == ["<2", "[1-3]", "4.5", "7"]
    for middle in ("2", "1.732"):
        assert (
            abs(
                bc.classical.mle(data).sigma - bc.classical.mle(results(f"<2 {middle} 4.5 7")).sigma
            )
            > 1e-3
        )


def test_a_bound_far_in_the_tail():
    data = results("1.00 1.01 0.99 >1000")
    fit = bc.fit(data)
    assert fit.diagnostics["agrees_with_integral"]
    assert np.isfinite(triple(integrate(data).summary(), "gm")).all()
    model = bc.build_model(data)
    point = {"mu_interval__": np.array(0.0), "sigma_log__": np.log(0.01)}
    assert np.isfinite(model.compile_logp(mode="FAST_COMPILE")(point))
    assert np.isfinite(model.compile_dlogp(mode="FAST_COMPILE")(point)).all()


@pytest.mark.parametrize("engine", ["quadrature", "pymc"])
def test_tiny_values_scale(engine):
    small, large = (
        bc.fit(results(text), engine=engine).compare()
        for text in ("<2e-7 5e-7 9e-7 <4e-7 3e-6", "<200 500 900 <400 3000")
    )
    factor = np.where(small.metric == "gsd", 1, 1e9)
    for column in ("estimate", "lower", "upper"):
        np.testing.assert_allclose(small[column] * factor, large[column], rtol=1e-6)


def test_replicates_are_censored_as_the_data_were():
    fit = integrate(results("<1 <1 <1 <1 1.4 3"))
    _, logs, below = checks._replicates(fit)
    assert logs.min() == 0
    assert below.sum(1).mean() == pytest.approx(4, abs=0.4)
    assert bc.plots.non_detects(fit).lines[0].get_xdata()[0] == 4


def test_a_limit_above_the_oel():
    assert said(integrate(results("<5 <5 0.4 0.7"), oel=1), "above the OEL")


def test_an_ambiguous_comma_needs_a_clue(tmp_path):
    done = cli("check", write(tmp_path, 'result\n"1,234"\n5\n'))
    assert done.exit_code == 2
    assert "thousands separator" in done.stderr
    assert bc.read(write(tmp_path, 'result\n"1,234"\n"0,5"\n')).upper[0] == 1.234
    assert bc.read(write(tmp_path, 'result\n"1,234"\n0.5\n')).upper[0] == 1234


def test_units_are_converted_or_refused(tmp_path):
    data = bc.read(write(tmp_path, "result,unit\n1,mg/L\n<500,ug/L\n2,mg/L\n"))
    assert (data.to_strings(), data.unit) == (["1", "<0.5", "2"], "mg/L")
    assert "converted" in data.notes[0]
    with pytest.raises(bc.InputError, match="'mg/kg' and 'mg/L'"):
        bc.read(write(tmp_path, "result,unit\n1,mg/L\n5,mg/kg\n2,mg/L\n"))


SAMPLES = [
    "0.8 <0.05",
    "40 310 >2400 <10",
    "0.25 0.25 0.25 0.25 0.7 1.9",
    "1.2 3.4 2.2 5.1",
    "<1 <1 <2 <2 3 3 4",
    "0.4 0.9 1.3 <0.2 <50",
    "<0.1 <0.1 <0.2",
    "3 3 3",
    "0.4",
    ">900",
    "1 2",
    "<1 <1 2 4 9",
    "[0-2] [1-3] 4.5 7",
    "[1e-3-5e-3]",
    "1.00 1.01 0.99 >1000",
    "<2e-7 5e-7 9e-7 <4e-7 3e-6",
    "<1 <1 <1 <1 1.4 3",
    "<5 <5 0.4 0.7",
]


@pytest.mark.parametrize(
    "command",
    [
        "ucl --method all",
        "compare",
        "classical --distributions --method mle --interval none",
        "classical --survey-weight weight",
    ],
)
def test_limits_distributions_ranks_and_weights_explain_every_gap(command, tmp_path, monkeypatch):
    monkeypatch.setattr(bc.classical.goodness, "MOST_GROUPS", 0)  # `fit`'s checks are slow
    lines = [
        f"case {case},{1 + place},{value}"
        for case, text in enumerate(SAMPLES)
        for place, value in enumerate(text.split())
    ]
    path = write(tmp_path, "\n".join(["site,weight,result", *lines]))
    name, *options = command.split()
    options += ["--reference", "case 3"] * (name == "compare")
    rows = cli_json(name, path, "--by", "site", *options)["rows"]
    gaps = [line["note"] for line in rows if line["estimate"] is None]
    assert 0 < len(gaps) < 0.6 * len(rows)
    assert [note for note in gaps if not note or "converge" in note] == []


@pytest.mark.parametrize("text", SAMPLES)
def test_kendall_explains_every_gap(text):
    data = results(text)
    found = bc.classical.kendall(data, range(len(data)))
    numbers = [found.tau, found.p_value, found.slope, found.lower, found.upper]
    assert np.isfinite(numbers).all() == (found.note == "")


def test_labels_stay_text(tmp_path):
    labels = ["<script>x</script>", "=1+1", "$x_1$", r"$\bad{$", "[red]", "a\x1b[2Jb"]
    lines = [f"{label},{value}" for label in labels for value in ("<1", "2", "3")]
    options = (
        "fit",
        write(tmp_path, "\n".join(["site,result", *lines])),
        "--by",
        "site",
        "--engine",
        "quadrature",
    )
    done = cli(*options, "--report", tmp_path / "r.html")
    assert "[red]" in done.stdout
    assert "\x1b" not in done.stdout + done.stderr
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<script>x" not in page
    assert "&lt;script&gt;x" in page
    cells = {
        cell
        for line in csv.reader(io.StringIO(cli(*options, "--format", "csv").stdout))
        for cell in line
    }
    assert "'=1+1" in cells
    assert "=1+1" not in cells
    assert {line["group"] for line in cli_json(*options)["rows"]} == set(labels)
