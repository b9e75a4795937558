"""`fit(worker=...)`: variation between and within workers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

from bayescensor import lognormal, parallel
from bayescensor.analyses.base import decisions, diagnostics, posterior_rows, whole_shifts
from bayescensor.analyses.base.decisions import Judged, risk_in
from bayescensor.analyses.base.posterior_rows import add_answers, add_interval
from bayescensor.analyses.base.result import BayesResult
from bayescensor.analyses.base.settings import (
    BayesSettings,
    criterion_of,
    density_of,
    request_of,
    tuning_of,
)
from bayescensor.analyses.checks import inputs
from bayescensor.bayes import scalars, summaries
from bayescensor.bayes.density import Density
from bayescensor.bayes.draws import Trace, Values
from bayescensor.bayes.problems import WorkersProblem
from bayescensor.bayes.sampling import convergence
from bayescensor.bayes.sampling.runs import Run
from bayescensor.bayes.summaries import Request, from_draws
from bayescensor.classical.analysis import classical_rows
from bayescensor.classical.limits import en689
from bayescensor.data import pooling
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import Groups, group_seed
from bayescensor.data.patterns import spelt_apart
from bayescensor.errors import InputError, announce
from bayescensor.findings import Finding, grave
from bayescensor.lognormal import METRICS, Array
from bayescensor.priors.defaults import WORKER_SPREADS
from bayescensor.priors.prior import Prior
from bayescensor.results import Rows, join_notes, note_where, stack
from bayescensor.text import percent

_MOST_NAMED = 5


class WorkerSettings(BayesSettings):
    methods: list[str]
    worker: str


def fit_workers(
    data: CensoredData,
    worker: str,
    prior: Prior,
    chosen: BayesSettings,
    baselines: list[str],
    cluster: parallel.Cluster,
    notes: list[Finding],
) -> "WorkerFit":
    table = data.table()
    settings: WorkerSettings = {**chosen, "methods": baselines, "worker": table.find(worker)}
    table.refuse(
        (table.text(settings["worker"]) == "").to_numpy(bool), "names no worker. Fill it in."
    )
    groups, density = data.grouped(settings["by"]), density_of(data, settings)
    workers = data.grouped([*settings["by"], settings["worker"]])

    runs = _sample(data, groups, settings, cluster)
    trace = _joined(runs, groups, workers)
    rows = _rows(trace, groups, workers, density, settings)
    by_label = {label: run.diagnostics for label, run in zip(groups.labels, runs, strict=True)}
    found, trouble = diagnostics.of_runs(by_label, prior, settings["seed"])
    findings = [
        *inputs.of_analysis(data, groups, prior, density, settings),
        *pooling.explaining_much(data, settings),
        *spelt_apart(settings["worker"], workers.keys[settings["worker"]].unique()),
        *trouble,
        *notes,
    ]
    request = request_of(settings, groups)
    if request.oel is not None:
        outcomes, risk = en689.of_groups(groups, request.oel), risk_in(rows, request.criterion)
        findings += decisions.disagreement(groups, outcomes, risk)
        findings += _about_the_verdict(groups, workers, rows, request.criterion)
        findings += decisions.near_a_threshold(groups, _borderline(trace, request))
    prob, seed = settings["prob"], settings["seed"]
    classical = classical_rows(groups, baselines, prob=prob, seed=seed, metrics=METRICS)
    return WorkerFit(data, settings, findings, found, {"rows": rows, "baselines": classical}, trace)


def problem_of(
    data: CensoredData, settings: WorkerSettings, *, widen: bool = False
) -> WorkersProblem:
    """From one group's rows."""
    workers = data.grouped(settings["worker"])
    pieces = density_of(data, settings, widen=widen).for_group(data.lower, data.upper)
    if spreads := WORKER_SPREADS.get(settings["prior"]["kind"]):
        pieces, spreads = [pieces[0].level_alone()], spreads.widened() if widen else spreads
    return WorkersProblem(data, workers.codes, list(workers.labels), pieces, spreads)


