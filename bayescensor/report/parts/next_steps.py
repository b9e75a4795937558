"""One sentence on what to do next, and one on why a verdict may be harsher than the baselines."""

from bayescensor.analyses.base.decisions import Judged
from bayescensor.analyses.base.settings import criterion_of
from bayescensor.analyses.compare import Comparison
from bayescensor.analyses.fit import Fit
from bayescensor.analyses.fit.workers import WorkerFit
from bayescensor.findings import Severity
from bayescensor.results import WithData, oel_of

_AFTER_A_VERDICT = {
    "acceptable": "keep the controls as they are, and measure again when the work changes",
    "tolerable": "improve the controls, or take more samples to settle it",
    "unsettled": "take more samples or reduce the exposure, as these results leave it in doubt",
    "problematic": "reduce the exposure, and then measure again",
}
_OTHERWISE = {
    "CensoredData": "if the columns, the unit and the counts are right, run the analysis",
    "ClassicalResult": "where the methods disagree, or the results are few, use the Bayesian fit",
    "Comparison": "check that nothing else differs between the groups, as that would count too",
    "UpperLimits": "set the limit against the standard, and take more samples if it is above",
    "Reconstruction": "measure the groups that matter most and have the widest intervals",
    "Regression": "check the residuals, and ask whether a cause was left out",
    "Trend": "check whether the method or the laboratory changed along with the level",
    "Feedback": "if these results would surprise you, revise the prior before you see the data",
    "Plan": "repeat this with a higher GSD, as the number of samples depends on it",
    "Study": "choose a method by the cells that are most like your data",
    "Backtest": "choose a method by its worst cell as well as its median",
}


def sentence(result: WithData) -> str:
    step = _OTHERWISE.get(type(result).__name__, "set the upper limits against the exposure limit")
    if isinstance(result, Judged) and result.settings["oel"]:
        table = result.decisions()
        if isinstance(result, Comparison) and len(pairs := result.diagnostics["pairs"]) == 1:
            table = table[table["group"] == pairs[0]["end"]]
        worst = table.loc[table["risk"].idxmax()]
        unsettled = worst["verdict"] == "problematic" and worst["risk"] < 0.5
        step = _AFTER_A_VERDICT["unsettled" if unsettled else worst["verdict"]]
        if result.settings["by"] and worst["verdict"] != "acceptable":
            step = f"starting with {worst['group']!r}, {step}"
    if any(finding.severity == Severity.CHANGES_THE_ANSWER for finding in result.findings):
        step = f"first settle the warnings that can change the answer; then {step}"
    return f"Next: {step}."


def beside_the_baselines(result: Fit | WorkerFit) -> list[str]:
    oel, metric = oel_of(result.settings), criterion_of(result.settings)
    if oel is None or result.settings["by"] or result.decisions()["verdict"][0] != "problematic":
        return []
    rows = result.compare()
    rows = rows[(rows["metric"] == metric) & ~rows["method"].str.startswith("bayes")]
    if not (rows["upper"] < result.data.as_stated(oel)).any():
        return []
    return [
        "Some classical intervals lie below the OEL because they take the spread of these few "
        "results at face value, while the verdict also allows for what the prior expects."
    ]
