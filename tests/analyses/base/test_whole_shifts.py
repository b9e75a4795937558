"""Time-weighted averages and replicates, with non-detects among their parts."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayescensor as bc
from bayescensor.report.parts import sentences
from bayescensor.report.parts.recipe import recipe
from tests.helpers import cli, cli_json, integrate, row, shared, triple, write
from tests.simulations import as_reported, shift_parts

SHIFTS = {"shift": "shift", "duration": "minutes"}
ON_DAYS = "--shift", "worker", "--shift", "date", "--engine", "quadrature"


def kinds(result):
    return {finding.kind for finding in result.findings}


def survey(seed=1, shifts=6, limit=0.8, task=False):
    return as_reported(shift_parts(np.random.default_rng(seed), shifts, task), limit)


def field_file(name):
    return shared("field-files", "analyses", name)


@pytest.mark.parametrize(
    ("name", "oel", "rows", "shifts"),
    [
        ("partial_shift_samples.csv", 1, "problematic", "acceptable"),
        ("half_shifts.txt", 1.2, "acceptable", "tolerable"),
    ],
)
def test_the_field_files(name, oel, rows, shifts):
    apart = cli_json("fit", field_file(name), "--oel", oel, "--engine", "quadrature")
    assert apart["decisions"][0]["verdict"] == rows
    assert {f["kind"]: f["severity"] for f in apart["findings"]}[
        "parts-of-shifts"
    ] == "changes-the-answer"
    whole = cli_json("fit", field_file(name), "--oel", oel, *ON_DAYS)
    assert whole["decisions"][0]["verdict"] == shifts
    assert not {f["kind"] for f in whole["findings"]} & {"parts-of-shifts", "repeated-workers"}


def test_each_twa_has_its_bounds_and_the_assumption_is_stated():
    frame = pd.DataFrame({"shift": list("aabbc"), "minutes": [30, 210, 120, 120, 240]})
    frame["result"] = ["4", "<0.2", "1", "3", "<1"]
    same, zero = (integrate(frame, **SHIFTS, unsampled=rest) for rest in ("same", "zero"))
    assert np.array([same.data.lower, same.data.upper]) == pytest.approx(
        np.array([[0.5, 2, 0], [0.675, 2, 1]])
    )
    assert zero.data.upper == pytest.approx(same.data.upper / 2)
    assert "cover 50% of a 480-minute shift" in " ".join(repr(zero).split())
    assert "little-sampled" in kinds(same)
    assert "shift=['shift']" in recipe(same)


def test_with_no_non_detects_it_is_a_fit_of_the_twas():
    parts = shift_parts(np.random.default_rng(1), 8, task=True)
    by_hand = (parts["true"] * parts["minutes"]).groupby(parts["shift"]).sum() / 480
    found = integrate(parts.rename(columns={"true": "result"}), **SHIFTS, oel=9).compare()
    expected = integrate(by_hand.to_numpy(), oel=9).compare()
    assert found["estimate"].to_numpy() == pytest.approx(
        expected["estimate"], rel=1e-6, nan_ok=True
    )


def test_a_part_that_hardly_matters_gives_the_exact_posterior():
    """So mixing the completed sets' posteriors adds no error of its own."""
    levels = [0.4, 1.1, 2.5, 0.8, 5.0]
    frame = pd.DataFrame({"shift": [0, *range(5)], "minutes": [1e-4, *[480] * 5]})
    found = integrate(frame.assign(result=["<1", *levels]), **SHIFTS, oel=9, point="harmonic")
    assert found.data.completed is not None
    expected = integrate(levels, oel=9, point="harmonic").summary()
    for end in ("lower", "estimate", "upper"):
        close = pytest.approx(expected[end], rel=0.02, abs=1e-4, nan_ok=True)
        assert found.summary()[end].to_numpy() == close


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(0.1, 0.9))
def test_splitting_a_part_the_unit_of_time_and_the_order_change_nothing(seed, share):
    frame = survey(seed, task=True)
    cut = frame.index == frame.index[~frame["result"].str.startswith("<")][0]
    pieces = [frame[cut].assign(minutes=frame["minutes"] * own) for own in (share, 1 - share)]
    split = pd.concat([frame[~cut], *pieces]).sample(frac=1, random_state=seed)
    split = split.assign(hours=split.pop("minutes") / 60)
    one = integrate(frame, **SHIFTS, draws=20).summary()
    other = integrate(split, shift="shift", duration="hours", draws=20).summary()
    assert other["estimate"].to_numpy() == pytest.approx(one["estimate"], rel=1e-6)


