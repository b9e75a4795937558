"""The command line: thin commands over the public API."""

import io
import os
import sys

from bayescensor.cli import analyses, elicit, studies  # noqa: F401  (they register their commands)
from bayescensor.cli.options import app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a file or pipe gets UTF-8 on every system
            stream.reconfigure(
                encoding=None if stream.isatty() else "utf-8", errors="backslashreplace"
            )
    try:
        app(prog_name="bayescensor")
    except BrokenPipeError:  # as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
