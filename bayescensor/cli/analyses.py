"""The commands that fit a model to a file of results."""

import re
import sys

import bayescensor as bc
from bayescensor import files
from bayescensor.cli.check import read
from bayescensor.cli.options import Given, command
from bayescensor.cli.streams import by_name, number, show, wrote
from bayescensor.cli.table import BAYES, FILE, OUT
from bayescensor.data.examples import HISTORIES
from bayescensor.errors import InputError


@command("file by engine point worker method", BAYES, OUT, "save jobs scheduler", FILE)
def fit(given: Given) -> None:
    """Give the posterior AM, X95, GM and GSD beside the classical baselines."""
    options = given.pick(f"{BAYES} by engine point worker jobs scheduler", methods="method")
    show(bc.fit(read(given), **options), given)


@command("file date by window no_season knots smooth_sd date_order", BAYES, OUT, "save", FILE)
def trend(given: Given) -> None:
    """Fit a smooth trend and a season, through changing detection limits."""
    options = given.pick(f"{BAYES} date by window knots smooth_sd date_order")
    show(bc.trend(read(given), season=not given.get("no_season"), **options), given)


@command(
    "file by histories export_draws export_count save_prior gm_spread gsd_spread date_order method",
    BAYES,
    OUT,
    "save jobs scheduler",
    FILE,
)
def reconstruct(given: Given) -> None:
    """Pool many sparse groups into a job-exposure matrix, and on to subjects' exposures."""
    data = read(given)
    if given.get("example") == "shipyard" and given.setdefault("by", ["job", "period"]) == [
        "job",
        "period",
    ]:
        given.setdefault("histories", HISTORIES)
    if "export_draws" in given and "histories" not in given:
        raise InputError("--export-draws needs work histories. Give --histories FILE.")
    if "export_draws" not in given:
        given.idle("export_count", "without --export-draws")
    own = "by histories gm_spread gsd_spread date_order jobs scheduler"
    result = bc.reconstruct(data, **given.pick(f"{BAYES} {own}", methods="method"))
    show(result, given)
    if "export_draws" in given:
        draws = result.exposure_draws(**given.pick("", count="export_count"))
        wrote(files.write_text(given["export_draws"], files.to_csv(draws)))
    if "save_prior" in given:
        wrote(result.new_group_prior().save(given["save_prior"]))


@command(
    "file formula at contrast against effect effect_sd date_order method",
    BAYES,
    OUT,
    "save",
    FILE,
)
def regress(given: Given) -> None:
    """Find what drives exposure, by censored regression."""
    if "formula" not in given:
        raise InputError('There is no formula. Give one, as in --formula "depth + zone".')
    data, shared = read(given), given.pick(f"{BAYES} effect_sd date_order")
    # A comma starts a new pair only if an equals sign follows, so a level may hold commas.
    at = [
        by_name("--at", re.split(r",(?=[^,]*=)", text), "depth=10,zone=a")
        for text in given.get("at", [])
    ]
    effects = {
        term: [number("--effect", end) for end in ends.split(",")]
        for term, ends in by_name("--effect", given.get("effect", []), "depth=0.9,1.1").items()
    }
    own = given.pick("contrast against", methods="method")
    if given["format"] == "csv" and "report" not in given and "save" not in given:
        given.idle("against", "on CSV, which holds no ranking; use --format json")
    show(bc.regress(data, given["formula"], at=at, effects=effects, **own, **shared), given)


@command("file imputations output by formula expectations", BAYES, OUT, "save", FILE)
def impute(given: Given) -> None:
    """Write completed data sets as CSV: to standard output, or with -o to a file."""
    if "oel" in given and not {"output", "report", "save"} & set(given):
        given.idle("oel", "on the completed data sets; -o FILE also shows the model")
    if "output" not in given and given["format"] == "json":
        raise InputError(
            "The completed data sets are CSV. Give -o FILE for them, or leave out --format."
        )
    completed = bc.impute(read(given), **given.pick(f"{BAYES} imputations by formula expectations"))
    if "output" in given:
        wrote(completed.to_csv(given["output"]))
        show(completed.model, given)
    else:
        show(completed.model, given, "".join(completed.as_csv(for_terminal=sys.stdout.isatty())))
