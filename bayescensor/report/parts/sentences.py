"""The answer in plain sentences."""

import numpy as np
import pandas as pd

from bayescensor.analyses.base.result import BayesResult
from bayescensor.analyses.base.settings import criterion_of
from bayescensor.analyses.feedback import Feedback
from bayescensor.bayes.quadrature.refinement import TOLERANCE
from bayescensor.bayes.sampling import convergence
from bayescensor.bayes.summaries import POINTS
from bayescensor.data import pooling, shifts, units
from bayescensor.data.censored import CensoredData
from bayescensor.lognormal import enclosed
from bayescensor.priors.prior import Prior
from bayescensor.results import Result, WithData, data_of
from bayescensor.study.planning import Plan
from bayescensor.text import counted, level, percent, significant, with_unit

CATEGORIES = ("under 1%", "1 to 10%", "10 to 50%", "50 to 100%", "over 100%")
_DECIBELS = (
    "In decibels, the AM is the energy average, the GM is the mean level, the GSD is given as the "
    "levels' SD, and a ratio as a difference."
)
# Copies of an example model file still hold this prompt, which is nobody's reason.
_UNFILLED = "Say here what the judgement rests on."


def by_metric(result: Result, group: str = "") -> pd.DataFrame:
    rows = result.tables["rows"]
    return (
        result.with_units(rows[rows["group"] == group])
        .drop_duplicates("metric")
        .set_index("metric")
    )


def ranged(row: pd.Series, unit: str | None = None) -> str:
    upper = significant(row["upper"]) or "beyond any number"
    return f"{with_unit(row['estimate'], unit)} ({significant(row['lower'])} to {upper})"


def chances(row: pd.Series) -> str:
    return f"{percent(row['estimate'])} ({percent(row['lower'])} to {percent(row['upper'])})"


def pooled_over(result: WithData) -> list[str]:
    data = data_of(result)
    if isinstance(result, CensoredData):
        return pooling.described(data, {"by": data.reading.options.get("by")})
    return pooling.described(data, result.settings)


def joined(data: CensoredData) -> list[str]:
    """What each result stands for, where rows were joined."""
    if not (options := data.reading.joined):
        return []
    rows = counted(int(data.columns[shifts.PARTS].sum()), "row")
    text = f"Each result is the mean of a sample's replicates, from {rows} in all."
    if shifts.MINUTES in data.columns:
        length = options.get("shift_length", shifts.USUAL_LENGTH)
        shares = data.columns[shifts.MINUTES].agg(["min", "max"]) / length
        sampled = " to ".join(dict.fromkeys(f"{share:.0%}" for share in shares))
        rest = "free of exposure" if options.get("unsampled") == "zero" else "the same"
        text = (
            f"Each result is a shift's time-weighted average (TWA), from {rows} in all. Samples "
            f"cover {sampled} of a {length:g}-minute shift, and any other time is taken to be "
            f"{rest}."
        )
        text += " The OEL is not adjusted to that length." * (length != shifts.USUAL_LENGTH)
    if (enclosed(data.lower, data.upper) & ~data.detected).any():
        text += " Non-detects among the parts count at half their limit in classical methods"
        text += "." if data.completed is None else ", and keep their uncertainty in the posterior."
    return [text]


def source(result: WithData) -> list[str]:
    data = data_of(result)
    reading = data.reading
    start = "Data" if reading.source == "the data" else f"Data from {reading.source}"
    found = [f"{start}: {data}. {reading.credit}".strip(), *joined(data), *pooled_over(result)]
    return found + [_DECIBELS] * units.is_decibels(data.unit)


def rationale(prior: Prior) -> list[str]:
    return [] if prior.rationale in ("", _UNFILLED) else [prior.rationale]


def points(result: BayesResult) -> str:
    return POINTS[str(result.settings.get("point", "median"))] + "s"


def guarded(result: Result) -> list[str]:
    """One group's guarded limits, where it has them."""
    rows = result.summary().query("method == 'bayes_guarded'")
    if rows.empty:
        return []
    am, x95 = (with_unit(limit, result.data.unit) for limit in rows["estimate"])
    return [
        "A learned level understates the highest groups. The guarded upper limits, which allow "
        f"for that, are {am} for the AM and {x95} for X95."
    ]


def levels(result: BayesResult) -> str:
    rows, data, prob = by_metric(result), result.data, level(result.settings["prob"])
    if (data.lower == 0).all():
        am, x95 = (with_unit(rows["estimate"][name], data.unit) for name in ("am_ucl", "utl"))
        share = 1 - (1 - result.settings["prob"]) ** (1 / len(data))
        return (
            f"Nothing was detected. With {prob} probability under this prior, the arithmetic mean "
            f"(AM) is below {am}, and the 95th percentile (X95) is below {x95}. With no prior at "
            f"all, the data shows only that at most {percent(share)} of exposures are above "
            f"{with_unit(float(data.as_stated(data.upper.max())), data.unit)}, with {prob} "
            "confidence."
        )
    return (
        f"The arithmetic mean (AM) is estimated at {ranged(rows.loc['am'], data.unit)}, and the "
        f"95th percentile (X95) at {ranged(rows.loc['x95'], data.unit)}. These are posterior "
        f"{points(result)}, with {prob} equal-tailed credible intervals."
    )


