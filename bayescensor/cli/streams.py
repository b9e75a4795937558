"""A command's way in, from the text of its flags, and its way out."""

import re
import sys

import typer

from bayescensor import files
from bayescensor.analyses.base.result import BayesResult
from bayescensor.cli.command import Given
from bayescensor.cli.flags import HEADING
from bayescensor.data.censored import CensoredData
from bayescensor.errors import InputError
from bayescensor.reading.assignments import by_name
from bayescensor.report import display
from bayescensor.report.parts import sentences
from bayescensor.results import WithData, data_of
from bayescensor.text import printable

_MOST_LINES = 1000


def number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError as error:
        raise InputError(f"{flag} has {text!r} where a number should be. Correct it.") from error


def wrote(path: object) -> None:
    typer.echo(f"Wrote {printable(path)}", err=True)


def _parts(result: WithData, form: str, *, details: bool) -> tuple[str, str]:
    """What comes before the warnings, and what after."""
    if form == "csv":
        table = result.skipped if isinstance(result, CensoredData) else result.compare()
        return "", files.to_csv(table, for_terminal=sys.stdout.isatty())
    if form == "json":
        return "", display.as_json(result) + "\n"
    answer, detail = (display.text_parts if details else display.brief_parts)(result, _MOST_LINES)
    return answer and answer + "\n\n", detail + "\n"


def _write(text: str) -> None:
    sys.stdout.write(text)
    sys.stdout.flush()


def show(result: WithData, given: Given, csv: str | None = None) -> None:
    """Results (or `csv`) to standard output, warnings to standard error, and then any files."""
    answer, rest = ("", csv) if csv else _parts(result, given["format"], details="details" in given)
    try:
        try:
            _write(answer)
        finally:  # a closed pipe must not cost the warnings
            given.release()
            for finding in result.findings:
                given.warn(finding)
        if (csv or given["format"] == "csv") and len(data := data_of(result)):
            typer.echo(" ".join([f"Read {data}.", *sentences.pooled_over(result)]), err=True)
        _write(rest)
    finally:  # nor the files
        if "save" in given and isinstance(result, BayesResult):
            wrote(result.save(given["save"]))
        if "report" in given:
            wrote(display.write_report(result, given["report"], **given.pick(HEADING)))
        elif "model" not in given:  # a model file may keep these for when a report is asked for
            given.idle(HEADING, "without --report")


TERMS = "effect effect_sd random_sd surrogate surrogate_prior"


def points(given: Given) -> list[dict[str, str]]:
    # A comma starts a new pair only if an equals sign follows, so a level may hold commas.
    return [
        by_name("--at", re.split(r",(?=[^,]*=)", text), "depth=10,zone=a")
        for text in given.get("at", [])
    ]


def effects(given: Given) -> dict[str, list[float]]:
    stated = by_name("--effect", given.get("effect", []), "depth=0.9,1.1")
    return {
        term: [number("--effect", end) for end in ends.split(",")] for term, ends in stated.items()
    }
