"""Running a study on any number of workers, and opening a finished one."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import cast

from bayescensor import files, parallel
from bayescensor.errors import announce
from bayescensor.study.backtest.result import BacktestDesign, backtest_of
from bayescensor.study.design import Design
from bayescensor.study.folder import completed, opened
from bayescensor.study.result import DesignTable, Study, study_of
from bayescensor.study.scoring import Row
from bayescensor.study.simulation import run_cell


def run(
    design: files.PathLike | Mapping[str, object],
    *,
    replicates: int | None = None,
    seed: int | None = None,
    output: files.PathLike | None = None,
    jobs: int = 1,
    scheduler: parallel.Scheduler = None,
) -> Study:
    """Score the methods on simulated samples.

    Parameters
    ----------
    design
        "huynh2014", "kumar2013", "niemann2016", "gap", a TOML file, or a dictionary like one.
    replicates, seed
        Replace the design's number of samples a cell, and its seed.
    output
        A folder for `scores.csv` and the finished cells. An interrupted study resumes from it.
    jobs, scheduler
        Spread cells over local processes, or over a Dask client or scheduler address.

    Examples
    --------
    >>> design = {"n": 10, "gsd": 3, "censoring": 0.5, "methods": ["mle", "bayes"]}
    >>> run(design, replicates=50).overview()["method"].unique().tolist()
    ['mle', 'bayes']
    """
    checked = Design.read(design, replicates=replicates, seed=seed)
    cells, cluster = checked.cells(), parallel.Cluster(jobs, scheduler)
    announce(cluster.idle_options())

    def score(waiting: list[int]) -> Iterator[tuple[int, list[Row]]]:
        tasks = [partial(run_cell, cells[index], checked) for index in waiting]
        return parallel.completed(tasks, cluster, "Simulating")

    table, rows, release = completed(asdict(checked), len(cells), score, output)
    result = study_of(cast(DesignTable, table), rows, release)
    if output is not None:
        files.write_text(Path(output, "scores.csv"), files.to_csv(result.scores))
    return result


def load(folder: files.PathLike) -> Study:
    """Open the folder of a finished study or backtest."""
    table, rows, release = opened(folder)
    if "populations" in table:
        return backtest_of(cast(BacktestDesign, table), rows, release)
    return study_of(cast(DesignTable, table), rows, release)
