"""Each subject's time in each cell: over the whole history, up to any date, or year by year."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayescensor.analyses.reconstruct.histories import spells as rules
from bayescensor.analyses.reconstruct.histories import timing
from bayescensor.analyses.reconstruct.histories.calendar import cut
from bayescensor.analyses.reconstruct.histories.subjects import Exposures
from bayescensor.data.groups import levels_of
from bayescensor.data.table import Table
from bayescensor.errors import InputError, listing
from bayescensor.findings import Finding, grave
from bayescensor.lognormal import Array

if TYPE_CHECKING:
    from scipy import sparse

_MOST_ROWS = 50_000_000
_PAIRS_AT_ONCE = 2**19  # of a row and a spell


class Careers:
    """The spells by subject. `who` is always an array of places among the `subjects`."""

    def __init__(
        self, spells: pd.DataFrame, cells: int, lag: float | None, within: float | None
    ) -> None:
        from scipy import sparse

        self.spells, self.lag, self.within = spells, lag or 0.0, within or np.inf
        self._owner, self.subjects = levels_of(spells["subject"])
        # After the cells come a column for unexposed time, and one for unmatched time.
        self._column = np.where(spells["cell"] < 0, cells + ~spells["unexposed"], spells["cell"])
        self._width, places = cells + 2, (self._owner, np.arange(len(spells)))
        self._held = sparse.csr_array((np.ones(len(spells), bool), places))

    def _summed(self, time: Array, row: Array, spell: Array, rows: int) -> "sparse.csr_array":
        from scipy import sparse

        kept = time > 0
        places = row[kept], self._column[spell[kept]]
        return sparse.csr_array((time[kept], places), (rows, self._width))

    def overall(self) -> Exposures:
        """One row a subject."""
        duration, everyone = self.spells["duration"].to_numpy(), np.arange(len(self.spells))
        time = self._summed(duration, self._owner, everyone, len(self.subjects))
        found = Exposures.of(self.subjects, time)
        if self.spells["index"].notna().all():
            return found
        # Before an index date, no time at work is no exposure. Otherwise the average is unknown.
        lost = np.bincount(self._owner, rules.unmatched(self.spells)) > 0
        return found._replace(lost=lost, divisor=np.where(found.duration, found.duration, np.nan))

    def jobs_of(self, who: Array) -> tuple[Array, Array, Array, Array]:
        """Each pair of a place in `who` and one of that subject's spells, and its start and end."""
        pairs = self._held[who].tocoo()
        start, end = (self.spells[name].to_numpy()[pairs.col] for name in ("start", "end"))
        if np.isnan(start).any():
            raise InputError("Exposure by year or date needs every job's start and end. Add them.")
        return pairs.row, pairs.col, start, end

    def between(self, who: Array, first: Array, last: Array) -> Exposures:
        from scipy import sparse

        parts, fraction = [], self.spells["fraction"].to_numpy()
        count = 1 + np.diff(self._held.indptr)[who].sum() // _PAIRS_AT_ONCE
        for part in np.array_split(np.arange(len(who)), count):
            row, spell, start, end = self.jobs_of(who[part])
            time = np.minimum(end, last[part][row]) - np.maximum(start, first[part][row])
            time *= fraction[spell] * (time > rules.ROUNDING)
            parts.append(self._summed(time, row, spell, len(part)))
        return Exposures.of(self.subjects[who], sparse.vstack(parts, "csr"))

    def at(self, who: Array, dates: Array) -> Exposures:
        """With the lag and window."""
        return self.between(who, dates - self.within, dates - self.lag)

    def named_in(self, table: Table) -> Array:
        named = table.levels(table.find("subject"))
        places = pd.Index(self.subjects).get_indexer(named.texts.to_numpy(object))
        if (places < 0).any():
            unknown = listing(named.texts[places < 0], 5)
            raise InputError(f"The histories do not have {unknown}. Check the subjects.")
        return np.asarray(places[named.codes])

    def dates_in(self, table: Table, name: str) -> Array:
        table.refuse(
            table.levels(table.find(name)).matching(r"^\d{5}(?:\.\d+)?$"),
            f"has a number of days as its {name}. "
            "Spreadsheets count those from 1900, and Stata and SAS from 1960. Write 2024-03-31.",
        )
        try:
            found = timing.read(table, table.find(name), None)
        except InputError as error:
            if not error.remedies:
                raise
            raise InputError(f"The dates in {name!r} are unclear. Write 2024-03-31.") from error
        table.refuse(np.isnan(found), f"has no {name}. Fill it in.")
        first_job = np.full(len(found), self.spells["start"].max())
        timing.refuse_mixed_scales(table, {name: found, "job's start": first_job})
        return found

    def latest(self, name: str) -> Array:
        """Each subject's last "end" of a job, or their "index" date."""
        return np.asarray(self.spells[name].groupby(self._owner).max())

    def about_late_dates(self, who: Array, dates: Array) -> list[Finding]:
        index = self.latest("index")[who]
        late = (self.latest("end")[who] >= index) & (dates - self.lag > index + rules.ROUNDING)
        finding = grave(
            "after-index-date",
            f"Subjects {listing(self.subjects[np.unique(who[late])], 5)} were at work on their "
            "index date, and later time is not counted for the later dates here. Give the end of "
            "follow-up as --index-date.",
            "index_date",
        )
        return [finding] * bool(late.any())

    def year_ends(self, who: Array, year: Array) -> Array:
        """The last one stops at the index date, or with the last job."""
        last = np.fmax(self.latest("end"), self.latest("index"))
        return np.asarray(np.minimum(year + 1, last[who]))

    def by_year(self, levels: Array) -> pd.DataFrame:
        """One row for each subject and year from the first job on, from each cell's AM."""
        everyone = np.arange(len(self.subjects))
        who, _, start, _ = self.jobs_of(everyone)
        entry = pd.Series(start).groupby(who).min().to_numpy()
        last = self.year_ends(everyone, np.full(len(everyone), np.inf))
        if (last - entry).sum() > _MOST_ROWS:
            raise InputError(f"That would be over {_MOST_ROWS:,} rows. Split the histories.")
        who, _, start, stop = cut(entry, last, np.arange(np.floor(entry.min()), last.max() + 1))
        in_the_year = self.between(who, start, stop)
        cumulative = self.at(who, stop).values("cumulative", levels)
        columns = {
            "subject": pd.Series(in_the_year.subjects, dtype=object),
            "year": np.floor(start).astype(int),
            "start": start,
            "stop": stop,
            "time_at_work": in_the_year.duration,
            "exposure": in_the_year.values("cumulative", levels),
            "cumulative": cumulative,
            "cumulative_at_start": pd.Series(cumulative).groupby(who).shift(fill_value=0),
        }
        return pd.DataFrame(columns)

    def by_calendar_year(self) -> tuple[Array, Array]:
        """The years, and all the subjects' (year, column) time in them."""
        _, spell, start, end = self.jobs_of(np.arange(len(self.subjects)))
        years = np.arange(np.floor(start.min()), max(np.ceil(end.max()), start.max() + 1e-6))
        row, year, start, end = cut(start, end, years)
        time = (end - start) * self.spells["fraction"].to_numpy()[spell[row]]
        return years, self._summed(time, year, spell[row], len(years)).toarray()
