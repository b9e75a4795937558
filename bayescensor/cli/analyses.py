"""The commands that analyse results, or simulate them."""

import sys
from pathlib import Path

import bayescensor as bc
from bayescensor.classical.analysis import analyse
from bayescensor.cli.check import read
from bayescensor.cli.command import Given, command
from bayescensor.cli.flags import BAYES, FILE, OUT, SHIFTS
from bayescensor.cli.streams import TERMS, effects, number, points, show, wrote
from bayescensor.errors import InputError
from bayescensor.reading.assignments import by_name
from bayescensor.study.result import Study


@command(
    "file by engine point worker criterion method", SHIFTS, BAYES, OUT, "save jobs scheduler", FILE
)
def fit(given: Given) -> None:
    """Give the posterior AM, X95, GM and GSD beside the classical baselines."""
    show(bc.fit(read(given), **given.taken_by(bc.fit)), given)


@command(
    "file by sample factor formula criterion method prior oel prob seed draws tune chains",
    SHIFTS,
    OUT,
    "save jobs scheduler",
    FILE,
)
def mixture(given: Given) -> None:
    """Give several analytes' total, their correlations and, with OELs, their additive index."""
    stated = given.get("factor", [])
    if len(stated) == 1 and "=" not in stated[0]:
        factor = stated[0]
    else:
        named = by_name("--factor", stated, "BaA=0.1")
        factor = {name: number("--factor", text) for name, text in named.items()}
    options = given.taken_by(bc.mixture, factor=factor, analyte=None)  # they are chosen in reading
    show(bc.mixture(read(given, several=True), **options), given)


@command("file date by window no_season knots smooth_sd date_order", BAYES, OUT, "save", FILE)
def trend(given: Given) -> None:
    """Fit a smooth trend and a season, through changing detection limits."""
    options = given.taken_by(bc.trend, season=not given.get("no_season"))
    show(bc.trend(read(given), **options), given)


@command(
    "file formula at contrast against date_order method",
    TERMS,
    BAYES,
    OUT,
    "save",
    FILE,
)
def regress(given: Given) -> None:
    """Find what drives exposure, by censored regression."""
    if "formula" not in given:
        raise InputError('There is no formula. Give one, as in --formula "depth + zone".')
    data = read(given, survey=True)
    if given["format"] == "csv" and "report" not in given and "save" not in given:
        given.idle("against", "on CSV, which holds no ranking; use --format json")
    options = given.taken_by(bc.regress, at=points(given), effects=effects(given))
    show(bc.regress(data, **options), given)


@command(
    "file imputations output by formula joint sample expectations random_sd surrogate "
    "surrogate_prior",
    BAYES,
    OUT,
    "save",
    FILE,
)
def impute(given: Given) -> None:
    """Write completed data sets as CSV: to standard output, or with -o to a file."""
    if "oel" in given and not {"output", "report", "save"} & set(given):
        given.idle("oel", "on the completed data sets; -o FILE also shows the model")
    if "output" not in given and given["format"] == "json":
        raise InputError(
            "The completed data sets are CSV. Give -o FILE for them, or leave out --format."
        )
    options = given.pick(f"{BAYES} imputations by formula joint sample expectations")
    if "formula" in given and "joint" not in given:
        options |= given.pick("random_sd surrogate surrogate_prior")
    else:
        given.idle("random_sd surrogate surrogate_prior", "without --formula, or with --joint")
    completed = bc.impute(read(given, several="joint" in given), **options)
    if "output" in given:
        wrote(completed.to_csv(given["output"]))
        show(completed.model, given)
    else:
        show(completed.model, given, "".join(completed.as_csv(for_terminal=sys.stdout.isatty())))


@command(
    "file by method interval content ros_constant distributions oel prob seed", SHIFTS, OUT, FILE
)
def classical(given: Given) -> None:
    """Give the classical estimates alone, with their intervals."""
    show(analyse(read(given, survey=True), **given.taken_by(analyse)), given)


@command("file by method prior oel prob seed", SHIFTS, OUT, FILE)
def ucl(given: Given) -> None:
    """Give upper limits of the mean: ProUCL's, the profile and the Bayesian one."""
    show(bc.ucl(read(given), **given.taken_by(bc.ucl)), given)


@command("file by reference target criterion prior oel prob seed", SHIFTS, OUT, FILE)
def compare(given: Given) -> None:
    """Compare groups, such as before and after: posterior ratios, and the Peto-Peto test."""
    show(bc.compare(read(given), **given.taken_by(bc.compare)), given)


def _show(result: Study, given: Given) -> None:
    if "output" in given:
        wrote(Path(given["output"], "scores.csv"))
        given.setdefault("report", Path(given["output"], "report.html"))
    show(result, given)


@command("design replicates output seed jobs scheduler model format report")
def study(given: Given) -> None:
    """Score the methods on simulated samples. With -o DIR, an interrupted study resumes."""
    _show(bc.study.run(**given.taken_by(bc.study.run)), given)


@command(
    "file by n censoring method prior oel pooling replicates prob seed output jobs scheduler",
    OUT,
    FILE,
)
def backtest(given: Given) -> None:
    """Score the methods on your own large groups, thinned and censored. -o DIR resumes."""
    if "by" not in given:
        raise InputError("A backtest needs groups. Name their columns with --by.")
    _show(bc.backtest(read(given), **given.taken_by(bc.backtest)), given)


@command(
    "true_gm true_gsd detection_limit precision oel metric assurance "
    "prior prob replicates seed model format report"
)
def plan(given: Given) -> None:
    """Find how many samples give a stated precision, or a confident decision."""
    assumed = given.pick("", gm="true_gm", gsd="true_gsd", limit="detection_limit")
    if len(assumed) < 3:
        raise InputError("Say what is assumed, with --true-gm, --true-gsd and --detection-limit.")
    show(bc.study.plan(**given.taken_by(bc.study.plan, **assumed)), given)
