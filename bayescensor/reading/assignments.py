"""Options that are typed as NAME=VALUE, on the command line or on the page."""

from collections.abc import Mapping

from bayescensor.errors import InputError


def pairs(flag: str, texts: list[str], example: str) -> list[tuple[str, str]]:
    # A code may hold the sign itself, as in <==below.
    split = str.rpartition if flag == "--code" else str.partition
    for text in texts:
        if "=" not in text:
            raise InputError(f"{flag} is {text!r}. Write it like {example}.")
    return [
        (name.strip(), value.strip()) for name, _, value in (split(text, "=") for text in texts)
    ]


def by_name(flag: str, texts: list[str], example: str) -> dict[str, str]:
    """`pairs`, where no name may have two values."""
    found: dict[str, str] = {}
    for name, value in pairs(flag, texts, example):
        if found.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name!r} two values. Keep one.")
    return found


def values_by_name(flag: str, texts: list[str], example: str) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name, value in pairs(flag, texts, example):
        found.setdefault(name, []).append(value)
    return found


def for_read(options: Mapping[str, list[str]]) -> dict[str, object]:
    """Any `where` and `code` among these, as `read` takes them."""
    found: dict[str, object] = {}
    if "where" in options:
        found["where"] = values_by_name("--where", options["where"], "analyte=Lead")
    if "code" in options:
        found["code"] = by_name("--code", options["code"], "K=below")
    return found