def test_many_shifts_give_the_true_x95_where_half_the_limit_does_not():
    parts = shift_parts(np.random.default_rng(1), 400)
    complete = integrate(parts.rename(columns={"true": "result"}), **SHIFTS).summary()
    found = integrate(as_reported(parts, 1.7), **SHIFTS, draws=20).compare()
    for metric in ("x95", "gsd"):
        truth = row(complete, metric).estimate
        assert row(found, metric, "bayes").estimate == pytest.approx(truth, rel=0.07)
    half = integrate(as_reported(parts, 1.7).replace({"<1.7": "0.85"}), **SHIFTS).summary()
    assert row(half, "gsd").estimate < 0.85 * row(complete, "gsd").estimate


@pytest.mark.parametrize(
    ("columns", "duration"),
    [
        ({"Duration (h)": [2, 6]}, None),
        ({"Duration": ["2:00", "6:00"]}, None),
        ({"Duration": ["120 min", "5 h 60 min"]}, None),
        ({"Duration": [2, 6]}, "Duration"),
        ({"Duration": [120, 6], "Duration unit": ["min", "h"]}, None),
        ({"Duration (hh.mm)": [2.0, 6.0]}, "Duration (hh.mm)"),
        ({"on": [830, 1030], "off": [1030, 1630]}, ["on", "off"]),
        ({"when": ["22:00-00:00", "00:00 - 06:00"]}, "when"),
        ({"Start": ["10:00 PM", "12:00 AM"], "Stop": ["12:00 AM", "6:00 AM"]}, "Start"),
        ({"a": ["2025-03-01 22:00", "00:00"], "b": ["2025-03-02 00:00:00", "06:00"]}, ["a", "b"]),
    ],
)
def test_durations_in_each_form(columns, duration):
    frame = pd.DataFrame({"shift": "x", "result": [4, 8]} | columns)
    result = integrate(frame, shift="shift", duration=duration, unsampled="zero")
    assert result.data.upper == pytest.approx([7])
    assert not kinds(result) & {"parts-overlap", "long-shift", "little-sampled"}


@pytest.mark.parametrize("bad", ["", "0", "-5", "soon"])
def test_a_bad_duration_stops_by_its_line(tmp_path, bad):
    path = write(tmp_path, f"shift,minutes,result\na,240,1\na,{bad},2\nb,480,3\n")
    done = cli("classical", path, "--shift", "shift", "--duration", "minutes")
    assert (done.exit_code, "Line 3" in done.stderr) == (2, True)


def test_overlaps_long_shifts_and_split_shifts_are_reported():
    frame = pd.DataFrame({"shift": list("aabb"), "task": list("xyxy"), "result": [1, 2, 3, 4]})
    timed = frame.assign(start=["23:00", "01:00", "08:00", "13:00"])
    timed["stop"] = ["02:00", "05:00", "13:00", "19:00"]
    assert {"parts-overlap", "long-shift"} <= kinds(integrate(timed, shift="shift"))
    assert "long-shift" not in kinds(integrate(timed, shift="shift", shift_length=720))
    assert "shift-split" in kinds(integrate(frame.assign(minutes=240), **SHIFTS, by="task"))


def test_replicates_and_repeats():
    data = bc.read(field_file("field_replicates.csv"))
    assert "replicates" in kinds(integrate(data))
    joined = integrate(data, sample="sample")
    assert (len(joined.data), "replicates" in kinds(joined)) == (5, False)
    assert sorted(joined.data.upper) == pytest.approx([0.5, 0.55, 1.25, 3.25, 8.15])
    repeated = integrate(field_file("repeated_workers.csv"))
    assert "repeated-workers" in kinds(repeated)


def test_it_is_saved_whole_and_reported(tmp_path):
    frame = pd.concat([survey().assign(job="a"), survey(2, limit=0.01).assign(job="b")])
    result = bc.fit(frame, **SHIFTS, by="job", oel=6, draws=40)
    loaded = bc.load(result.save(tmp_path / "fit.nc"))
    assert repr(loaded) == repr(result)
    assert loaded.group("a").sensitivity().equals(result.group("a").sensitivity())
    assert "Each shift" in loaded.report(tmp_path / "fit.html").read_text()


