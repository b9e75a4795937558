"""The upper limits of the mean."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayescensor.analyses.ucl import UpperLimits
from bayescensor.classical.limits.proucl import CAVEAT
from bayescensor.classical.limits.upper_limits import BELOW_THE_MEAN, Basis
from bayescensor.report.parts import sentences
from bayescensor.report.parts.distributions import where_the_check_fails
from bayescensor.report.parts.names import NO_LABEL, method_name
from bayescensor.report.parts.outline import Outline, in_unit, outline
from bayescensor.report.parts.sections import Section, ending, picture, probability, sections
from bayescensor.report.parts.tables import Sheet, cell, of_frame, wide
from bayescensor.report.plots.estimates import upper_limits
from bayescensor.text import counted, level, percent, significant, with_unit

FEW_GROUPS = 6  # more are shown one to a line
_BAYESIAN = {
    "bayes": "The Bayesian limit is",
    "bayes_guarded": "Guarded against a learned level that is too low, it is",
    "bayes_empirical": "The empirical prior's limit is",
}


def _suggestion(result: UpperLimits, label: str, rows: pd.DataFrame) -> str:
    basis, by_method = result.diagnostics["proucl"][label], rows.set_index("method")
    unit = result.data.group_units(result.settings["by"])[label]

    def named(method: str) -> str:
        limit = by_method["estimate"].get(method, np.nan)
        if np.isnan(limit):
            return f"{method_name(method)} (not given here)"
        low = bool(limit < basis["km_mean"]) and result.settings["prob"] > 0.5
        return f"{method_name(method)} ({with_unit(limit, unit)}{f'; {BELOW_THE_MEAN}' * low})"

    confidence = level(result.settings["prob"])
    choice = " or ".join(map(named, basis["suggested"])) or "no limit"
    text = f"As the {confidence} upper limit of the mean, ProUCL 5.2's rule suggests {choice}"
    text += f", since {basis['reason']}."
    for method, words in _BAYESIAN.items():
        if np.isfinite(limit := by_method["estimate"].get(method, np.nan)):
            text += f" {words} {with_unit(limit, unit)}."
    return f"{label or NO_LABEL}: {text}" if result.settings["by"] else text


def _tests(bases: dict[str, Basis]) -> list[Sheet]:
    lines = [
        {"group": label, **test, "level": level(test["level"])}
        for label, basis in bases.items()
        for test in basis["tests"]
    ]
    if not lines:
        return []
    note = (
        "The detects look like the first distribution that passes either of its tests. "
        "Shapiro-Wilk passes above its critical value, and the others below."
    )
    frame = pd.DataFrame(lines).drop(columns=[] if any(bases) else ["group"])
    return [of_frame("The tests behind the suggestion, on the detects alone", frame, notes=[note])]


def _estimates(bases: dict[str, Basis], most: int) -> Sheet:
    headings = {
        "km_mean": "mean",
        "km_sd": "SD",
        "km_se": "SE",
        "km_log_mean": "mean of logs",
        "km_log_sd": "SD of logs",
        "gamma_shape": "detects' gamma shape",
    }
    frame = pd.DataFrame(bases.values())[list(headings)].astype(float).rename(columns=headings)
    frame = frame.map(lambda value: significant(value) or "-")
    if any(bases):
        frame.insert(0, "group", list(bases))
    return of_frame("Kaplan-Meier estimates", frame, most)


def _one_to_a_line(title: str, result: UpperLimits, rows: pd.DataFrame, most: int) -> list[Sheet]:
    bases = result.diagnostics["proucl"]
    suggested = {
        label: " or ".join(map(method_name, basis["suggested"])) or "none"
        for label, basis in bases.items()
    }
    sheets = wide(
        title,
        rows.assign(metric=rows["method"], method=""),
        list(rows["method"].unique()),
        most=most,
        extra=pd.DataFrame({"suggested": suggested}),
        with_notes=False,
    )
    sheets[0].notes.append("A dash means no limit. CSV and JSON give the reasons and cautions.")
    return sheets


def _in_full(title: str, rows: pd.DataFrame) -> list[Sheet]:
    columns = {"group": rows["group"]} if rows["group"].any() else {}
    columns["method"] = rows["method"]
    if "unit" in rows:
        columns["unit"] = rows["unit"].fillna("")
    columns["limit"] = rows["estimate"].map(cell)
    # The title gives the confidence, and the first lines the caveat.
    notes = rows["note"].str.replace(r"[\d.]+% one-sided |one-sided [\d.]+% ", "", regex=True)
    columns["note"] = notes.str.replace(f" by ProUCL 5.2's rule ({CAVEAT})", "", regex=False)
    return [of_frame(title, pd.DataFrame(columns))]


@outline.register
def _upper_limits_outline(result: UpperLimits, most: int) -> Outline:
    everything, bases = result.summary(), result.diagnostics["proucl"]
    rows = everything[everything["metric"] == "am_ucl"]
    title = in_unit(f"One-sided {level(result.settings['prob'])} upper limits of the mean", result)
    if len(bases) <= FEW_GROUPS:
        lead = [_suggestion(result, label, rows[rows["group"] == label]) for label in bases]
        sheets = [*_in_full(title, rows), _estimates(bases, most), *_tests(bases)]
        brief = wide(title, rows, ["am_ucl"], most=most, with_notes=False)
    else:
        found = rows.dropna(subset="estimate")
        lead = [
            f"Upper limits of the mean are given for {counted(found['group'].nunique(), 'group')}."
        ]
        sheets = [*_one_to_a_line(title, result, rows, most), _estimates(bases, most)]
        brief = sheets[:1]
    if result.settings["by"]:
        sheets += wide("Against the OEL", everything, ["p_am_over_oel"], most=most)
        brief += sheets[-1:] if result.settings["oel"] else []
    else:
        chances = everything["estimate"][everything["metric"] == "p_am_over_oel"]
        lead += [
            f"The probability that the mean exceeds the OEL is {percent(chance)}."
            for chance in chances.nlargest(1)
        ]
    closing = (
        f"On the suggestion: {CAVEAT}.",
        "A suggested limit is not always a safe one: in small, skewed samples it "
        "lies below the true mean more often than its confidence says.",
    )
    prior = f"Prior: {result.diagnostics['prior']}." if "prior" in result.diagnostics else ""
    brief[-1] = replace(brief[-1], notes=[*brief[-1].notes, *closing])
    shown = Outline("Upper limits of the mean", sentences.source(result), sheets, closing, prior)
    return shown._replace(verdict=lead, brief=[*lead, *brief])


@sections.register
def _upper_limits_sections(result: UpperLimits) -> list[Section]:
    groups, found = result.data.grouped(result.settings["by"]), []
    for group, label in enumerate(groups.labels if len(groups) <= FEW_GROUPS else []):
        pictures = [
            picture("Each method's upper limit of the mean.", upper_limits, result, label),
            probability(result.data.subset(np.flatnonzero(groups.codes == group))),
        ]
        found.append(Section(f"Group {label}" if label else "The limits", pictures=pictures))
    others = where_the_check_fails(result.data, groups, result.diagnostics)
    return [*found, *others, *ending(result)]