def against_the_oel(result: BayesResult) -> list[str]:
    if result.settings["oel"] is None:
        return []
    rows = by_metric(result)
    chance, exceedance = rows["estimate"], rows.loc["exceedance"]
    likeliest = int(np.argmax([chance[f"aiha_{i}"] for i in range(5)]))
    before = result.diagnostics.get("aiha_prior", {}).get(f"aiha_{likeliest}")
    return [
        f"The probability that the AM exceeds the OEL is {percent(chance['p_am_over_oel'])}. The "
        f"share of exposures above the OEL is {chances(exceedance)}. The likeliest AIHA category "
        f"is {likeliest} (X95 {CATEGORIES[likeliest]} of the OEL), at "
        f"{percent(chance[f'aiha_{likeliest}'])}"
        + ("." if before is None else f"; before the data it was at {percent(before)}.")
    ]


def en_689(result: BayesResult) -> list[str]:
    """The figures behind a statistical test that gave a verdict."""
    test = result.diagnostics.get("en689")
    # A result saved in format 1 has a test with no `verdict`, from before the test had conditions.
    if not test or "verdict" not in test or "u_r" not in test or test["complies"] is None:
        return []
    return [
        f"The EN 689 statistical test is {'passed' if test['complies'] else 'not passed'}: U_R is "
        f"{test['u_r']:.3f}, and must reach {test['u_t']:.3f}. In that test, {test['treatment']}."
    ]


def prior_share(result: BayesResult) -> list[str]:
    if not (found := result.diagnostics.get("sensitivity")):
        return []
    moved, upper, data = found["estimate_factor"], found["upper_factor"], result.data
    verdict = "The answer is mostly the data's"
    if max(moved, upper) >= 1.25:
        verdict = (
            "The prior shapes part of the answer"
            if moved < 2
            else "The answer is largely the prior's"
        )
    if not enclosed(data.lower, data.upper).any():
        verdict = "With no detects, the answer is largely the prior's"
    factors = [f"{value:.2f}" if value < 100 else "over 100" for value in (moved, upper)]
    return [
        f"{verdict}: the default or a widened prior moves the AM and X95 by a factor of up to "
        f"{factors[0]}, and their upper limits by {factors[1]}."
    ]


def reliability(result: BayesResult) -> str:
    found = result.diagnostics
    if "divergences" not in found:
        error = found["integration_error"]
        quality = "which is negligible" if error <= 5 * TOLERANCE else "so do not rely on it"
        return (
            "The posterior was integrated numerically, to an error of "
            f"{error:.0e} in probability, {quality}."
        )
    if wrong := convergence.problems(found):
        return f"Do not rely on these numbers: the sampler had {', '.join(wrong)}."
    text = (
        f"The sampler ran cleanly: no divergences, R-hat at most {found['r_hat']:.3f}, and an "
        f"effective sample size of at least {min(found['ess_bulk'], found['ess_tail']):,.0f}."
    )
    if "agrees_with_integral" in found:
        agrees = "agree within Monte Carlo error" if found["agrees_with_integral"] else "DISAGREE"
        text += f" The chains and an independent numerical integral {agrees}."
    return text


def highest(result: BayesResult, method: str) -> str:
    rows = result.summary()
    rows = rows[(rows["metric"] == "am") & (rows["method"] == method)]
    top, groups = rows.loc[rows["estimate"].fillna(np.inf).idxmax()], counted(len(rows), "group")
    opening = (
        f"Of {groups}, {top['group']!r} has the highest arithmetic mean (AM): "
        f"{ranged(top, result.data.unit)}."
    )
    if result.data.reading.units:
        opening = f"Each of the {groups} is in its analyte's own unit."
    return (
        f"{opening} Estimates are posterior "
        f"{points(result)}, with "
        f"{level(result.settings['prob'])} equal-tailed credible intervals."
    )


def workers(result: BayesResult) -> list[str]:
    rows = by_metric(result)
    text = (
        f"Differences between workers make up a share (rho) of {ranged(rows.loc['rho'])} of the "
        "variance on the log scale; the rest is from day to day."
    )
    if "individual_overexposure" in rows.index:
        own = criterion_of(result.settings).upper()
        text += (
            f" The chance that a worker's own {own} exceeds the OEL is "
            f"{chances(rows.loc['individual_overexposure'])}."
        )
    return [text]


def beliefs(result: Feedback) -> list[str]:
    rows, unit, worth = by_metric(result), result.data.unit, result.worth
    level_worth, spread_worth = (
        f"{worth[k]:.1f}" if worth[k] >= 0.05 else "0" for k in ("level", "spread")
    )
    return [
        "Before any data, this prior puts the arithmetic mean (AM) "
        f"at {ranged(rows.loc['am'], unit)} and "
        f"the 95th percentile (X95) at {ranged(rows.loc['x95'], unit)}, "
        f"with {level(result.settings['prob'])} "
        f"probability. It is worth roughly {level_worth} measurements "
        f"on the level, and {spread_worth} on "
        "the spread."
    ]


def needs(result: Plan) -> list[str]:
    s, name = result.settings, result.settings["metric"].upper()
    aims = {
        "precision": f"pin the {name} within a factor of {s['precision'] or 0:g}",
        "decision": (
            f"decide with {level(s['prob'])} probability how the {name} "
            f"stands to the OEL of {s['oel'] or 0:g}"
        ),
    }
    return [
        f"Simulated surveys with a GM of {s['gm']:g}, a GSD of "
        f"{s['gsd']:g} and a limit of {s['limit']:g}, "
        f"so a true {name} of {significant(result.diagnostics['true_value'])}.",
        *(
            f"{n or 'None of these numbers of'} samples {aims[aim]}, in at "
            f"least {level(s['assurance'])} of surveys."
            for aim, n in result.needed.items()
        ),
    ]
