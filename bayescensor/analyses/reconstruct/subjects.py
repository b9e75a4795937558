"""Each subject's exposure over their work history."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayescensor import lognormal
from bayescensor.analyses.posterior_rows import interval_note
from bayescensor.analyses.reconstruct.histories import Histories
from bayescensor.analyses.reconstruct.pooling import PooledSettings
from bayescensor.bayes import summaries
from bayescensor.bayes.draws import Trace
from bayescensor.data.groups import Groups, join_labels, levels_of
from bayescensor.errors import listing
from bayescensor.lognormal import Array
from bayescensor.results import Rows, join_notes, note_where
from bayescensor.text import counted


def matched(histories: Histories, cells: Groups) -> tuple[pd.DataFrame, list[str]]:
    """The spells with their group and its cell, which is -1 if there is none."""
    labels = join_labels(histories.keys)
    spells = histories.spells.assign(group=labels, cell=pd.Index(cells.labels).get_indexer(labels))
    if not len(lost := spells[spells["cell"] < 0]):
        return spells, []
    return spells, [
        f"No group matches {counted(len(lost), 'history row')} (lines {listing(lost['line'], 5)}; "
        f"groups {listing(lost['group'].unique(), 5)}). Subjects "
        f"{listing(lost['subject'].unique(), 5)} get no estimate. Correct the labels, or remove "
        "the rows if that time was unexposed."
    ]


class Exposures:
    """Cumulative exposure, draw by draw, so that subjects in one group share its uncertainty."""

    def __init__(self, spells: pd.DataFrame, groups: int) -> None:
        from scipy import sparse

        who, self.subjects = levels_of(spells["subject"])
        cell, duration = spells["cell"].to_numpy(), spells["duration"].to_numpy()
        matched, size = cell >= 0, len(self.subjects)
        self.duration = np.bincount(who, duration, size)
        self.unmatched = np.bincount(who, ~matched, size).astype(int)
        used = matched & (duration > 0)
        self.time = sparse.csr_array((duration[used], (who[used], cell[used])), (size, groups))

    def cumulative(self, mu: Array, sigma: Array) -> Iterator[tuple[Array, Array]]:
        """Yield some subjects and their (draw, subject) values, from (draw, group) ones."""
        am = lognormal.exp(lognormal.log_metric("am", mu, sigma))
        by_group, step = np.ascontiguousarray(am.T), max(1, 2**22 // len(am))
        for start in range(0, len(self.subjects), step):
            chosen = np.arange(start, min(start + step, len(self.subjects)))
            yield chosen, (self.time[start : start + step] @ by_group).T


def rows_of(
    spells: pd.DataFrame, trace: Trace, cells: Groups, settings: PooledSettings
) -> pd.DataFrame:
    exposures, rows = Exposures(spells, len(cells)), Rows()
    limits = np.empty((3, len(exposures.subjects)))
    for chosen, draws in exposures.cumulative(trace["mu"], trace["sigma"]):
        limits[:, chosen] = summaries.interval(draws, settings["prob"])
    lost, idle = exposures.unmatched > 0, exposures.duration == 0
    limits[:, lost] = np.nan
    unmeasured = exposures.time @ (cells.count() == 0).astype(float) > 0
    note = join_notes(
        note_where(unmeasured, "includes time in groups with no measurements"),
        interval_note(settings["prob"], settings["prior"]["kind"]),
    )
    note = note_where(lost, "no estimate: a history row matches no group", note)
    everyone = np.arange(len(lost))
    unit = note_where(~lost, f"the sum of AM times {settings['time_unit']}")
    rows.add_stacked(everyone, "bayes_pooled", "cumulative", limits, join_notes(unit, note))
    average = limits / np.where(idle, np.nan, exposures.duration)
    note = note_where(idle, "no estimate: the history has no duration", note)
    rows.add_stacked(everyone, "bayes_pooled", "time_weighted_average", average, note)
    return rows.frame(pd.DataFrame({"subject": exposures.subjects}, dtype=object))
