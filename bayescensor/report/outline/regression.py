"""The outline of a regression."""

import pandas as pd

from bayescensor.analyses.regress import Regression
from bayescensor.lognormal import METRICS
from bayescensor.report import sentences
from bayescensor.report.outline.common import Outline, closing_of, in_unit, outline
from bayescensor.report.sentences import ranged
from bayescensor.report.tables import Sheet, of_frame, wide
from bayescensor.text import counted, level


def _effects(result: Regression) -> list[str]:
    rows = result.ratios().query("method == 'bayes'")
    clear = rows[(rows["lower"] > 1) | (rows["upper"] < 1)]
    prob = level(result.settings["prob"])
    said = [
        f"{row['metric']} multiplies the GM by {ranged(row)}" for _, row in clear.head(5).iterrows()
    ]
    return [
        f"Of {counted(len(rows), 'effect')}, the {prob} credible "
        f"interval excludes no change for {len(clear)}."
        + (f" For one unit, or against the first level: {'; '.join(said)}." if said else "")
    ]


def _by_term(title: str, rows: pd.DataFrame, most: int, notes: bool) -> list[Sheet]:
    turned = rows.assign(group=rows["metric"], metric=rows["method"], method="")
    return wide(
        title, turned, list(rows["method"].unique()), most=most, group="term", with_notes=notes
    )


@outline.register
def _regression(result: Regression, most: int) -> Outline:
    rows = result.compare()
    terms, asked = rows[rows["group"] == ""], rows[rows["group"] != ""]
    sheets = _by_term("Effects on the natural-log scale", terms, 1000, True)
    sheets += _by_term("Effects as ratios of GMs", result.ratios(), 1000, False)
    sheets += wide(
        in_unit("At chosen values", result),
        asked,
        (*METRICS[:3], "p_x95_over_oel"),
        most=most,
        group="values",
    )
    sheets += wide(
        "Comparisons", asked, ("gm_ratio", "p_higher"), most=most, group="levels", with_notes=False
    )
    if ranking := result.diagnostics.get("loo"):
        note = "A higher elpd predicts better. A difference under twice its dse decides nothing."
        table = pd.DataFrame(ranking)
        sheets.append(
            of_frame(
                "Models compared by LOO",
                table.assign(elpd=table["elpd"].map("{:.1f}".format)),
                notes=[note],
            )
        )
    lead = [
        *sentences.source(result),
        f"Formula: {result.settings['formula']}.",
        *_effects(result),
    ]
    return Outline("Determinants of exposure", lead, sheets, closing_of(result))
