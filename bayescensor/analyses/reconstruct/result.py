"""`Reconstruction`: a job-exposure matrix, and the subjects' exposures that follow from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from bayescensor import lognormal
from bayescensor.analyses.base.diagnostics import Diagnostics
from bayescensor.analyses.base.result import BayesResult
from bayescensor.analyses.reconstruct import further
from bayescensor.analyses.reconstruct.histories import person_years, subjects
from bayescensor.analyses.reconstruct.histories import spells as rules
from bayescensor.analyses.reconstruct.histories.careers import Careers
from bayescensor.analyses.reconstruct.histories.reading import (
    Histories,
    HistoryOptions,
    history_options,
    read_histories,
)
from bayescensor.analyses.reconstruct.histories.subjects import Exposures
from bayescensor.analyses.reconstruct.model import Pool
from bayescensor.analyses.reconstruct.pooling import PooledSettings
from bayescensor.bayes.draws import Trace, Values
from bayescensor.data.groups import Groups, column_names
from bayescensor.data.table import as_text
from bayescensor.errors import InputError, announce, one_of, whole
from bayescensor.files import PathLike
from bayescensor.lognormal import Array
from bayescensor.priors import Prior, from_quantiles
from bayescensor.reading.files.formats import open_table
from bayescensor.results import FIELDS, stack

_PROBABILITIES = (0.025, 0.25, 0.5, 0.75, 0.975)  # at which a new group's prior is stated
_NEW_GROUPS = 40  # for each draw
_FURTHER = {"new_cells", "cell_years"}  # tables that only histories need


@dataclass(eq=False, repr=False)
class Reconstruction(BayesResult):
    """What `bayescensor.reconstruct` returns.

    `summary()` has the pooled rows, then those of a formula's terms and of any subjects.
    `compare()` adds each group's unpooled
    posterior (`bayes`) and the classical baselines.
    """

    _offered = (
        "groups conditions effects new_group_prior with_histories unmatched exposures "
        "exposure_by_year person_years exposure_draws"
    )

    settings: PooledSettings

    @property
    def groups(self) -> pd.DataFrame:
        """One row a group: `n`, `percent_censored`, `basis`, and any `conflict` with the pool."""
        return self.tables["groups"].copy()

    @property
    def conditions(self) -> pd.DataFrame:
        """One row a group: the values of the formula's covariates that it is given at."""
        own = self.tables.get("conditions", pd.DataFrame(index=self.tables["groups"].index))
        return own.set_axis(self.tables["groups"]["group"])

    def effects(self) -> pd.DataFrame:
        """The result rows of a formula's terms, on the natural-log scale, as in a regression."""
        rows = self.tables["rows"]
        return rows.loc[
            rows["group"].eq("") & rows["method"].eq("bayes"), list(FIELDS)
        ].reset_index(drop=True)

    def with_histories(
        self,
        histories: PathLike | pd.DataFrame,
        *,
        unexposed: Mapping[str, object] | None = None,
        index_date: object = None,
        lag: float | None = None,
        within: float | None = None,
        fraction: str | None = None,
        inclusive_years: bool = False,
        fallback: str | Sequence[str] | None = None,
        date_order: str | None = None,
    ) -> "Reconstruction":
        """The same matrix with these work histories in place of any others. Nothing is fitted.

        The parameters are those of `bayescensor.reconstruct`.
        """
        options = history_options(
            unexposed, index_date, lag, within, fraction, inclusive_years, fallback
        )
        work = read_histories(histories, self.settings["by"], options, date_order)
        result = applied(self, work, options)
        announce(
            each for each in result.findings if each.text in result.diagnostics["history_warnings"]
        )
        return result

    @property
    def spells(self) -> pd.DataFrame:
        if "histories" not in self.tables:
            raise InputError("There are no work histories. Give them to with_histories.")
        return rules.completed(self.tables["histories"])

    @property
    def unmatched(self) -> pd.DataFrame:
        """The history rows that match no group."""
        lost = self.spells[rules.unmatched(self.spells)]
        return lost[["line", "subject", "duration", "group"]].reset_index(drop=True)

    @cached_property
    def exposed_in(self) -> pd.DataFrame:
        """What the spells' `cell` refers to: a `cell`, `year`, `basis` and `extrapolation`."""
        groups = self.tables["groups"].reindex(columns=["basis", "extrapolation"])
        cells = pd.DataFrame({"cell": range(len(groups) + len(self.tables.get("new_cells", [])))})
        found = self.tables.get("cell_years", cells.assign(year=np.nan)).join(groups, on="cell")
        return found.fillna({"basis": "fallback"})

    @cached_property
    def am_draws(self) -> Array:
        """One column for each row of `exposed_in`."""
        mu, sigma = self.trace["mu"], self.trace["sigma"]
        if self.tables.keys() & _FURTHER:
            new = self.tables.get("new_cells", self.cells.keys[:0])
            cell, year = (self.exposed_in[name].to_numpy() for name in ("cell", "year"))
            mu, sigma = self._beyond(new, cell, year)
        return lognormal.exp(lognormal.log_metric("am", mu, sigma))

    @cached_property
    def calibrated_am(self) -> Array:
        held = self.exposed_in["extrapolation"] == "held constant"
        return subjects.calibrated(self.am_draws, held.to_numpy())

    def lacks_its_trend(self) -> bool:
        """Before format 4, a job took one level for all its years."""
        is_old = "histories" in self.tables and "fallback" not in self.settings
        return is_old and further.by_year(self.spells, self.pool, {})[1] is not None

    def careers(self) -> Careers:
        options = cast(HistoryOptions, self.settings)  # early formats have no lag or window
        return Careers(self.spells, len(self.exposed_in), options.get("lag"), options.get("within"))

    @cached_property
    def subject_exposures(self) -> Exposures:
        return self.careers().overall()

    def exposures(self, *, at: PathLike | pd.DataFrame | None = None) -> pd.DataFrame:
        """One row a subject, with the exposures to fit in a health analysis.

        They are posterior means, with the top tenth of each group's draws capped so that no long
        tail decides them. Pass the fit to `bayescensor.health_effect` for its interval.
        A subject with an unmatched history row has empty values.

        `at` is a table of `subject` and `date`, such as risk sets. It is returned with each row's
        exposures as at that date, from which the lag and window then count back.
        """
        if at is None:
            found = self.subject_exposures
            return pd.DataFrame(
                {"subject": found.subjects} | found.for_analysis(self.calibrated_am)
            )
        careers, table = self.careers(), open_table(at)
        who, dates = careers.named_in(table), careers.dates_in(table, "date")
        announce(careers.about_late_dates(who, dates))
        rows = at if isinstance(at, pd.DataFrame) else table.frame
        return rows.assign(**careers.at(who, dates).for_analysis(self.calibrated_am))

    def exposure_by_year(self) -> pd.DataFrame:
        """One row a subject and calendar year, from `start` to `stop` in decimal years.

        `exposure` is that year's AM times `time_at_work`, with no lag. `cumulative` is as at
        `stop`, with the lag and window, so a subject's last row equals that of `exposures`.
        `cumulative_at_start` is the same as at `start`. Fit events on that one: a case's last row
        stops early, so its `cumulative` is lower than that of the others at risk.
        """
        return self.careers().by_year(self.calibrated_am)

    def person_years(
        self,
        follow_up: PathLike | pd.DataFrame,
        *,
        categories: Sequence[float],
        ages: Sequence[float] = (),
        periods: Sequence[float] = (),
        by: str | Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """`person_years` and `events` by `category` of cumulative exposure, `age` and `period`.

        `follow_up` has one row a subject, with `subject`, `entry`, `exit`, `event` (0 or 1), any
        columns `by`, and `birth` for ages. `categories`, `ages` and `periods` are the bounds
        between bands; 0 sets the unexposed apart. `cumulative` is each row's mean, with the lag and
        window. `bayescensor.health_effect` needs the column `time_by_cell`.
        """
        table, bands = open_table(follow_up), (categories, ages, periods, column_names(by))
        found, findings = person_years.tabulated(self.careers(), self.calibrated_am, table, *bands)
        announce(findings)
        return found

    def exposure_draws(self, count: int = 200) -> pd.DataFrame:
        """Draws of cumulative exposure, one row a subject, to show its uncertainty.

        A column is one draw for all subjects together. Dividing by `duration` gives the
        time-weighted average. A subject with an unmatched history row has empty draws. Do not fit
        an outcome on the draws, which dilutes its slope: see `exposures`.
        """
        exposures, am = self.subject_exposures, self.am_draws
        count = min(whole("The number of draws", count), len(am))
        parts = exposures.draws("cumulative", am[np.linspace(0, len(am) - 1, count).astype(int)])
        values = np.hstack([part for _, part in parts]).T
        table = pd.DataFrame(values, columns=[f"draw_{i + 1}" for i in range(count)])
        about = pd.DataFrame({"subject": exposures.subjects, "duration": exposures.duration})
        return pd.concat([about, table], axis=1)

    def _beyond(self, new: pd.DataFrame, cell: Array, year: Array | None) -> tuple[Array, Array]:
        conditions = self.conditions.reset_index(drop=True)
        return further.parameters(self.pool, self.trace.flat(), conditions, new, cell, year)

    def new_group_prior(self, known: Mapping[str, object] | None = None) -> Prior:
        """What the study says of a group that it did not measure, as a prior that can be saved.

        `known` names levels that the new group shares with the study, as in ``{"job": "welder"}``.
        """
        known = known or {}
        levels = {factor.name: factor.levels for factor in self.pool.problem.factors}
        own = [f"(new {i})" for i in range(_NEW_GROUPS)]
        new = pd.DataFrame(dict.fromkeys(self.settings["by"], own))
        for name, value in known.items():
            choices = levels[one_of("factor with effects", name, levels)]
            new[name] = one_of(f"level of {name}:", as_text(pd.Series([value]))[0], choices)
        mu, sigma = self._beyond(new, len(self.cells) + np.arange(len(new)), None)

        def quantiles(logs: Array) -> dict[float, float]:
            return {p: float(f"{np.exp(np.quantile(logs, p)):.5g}") for p in _PROBABILITIES}

        shares = ", ".join(f"{factor} {level}" for factor, level in known.items())
        study = f"{len(self.data):,} results in {len(self.grouping):,} groups"
        return from_quantiles(
            gm=quantiles(mu),
            gsd=quantiles(sigma),
            unit=self.data.unit,
            source=f"a reconstruction of {study}",
            rationale=f"A new group from the same population{shares and ', with ' + shares}.",
        )

    @cached_property
    def cells(self) -> Groups:
        """The rows by cell of the matrix, which includes those with no measurements."""
        by, count, groups = self.settings["by"], len(self.tables["groups"]), self.grouping
        pooled = self.tables["rows"].query("metric == 'am'").iloc[:count]
        keys = pooled.iloc[:, [0]]  # one grouping column that is called "group" is not repeated
        if by != ["group"]:
            keys = pooled.iloc[:, len(FIELDS) : len(FIELDS) + len(by)]
        cell = pd.Index(pooled["group"]).get_indexer(groups.labels)[groups.codes]
        return Groups(
            keys.set_axis(by, axis=1).reset_index(drop=True), cell, groups.lower, groups.upper
        )

    @cached_property
    def pool(self) -> Pool:
        return Pool.saved(self.data, self.trace, self.cells, self.settings)

    def row_parameters(self, values: Values, rows: Array) -> tuple[Array, Array]:
        return self.pool.row_parameters(values, rows)

    def scalars(self) -> Values:
        return self.pool.scalars(self.trace.values)

    def separate_parts(self) -> Groups:
        return self.grouping.together()

    def definition(self, group: int, rows: Array, stand_ins: Array) -> Callable[[], None]:
        from bayescensor.bayes.models.pooled import pooled

        return lambda: pooled(self.pool.problem, stand_ins)

    def free_variables(self, group: int, rows: Array) -> Trace:
        return self.pool.free_variables(self.trace.values)


def _person_time(spells: pd.DataFrame, basis: Array) -> dict[str, float]:
    kind = np.where(spells["unexposed"], "unexposed", np.append(basis, "unmatched")[spells["cell"]])
    time = spells["duration"].groupby(kind).sum()
    return {name: float(share) for name, share in (time[time > 0] / time.sum()).items()}


def applied(study: Reconstruction, work: Histories, options: HistoryOptions) -> Reconstruction:
    """A reconstruction with these histories."""
    spells, new, notes = rules.matched(work, study.cells, options)
    common = study.diagnostics.get("conditions", {})
    spells, years, about_years = further.by_year(spells, study.pool, common)
    tables = {name: table for name, table in study.tables.items() if name not in _FURTHER}
    tables |= {"new_cells": new} if len(new) else {}
    if years is not None:
        tables["cell_years"] = years
        if options["index_date"] is not None:  # the lag does not take the same share of each year
            spells["duration"] = rules.counted_time(spells, options)
    settings = cast(PooledSettings, {**study.settings, **options, "time_unit": work.time_unit})
    study = replace(study, settings=settings, tables=tables | {"histories": spells})

    basis = study.exposed_in["basis"].to_numpy(object)
    rows = tables["rows"]
    notes = notes + about_years
    of_subjects = subjects.rows_of(study.subject_exposures, study.am_draws, basis, settings)
    rows = rows[~(rows["metric"].isin(subjects.METRICS) & (rows["method"] == "bayes_pooled"))]
    tables = study.tables | {"rows": stack([rows, of_subjects])}
    outdated = study.diagnostics.get("history_warnings", [])
    diagnostics: Diagnostics = {
        **study.diagnostics,
        "person_time": _person_time(spells, basis),
        "history_warnings": [finding.text for finding in notes],
    }
    kept = [finding for finding in study.findings if finding.text not in outdated]
    return replace(study, findings=kept + notes, diagnostics=diagnostics, tables=tables)