def test_compare_ucl_classical_and_mixture_take_shifts():
    frame = pd.concat([survey(1, 12).assign(job="a"), survey(2, 12).assign(job="b")])
    fitted = integrate(frame, **SHIFTS, by="job").compare()
    compared = bc.compare(frame, **SHIFTS, by="job").summary()
    assert triple(compared, "x95", group="a") == pytest.approx(triple(fitted, "x95", "bayes", "a"))
    ratio = row(fitted, "gm", "bayes", "b").estimate / row(fitted, "gm", "bayes", "a").estimate
    assert row(compared, "gm_ratio").estimate == pytest.approx(ratio, rel=0.03)
    limits = bc.ucl(frame, **SHIFTS, by="job").summary()
    expected = row(fitted, "am_ucl", "bayes", "a").estimate
    assert row(limits, "am_ucl", "bayes", "a").estimate == pytest.approx(expected, rel=1e-3)
    classical = bc.classical.estimate(frame, **SHIFTS, by="job", methods="mle")
    assert row(classical, "am", "mle", "a").estimate == row(fitted, "am", "mle", "a").estimate
    alone = bc.mixture(survey(1, 12).assign(analyte="Lead"), **SHIFTS, draws=500).summary()
    expected = triple(fitted, "x95", "bayes", "a")
    assert triple(alone, "x95", group="total") == pytest.approx(expected, rel=0.15)


@pytest.mark.slow
def test_workers_and_reconstructions_take_shifts():
    frame = survey(3, 24, limit=1.2)
    frame = frame.assign(worker=frame["shift"] % 6, job=frame["shift"] % 2)
    expected = row(integrate(frame, **SHIFTS).summary(), "am").estimate
    split = bc.fit(frame, **SHIFTS, worker="worker", draws=400, tune=400).summary()
    assert row(split, "am", "bayes").estimate == pytest.approx(expected, rel=0.2)
    for options in ({}, {"worker": "worker"}):
        matrix = bc.reconstruct(frame, **SHIFTS, by="job", draws=200, tune=200, **options)
        levels = matrix.summary().query("metric == 'am' and method == 'bayes_pooled'").estimate
        assert levels.mean() == pytest.approx(expected, rel=0.3)
        assert matrix.groups.n.sum() == 24


@pytest.mark.slow
def test_a_file_of_cells_keeps_the_uncertainty_of_the_parts():
    frame = survey(3, 24, limit=1.2)
    frame["job"] = frame["shift"] % 3
    options = {"by": "job", "draws": 200, "tune": 200, **SHIFTS}
    cells = pd.DataFrame({"job": range(3)})
    listed, plain = bc.reconstruct(frame, cells=cells, **options), bc.reconstruct(frame, **options)
    np.testing.assert_array_equal(listed.data.completed, plain.data.completed)
    assert listed.trace["mu"].mean(0) == pytest.approx(plain.trace["mu"].mean(0), abs=0.05)


@pytest.mark.slow
def test_individual_overexposure_is_worded_by_the_criterion():
    painters = bc.example("shipyard", where={"job": "painter"})
    split = bc.fit(painters, worker="worker", oel=100, criterion="am", draws=200)
    assert "own AM exceeds the OEL" in sentences.workers(split)[0]


def test_rows_that_do_not_belong_together_are_named():
    frame = pd.DataFrame(
        {"Site": list("NNNSSS"), "Sample": [1, 2, 3] * 2, "result": [1, 2, 3, 30, 40, 20]}
    )
    assert "replicates" not in kinds(integrate(frame))
    assert "wrongly-joined" in kinds(integrate(frame, sample="Sample"))
    assert "wrongly-joined" not in kinds(integrate(frame, sample=["Sample", "Site"]))
    night = pd.DataFrame({"worker": list("aabb"), "result": [10, 40, 12, 30]})
    night = night.assign(start=["18:00", "00:00"] * 2, stop=["00:00", "06:00"] * 2)
    for dates, split in ((["2025-03-20", "2025-03-21"], True), (["2025-03-20"] * 2, False)):
        found = integrate(night.assign(date=dates * 2), shift=["worker", "date"])
        assert ("shift-split" in kinds(found)) == split


def test_censored_parts_do_not_fail_the_lognormal_check():
    assert "not-lognormal" not in kinds(
        integrate(survey(1, 80, 1.5), **SHIFTS, checks=True, draws=20)
    )
