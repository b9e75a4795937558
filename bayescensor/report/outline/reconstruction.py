"""The outline of a reconstruction."""

from bayescensor.analyses.reconstruct import Reconstruction
from bayescensor.report import sentences, tables
from bayescensor.report.outline.common import Outline, closing_of, outline, overview
from bayescensor.report.tables import of_frame, wide


def _pooling(result: Reconstruction) -> str:
    table = result.tables["groups"]
    bare, empty = ((table["basis"] == basis).sum() for basis in ("no detects", "no measurements"))
    return (
        f"Groups with no detects: {bare:,}. Groups with no "
        f"measurements: {empty:,}. Their estimates "
        "rest on the other groups. Groups in conflict with the pool: "
        f"{(table['conflict'] != '').sum():,}."
    )


@outline.register
def _reconstruction(result: Reconstruction, most: int) -> Outline:
    groups, rows = result.groups, result.summary()
    marks = groups["basis"].mask(groups["basis"] == "detects", "") + groups["conflict"].map(
        lambda side: f" conflict: {side}" if side else ""
    )
    extra = tables.sizes(groups).assign(remark=marks.str.strip().to_numpy())
    lead = [
        *sentences.source(result),
        sentences.highest(result, "bayes_pooled"),
        _pooling(result),
    ]
    sheets = overview(result, "bayes_pooled", most, extra)
    sheets[0].notes.append("AM by bayes is the group's own, unpooled posterior median.")
    exposures = ("cumulative", "time_weighted_average")
    sheets += wide("Subjects", rows, exposures, most=most, group="subject")
    if "histories" in result.tables and len(result.unmatched):
        sheets.append(of_frame("History rows that match no group", result.unmatched, most))
    prior, *rest = closing_of(result)
    return Outline(
        "Exposure reconstruction",
        lead,
        sheets,
        (prior.replace("Prior", "Prior on a typical group", 1), *rest),
    )
