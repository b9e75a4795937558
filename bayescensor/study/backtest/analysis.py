"""`backtest`, from its arguments to its result."""

import hashlib
import itertools
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from bayescensor import files, parallel
from bayescensor.classical.analysis import method_names
from bayescensor.classical.estimators.methods import BASELINES
from bayescensor.data.censored import Results, as_data
from bayescensor.data.groups import Groups
from bayescensor.data.pooling import still_standing
from bayescensor.errors import InputError, announce, checked_oel, fraction, seed_or_default, whole
from bayescensor.findings import Finding, caution, grave, note
from bayescensor.lognormal import Array
from bayescensor.priors import double_use
from bayescensor.priors.archive.analysis import LEAST_GROUPS
from bayescensor.priors.stored import PriorLike, as_prior, to_table
from bayescensor.study import folder
from bayescensor.study.backtest import left_out
from bayescensor.study.backtest.cells import Task, run_cell
from bayescensor.study.backtest.populations import LEAST_RESULTS, Populations, analytes_of
from bayescensor.study.backtest.result import REFERENCE, Backtest, BacktestDesign, backtest_of
from bayescensor.study.design import listed
from bayescensor.study.scoring import Row
from bayescensor.text import counted

_SAMPLES_A_CELL, _LEAST_REPLICATES = 2000, 5
_MOST_VALUES = 50_000_000  # in one cell


def _distinct(name: str, given: float | Sequence[float]) -> list[float]:
    return list(dict.fromkeys(listed(name, np.ravel(given).tolist())))


def _checksum(groups: Groups) -> str:
    order = np.lexsort((groups.lower, groups.upper, groups.codes))
    rows = np.array([groups.codes, groups.lower, groups.upper])[:, order]
    return hashlib.sha256(rows.tobytes() + "\n".join(groups.labels).encode()).hexdigest()[:16]


def _about_the_groups(groups: Groups, analytes: Array, populations: Populations) -> list[Finding]:
    found = []
    of_spread, with_level = left_out.can_learn(groups, analytes, populations)
    if not of_spread:
        message = (
            f"A prior is learned from {LEAST_GROUPS} or more other groups. The file has too "
            "few, so none was scored."
        )
        found.append(note("too-few-groups", message))
    elif (alone := ~np.isin(populations.analyte, with_level)).any():
        message = (
            f"For {counted(int(alone.sum()), 'large group')}, too few other groups have the "
            "same analyte to learn a level from. There, bayes_learned knows the spread alone."
        )
        found.append(note("too-few-groups", message))
    if unused := int((groups.count() >= LEAST_RESULTS).sum()) - len(populations):
        message = (
            f"{counted(unused, 'large group')} could not be scored, being too censored or too "
            "uniform. The scores describe the others, whose levels are likely to be higher."
        )
        found.append(caution("groups-left-out", message))
    return found


def backtest(
    data: Results,
    *,
    by: str | Sequence[str],
    n: int | Sequence[int] = (3, 5, 10),
    censoring: float | Sequence[float] = (0.5, 0.7, 0.9),
    prior: PriorLike = None,
    methods: str | Sequence[str] | None = None,
    pooling: bool = False,
    oel: float | None = None,
    prob: float = 0.95,
    replicates: int | None = None,
    seed: int | None = None,
    output: files.PathLike | None = None,
    jobs: int = 1,
    scheduler: parallel.Scheduler = None,
) -> Backtest:
    """Score the methods on small, censored samples from your own large groups.

    Each group of 30 or more results, 80% of them detects, is a population. Estimates are scored
    against its own mean and 95th percentile. A learned prior never sees the group that it is
    scored on.

    Parameters
    ----------
    by
        The columns that make a group.
    n, censoring
        The grid of cells. All of an analyte's groups share the limit that censors that share.
    prior
        A stated prior, to score as `bayes_stated` beside the default, `empirical` and the learned
        ones.
    methods
        The classical methods; by default the five baselines.
    pooling
        Whether to score `reconstruct` too, on the first few replicates.
    oel
        Adds the rates of wrong verdicts, and `Backtest.tradeoff`.
    replicates
        Samples from each group in each cell. By default, a cell has about 2,000 in all.
    output, jobs, scheduler
        As in `bayescensor.study`.
    """
    oel, cluster = checked_oel(oel), parallel.Cluster(jobs, scheduler)
    data = as_data(data, by=by)
    data = as_prior(prior).suited(data)
    data = data if oel is None else data.in_one_unit("An OEL")
    groups = data.grouped(by)
    analytes = analytes_of(data, groups)
    populations = Populations.of(groups, analytes)
    if pooling and len(populations) < 2:
        raise InputError("Pooling needs several large groups, and there is one. Leave it out.")

    priors = {"bayes": {"kind": "expostats"}}
    findings = still_standing(data, {"by": by}) + _about_the_groups(groups, analytes, populations)
    if prior is not None:
        priors["bayes_stated"] = to_table(stated := as_prior(prior))
        findings += double_use.same_results(stated, data)
        if "archive" in (member.kind for member in (stated, *stated.members())):
            message = (
                "The stated prior was learned from an archive. If that held these groups, its "
                "scores flatter it; those of bayes_learned do not."
            )
            findings.append(grave("prior-from-same-data", message))
    if oel is not None and len(np.unique(populations.analyte)) > 1:
        message = "One OEL is applied to several analytes. Pick one with --analyte."
        findings.append(grave("one-oel", message, "analyte"))
    usual = max(_LEAST_REPLICATES, -(-_SAMPLES_A_CELL // len(populations)))
    design = BacktestDesign(
        title="Backtest",
        by=list(groups.keys),
        data=_checksum(groups),
        unit=data.unit,
        populations=len(populations),
        groups=len(groups),
        n=[whole("--n", size) for size in _distinct("n", n)],
        censoring=[p and fraction("--censoring", p) for p in _distinct("censoring", censoring)],
        replicates=usual if replicates is None else whole("--replicates", replicates),
        seed=seed_or_default(seed),
        methods=list(dict.fromkeys([REFERENCE, *method_names(methods or BASELINES)])),
        priors=priors,
        pooling=bool(pooling),
        oel=oel,
        prob=fraction("--prob", prob),
        warnings=[finding.text for finding in findings],
    )
    if len(populations) * design["replicates"] * max(design["n"]) > _MOST_VALUES:
        raise InputError(f"A cell would hold over {_MOST_VALUES:,} values. Use fewer replicates.")
    grid = list(itertools.product(design["n"], design["censoring"]))

    def score(waiting: list[int]) -> Iterator[tuple[int, list[Row]]]:
        learned = left_out.learned_priors(groups, analytes, populations, cluster)
        tasks = [Task(*grid[index], design, populations, learned) for index in waiting]
        return parallel.completed([partial(run_cell, task) for task in tasks], cluster, "Scoring")

    _, rows, release = folder.completed(design, len(grid), score, output)
    result = backtest_of(design, rows, release, data, findings)
    if output is not None:
        files.write_text(Path(output, "scores.csv"), files.to_csv(result.scores))
    announce(result.findings + cluster.idle_options())
    return result
