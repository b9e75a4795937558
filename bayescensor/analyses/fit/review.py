"""The findings and diagnostics of a fit, from its table of groups."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from bayescensor.analyses.base import decisions, posterior_rows
from bayescensor.analyses.base.diagnostics import Diagnostics, GroupDiagnostics
from bayescensor.analyses.base.settings import BayesSettings, request_of
from bayescensor.analyses.checks import inputs, prior_checks, separate_fits
from bayescensor.bayes import summaries
from bayescensor.bayes.density import Density
from bayescensor.bayes.quadrature.groups import answer_groups
from bayescensor.bayes.summaries import Answers, Request
from bayescensor.classical import goodness
from bayescensor.classical.limits import en689
from bayescensor.data import pooling, repeats
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import Groups
from bayescensor.findings import Finding, caution, grave
from bayescensor.parallel import HERE, Cluster
from bayescensor.priors.prior import Prior
from bayescensor.priors.stored import NAMED, from_table, spread_alone
from bayescensor.results import oel_of

_OF_THE_DATA = ("group", "n", "detected", "percent_censored")


class FitSettings(BayesSettings):
    engine: str
    point: str
    methods: list[str]


def table_of_groups(groups: Groups, found: Answers) -> pd.DataFrame:
    of_integral = {
        "log_marginal_likelihood": found["log_mass"],
        "integration_error": found["error"],
        "sigma_at_limit": found["at_limit"],
    }
    if "risk_error" in found:
        of_integral["risk_error"] = found["risk_error"]
    return pd.DataFrame(posterior_rows.describe_groups(groups) | of_integral)


@dataclass(frozen=True)
class Review:
    """Groups that are fitted apart."""

    data: CensoredData
    groups: Groups
    settings: BayesSettings
    prior: Prior

    @cached_property
    def density(self) -> Density:
        return Density.of(
            self.prior,
            self.data,
            self.settings["oel"],
            rule=self.settings.get("no_detects_rule", False),
        )

    def guard(self, request: Request, cluster: Cluster = HERE) -> Answers | None:
        """The answers under the prior's spread alone, where it has a learned level."""
        if table := spread_alone(self.settings["prior"]):
            density = Density.of(from_table(table), self.data, self.settings["oel"])
            return answer_groups(self.groups, density, request, cluster)
        return None

    def _checks(
        self, outcomes: list[en689.Outcome]
    ) -> tuple[list[GroupDiagnostics], list[Finding]]:
        groups, density, seed = self.groups, self.density, self.settings["seed"]
        priors = prior_checks.alternatives(self.data, self.settings, density)
        tests, findings = goodness.check_groups(groups, seed)
        found = [GroupDiagnostics(goodness_of_fit=tests[label]) for label in groups.labels]
        for (index,), (lower,), (upper,) in groups.batches(1):
            own = found[index]
            own["conflict"] = prior_checks.conflict(lower, upper, density, seed)
            own["sensitivity"] = prior_checks.sensitivity(
                groups.only(np.arange(len(groups)) == index), priors, self.settings["prob"]
            )
            if outcomes:
                oel = oel_of(self.settings, groups.labels[index]) or np.nan
                own["aiha_prior"] = prior_checks.categories_before(lower, upper, density, oel)
                own["en689"] = outcomes[index]
        verdicts = np.array([own["conflict"]["results_are"] for own in found])
        return found, findings + [
            grave(
                "prior-conflict",
                f"{groups.naming(verdicts == verdict)}The prior and the data conflict: the "
                f"results are {verdict} than the prior expects. Check the unit and the prior's "
                "source, and compare with the default prior or a robust one.",
            )
            for verdict in sorted(set(verdicts) - {""})
        ]

    def outcome(
        self, table: pd.DataFrame, rows: pd.DataFrame | None = None, *, checks: bool = True
    ) -> tuple[list[Finding], Diagnostics]:
        """`table` has one row a group. The result `rows` are given where they carry a verdict."""
        groups, settings = self.groups, self.settings
        grouping = {"by": list(groups.keys)}
        findings = [
            *inputs.of_analysis(self.data, groups, self.prior, self.density, grouping),
            *pooling.explaining_much(self.data, grouping),
            *repeats.of_workers(self.data, list(groups.keys), list(groups.keys)),
            *separate_fits.undetermined_spread(groups, table),
            *separate_fits.harmonic_mean(groups, table, settings.get("point")),
            *separate_fits.rough_integral(groups, table),
            *separate_fits.poor_chains(groups, table),
        ]
        outcomes = []
        request = request_of(settings, groups)._replace(metrics=())
        if request.oel is not None and rows is not None:
            outcomes = en689.of_groups(groups, request.oel)
            risk = decisions.risk_in(rows, request.criterion)
            if alone := self.guard(request):
                risk = np.maximum(risk, summaries.risk(alone, request.criterion))
            findings += decisions.disagreement(groups, outcomes, risk)
            if "risk_error" in table:
                close = decisions.within_reach(risk, table["risk_error"].to_numpy())
                findings += decisions.near_a_threshold(groups, close)
        about = Diagnostics(
            engine=str(settings.get("engine", "quadrature")),
            prior=str(self.prior),
            seed=settings["seed"],
        )
        if len(groups) > goodness.MOST_GROUPS:
            if checks and self.prior.kind not in NAMED:
                findings.append(
                    caution(
                        "prior-unchecked",
                        f"With over {goodness.MOST_GROUPS} groups, the prior is not checked "
                        "against each one. Check those that matter with --where, or with "
                        "fit.group(label).",
                        "where",
                    )
                )
            return findings, {**about, **separate_fits.worst(table)}

        columns = {name: c.tolist() for name, c in table.items() if name not in _OF_THE_DATA}
        details = [
            cast(GroupDiagnostics, {name: values[group] for name, values in columns.items()})
            for group in range(len(groups))
        ]
        if checks:
            checked, misfits = self._checks(outcomes)
            details = [{**own, **more} for own, more in zip(details, checked, strict=True)]
            findings += misfits
        if settings["by"]:
            by_label = dict(zip(groups.labels, details, strict=True))
            return findings, {**about, **separate_fits.worst(table), "groups": by_label}
        return findings, {**about, **details[0]}
