"""`regress`: what drives exposure."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayescensor import lognormal, parallel
from bayescensor.bayes import common, compat, linear, trace
from bayescensor.bayes.integral import Request
from bayescensor.bayes.rows import add_posterior_rows, from_draws
from bayescensor.bayes.sampler import Tuning
from bayescensor.bayes.trace import BayesResult, add_interval
from bayescensor.classical import linear as classical
from bayescensor.data.censored import as_data
from bayescensor.data.concerns import concerns
from bayescensor.data.formula import Design
from bayescensor.data.groups import column_names, levels_of
from bayescensor.errors import InputError, announce, listing, one_of, positive
from bayescensor.lognormal import Z95, Array
from bayescensor.priors.judgements import checked_range
from bayescensor.results import FIELDS, Rows, no_groups, note_where, stack
from bayescensor.text import level

BASELINES = ("mle", "perry_em", "sub_half")
Point = Mapping[str, Any]
FILLED = {
    "perry_em": "Perry's EM as baytrends runs it, which is biased: it fills in ln E[X]",
    "sub_half": "half the limit substituted, which is biased",
}


def _labelled(rows: Rows, labels: list[str]) -> pd.DataFrame:
    return rows.frame(pd.DataFrame({"group": labels}, dtype=object))


@dataclass(eq=False, repr=False)
class Regression(BayesResult):
    """What `bayescensor.regress` returns. Each term's row is on the natural-log scale."""

    @cached_property
    def _design(self) -> Design:
        return Design.of(self.settings["formula"], self.data.table(), self.settings["date_order"])

    @property
    def _terms(self) -> list[str]:
        return [f"`{name}`" if name == "sigma" else name for name in self._design.names]

    def _row_parameters(self, values: dict[str, Array], rows: Array) -> tuple[Array, Array]:
        return values["coefficients"] @ self._design.x[rows].T, values["sigma"][..., None]

    def _scalars(self) -> dict[str, Array]:
        return watched(self._trace.values, self._terms)

    def ratios(self) -> pd.DataFrame:
        """Each effect as the factor by which one unit of its term multiplies the GM."""
        rows = self.compare()
        rows = rows[(rows["group"] == "") & rows["metric"].isin(self._terms[1:])]
        return rows.assign(**{name: lognormal.exp(rows[name]) for name in FIELDS[3:6]}).reset_index(
            drop=True
        )

    def _complete(self, point: Point) -> dict[str, Any]:
        if not isinstance(point, Mapping):
            raise InputError(f"{point!r} is not a set of values. Give one like {{'depth': 10}}.")
        design = self._design
        given = {
            one_of("covariate", design.table.find(k), design.covariates): v
            for k, v in point.items()
        }
        return design.typical() | given

    def predict(self, at: Point | Sequence[Point] | pd.DataFrame) -> pd.DataFrame:
        """The AM, X95, GM and GSD at chosen covariate values, as result rows.

        A covariate that is left out stands at its median or first level; `group` gives them all.
        """
        listed: Any = at.to_dict("records") if isinstance(at, pd.DataFrame) else at
        points: list[Any] = [
            self._complete(p) for p in (listed if isinstance(listed, list | tuple) else [listed])
        ]
        x, seen = self._design.at(points), self._design.x
        outside = ((x < seen.min(0) - 1e-9) | (x > seen.max(0) + 1e-9)).any(1)
        mu = self._trace["coefficients"] @ x.T
        request, rows = Request(self.settings["prob"], oel=self.settings["oel"]), Rows()
        found = from_draws(mu, self._trace["sigma"][:, None] + 0 * mu, request)
        remark = note_where(outside, "outside the range of the data")
        add_posterior_rows(
            rows, np.arange(len(x)), "bayes", found, request, self.prior.kind, remark
        )
        return _labelled(
            rows, [" / ".join(f"{k}={v}" for k, v in p.items()) or "all" for p in points]
        )

    def contrast(self, column: str, *, at: Point | None = None) -> pd.DataFrame:
        """Each pair of a covariate's levels: `gm_ratio`, and `p_higher` that the first is higher.

        The GSD is common to all, so the AM and X95 have that same ratio. With interactions, the
        other covariates matter; they stand as in `predict`.
        """
        design, base = self._design, self._complete(at or {})
        factors = [name for name, kind in design.covariates.items() if kind == "level"]
        column = one_of("covariate with levels", design.table.find(column), factors)
        levels = levels_of(design.table.frame[column])[1]
        mu = self._trace["coefficients"] @ design.at([base | {column: name} for name in levels]).T
        rows, labels = Rows(), []
        for pair, (one, other) in enumerate(combinations(range(len(levels)), 2)):
            gap = mu[:, [other]] - mu[:, [one]]
            add_interval(rows, pair, "bayes", "gm_ratio", lognormal.exp(gap), self.settings)
            rows.add(pair, "bayes", "p_higher", (gap > 0).mean(), note="posterior probability")
            labels.append(f"{column}: {levels[other]} against {levels[one]}")
        return _labelled(rows, labels)