def _sample(
    data: CensoredData,
    groups: Groups,
    settings: WorkerSettings,
    cluster: parallel.Cluster,
    *,
    widen: bool = False,
) -> list[Run]:
    from bayescensor.bayes.sampling.tuned import mixed

    tasks, sets = [], whole_shifts.each_set(data)
    for (group, label), completed in product(enumerate(groups.labels), sets):
        part = completed.subset(np.flatnonzero(groups.codes == group))
        problem = problem_of(part, settings, widen=widen)
        if len(problem.names) < 2 or len(problem.names) == len(part):
            raise InputError(
                f"{f'Group {label!r}' if label else 'The data'} has {len(part)} results from "
                f"{len(problem.names)} workers. Splitting the variation needs two or more workers, "
                "and repeated results for at least one. Leave out --worker.",
                "worker",
            )
        seed = group_seed(settings["seed"], label)
        tasks.append(partial(mixed.sample, problem, scalars.of_workers, tuning_of(settings), seed))
    runs = parallel.in_order(tasks, cluster, "Sampling")
    return [
        whole_shifts.mixed(runs[first : first + len(sets)])
        for first in range(0, len(runs), len(sets))
    ]


def _joined(runs: list[Run], groups: Groups, workers: Groups) -> Trace:
    """The groups' scalars along `group`, and all their workers along `worker`."""
    traces = [Trace(scalars.of_workers(run.trace.values), run.trace.stats) for run in runs]
    whole = (
        traces[0] if groups.keys.columns.empty else Trace.side_by_side(traces, list(groups.labels))
    )
    own = np.concatenate([run.trace.values["worker_mu"] for run in runs], -1)
    coords = whole.coords | {"worker": list(workers.labels)}
    return Trace(whole.values | {"worker_mu": own}, whole.stats, {"worker_mu": ["worker"]}, coords)


def _by_group(trace: Trace) -> tuple[Array, Array, Array]:
    """mu, and the SDs between and within workers, as (draw, group)."""
    mu, between, within = (
        values.reshape(np.prod(trace.shape), -1)
        for values in scalars.of_workers(trace.values).values()
    )
    return mu, between, within


def _answers(trace: Trace, request: Request) -> summaries.Answers:
    """For all of a group's workers together."""
    mu, between, within = _by_group(trace)
    return from_draws(mu, np.hypot(between, within), request)


def _group_of(workers: Groups, groups: Groups) -> Array:
    group = np.zeros(len(workers), int)
    group[workers.codes] = groups.codes
    return group


def _at_risk(groups: Groups, workers: Groups, rows: pd.DataFrame, criterion: str) -> Array:
    """For each group, the workers whose own verdict is problematic or worse than the group's."""
    own, group = risk_in(rows, criterion, "bayes_pooled"), _group_of(workers, groups)
    tolerable, problematic = decisions.THRESHOLDS
    least = np.where(risk_in(rows, criterion) < tolerable, tolerable, problematic)
    names, found = workers.keys.iloc[:, -1].to_numpy(), np.full(len(groups), "", object)
    for index in range(len(groups)):
        high = np.flatnonzero((group == index) & (own >= least[index]))
        high = high[np.argsort(-own[high], kind="stable")]
        named = [f"{names[worker]!r} ({percent(own[worker])})" for worker in high[:_MOST_NAMED]]
        more = f" and {len(high) - _MOST_NAMED:,} more" if len(high) > _MOST_NAMED else ""
        found[index] = ", ".join(named) + more
    return found


def _borderline(trace: Trace, request: Request) -> Array:
    mu, between, within = _by_group(trace)
    logs = lognormal.log_metric(request.criterion, mu, np.hypot(between, within))
    return decisions.borderline(logs, request, trace.shape[0])


def _about_the_verdict(
    groups: Groups, workers: Groups, rows: pd.DataFrame, criterion: str
) -> Iterator[Finding]:
    verdict = decisions.verdicts(risk_in(rows, criterion))
    named = _at_risk(groups, workers, rows, criterion)
    for index in np.flatnonzero((named != "") & (verdict != "problematic")):
        yield grave(
            "worker-at-risk",
            f"{groups.naming(np.arange(len(groups)) == index)}The verdict {verdict[index]!r} does "
            f"not hold for every worker. The risk that their own {criterion.upper()} exceeds the "
            f"OEL is higher for {named[index]}. Look at what they do differently.",
        )


