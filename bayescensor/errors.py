"""The package's error and warning types, and checks on arguments."""

import difflib
import math
import numbers
import warnings
from collections.abc import Collection, Iterable

DEFAULT_SEED = 1


class InputError(ValueError):
    """Input that cannot be used. The message says where, what was found and what to do."""


class AnalysisWarning(UserWarning):
    """Something to know before relying on a result."""


def announce(messages: Iterable[str]) -> None:
    """Raise each message as a warning, attributed to the caller of a public function."""
    for message in messages:
        warnings.warn(message, AnalysisWarning, stacklevel=3)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Quote the first few items; `repr` keeps control characters out of the terminal."""
    texts = [str(item) for item in items]
    shown = ", ".join(repr(text if len(text) <= 60 else text[:57] + "...") for text in texts[:most])
    return shown + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def one_of(what: str, found: object, known: Collection[str]) -> str:
    """Return `found` if it is known; otherwise refuse it and suggest the nearest name."""
    if isinstance(found, str) and found in known:
        return found
    folded = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(str(found).casefold(), folded, n=1)
    hint = f" Did you mean {folded[near[0]]!r}?" if near else ""
    choices = f"Choose from {listing(known, 25)}." if known else "There are none to choose from."
    raise InputError(f"Unknown {what} {listing([found])}.{hint} {choices}")


def finite(what: str, found: object) -> float:
    if isinstance(found, bool) or not isinstance(found, numbers.Real) or not math.isfinite(found):
        raise InputError(f"{what} is {found!r}. Give a finite number.")
    return float(found)


def positive(what: str, found: object) -> float:
    if (number := finite(what, found)) <= 0:
        raise InputError(f"{what} is {found!r}. Give a number above 0.")
    return number


def fraction(what: str, found: object) -> float:
    if not 0 < (number := finite(what, found)) < 1:
        raise InputError(f"{what} is {found!r}. Give a fraction between 0 and 1, such as 0.95.")
    return number


def whole(what: str, found: object, least: int = 1) -> int:
    if isinstance(found, bool) or not isinstance(found, numbers.Integral) or int(found) < least:
        raise InputError(f"{what} is {found!r}. Give a whole number, {least} or more.")
    return int(found)


def seed_or_default(seed: int | None) -> int:
    """A fixed default makes every analysis repeatable, even when nobody thought of a seed."""
    return DEFAULT_SEED if seed is None else whole("The seed", seed, 0)


def checked_oel(oel: float | None) -> float | None:
    return None if oel is None else positive("The OEL", oel)


def without_effect(reason: str, **options: object) -> list[str]:
    """A warning about those options that were given, though `reason` leaves them no effect."""
    flags = ["--" + name.replace("_", "-") for name, given in options.items() if given is not None]
    verb = "has" if len(flags) == 1 else "have"
    return [f"{' and '.join(flags)} {verb} no effect {reason}."] if flags else []
