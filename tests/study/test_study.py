import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayescensor as bc
from bayescensor.study import simulation
from bayescensor.study.design import BUILT_IN, Cell, Design
from tests.helpers import cli, integrate, results, write

SMALL = {
    "n": [5, 10, 20],
    "gsd": [2, 3],
    "censoring": [0.3, 0.5, 0.7, 0.8],
    "replicates": 300,
    "methods": ["beta_substitution", "sub_random", "bayes"],
}


@pytest.fixture(scope="module")
def alone():
    return bc.study(SMALL).scores


def test_scores_match_theory_without_censoring():
    design = {
        "n": 10,
        "gsd": 2,
        "censoring": 0,
        "methods": ["sub_half"],
        "metrics": ["am", "gm", "utl"],
        "intervals": ["cox"],
    }
    am, gm, utl = bc.study(design, replicates=20_000).scores.itertuples()
    variance = np.log(2) ** 2
    assert am.bias == pytest.approx(0, abs=3 * am.bias_se)
    assert am.rmse == pytest.approx(100 * np.sqrt(np.expm1(variance) / 10), abs=3 * am.rmse_se)
    assert gm.log_rmse == pytest.approx(np.sqrt(variance / 10), abs=3 * gm.log_rmse_se)
    assert [gm.coverage, utl.coverage] == pytest.approx([0.95, 0.95], abs=3 * gm.coverage_se)
    assert (am.r_squared, am.sample_rmse) == pytest.approx((1, 0))


def test_monte_carlo_errors_match_the_spread_over_seeds():
    design = {
        "n": 30,
        "gsd": 2,
        "censoring": 0.4,
        "methods": ["beta_substitution", "kaplan_meier"],
        "metrics": ["am"],
        "intervals": ["cox"],
    }
    runs = pd.concat(
        bc.study(design, replicates=400, seed=seed).scores.iloc[[1]] for seed in range(60)
    )
    for score in ("bias", "rmse", "rmse_ratio", "log_rmse", "coverage", "r_squared"):
        assert runs[f"{score}_se"].mean() == pytest.approx(runs[score].std(), rel=0.3), score


def test_fully_censored_samples_are_counted_and_scored_apart():
    scores = bc.study({"n": 5, "gsd": 3, "censoring": 0.8, "metrics": ["am", "am_ucl"]}).scores
    assert scores.discarded[0] == pytest.approx(1000 * 0.8**5, abs=45)
    apart = scores.query("samples == 'no detects'")
    assert apart[["method", "metric", "count"]].values.tolist() == [
        ["bayes", "am_ucl", scores.discarded[0]]
    ]


def test_a_mixtures_truth_and_limits():
    cell = Cell("mixture", (50,), 3.0, (0.6,), (1.0, 10.0), (1, 0.95, 0.9), False)
    parts = [stats.lognorm(np.log(3), scale=gm) for gm in cell.gm]
    truth = simulation.truth(cell, 0.95)
    assert truth["am"] == pytest.approx(np.mean([part.mean() for part in parts]))
    assert np.mean([part.cdf(truth["x95"]) for part in parts]) == pytest.approx(0.95)
    _, samples = next(simulation.draw(cell, 1000, np.random.default_rng(0)))
    assert samples.left.mean() == pytest.approx(0.6 * 0.95, abs=0.01)


def test_built_in_designs():
    sizes = {name: len(Design.read(name).cells()) for name in BUILT_IN}
    assert sizes == {"gap": 80, "huynh2014": 1584, "kumar2013": 1, "niemann2016": 13}


def test_seeds_belong_to_cells(alone):
    part = bc.study(SMALL | {"n": [10], "gsd": [3]}).scores
    pd.testing.assert_frame_equal(part, alone.query("n == 10 and gsd == 3").reset_index(drop=True))
    pd.testing.assert_frame_equal(bc.study(SMALL, jobs=2).scores, alone, check_exact=True)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.slow
def test_dask_gives_the_same_results_even_when_a_worker_is_killed(alone, tmp_path):
    distributed = pytest.importorskip("distributed")
    import psutil  # comes with distributed

    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False},
        "silence_logs": 50,
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        cluster.get_client() as client,
    ):
        pd.testing.assert_frame_equal(
            bc.study(SMALL, scheduler=cluster.scheduler_address).scores, alone, check_exact=True
        )
        data = results("<1 2 3 <1 5 7 8", columns={"g": list("aaabbbb")})
        pd.testing.assert_frame_equal(
            integrate(data, by="g", scheduler=client).summary(), integrate(data, by="g").summary()
        )
        victim, finished = cluster.workers[0].process.process, []

        def kill():
            wait_for(lambda: len(list(tmp_path.glob("cells/*.json"))) >= 2)
            psutil.Process(victim.pid).kill()
            finished.append(len(list(tmp_path.glob("cells/*.json"))))

        killer = threading.Thread(target=kill)
        killer.start()
        scores = bc.study(SMALL, scheduler=client, output=tmp_path).scores
        killer.join()
    assert finished[0] < 24
    pd.testing.assert_frame_equal(scores, alone, check_exact=True)


def test_a_killed_study_resumes_to_the_same_output(alone, tmp_path):
    script = f"import bayescensor as bc; bc.study({SMALL!r}, output={str(tmp_path)!r})"
    with subprocess.Popen([sys.executable, "-c", script]) as process:
        wait_for(lambda: (tmp_path / "cells/3.json").exists())
        process.kill()
    assert not (tmp_path / "scores.csv").exists()
    kept = (tmp_path / "cells/0.json").stat().st_mtime_ns
    damaged = tmp_path / "cells/1.json"
    damaged.write_text(damaged.read_text().replace('"bias": ', '"bias": 1', 1))
    pd.testing.assert_frame_equal(bc.study(SMALL, output=tmp_path).scores, alone, check_exact=True)
    assert (tmp_path / "cells/0.json").stat().st_mtime_ns == kept
    for change in ({"seed": 2}, {"replicates": 10}):
        with pytest.raises(bc.InputError, match=f"differs in its {next(iter(change))}"):
            bc.study(SMALL, output=tmp_path, **change)


def test_the_command_writes_scores_and_a_report(tmp_path):
    design = write(
        tmp_path, 'n = [5, 10]\ngsd = 3\ncensoring = 0.5\nmethods = ["mle", "bayes"]', "design.toml"
    )
    assert cli("study", design, "--replicates", 20, "-o", tmp_path / "out").exit_code == 0
    assert len(pd.read_csv(tmp_path / "out/scores.csv")) == 8
    assert (tmp_path / "out/report.html").exists()
    assert (
        "Did you mean 'censoring'"
        in cli("study", write(tmp_path, "censorng = 0.5", "bad.toml")).stderr
    )


def test_planning_agrees_with_the_tolerance_limits_power():
    # Uncensored, and with a prior flat in ln sigma, the decision is the noncentral-t test.
    flat = bc.priors.from_distributions(sigma=stats.lognorm(30))
    plan = bc.study.plan(
        gm=1, gsd=2, limit=1e-9, oel=8, prior=flat, sizes=[6, 12, 24], replicates=2000
    )
    n = np.array([6, 12, 24])
    power = stats.nct.sf(stats.nct.ppf(0.95, n - 1, 1.64485 * np.sqrt(n)), n - 1, 3 * np.sqrt(n))
    assert plan.summary().query(
        "metric == 'p_right_decision'"
    ).estimate.to_numpy() == pytest.approx(power, abs=0.035)
    assert plan.needed == {"decision": n[power > 0.8][0]}
