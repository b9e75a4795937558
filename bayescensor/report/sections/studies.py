"""The reports on a study and on a plan."""

from bayescensor.report import plots
from bayescensor.report.names import method_name
from bayescensor.report.sections.common import Section, picture, sections
from bayescensor.report.tables import NAMES
from bayescensor.study.backtest.result import Backtest
from bayescensor.study.planning import Plan
from bayescensor.study.result import Study


@sections.register
def _study(result: Study) -> list[Section]:
    scores, found = result.scores, []
    scores = scores[scores["rmse"].notna() & scores["n"].notna()]
    for scenario, part in scores.groupby("scenario", sort=False):
        metric = part["metric"].iloc[0]
        pictures = [
            picture(
                f"{name} of the {NAMES[metric]} by {method_name(method)}.",
                plots.bubbles,
                result,
                method,
                metric,
                score=score,
                scenario=scenario,
            )
            for method in part["method"].unique()
            for score, name in (("bias", "Relative bias"), ("rmse", "Relative rMSE"))
        ]
        found.append(Section(f"Cell by cell: {scenario}", pictures=pictures))
    return found


@sections.register
def _backtest(result: Backtest) -> list[Section]:
    captions = {
        "log_rmse": "The error of the AM on the log scale, with one standard error.",
        "coverage_all": "How often the AM's interval holds the truth, over all samples.",
    }
    pictures = [picture(text, plots.by_cell, result, score=name) for name, text in captions.items()]
    return [Section("Cell by cell", pictures=pictures)]


@sections.register
def _plan(result: Plan) -> list[Section]:
    caption = (
        "The share of simulated surveys that reach each aim. The "
        "dashed line is the assurance asked for."
    )
    return [Section("By number of samples", pictures=[picture(caption, plots.plan, result)])]
