"""How a flag is declared."""

from typing import Any, NamedTuple


class Option(NamedTuple):
    kind: Any
    metavar: str
    help: str
    flags: tuple[str, ...] = ()  # by default, the name with hyphens
