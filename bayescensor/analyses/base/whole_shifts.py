"""Analysing joined rows: each completed set is fitted, and the posteriors are mixed equally."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayescensor.bayes import parts
from bayescensor.bayes.sampling import convergence
from bayescensor.bayes.sampling.runs import Run
from bayescensor.data import shifts
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import Groups
from bayescensor.errors import seed_or_default
from bayescensor.lognormal import Array

_SAMPLED_SETS = 8  # each takes a whole run of NUTS


def prepared(
    data: CensoredData,
    options: shifts.Joining,
    by: list[str],
    seed: int | None,
    *,
    worker: str | None = None,
    together: bool = False,
    sets: int | None = None,
) -> CensoredData:
    """With its rows joined and completed. `together`, a shift's analytes inform each other."""
    data, found = shifts.joined(data, options, [*by, *filter(None, [worker])])
    if found is None:
        return data

    def numbered(names: list[str]) -> Array:
        return Groups.of(data.columns[names], data.lower, data.upper).codes

    shift, analyte = np.arange(len(data)), np.zeros(len(data), int)
    if together and data.reading.analyte:
        names = data.reading.joined.get("shift") or data.reading.joined.get("sample")
        shift = numbered(names) if names else data.reading.lines
        analyte = numbered([data.reading.analyte])
    completed = parts.completed(found, numbered(by), shift, analyte, sets, seed_or_default(seed))
    return CensoredData(data.lower, data.upper, data.unit, data.columns, data.reading, completed)


def each_set(data: CensoredData) -> list[CensoredData]:
    """A few of the completed sets, for a sampler; or the data itself."""
    if data.completed is None:
        return [data]
    chosen = np.unique(np.linspace(0, len(data.completed) - 1, _SAMPLED_SETS).astype(int))
    bounds = np.where(
        np.isnan(data.completed[chosen, None]),
        [data.lower, data.upper],
        data.completed[chosen, None],
    )
    return [
        CensoredData(lower, upper, data.unit, data.columns, data.reading) for lower, upper in bounds
    ]


def mixed(runs: Sequence[Run]) -> Run:
    """One stretch of each run, end to end, so that its length stays; with the worst health."""
    if len(runs) == 1:
        return runs[0]
    traces, healths = [run.trace for run in runs], [run.diagnostics for run in runs]
    stretches = np.array_split(np.arange(min(trace.shape[1] for trace in traces)), len(traces))

    def joined(arrays: list[dict[str, Array]]) -> dict[str, Array]:
        pairs = list(zip(arrays, stretches, strict=True))
        return {
            name: np.concatenate([own[name][:, at] for own, at in pairs], 1) for name in arrays[0]
        }

    values, stats = joined([t.values for t in traces]), joined([t.stats for t in traces])
    return Run(
        replace(traces[0], values=values, stats=stats),
        {**healths[0], **convergence.of_all(healths)},
    )
