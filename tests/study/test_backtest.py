import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayescensor as bc
from bayescensor import backtest, parallel
from bayescensor.study import scoring
from bayescensor.study.backtest import left_out
from bayescensor.study.backtest.populations import Populations
from tests.helpers import ROOT, cli, cli_json

CELL = {"n": 5, "censoring": 0.5, "methods": "beta_substitution"}


def table(levels, size=60, gsd=2.5):
    """Each group is the exact quantiles of a lognormal."""
    z = stats.norm.ppf((np.arange(size) + 0.5) / size)
    values = np.outer(levels, gsd**z).ravel()
    return pd.DataFrame({"result": values, "site": np.repeat(np.arange(len(levels)), size)})


VARIED = table(np.random.default_rng(0).lognormal(0, 0.5, 8))


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    folder = tmp_path_factory.mktemp("backtest")
    return folder, backtest(VARIED, by="site", replicates=40, oel=5, output=folder, **CELL)


def test_it_agrees_with_a_study_of_the_same_lognormal():
    ours = backtest(table([1, 1], 5000), by="site", replicates=1500, **CELL).scores
    design = {"n": 5, "gsd": 2.5, "censoring": 0.5, "methods": ["beta_substitution", "bayes"]}
    theirs = bc.study(design, replicates=3000).scores
    both = theirs.merge(ours, on=["samples", "method", "metric"], suffixes=("", "_ours"))
    assert len(both) == 4
    for score in ("bias", "log_rmse", "coverage_all"):
        assert (
            (both[score] - both[f"{score}_ours"]).abs() < 4 * 2**0.5 * both[f"{score}_se"]
        ).all()


def test_a_learned_prior_never_sees_its_group():
    frame = VARIED.assign(result=VARIED.result * np.where(VARIED.site == 0, 1000, 1))
    priors = []
    for source in (VARIED, frame):
        groups, analytes = bc.read(source).grouped("site"), np.zeros(8, int)
        populations = Populations.of(groups, analytes)
        found = left_out.learned_priors(groups, analytes, populations, parallel.Cluster())
        priors.append([[p for p, own in parts if 0 in own] for parts in found.values()])
    assert priors[0] == priors[1]


def test_errors_allow_for_the_groups():
    means = np.array([1.0, 2, 4, 9])
    _, error = scoring.mean(np.repeat(means, 500), np.repeat(np.arange(4), 500))
    assert error == pytest.approx(stats.sem(means))


def test_the_learned_prior_wins_where_groups_are_alike(varied):
    ranking = varied[1].ranking().set_index("method")
    assert ranking.index[0] == "bayes_learned"
    assert ranking.upper_limit["bayes_learned"] < 0.6 * ranking.upper_limit["bayes"]
    assert varied[1].conclusion.startswith("bayes_learned estimated the AM best")


def test_wrong_verdicts_are_those_of_fit():
    prior = bc.priors.from_ranges(gm=(0.009, 0.011), gsd=(1.5, 1.6))  # sure that all is well
    frame = table([1, 1.1], gsd=1.2)
    found = backtest(frame, by="site", n=3, censoring=0.9, oel=1, prior=prior, replicates=50)
    rows = found.overview().query("metric == 'utl' and samples == 'with detects'")
    wrong = rows.set_index("method").wrongly_acceptable
    assert wrong["bayes_stated"] == 1
    assert wrong["bayes"] == 0
    assert rows.wrongly_problematic.isna().all()  # no group is under the OEL
    assert "cannot tell" in found.conclusion


def test_a_folder_opens_resumes_and_refuses_other_data(varied):
    folder, result = varied
    assert bc.study.load(folder).ranking().equals(result.ranking())
    (folder / "cells/0.json").unlink()
    again = backtest(VARIED[::-1], by="site", replicates=40, oel=5, output=folder, jobs=2, **CELL)
    assert again.scores.equals(result.scores)
    with pytest.raises(bc.InputError, match="differs in its data"):
        backtest(VARIED[1:], by="site", replicates=40, oel=5, output=folder, **CELL)


def test_the_command_and_its_report(tmp_path):
    table([1, 2]).to_csv(path := tmp_path / "old.csv", index=False)
    flags = "--by", "site", "--n", 3, "--censoring", 0.5, "--replicates", 10
    found = cli_json("backtest", path, *flags, "-o", tmp_path / "out")
    assert cli_json("backtest", path, *flags, "-o", tmp_path / "out") == found  # resumed
    assert "am_rmse_ratio" in {row["metric"] for row in found["rows"]}
    assert "cannot tell" in (tmp_path / "out/report.html").read_text()
    done = cli(
        "backtest", "--example", "shipyard", "--by", "job", "--by", "period", "--by", "worker"
    )
    assert done.exit_code == 2
    assert "30 or more" in done.stderr


def test_the_frozen_sample():
    folder = ROOT / "tests/frozen/backtest-1"
    written = pd.read_csv(folder / "scores.csv")
    assert bc.study.load(folder).scores.rmse.sum() == pytest.approx(written.rmse.sum())


def test_the_guard_is_never_below_the_learned_limit(varied):
    ranking = varied[1].ranking().set_index("method")
    for score in ("upper_limit", "limit_coverage", "limit_coverage_highest"):
        assert ranking[score]["bayes_guarded"] >= ranking[score]["bayes_learned"]
    assert ranking.upper_limit["bayes_guarded"] < ranking.upper_limit["bayes"]


def test_the_worst_cell_is_one_of_the_scores():
    found = backtest(table([1, 3]), by="site", n=[3, 8], censoring=0.5, replicates=60)
    limits = found.scores.query("samples == 'with detects' and metric == 'am_ucl'")
    worst = found.ranking().set_index("method").loc["bayes_empirical_q35"]
    assert worst.worst_limit_coverage == min(limits.query("method == @worst.name").coverage_all)
    assert worst.worst_rmse_ratio > worst.rmse_ratio
    with pytest.raises(bc.InputError, match="--oel"):
        found.tradeoff()


def test_the_tradeoff_follows_the_verdicts_and_en689(varied):
    curves = varied[1].tradeoff().query("risk == 0.05").set_index("method")
    verdicts = varied[1].scores.query("samples == 'with detects' and metric == 'utl'")
    for method, wrong in zip(verdicts.method, verdicts.wrongly_acceptable, strict=True):
        assert curves.wrongly_accepted[method] == pytest.approx(wrong)
    # EN 689 passes three results under a tenth of the OEL: here, each has a chance of a half.
    options = {"by": "site", "n": 3, "censoring": 0, "replicates": 1000}
    found = backtest(table([1, 1000], gsd=2), oel=10, **options)
    en689 = found.tradeoff().query("method == 'en689'").iloc[0]
    assert (en689.cleared, en689.wrongly_accepted) == (pytest.approx(1 / 8, abs=0.035), 0)
    assert "Tolerance limit" in [line.get_label() for line in bc.plots.tradeoff(found).lines]


@pytest.mark.slow
def test_pooling_beats_separate_fits_where_the_groups_are_alike():
    alike = table(np.random.default_rng(0).lognormal(0, 0.1, 12))
    found = backtest(alike, by="site", replicates=5, pooling=True, **CELL)
    ranking = found.ranking().set_index("method")
    assert ranking.log_rmse_ratio["bayes_pooled"] < 0.7 * ranking.log_rmse_ratio["bayes"]
    assert ranking.limit_coverage["bayes_pooled_guarded"] >= 0.9
