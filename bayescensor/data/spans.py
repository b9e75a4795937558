"""Labels that name years, or spans of years."""

import re
from collections.abc import Iterable

import numpy as np

from bayescensor.data.table import Array

_YEAR = r"(1[89]\d\d|2[01]\d\d)"
# Each gives the first and the last year that the label includes.
_FORMS = {
    rf"{_YEAR}": lambda a: (a, a),
    rf"{_YEAR}(?:[-_/]|to){_YEAR}": lambda a, b: (a, b),
    rf"{_YEAR}(?:[-_/]|to)(\d\d)": lambda a, b: (a, a + (b - a) % 100),
    rf"{_YEAR}'?s": lambda a: (a, a + 9),
    rf"\[{_YEAR},{_YEAR}\)": lambda a, b: (a, b - 1),
    rf"\({_YEAR},{_YEAR}\]": lambda a, b: (a + 1, b),
    rf"(?:<|pre-?|before){_YEAR}": lambda a: (-np.inf, a - 1),
    rf"(?:<=|≤|upto|until|-){_YEAR}": lambda a: (-np.inf, a),
    rf"(?:>|post-?|after){_YEAR}": lambda a: (a + 1, np.inf),
    rf"(?:>=|≥|since|from){_YEAR}": lambda a: (a, np.inf),
    rf"{_YEAR}(?:\+|-|-present|-now|on|onwards?|andlater)": lambda a: (a, np.inf),
}
_LONGEST_SHORT_FORM = 40  # 2003-02 is a month, not a span of 99 years


def span(label: str) -> tuple[float, float] | None:
    """The first and last year.

    >>> [span(text) for text in ("1985-94", "1990s", "2015+", "late")]
    [(1985, 1994), (1990, 1999), (2015, inf), None]
    """
    text = re.sub("[–—]", "-", "".join(label.casefold().split()))
    for pattern, years in _FORMS.items():
        if match := re.fullmatch(pattern, text):
            first, last = years(*map(int, match.groups()))  # type: ignore[operator]
            short = len(match.groups()[-1]) == 2
            fits = first <= last and not (short and last - first > _LONGEST_SHORT_FORM)
            return (first, last) if fits else None
    return None


def calendar(labels: Iterable[str]) -> Array | None:
    """(label, 2) times at which each label starts and ends; None unless they part the calendar.

    1985-1994 runs to the end of 1994. But beside 1994-2003, it ends where that one starts.
    """
    found = [span(label) for label in labels]
    if not found or None in found:
        return None
    times = np.array(found, float) + np.array([0, 1])
    order = np.argsort(times[:, 0])
    starts, ends = times[order].T
    shared = np.append(ends[:-1] == starts[1:] + 1, False)
    if shared.any() and not (ends[:-1] == starts[1:]).any():
        shared = ends - starts > 1
    ends = ends - shared
    if (ends <= starts).any() or (ends[:-1] > starts[1:]).any():
        return None
    times[order, 1] = ends
    return np.asarray(times)


def spelt(start: float, end: float) -> str:
    """The label of the whole years from one time to another."""
    return f"{start:.0f}" if end - start == 1 else f"{start:.0f}-{end - 1:.0f}"
