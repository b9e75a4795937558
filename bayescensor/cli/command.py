"""Making a command from a function and the names of its options."""

import inspect
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from bayescensor._version import __version__
from bayescensor.cli.flags import FILE_HELP, HEADING, INPUTS, OPTIONS, OUTPUTS
from bayescensor.cli.model_file import read_model
from bayescensor.errors import AnalysisWarning, InputError, listing, one_of
from bayescensor.files import check_output
from bayescensor.findings import without_effect
from bayescensor.reading.assignments import by_name
from bayescensor.text import printable

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_MOST_SECONDS_HELD = 3
_GOES_WITH = {"report": HEADING, "format": "details"}
_INTO_A_FOLDER = ("study", "backtest")  # the commands whose -o names one
_ARGUMENTS = {
    "file": FILE_HELP,
    "design": "huynh2014, kumar2013, niemann2016, gap, or a TOML file.",
}


def _version(asked: bool) -> None:
    if asked:
        print(f"bayescensor {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Bayesian and classical analysis of measurements with non-detects.

    Try: bayescensor fit --example arsenic
    """


class Given(dict[str, Any]):
    """The options that were set, by flag or in the model file."""

    def __init__(self, options: dict[str, Any]) -> None:
        super().__init__(options)
        self._said: set[str] = set()
        self._held: list[object] = []
        self._speaking = threading.Lock()

    def pick(self, names: str, **renamed: str) -> dict[str, Any]:
        """Keyword arguments for the API; what was not set keeps the API's default."""
        wanted = {name: name for name in names.split()} | renamed
        return {argument: self[name] for argument, name in wanted.items() if name in self}

    def taken_by(self, function: Callable[..., object], **own: object) -> dict[str, Any]:
        """`pick`, of all that a function of the API takes. `own` has those that need parsing."""
        names = inspect.signature(function).parameters
        renamed = {"methods": "method"} if "methods" in names else {}
        return self.pick(" ".join(names), **renamed) | own

    def last(self, name: str) -> Any:
        """Of a flag that takes one value here, and may have been repeated."""
        *earlier, last = self[name]
        if any(value != last for value in earlier):
            flag = "--" + name.replace("_", "-")
            self.warn(f"{flag} takes one value, so only the last is used: {last!r}.")
        return last

    def hold(self, message: object, *_: object) -> None:
        """Keep an analysis's warning until the answer is out, unless that is a long wait."""
        with self._speaking:
            if not self._held:
                timer = threading.Timer(_MOST_SECONDS_HELD, self.release)
                timer.daemon = True
                timer.start()
            self._held.append(message)

    def release(self) -> None:
        with self._speaking:
            while self._held:
                self.warn(self._held.pop(0))

    def warn(self, message: object) -> None:
        if str(message) not in self._said:
            self._said.add(str(message))
            typer.echo(f"Warning: {printable(message)}", err=True)

    def idle(self, names: str, reason: str) -> None:
        """Warn of any of these options that was given, since `reason` leaves it no effect."""
        for message in without_effect(reason, **self.pick(names)):
            self.warn(message)


def _takes_one_value(name: str) -> bool:
    return name in OPTIONS and OPTIONS[name].kind in (str, int, float)


def _oel(given: Given) -> float | str | dict[str, str]:
    """A number, a column, or limits by name."""
    if any("=" in str(text) for text in given["oel"]):
        return by_name("--oel", list(map(str, given["oel"])), "Toluene=20")
    try:
        given["oel"] = list(map(float, given["oel"]))
    except ValueError:
        return str(given.last("oel"))
    return float(given.last("oel"))


def _merged(flags: dict[str, Any]) -> Given:
    given = Given(
        {
            name: value
            for name, value in flags.items()
            if value is not None and value is not False and value != []
        }
    )
    for name in filter(_takes_one_value, list(given)):
        given[name] = given.last(name)
    if "model" in given:
        stored = read_model(given["model"])
        if "file" in given or "example" in given:
            stored = {key: value for key, value in stored.items() if key not in ("file", "example")}
        if unused := [key for key in stored if key not in flags]:
            given.warn(f"This command has no use for {listing(unused)} in the model file.")
        if (
            "code" in given and "code" in stored
        ):  # a flag adds to the file's codes, or overrules one
            mine = {text.rpartition("=")[0].strip() for text in given["code"]}
            given["code"] += [t for t in stored["code"] if t.rpartition("=")[0].strip() not in mine]
        given.update(
            {key: value for key, value in stored.items() if key in flags and key not in given}
        )
    if "oel" in given:
        given["oel"] = _oel(given)
    one_of("format", given.setdefault("format", "table"), ("table", "csv", "json"))
    return given


def _check_outputs(given: Given, *, to_folder: bool) -> None:
    """Before the analysis, so that nobody waits for a result that cannot be written."""
    listed = [given.get(key) for key in (*INPUTS, "model", "design")]
    inputs = [
        path
        for each in listed
        for path in (each if isinstance(each, list) else [each])
        if isinstance(path, str)
    ]
    outputs = [
        given[key] for key in OUTPUTS if key in given and not (key == "output" and to_folder)
    ]
    if len({Path(path).resolve() for path in outputs}) < len(outputs):
        raise InputError(
            f"Two outputs would go to one file: {listing(outputs)}. Give each its own."
        )
    for path in outputs:
        inside_study = to_folder and Path(path).parent == Path(given.get("output", "."))
        if not inside_study or Path(path).parent.is_dir():
            check_output(path, inputs)


def _parameter(name: str) -> inspect.Parameter:
    kind: Any
    if name in _ARGUMENTS:
        kind = str
        about = typer.Argument(metavar=name.upper(), help=_ARGUMENTS[name], show_default=False)
    else:
        kind, metavar, text, flags = OPTIONS[name]
        flags = flags or ("--" + name.replace("_", "-"),)
        about = typer.Option(*flags, metavar=metavar or None, help=text, show_default=False)
        kind = list[kind] if _takes_one_value(name) else kind  # to notice when it is repeated
    annotation: Any = Annotated[kind if kind is bool else kind | None, about]
    default = inspect.Parameter.empty if name == "design" else False if kind is bool else None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


@contextmanager
def exit_on_bad_input() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        typer.echo(f"Error: {printable(error)}", err=True)
        raise typer.Exit(2) from None


def command(*names: str) -> Callable[[Callable[[Given], None]], Callable[[Given], None]]:
    """Register a command with these options, each string holding one or more names."""

    def register(work: Callable[[Given], None]) -> Callable[[Given], None]:
        def run(**flags: Any) -> None:
            with exit_on_bad_input():
                given = _merged(flags)
                _check_outputs(given, to_folder=work.__name__ in _INTO_A_FOLDER)
                with warnings.catch_warnings():
                    warnings.simplefilter("always", AnalysisWarning)
                    warnings.showwarning = given.hold  # type: ignore[assignment]
                    try:
                        work(given)
                    finally:
                        given.release()

        own = " ".join(f"{name} {_GOES_WITH.get(name, '')}" for name in " ".join(names).split())
        parameters = [_parameter(name) for name in dict.fromkeys(own.split())]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        app.command(work.__name__, help=work.__doc__)(run)
        return work

    return register
