"""A survey's weights, strata and sampling units, and the variance of a total under them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self, TypedDict

import numpy as np
import pandas as pd

from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import Groups
from bayescensor.data.notation import Says
from bayescensor.data.table import Table, as_text
from bayescensor.errors import InputError, listing
from bayescensor.findings import Finding, caution, grave, note
from bayescensor.lognormal import Array
from bayescensor.reading.checks.plausibility import WHICH_WEIGHT, survey_weights
from bayescensor.reading.columns.contents import is_missing
from bayescensor.reading.whole_file import whole_file
from bayescensor.text import counted

_SAS_ZERO = 1e-78  # pandas reads the 0 of a SAS transport file as 5.4e-79


class DesignColumns(TypedDict):
    survey_weight: str | None
    stratum: str | None
    psu: str | None


def design_columns(data: CensoredData, *names: str | None) -> DesignColumns:
    weight, stratum, psu = (None if name is None else data.table().find(name) for name in names)
    return DesignColumns(survey_weight=weight, stratum=stratum, psu=psu)


def _refuse(table: Table, rows: Array, name: str, remedy: str) -> None:
    if rows.any():
        first = int(rows.argmax())
        text, others = table.text(name).iloc[first], int(rows.sum()) - 1
        raise InputError(
            f"{table.where(first)} has {listing([text]) if text else 'nothing'} in {name!r}"
            + (f", and {counted(others, 'other row')} cannot be used either" if others else "")
            + f". {remedy}"
        )


def _weights(table: Table, name: str) -> Array:
    cells = table.cells(name)
    missing = (cells.says != Says.DETECT) | ~np.isfinite(cells.number)
    remedy = "Every result needs a survey weight. Give 0 to those that are not in the sample."
    _refuse(table, missing, name, remedy)
    _refuse(table, cells.number < 0, name, "A survey weight cannot be negative. Correct it.")
    weights = np.where(cells.number < _SAS_ZERO, 0, cells.number)
    if not weights.any():
        raise InputError(f"Every weight in {name!r} is 0. Name the column of survey weights.")
    return weights


def _labels(frame: pd.DataFrame, name: str | None) -> Array:
    if name is None:
        return np.full(len(frame), "all", object)
    # Files that were stacked may spell one label as 1, 01 and 1.0.
    texts = as_text(frame[name]).str.replace(r"^0*(\d+)(?:\.0*)?$", r"\1", regex=True)
    return np.asarray(texts.mask(texts.isin(filter(is_missing, texts.unique())), ""), object)


@dataclass(frozen=True)
class Design:
    """Units are taken to be drawn with replacement within strata."""

    weights: Array  # these three have an entry for each result
    strata: Array
    units: Array  # numbered across the strata
    sizes: Array  # each stratum's number of units, in the whole file

    @classmethod
    def of(cls, data: CensoredData, chosen: DesignColumns) -> Self:
        weight, stratum, psu = chosen["survey_weight"], chosen["stratum"], chosen["psu"]
        table, whole = data.table(), whole_file(data)
        if whole is None:
            raise InputError(
                "This data is part of a file, and a survey's design needs all of it. Read the "
                "file again with bayescensor.read."
            )
        if psu is None and "count" in data.reading.options:
            raise InputError(
                "With --count, a row is not one sampling unit. Give --psu COL.", "count", "psu"
            )
        weights = np.ones(len(data)) if weight is None else _weights(table, weight)
        if any(name and name not in whole for name in (weight, stratum, psu)):
            whole = data.columns  # the caller added the column after reading
        for name in filter(None, (stratum, psu)):
            remedy = "Every result needs its stratum and sampling unit. Fill them in."
            _refuse(table, _labels(data.columns, name) == "", name, remedy)

        everyone = pd.DataFrame({"stratum": _labels(whole, stratum), "psu": _labels(whole, psu)})
        sampled = (everyone != "").all(axis=1).to_numpy()
        own = _labels(data.columns, stratum)
        if psu is not None:
            known = pd.MultiIndex.from_frame(everyone[sampled].drop_duplicates())
            units = known.get_indexer(pd.MultiIndex.from_arrays([own, _labels(data.columns, psu)]))
            sizes = known.get_level_values("stratum").value_counts()
        else:  # each row is a unit, if it has a weight
            if weight is not None:
                cells = replace(table, frame=whole, lines=np.arange(len(whole))).cells(weight)
                sampled = sampled & np.isfinite(cells.number)
            units, sizes = np.arange(len(data)), everyone["stratum"][sampled].value_counts()
        strata = sizes.index.get_indexer(own)
        if (units < 0).any() or (strata < 0).any():
            raise InputError("The design's columns were changed after reading. Read them again.")
        if lonely := sorted(set(own[sizes.to_numpy()[strata] < 2])):
            raise InputError(
                f"In {stratum!r}, only one sampling unit is in {listing(lonely)}, and a variance "
                "needs two in each stratum. Merge such a stratum with a similar one. If rows were "
                "deleted from the file, restore them and select with --where."
                if stratum
                else "There is only one sampling unit, and a variance needs two. Check --psu.",
                "psu",
                "where",
            )
        return cls(weights, strata, units, sizes.to_numpy())

    @property
    def df(self) -> int:
        return int(self.sizes.sum() - len(self.sizes))

    def domains(self, groups: Groups) -> Iterator[tuple[Array, Array, Self]]:
        """Each group's bounds that have a weight, and their part of the whole design."""
        for _, weights in pd.Series(self.weights).groupby(groups.codes):
            rows = weights.index[weights > 0]
            own = {name: getattr(self, name)[rows] for name in ("weights", "strata", "units")}
            yield groups.lower[rows], groups.upper[rows], replace(self, **own)

    def dominated(self, codes: Array) -> Array:
        """The groups in which one result has most of the weight, and over four times its share."""
        weights = pd.Series(self.weights).groupby(codes).agg(["max", "sum", "mean"])
        return np.asarray(weights["max"] > np.maximum(weights["sum"] / 2, 4 * weights["mean"]))

    def own_df(self) -> int:
        """As one domain: the units in which these results have a weight, less their strata."""
        weighted = self.weights > 0
        return len(np.unique(self.units[weighted])) - len(np.unique(self.strata[weighted]))

    def covariance(self, terms: Array) -> Array:
        """Of the sum of (row, k) terms.

        With U a unit's sum and m its stratum's number of units, it is the sum over strata of
        m / (m - 1) * sum (U - mean U)(U - mean U)'. A unit with none of these rows has U = 0.
        """

        def squares(*within: Array, power: int) -> Array:
            sums = pd.DataFrame(terms).groupby([self.strata, *within]).sum()
            m, u = self.sizes[sums.index.get_level_values(0)], sums.to_numpy()
            return np.asarray((u.T * m**power / (m - 1)) @ u)

        # m / (m - 1) * sum U U', less T T' / (m - 1) for each stratum's total T.
        return np.asarray(squares(self.units, power=1) - squares(power=0))