def compare_models(models: Mapping[str, BayesResult]) -> pd.DataFrame:
    """Rank fits of the same results by ArviZ's leave-one-out cross-validation (LOO).

    A higher `elpd` predicts better; a gap (`elpd_diff`) under twice its `dse` decides nothing.
    `unreliable_rows` counts the results for which the approximation fails (Pareto k above 0.7).
    """
    fits = list(models.values()) if isinstance(models, Mapping) else []
    if len(fits) < 2 or not all(isinstance(fit, BayesResult) for fit in fits):
        raise InputError("Give two or more fits by name, as in {'depth': first, 'both': second}.")
    if any(fit.data.to_strings() != fits[0].data.to_strings() for fit in fits):
        raise InputError("The models were fitted to different results. Fit them to the same rows.")
    for fit in fits:
        if len(fit.data) * np.prod(fit._trace.shape) > trace.MOST_POINTWISE:
            raise InputError(
                f"LOO takes at most {trace.MOST_POINTWISE:,} results times draws. Lower --draws."
            )
    return compat.compare({name: compat.loo(fit.to_arviz()) for name, fit in models.items()})


def _effect_priors(result: Regression) -> tuple[Array, Array]:
    terms = result._terms[1:]
    means = np.zeros(len(terms))
    sds = result.settings["effect_sd"] / linear.column_scales(result._design.x[:, 1:])
    for term, ends in result.settings["effects"].items():
        index, (low, high) = terms.index(one_of("term", term, terms)), np.log(ends)
        means[index], sds[index] = (low + high) / 2, (high - low) / (2 * Z95)
    return means, sds


def _baseline(result: Regression, name: str, fit: classical.LinearFit | None, rows: Rows) -> None:
    prob, x = result.settings["prob"], result._design.x
    if fit is None or not fit.converged:
        for term in [*result._terms, "sigma"]:
            rows.add(0, name, term, np.nan, note="no finite estimate: there are too few detects")
        return
    note = "; ".join(filter(None, [f"{level(prob)} Wald interval", FILLED.get(name)]))
    for term, unit, known in zip(
        result._terms, np.eye(x.shape[1]), _determined(fit, x), strict=True
    ):
        if known:
            rows.add_stacked(0, name, term, linear.wald(fit, unit, prob), note)
        else:
            rows.add(
                0, name, term, np.nan, note="no finite estimate, as where a level has no detects"
            )
    reach = np.exp(special.ndtri((1 + prob) / 2) * fit.se_log_sigma)
    note = note if name == "mle" else f"no interval; {FILLED[name]}"
    rows.add(0, name, "sigma", fit.sigma, fit.sigma / reach, fit.sigma * reach, note)


def _determined(fit: classical.LinearFit, x: Array) -> Array:
    scales = linear.column_scales(x)
    scales[0] = 1 / (
        1 + np.abs(x.mean(0) / scales).max()
    )  # the intercept may lie far from the data
    return fit.determined(np.eye(x.shape[1]), scales)


def _levels_without_detects(result: Regression) -> list[str]:
    design, data, found = result._design, result.data, []
    bounded = (data.lower > 0) & np.isfinite(data.upper)
    for column in (name for name, kind in design.covariates.items() if kind == "level"):
        codes, levels = levels_of(design.table.frame[column])
        if (bare := np.bincount(codes, bounded) == 0).any():
            found.append(
                f"In {column!r}, there are no detects at {listing(levels[bare])}. The data limits "
                "that level's effect on one side only; the prior sets the rest."
            )
    return found


