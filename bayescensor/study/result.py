"""`Study`: the scores of a simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, TypedDict

import numpy as np
import pandas as pd

from bayescensor.data.censored import CensoredData
from bayescensor.findings import grave
from bayescensor.priors.stored import PriorTable
from bayescensor.results import FIELDS, Result
from bayescensor.study.scoring import COLUMNS, KEYS, SCORES, Row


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


@dataclass(eq=False, repr=False)
class Study(Result):
    """What `bayescensor.study` returns."""

    _offered = "scores overview"

    settings: StudySettings
    diagnostics: StudyDiagnostics
    meanings: ClassVar[dict[str, str]] = SCORES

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
        for name, note in self.meanings.items():
            value, reach = table[name], 1.96 * table[f"{name}_se"]
            metric = table["metric"] + f"_{name}"
            columns = group, table["method"], metric, value, value - reach, value + reach, note
            part = pd.DataFrame(dict(zip(FIELDS, columns, strict=True))).join(table[list(KEYS[:5])])
            parts.append(part[value.notna()])
        return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)

    def compare(self) -> pd.DataFrame:
        return self.summary()


def scores_of(rows: list[Row], columns: Sequence[str]) -> pd.DataFrame:
    scores = pd.DataFrame(rows, columns=list(columns))
    return scores.astype(dict.fromkeys(("n", "gsd", "censoring", *columns[len(KEYS) + 3 :]), float))


def study_of(design: DesignTable, rows: list[Row], version: str) -> Study:
    scores = scores_of(rows, COLUMNS)
    cells = scores[scores["samples"] == "with detects"].drop_duplicates(list(KEYS[:4]))
    discarded = int(cells["discarded"].sum())
    diagnostics = StudyDiagnostics(cells=len(cells), discarded=discarded, version=version)
    nothing = CensoredData.empty()
    findings = []
    if version == "0.1.0" and discarded:
        message = (
            "This study was run before the no-detects rule, and has no coverage over all "
            "samples. For today's figures, run it into a new folder."
        )
        findings.append(grave("outdated", message))
    settings: StudySettings = {**design, "by": []}
    return Study(nothing, settings, findings, diagnostics, {"scores": scores})
