"""The cells of the job-exposure matrix, measured or not, and the factors that they share."""

import math

import numpy as np
import pandas as pd

from bayescensor.bayes.problems import Factor
from bayescensor.data.groups import Groups, levels_of
from bayescensor.errors import InputError

MOST_GROUPS = 20_000  # each holds two draws of every iteration in memory
_MOST_EMPTY = 5_000


def all_cells(groups: Groups, wanted: pd.DataFrame | None) -> tuple[Groups, list[str]]:
    """The measured groups and the empty cells: all of those if few, else the wanted ones."""
    keys, notes = groups.keys, []
    levels = [keys[name].unique() for name in keys]
    empty = math.prod(map(len, levels)) - len(groups)
    if empty <= _MOST_EMPTY:
        extra = pd.MultiIndex.from_product(levels, names=list(keys)).to_frame(index=False)
    else:
        notes.append(
            f"{empty:,} combinations of levels have no measurements. That is too many to list, so "
            "only those in the work histories get an estimate."
        )
        extra = keys if wanted is None else wanted[wanted.isin(keys.to_dict("list")).all(axis=1)]
    listed = pd.concat([keys, extra.drop_duplicates()], ignore_index=True)
    cells = Groups.of(listed, np.zeros(len(listed)), np.zeros(len(listed)))
    if len(cells) > MOST_GROUPS:
        raise InputError(
            f"There are {len(cells):,} groups, and reconstruct takes {MOST_GROUPS:,}. "
            "Split the study with --where, or group more coarsely."
        )
    return Groups(cells.keys, cells.codes[groups.codes], groups.lower, groups.upper), notes


def factors_of(cells: Groups) -> list[Factor]:
    """The grouping columns that get effects."""
    found = []
    for name in cells.keys:
        level, levels = levels_of(cells.keys[name])
        # With one measured cell to a level, a factor's effect would be the cell's own.
        if 1 < len(levels) < np.count_nonzero(cells.count()):
            found.append(Factor(name, list(levels), level))
    return found