def watched(values: dict[str, Array], terms: list[str]) -> dict[str, Array]:
    return {term: values["coefficients"][..., i] for i, term in enumerate(terms)} | {
        "sigma": values["sigma"]
    }


def regress(
    data: Any,
    formula: str,
    *,
    prior: Any = None,
    effects: Mapping[str, Sequence[float]] | None = None,
    effect_sd: float = 5.0,
    at: Point | Sequence[Point] | None = None,
    contrast: str | Sequence[str] | None = None,
    oel: float | None = None,
    prob: float = 0.95,
    methods: str | Sequence[str] | None = None,
    date_order: str | None = None,
    seed: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    target_accept: float | None = None,
) -> Regression:
    """Fit a censored lognormal regression, beside its maximum-likelihood estimate.

    Parameters
    ----------
    formula
        Columns joined by ``+``, ``:`` and ``*``, as in ``"log(depth) + zone * C(year)"``.
    prior
        The prior on the GM at the covariates' means, and on the residual GSD.
    effects
        90% prior ranges for terms' ratios of GMs, as in ``{"zone[b]": (0.5, 4)}``.
    effect_sd
        The prior SD of any other effect on ln GM: for a level, or for two SDs of a number.
    at, contrast
        Add the rows of `Regression.predict` and `Regression.contrast` to the summary.
    methods
        Baselines, from "mle" (the default), "perry_em" and "sub_half".

    The other parameters are those of `fit`.
    """
    data = as_data(data)
    tuning = Tuning().overridden(draws=draws, tune=tune, chains=chains, target_accept=target_accept)
    if not isinstance(effects, Mapping | None):
        raise InputError(f"The effects are {effects!r}. Give them like {{'depth': (0.9, 1.1)}}.")
    names = BASELINES if "all" in column_names(methods) else column_names(methods) or ["mle"]
    settings = common.checked_settings(prior, oel, prob, seed, tuning) | {
        "formula": formula,
        "date_order": date_order,
        "at": json.loads(json.dumps(at, default=str)),
        "contrast": column_names(contrast),
        "effects": {term: checked_range("ratio", ends) for term, ends in (effects or {}).items()},
        "effect_sd": positive("--effect-sd", effect_sd),
        "methods": [one_of("baseline of a regression", name, BASELINES) for name in names],
    }
    result = Regression(data, settings)
    notes = [
        *data.notes,
        *concerns(result._groups, settings["oel"]),
        *_levels_without_detects(result),
    ]
    x, terms, bounds = result._design.x, result._terms, data.log_bounds()
    top = classical.mle(x, *bounds)
    start = ("mle", top) if top and _determined(top, x).all() else None
    with parallel.progress("Sampling", None):
        run = linear.sample(
            data,
            x,
            _effect_priors(result),
            start,
            lambda v: watched(v, terms),
            settings,
            tuning,
            settings["seed"],
            notes,
        )
    result._stored, result.warnings = run.trace, notes
    run.trace.dims, run.trace.coords = {"coefficients": ["term"]}, {"term": terms}
    common.note_sampling(result, {"": run})
    rows, baselines = Rows(), Rows()
    for term, values in watched(run.trace.values, terms).items():
        add_interval(rows, 0, "bayes", term, values.reshape(-1, 1), settings)
    for name in settings["methods"]:
        _baseline(
            result, name, top if name == "mle" else classical.additive(name, x, *bounds), baselines
        )
    asked = [result.predict(at)] if at else []
    asked += [result.contrast(column) for column in column_names(contrast)]
    result._tables = {
        "rows": stack([rows.frame(no_groups()), *asked]),
        "baselines": baselines.frame(no_groups()),
    }
    result.diagnostics["gm_ratios"] = result.ratios()[list(FIELDS[1:6])].to_dict("records")
    if top:
        errors = np.where(_determined(top, x), np.sqrt(np.abs(np.diag(top.covariance))), np.nan)
        result.diagnostics["mle"] = {
            "log_likelihood": float(top.log_likelihood),
            "standard_errors": dict(zip(terms, errors.tolist(), strict=True)),
            "se_log_sigma": top.se_log_sigma,
        }
    announce(result.warnings)
    return result
