"""The rows that are left out: listing them, and stopping where that could bias results."""

import numpy as np
import pandas as pd

from bayescensor.data.table import Table, as_text
from bayescensor.errors import InputError, listing
from bayescensor.reading.bounds import WORDING, Bounds, Reason
from bayescensor.reading.roles import Roles
from bayescensor.text import counted

_REMEDIES = {
    Reason.NOT_POSITIVE: "If these are non-detects, give their limit with --limit NUMBER|COL; if "
    "-0.05 stands for <0.05, give --code negative=below; for a code such as -99, --code=-99=skip",
    Reason.NO_LIMIT: "Write the limit, as in '<0.05', or give it with --limit NUMBER|COL",
    Reason.WRONG_LIMIT: "Write the limit, as in '<0.05', or give it with --limit NUMBER|COL",
    Reason.UNREADABLE: "Correct them, say what a text means with --code TEXT=below|above|skip",
    Reason.UNKNOWN_FLAG: "Fill in their flags, say what a blank one means with --code =detect",
}


def skipped_rows(table: Table, roles: Roles, bounds: Bounds) -> pd.DataFrame:
    left_out = np.flatnonzero(bounds.reason)
    own = roles.value, roles.lower, roles.upper, *(flag.column for flag in roles.flags)
    text, *flags = (as_text(table.frame[name].iloc[left_out]) for name in own if name)
    for flag in flags:
        text = text + " " + flag
    return pd.DataFrame(
        {
            "line": table.lines[left_out],
            "text": text.str.strip().to_numpy(object),
            "reason": np.array([WORDING[r] for r in Reason], dtype=object)[bounds.reason[left_out]],
        }
    )


def _describe(skipped: pd.DataFrame, place: str) -> str:
    named = [
        f"{place} {line}, {listing([text])}: {reason}"
        for line, text, reason in skipped.head(8).itertuples(index=False)
    ]
    return "; ".join(named) + (f"; and {len(skipped) - 8:,} more" if len(skipped) > 8 else "")


def account_for_rows(
    table: Table, skipped: pd.DataFrame, bounds: Bounds, *, skip_unusable: bool
) -> None:
    reason = bounds.reason[bounds.reason > 0]
    unusable = reason >= Reason.NOT_POSITIVE
    if unusable.any() and not skip_unusable:
        remedy = _REMEDIES.get(Reason(reason[unusable].min()), "Correct them")
        raise InputError(
            f"{counted(unusable.sum(), 'row')} of {table.source} cannot be used "
            f"({_describe(skipped[unusable], table.place)}). {remedy}, or drop them with "
            "--skip-unusable; dropping non-detects biases results upwards. "
            "In Python these are limit=, code= and skip_unusable=."
        )
    if (biasing := unusable | (reason == Reason.UNMEASURED)).any():
        table.notes.append(
            f"Skipped {counted(biasing.sum(), 'unusable row')} "
            f"({_describe(skipped[biasing], table.place)}). If these are low results, leaving "
            "them out biases the estimates upwards; --limit or --code makes them non-detects."
        )
    if (other := reason == Reason.NOT_A_RESULT).any():
        table.notes.append(f"Skipped {_describe(skipped[other], table.place)}.")
