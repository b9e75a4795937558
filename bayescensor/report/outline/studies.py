"""The outlines of a study and of a plan."""

from bayescensor.report import sentences, tables
from bayescensor.report.outline.common import Outline, outline
from bayescensor.report.tables import of_frame, wide
from bayescensor.study.planning import Plan
from bayescensor.study.running import Study
from bayescensor.study.scoring import SCORES
from bayescensor.text import counted


@outline.register
def _study(result: Study, most: int) -> Outline:
    s, found, table = result.settings, result.diagnostics, result.overview()
    lead = [
        f"Simulated data: {counted(found['cells'], 'cell')} of "
        f"{s['replicates']:,} samples, seed {s['seed']}. "
        f"{found['discarded']:,} samples had no detects. They count in coverage_all, and are "
        "left out of the scores beside it.",
        *filter(None, [s["assumptions"]]),
    ]
    unused = ["log_width"] + ["r_squared", "sample_rmse"] * (
        not any(c["random"] for c in s["scenario"])
    )
    sheets = [
        of_frame(
            f"{scenario}: {tables.NAMES[metric]}, samples with {samples.removeprefix('with ')}",
            part.iloc[:, 3:].drop(columns=unused).dropna(axis=1, how="all"),
        )
        for (scenario, samples, metric), part in table.groupby(
            ["scenario", "samples", "metric"], sort=False
        )
    ]
    meanings = "; ".join(
        f"{name}: {meaning}" for name, meaning in SCORES.items() if name not in unused
    )
    closing = (
        "Errors are medians over the cells; coverage and failure "
        "rates are means. Each cell's scores, "
        "with their Monte Carlo errors, are in the CSV output. The "
        f"reference method is {s['reference']}.",
        meanings + ".",
    )
    return Outline(s["title"], lead, sheets, closing)


@outline.register
def _plan(result: Plan, most: int) -> Outline:
    rows = result.summary().assign(lower=float("nan"), upper=float("nan"))
    sheets = wide(
        "Share of surveys", rows, list(rows["metric"].unique()), most=1000, group="samples"
    )
    return Outline(
        "Planning a survey",
        sentences.needs(result),
        sheets,
        (f"Prior: {result.diagnostics['prior']}.",),
    )