def _rows(
    trace: Trace, groups: Groups, workers: Groups, density: Density, settings: WorkerSettings
) -> pd.DataFrame:
    request, kind = request_of(settings, groups), settings["prior"]["kind"]
    whole, index, (mu, between, within) = Rows(), np.arange(len(groups)), _by_group(trace)
    remarks = posterior_rows.no_detects_remarks(groups, density)
    add_answers(whole, index, "bayes", _answers(trace, request), request, kind, remarks)
    add_interval(whole, index, "gsd_between", lognormal.exp(between), settings)
    add_interval(whole, index, "gsd_within", lognormal.exp(within), settings)
    add_interval(whole, index, "rho", between**2 / (between**2 + within**2), settings)
    if request.oel is not None:
        typical = lognormal.log_metric(request.criterion, mu, within)
        share = special.ndtr((typical - np.log(request.oel)) / between)
        remark = f"the share of workers whose own {request.criterion.upper()} is above the OEL"
        add_interval(whole, index, "individual_overexposure", share, settings, remark)

    each, group = Rows(), _group_of(workers, groups)
    request = request.of_groups(group)._replace(metrics=("am", "x95", "gm"))
    own = from_draws(trace["worker_mu"], within[:, group], request)
    add_answers(each, np.arange(len(workers)), "bayes_pooled", own, request, kind, "one worker")
    return stack([whole.frame(groups.keys), each.frame(workers.keys)])


@dataclass(eq=False, repr=False)
class WorkerFit(BayesResult, Judged):
    """What `fit(worker=...)` returns.

    Rows of the method `bayes` describe the whole group; those of `bayes_pooled`, each worker.
    """

    _offered = "workers"

    settings: WorkerSettings

    @cached_property
    def _workers(self) -> Groups:
        return self.data.grouped([*self.settings["by"], self.settings["worker"]])

    @property
    def workers(self) -> pd.DataFrame:
        """One row a worker: the number of results, and how many are censored."""
        return pd.DataFrame(posterior_rows.describe_groups(self._workers))

    def _under(self, settings: WorkerSettings, request: Request, widen: bool) -> summaries.Answers:
        runs = _sample(self.data, self.grouping, settings, parallel.HERE, widen=widen)
        health = convergence.of_all([run.diagnostics for run in runs])
        announce(convergence.trouble(health, "Under another prior, for the decision: "))
        return _answers(_joined(runs, self.grouping, self._workers), request)

    def decide(self) -> pd.DataFrame:
        groups, request = self.grouping, decisions.request_for(self.settings, self.grouping)
        found, named = _answers(self.trace, request), self.at_risk()
        remarks = join_notes(
            note_where(named != "", "workers at risk: " + named),
            note_where(_borderline(self.trace, request), decisions.BORDERLINE),
        )
        return decisions.table(groups, request, self.settings, found, self._under, remarks)

    def at_risk(self) -> Array:
        criterion = criterion_of(self.settings)
        return _at_risk(self.grouping, self._workers, self.tables["rows"], criterion)

    def units(self) -> dict[str, str | None]:
        return super().units() | self.data.group_units(list(self._workers.keys))

    def scalars(self) -> Values:
        return scalars.of_workers(self.of_group(0))

    def row_parameters(self, values: Values, rows: Array) -> tuple[Array, Array]:
        within = (
            values["sigma_within"] if self.settings["by"] else values["sigma_within"][..., None]
        )
        worker, group = self._workers.codes[rows], self.grouping.codes[rows]
        return values["worker_mu"][..., worker], within[..., group]

    def definition(self, group: int, rows: Array, stand_ins: Array) -> Callable[[], None]:
        from bayescensor.bayes.models.between_workers import between_workers

        problem = problem_of(self.data.subset(rows), self.settings)
        return lambda: between_workers(problem, stand_ins)

    def free_variables(self, group: int, rows: Array) -> Trace:
        own = np.unique(self._workers.codes[rows])
        drawn = scalars.of_workers(self.of_group(group))
        mu, between, within = drawn.values()
        gaps = self.trace.values["worker_mu"][..., own] - mu[..., None]
        drawn["effect"] = gaps / between[..., None]
        if self.settings["prior"]["kind"] not in WORKER_SPREADS:
            drawn["sigma"] = np.hypot(between, within)
            drawn["rho"] = (between / drawn["sigma"]) ** 2
        names = self.data.subset(rows).grouped(self.settings["worker"]).labels
        return Trace(drawn, dims={"effect": ["worker"]}, coords={"worker": list(names)})
