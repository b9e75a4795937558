"""Running a study on any number of workers, and keeping its results."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict, cast

import numpy as np
import pandas as pd

from bayescensor import files, parallel
from bayescensor._version import __version__
from bayescensor.data.censored import CensoredData
from bayescensor.errors import InputError, announce
from bayescensor.priors.stored import PriorTable
from bayescensor.results import FIELDS, Result
from bayescensor.study.design import VERSION, Design, digest
from bayescensor.study.scoring import COLUMNS, KEYS, SCORES, Row
from bayescensor.study.simulation import run_cell


class DesignTable(TypedDict):
    """A `Design` as it is stored."""

    scenario: list[dict[str, object]]
    title: str
    assumptions: str
    replicates: int
    seed: int
    methods: list[str]
    priors: dict[str, PriorTable]
    metrics: list[str]
    intervals: list[str]
    reference: str
    prob: float
    content: float


class StudySettings(DesignTable):
    by: list[str]


class StudyDiagnostics(TypedDict):
    cells: int
    discarded: int
    version: str


class _Manifest(TypedDict):
    version: int
    release: str
    cells: int
    design: DesignTable


@dataclass(eq=False, repr=False)
class Study(Result):
    """What `bayescensor.study` returns."""

    settings: StudySettings
    diagnostics: StudyDiagnostics

    @property
    def scores(self) -> pd.DataFrame:
        """One row for each cell, method and metric; each score has its Monte Carlo error, `_se`."""
        return self.tables["scores"].copy()

    def overview(self) -> pd.DataFrame:
        """Over a scenario's cells: median errors, the mean and least coverage, the failure rate."""
        rules = {name: (name, "median") for name in SCORES} | {
            "failure_rate": ("failure_rate", "mean"),
            "coverage": ("coverage", "mean"),
            "least_coverage": ("coverage", "min"),
            "coverage_all": ("coverage_all", "mean"),
            "least_coverage_all": ("coverage_all", "min"),
        }
        cells = self.scores.groupby(["scenario", "samples", "metric", "method"], sort=False)
        return cells.agg(**rules).reset_index()

    def summary(self) -> pd.DataFrame:
        """The scores as result rows, with metrics such as `am_rmse` and 95% Monte Carlo limits."""
        table = self.scores
        group = table["scenario"] + " / " + table["samples"]
        for key in ("n", "gsd", "censoring"):
            group += table[key].map(lambda v, key=key: "" if np.isnan(v) else f" / {key} {v:g}")
        parts = []
        for name, note in SCORES.items():
            value, reach = table[name], 1.96 * table[f"{name}_se"]
            columns = (
                group,
                table["method"],
                table["metric"] + f"_{name}",
                value,
                value - reach,
                value + reach,
                note,
            )
            part = pd.DataFrame(dict(zip(FIELDS, columns, strict=True))).join(table[list(KEYS[:5])])
            parts.append(part[value.notna()])
        return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)

    def compare(self) -> pd.DataFrame:
        return self.summary()


def _study(design: DesignTable, rows: list[Row], version: str) -> Study:
    scores = pd.DataFrame(rows, columns=list(COLUMNS))
    scores = scores.astype(dict.fromkeys(("n", "censoring", *COLUMNS[len(KEYS) + 3 :]), float))
    cells = scores[scores["samples"] == "with detects"].drop_duplicates(list(KEYS[:4]))
    diagnostics: StudyDiagnostics = {
        "cells": len(cells),
        "discarded": int(cells["discarded"].sum()),
        "version": version,
    }
    nothing = CensoredData(np.empty(0), np.empty(0))
    warnings = []
    if version == "0.1.0" and diagnostics["discarded"]:
        warnings.append(
            "This study was run before the no-detects rule, and has no coverage over all samples. "
            "For today's figures, run it into a new folder."
        )
    settings: StudySettings = {**design, "by": []}
    return Study(nothing, settings, warnings, diagnostics, {"scores": scores})


def _manifest(folder: Path) -> _Manifest:
    path = folder / "study.json"
    try:
        found = json.loads(path.read_text(encoding="utf-8"))
        files.check_version(path, found["version"], VERSION)
        return _Manifest(
            version=found["version"],
            release=found["release"],
            cells=int(found["cells"]),
            design=cast(DesignTable, dict(found["design"])),
        )
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{str(path)!r} is missing or damaged. Run the study into a new folder."
        ) from error


def _finished(folder: Path, manifest: _Manifest) -> dict[int, list[Row]]:
    """The cells on disk that are whole and belong to this design."""
    done = {}
    for index in range(manifest["cells"]):
        try:
            found = json.loads((folder / "cells" / f"{index}.json").read_text(encoding="utf-8"))
            if found["checksum"] == digest([manifest["design"], index, found["rows"]]):
                done[index] = found["rows"]
        except (OSError, ValueError, KeyError, TypeError):
            continue
    return done


def _resume(folder: Path, manifest: _Manifest) -> dict[int, list[Row]]:
    if not (folder / "study.json").exists():
        try:
            (folder / "cells").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot make the folder {str(folder)!r}: {error.strerror}. Choose another."
            ) from error
        files.write_text(folder / "study.json", json.dumps(manifest, indent=1))
        return {}
    old = _manifest(folder)
    changed = [key for key, value in old["design"].items() if manifest["design"].get(key) != value]
    done = _finished(folder, old)
    if not changed and old["release"] != __version__ and len(done) < old["cells"]:
        changed = ["release of bayescensor"]
    if changed:
        raise InputError(
            f"{str(folder)!r} holds a study that differs in its "
            f"{' and '.join(changed)}, and the two "
            "must not mix. Choose another folder, or delete that one."
        )
    manifest |= old
    (folder / "cells").mkdir(exist_ok=True)
    return done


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
    cells, table = checked.cells(), json.loads(json.dumps(checked.as_table()))
    manifest = _Manifest(version=VERSION, release=__version__, cells=len(cells), design=table)
    cluster = parallel.Cluster(jobs, scheduler)
    announce(cluster.idle_options())
    folder = None if output is None else Path(output)
    done = _resume(folder, manifest) if folder else {}
    waiting = [index for index in range(len(cells)) if index not in done]
    tasks = [(cells[index], checked) for index in waiting]
    for position, rows in parallel.completed(run_cell, tasks, cluster, "Simulating"):
        done[index := waiting[position]] = rows
        if folder:
            content = {"checksum": digest([manifest["design"], index, rows]), "rows": rows}
            files.write_text(folder / "cells" / f"{index}.json", json.dumps(content))
    result = _study(
        table, [row for index in sorted(done) for row in done[index]], manifest["release"]
    )
    if folder:
        files.write_text(folder / "scores.csv", files.to_csv(result.scores))
    return result


def load(folder: files.PathLike) -> Study:
    """Open a finished study's folder."""
    manifest = _manifest(Path(folder))
    done = _finished(Path(folder), manifest)
    if len(done) < manifest["cells"]:
        raise InputError(
            f"{str(folder)!r} holds {len(done):,} whole cells of {manifest['cells']:,}. "
            "Run the same study into it again, to finish it."
        )
    return _study(
        manifest["design"], [row for rows in done.values() for row in rows], manifest["release"]
    )
