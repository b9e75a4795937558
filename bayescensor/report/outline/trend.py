"""The outline of a trend."""

from bayescensor.analyses.trend import Trend
from bayescensor.report import sentences
from bayescensor.report.outline.common import Outline, closing_of, outline
from bayescensor.report.sentences import by_metric
from bayescensor.report.tables import wide
from bayescensor.text import level, percent


def _change(result: Trend) -> list[str]:
    found = []
    for label in result.grouping.labels[:12]:
        rows = by_metric(result, label)
        row, window = (
            rows.loc["percent_change"],
            result.diagnostics.get("groups", {}).get(label, result.diagnostics)["window"],
        )
        clear = (
            "The data shows no clear trend"
            if row["lower"] < 0 < row["upper"]
            else "The GM has clearly " + ("fallen" if row["upper"] < 0 else "risen")
        )
        found.append(
            f"{label + ': ' if label else ''}{clear}. From the first "
            f"{window:.3g} years to the last, it "
            f"changed by {row['estimate']:+.0f}% "
            f"({level(result.settings['prob'])} credible interval "
            f"{row['lower']:+.0f}% to {row['upper']:+.0f}%). The probability of a decline is "
            f"{percent(rows['estimate']['p_decline'])}."
        )
    return found


@outline.register
def _trend(result: Trend, most: int) -> Outline:
    sheets = wide("Trend", result.compare(), ("percent_change", "p_decline", "gsd"), most=most)
    return Outline(
        "Trend over time",
        _change(result) + sentences.source(result),
        sheets,
        closing_of(result),
    )
