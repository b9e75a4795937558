"""Person-years and events, by category of cumulative exposure, age band and period.

Between the dates on which a job enters or leaves the window, cumulative exposure is a straight line
in time. So follow-up is cut exactly where it crosses a bound, and a piece's mean is at its middle.
"""

import json
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from bayescensor.analyses.reconstruct.histories.careers import Careers
from bayescensor.analyses.reconstruct.histories.spells import ROUNDING
from bayescensor.analyses.reconstruct.histories.subjects import Exposures
from bayescensor.data.table import Table
from bayescensor.errors import InputError, finite, listing
from bayescensor.findings import Finding, grave
from bayescensor.lognormal import Array
from bayescensor.text import counted

TIME_BY_CELL = "time_by_cell"
_EVENTS = {"0": 0, "false": 0, "1": 1, "true": 1}


def _bounds(name: str, given: Sequence[float]) -> Array:
    if np.ndim(given) != 1:
        raise InputError(f"{name} is {given!r}. Give the bounds as a list, like [40, 50, 60].")
    return np.unique([finite(f"A bound in {name}", each) for each in given])


def _banded(values: Array, bounds: Array, *, upper_included: bool = False) -> pd.Categorical:
    below, above = ("<=", ">") if upper_included else ("<", ">=")
    inner = [f"{above}{low:g} to {below}{high:g}" for low, high in pairwise(bounds)]
    labels = [f"{below}{bounds[0]:g}", *inner, f"{above}{bounds[-1]:g}"]
    codes = np.searchsorted(bounds, values, "left" if upper_included else "right")
    return pd.Categorical.from_codes(codes, labels, True).remove_unused_categories()


def _events(table: Table, who: Array, length: Array) -> Array:
    events = (
        table.text(table.find("event")).str.casefold().map(_EVENTS).to_numpy(float, na_value=-1)
    )
    for wrong, what in (
        (events < 0, "has an event that is neither 0 nor 1"),
        ((length < 0) | ((length <= ROUNDING) & (events > 0)), "has no exit after its entry"),
        (pd.Series(who).duplicated().to_numpy(), "repeats a subject, who must have one row"),
    ):
        table.refuse(wrong, f"{what}. Correct it.")
    return np.asarray(events, int)


def _pieces(
    cuts: list[tuple[Array, Array]], entry: Array, end: Array
) -> tuple[Array, Array, Array]:
    """The row, start and stop of the pieces that these rows and dates cut the follow-up into."""
    row, date = map(np.concatenate, zip(*cuts, strict=True))
    date = np.clip(date, entry[row], end[row])
    order = np.lexsort((date, row))
    row, date = row[order], date[order]
    kept = (np.diff(row) == 0) & (np.diff(date) > ROUNDING)
    return row[1:][kept], date[:-1][kept], date[1:][kept]


def tabulated(
    careers: Careers,
    levels: Array,
    table: Table,
    categories: Sequence[float],
    ages: Sequence[float],
    periods: Sequence[float],
    by: list[str],
) -> tuple[pd.DataFrame, list[Finding]]:
    """`levels` has each cell's AM, and `table` the follow-up."""
    from scipy import sparse

    bounds, age_bounds = _bounds("categories", categories), _bounds("ages", ages)
    years, who = _bounds("periods", periods), careers.named_in(table)
    if not len(bounds):
        raise InputError("There are no categories. Give their bounds, like [0, 10, 50].")
    entry, end = careers.dates_in(table, "entry"), careers.dates_in(table, "exit")
    birth = careers.dates_in(table, "birth") if len(age_bounds) else entry
    table.refuse(
        birth > entry, "has a birth after its entry. Correct it, and write years with four digits."
    )
    events, everyone = _events(table, who, end - entry), np.arange(len(who))

    holder, _, *ends = careers.jobs_of(who)
    cuts = [(holder, date + delay) for date in ends for delay in (careers.lag, careers.within)]
    dates = entry, end, *(birth + age for age in age_bounds), *(0 * end + year for year in years)
    cuts += [(everyone, date) for date in dates]
    row, start, stop = _pieces(cuts, entry, end)
    first, last = (careers.at(who[row], date).time @ levels for date in (start, stop))
    for bound in bounds:
        crosses = (first - bound) * (last - bound) < 0
        share = (bound - first[crosses]) / (last - first)[crosses]
        cuts.append((row[crosses], start[crosses] + share * (stop - start)[crosses]))
    row, start, stop = _pieces(cuts, entry, end)

    middle, length = (start + stop) / 2, stop - start
    exposures, event = careers.at(who[row], middle), events[row] * (np.diff(row, append=-1) != 0)
    keys = {"category": _banded(exposures.time @ levels, bounds, upper_included=True)}
    keys |= {"age": _banded(middle - birth[row], age_bounds)} if len(age_bounds) else {}
    keys |= {"period": _banded(middle, years)} if len(years) else {}
    keys |= {name: table.frame[table.find(name)].to_numpy()[row] for name in by}
    pieces = pd.DataFrame(keys).assign(person_years=length, events=event)[~exposures.lost]
    grouped = pieces.groupby(list(keys), observed=True, dropna=False)
    found, stratum = grouped.sum().reset_index(), grouped.ngroup().to_numpy()
    shares = pieces["person_years"].to_numpy() / found["person_years"].to_numpy()[stratum]
    means = sparse.csr_array((shares, (stratum, pieces.index)), (len(found), len(row)))
    time = (means @ exposures.time).toarray()
    found["cumulative"] = time @ levels
    found[TIME_BY_CELL] = [json.dumps({c: t for c, t in enumerate(own) if t}) for own in time]

    lost = exposures.lost
    finding = grave(
        "unmatched-jobs",
        f"{length[lost].sum():,.1f} person-years and {counted(event[lost].sum(), 'event')} are "
        f"left out, as subjects {listing(pd.unique(exposures.subjects[lost]), 5)} held jobs that "
        "match no group.",
    )
    return found, [finding] * bool(lost.any()) + careers.about_late_dates(who, end)


def exposures_of(rows: pd.DataFrame, cells: int) -> Exposures:
    """The mean exposures of such a table's rows."""
    from scipy import sparse

    time = pd.DataFrame(map(json.loads, rows[TIME_BY_CELL]))
    time = time.reindex(columns=list(map(str, range(cells + 2)))).fillna(0)
    return Exposures.of(rows.index.to_numpy(), sparse.csr_array(time.to_numpy(float)))