def gaps_in(
    data: CensoredData, groups: Groups, design: Design, chosen: DesignColumns
) -> Iterator[Finding]:
    kind, weight = "survey-design", chosen["survey_weight"]
    if weight is None:
        yield grave(
            kind, "There is no --survey-weight, so all results weigh the same.", "survey_weight"
        )
    elif others := [name for name in survey_weights(data.table()) if name != weight]:
        yield caution(kind, f"The file also has the weights {listing(others)}. {WHICH_WEIGHT}")
    if chosen["psu"] is None:
        text = (
            "There is no --psu, so each row was taken as its own sampling unit. If the survey "
            "sampled clusters, as NHANES does, the intervals are too narrow."
        )
        yield grave(kind, text, "psu")
    elif chosen["stratum"] is None:
        text = (
            "There is no --stratum, so rows with the same --psu are one unit. If units are "
            "numbered within strata, as in NHANES, the intervals are wrong."
        )
        yield grave(kind, text, "stratum", "psu")
    if (dominated := design.dominated(groups.codes)).any():
        text = (
            "One result has over half of the weight, so the estimates rest on it. Check the "
            "weights."
        )
        yield grave(kind, groups.naming(dominated) + text)
    if zeros := int((design.weights == 0).sum()):
        yield note(kind, f"A weight of 0 leaves out {counted(zeros, 'result')}.")


def with_design(data: CensoredData, chosen: DesignColumns) -> CensoredData:
    """A copy whose account of its columns, and of unused weights, is true of this analysis."""
    weight, reading = chosen["survey_weight"], data.reading
    roles = {weight: "survey weights", chosen["stratum"]: "strata", chosen["psu"]: "sampling units"}
    accounts = reading.accounts | {name: role for name, role in roles.items() if name}
    notes = [each for each in reading.findings if weight is None or each.kind != "unused-weights"]
    return data.changed(accounts=accounts, findings=notes)
