"""Numbers and users' text as people read them."""

import math
import re

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def significant(value: float | None) -> str:
    """Three significant digits, or nothing for a missing value.

    >>> [significant(v) for v in (5.8179, 0.1, 12345.0, 2e-7, None)]
    ['5.82', '0.100', '12300', '2.00e-07', '']
    """
    if value is None or math.isnan(value):
        return ""
    if value == 0 or math.isinf(value):
        return f"{value:g}"
    rounded = float(f"{value:.2e}")
    if not 1e-4 <= abs(rounded) < 1e6:
        return f"{value:.2e}"
    return f"{rounded:.{max(0, 2 - math.floor(math.log10(abs(rounded))))}f}"


def percent(probability: float) -> str:
    """A probability in percent, never rounded to certainty."""
    if probability < 0.001:
        return "under 0.1%"
    if probability > 0.999:
        return "over 99.9%"
    return f"{probability:.1%}" if not 0.1 <= probability <= 0.99 else f"{probability:.0%}"


def level(probability: float) -> str:
    return f"{100 * probability:.6g}%"


def with_unit(value: float, unit: str | None) -> str:
    return f"{significant(value)} {unit}" if unit else significant(value)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def printable(text: object) -> str:
    """Spell out control characters, which could otherwise rewrite a terminal."""
    return _CONTROLS.sub(lambda match: repr(match[0])[1:-1], str(text))
