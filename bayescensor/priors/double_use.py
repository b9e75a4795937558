"""Noticing a prior that was built from the very results being fitted."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy import special

from bayescensor.data import units
from bayescensor.data.censored import CensoredData
from bayescensor.errors import InputError
from bayescensor.lognormal import reported_logs
from bayescensor.priors.prior import Prior
from bayescensor.text import counted

_BY_CHANCE = 0.003  # an overlap that is less likely than this is no coincidence
_LEAST_TIE_RATE = 0.05


def _sources(prior: Prior, unit: str | None) -> Iterator[tuple[Prior, float]]:
    """The prior and all within it, each with the factor that brings it into `unit`."""
    factor = 1.0
    if prior.unit and unit:
        with suppress(InputError):  # refused, with a message, when the prior is used
            factor = units.factor(prior.unit, unit)
    yield prior, factor
    for member in prior.members():
        yield from ((inner, own if inner.unit else factor) for inner, own in _sources(member, unit))


def _tally(data: CensoredData, factor: float = 1.0) -> Counter[tuple[str, str]]:
    bounds = zip(data.lower * factor, data.upper * factor, strict=True)
    return Counter((f"{low:.9g}", f"{high:.9g}") for low, high in bounds)


def _repeated_results(earlier: CensoredData, factor: float, data: CensoredData) -> int:
    """How many results the two have in common, or 0 if chance explains them."""
    old, new = _tally(earlier, factor), _tally(data)
    if old == new:
        return len(data)
    detects = [
        Counter({row: n for row, n in rows.items() if row[0] == row[1]}) for rows in (old, new)
    ]
    fewer, more = sorted(detects, key=Counter.total)
    if not (matches := (fewer & more).total()):
        return 0
    # Rounded results coincide about as often as the larger set repeats its own values.
    tie_rate = max(sum(n for n in more.values() if n > 1) / more.total(), _LEAST_TIE_RATE)
    chance = special.bdtrc(matches - 1, fewer.total(), tie_rate)
    return (old & new).total() if chance < _BY_CHANCE else 0


def _summarises(summary: Prior, factor: float, data: CensoredData) -> bool:
    stated = summary.arguments
    if stated["n"] != len(data):
        return False
    logs = reported_logs(data.lower, data.upper)
    gaps = logs.mean() - np.log(stated["gm"] * factor), logs.std(ddof=1) - np.log(stated["gsd"])
    return bool(np.abs(gaps).max() < 0.03)


def warnings(prior: Prior, data: CensoredData) -> list[str]:
    found = []
    for source, factor in _sources(prior, data.unit):
        repeated = 0
        if source.kind == "data":
            earlier = CensoredData.from_strings(source.arguments["results"])
            repeated = _repeated_results(earlier, factor, data)
        elif source.kind == "summary" and _summarises(source, factor, data):
            repeated = len(data)
        if repeated:
            found.append(
                f"The prior seems to be built from the same data: it holds "
                f"{counted(repeated, 'result')} of those being fitted. If these are the same "
                "samples, they count twice and the intervals are too narrow. Build the prior from "
                "other results."
            )
    return found
