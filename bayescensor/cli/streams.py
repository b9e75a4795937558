"""A command's way in and way out."""

import sys
from typing import Any

import typer

from bayescensor import files
from bayescensor.cli.options import Given
from bayescensor.data.censored import CensoredData
from bayescensor.errors import InputError
from bayescensor.report import display
from bayescensor.text import printable

_MOST_LINES = 1000


def pairs(flag: str, texts: list[str], example: str) -> list[tuple[str, str]]:
    for text in texts:
        if "=" not in text:
            raise InputError(f"{flag} is {text!r}. Write it like {example}.")
    return [(text.partition("=")[0].strip(), text.partition("=")[2].strip()) for text in texts]


def number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError as error:
        raise InputError(f"{flag} has {text!r} where a number should be. Correct it.") from error


def wrote(path: object) -> None:
    typer.echo(f"Wrote {printable(path)}", err=True)


def _formatted(result: Any, form: str) -> str:
    if form == "csv":
        return files.to_csv(
            result.skipped if isinstance(result, CensoredData) else result.compare()
        )
    text = (
        display.as_json(result)
        if form == "json"
        else display.as_text(result, _MOST_LINES, with_warnings=False)
    )
    return text + "\n"


def show(result: Any, given: Given, csv: str | None = None) -> None:
    """Warnings to standard error, results (or `csv`) to standard output, and then any files."""
    for message in display.warnings_of(result):
        given.warn(message)
    if (csv or given["format"] == "csv") and len(data := getattr(result, "data", result)):
        typer.echo(f"Read {data}.", err=True)
    text = csv or _formatted(result, given["format"])
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    finally:  # a closed pipe must not cost the files
        if "save" in given:
            wrote(result.save(given["save"]))
        if "report" in given:
            wrote(display.write_report(result, given["report"]))
