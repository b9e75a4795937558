"""`fit(worker=...)`: variation between and within workers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayescensor import lognormal, parallel
from bayescensor.bayes import common
from bayescensor.bayes.cells import Cells, centred_logs
from bayescensor.bayes.integral import Request
from bayescensor.bayes.rows import add_posterior_rows, describe_groups, from_draws
from bayescensor.bayes.sampler import Run, Tuning
from bayescensor.bayes.trace import BayesResult, add_interval
from bayescensor.classical.analysis import classical_rows
from bayescensor.data.censored import CensoredData
from bayescensor.data.concerns import concerns
from bayescensor.data.groups import Groups, group_seed
from bayescensor.errors import InputError
from bayescensor.lognormal import METRICS, Z95, Array
from bayescensor.priors.pieces import Piece
from bayescensor.results import Rows, stack

_SLOTS = 16  # workers are padded to a multiple of this, so that groups share a compiled model


def watched(values: dict[str, Array]) -> dict[str, Array]:
    return {name: values[name] for name in ("mu", "sigma_between", "sigma_within")}


@dataclass(eq=False, repr=False)
class WorkerFit(BayesResult):
    """What `fit(worker=...)` returns.

    Rows of the method `bayes` describe the whole group; those of `bayes_pooled`, each worker.
    """

    @cached_property
    def _workers(self) -> Groups:
        return self.data.grouped([*self.settings["by"], self.settings["worker"]])

    @property
    def _employer(self) -> Array:
        """Each worker's group."""
        found = np.zeros(len(self._workers), int)
        found[self._workers.codes] = self._groups.codes
        return found

    @property
    def workers(self) -> pd.DataFrame:
        """One row a worker: the number of results, and how many are censored."""
        return describe_groups(self._workers)

    def _scalars(self) -> dict[str, Array]:
        return watched(self._first_group())

    def _row_parameters(self, values: dict[str, Array], rows: Array) -> tuple[Array, Array]:
        within = (
            values["sigma_within"] if self.settings["by"] else values["sigma_within"][..., None]
        )
        return values["worker_mu"][..., self._workers.codes[rows]], within[
            ..., self._groups.codes[rows]
        ]


def _sample(
    data: CensoredData, settings: dict[str, Any], tuning: Tuning, label: str, notes: list[str]
) -> Run:
    from bayescensor.bayes.models import workers as model
    from bayescensor.bayes.models.shared import FixedPrior

    workers = data.grouped(settings["worker"])
    if len(workers) < 2 or workers.count().max() < 2:
        raise InputError(
            f"{f'Group {label!r}' if label else 'The data'} has {len(data)} results from "
            f"{len(workers)} workers. Splitting the variation needs two or more workers, and "
            "repeated results for at least one. Leave out --worker."
        )
    pieces, centre = common.prior_near(data, settings, notes)
    kind = settings["prior"]["kind"]
    if kind in ("expostats", "uninformative"):  # these have priors of their own on the two SDs
        pieces = [Piece(mu=pieces[0].mu)]
    slots = -(-len(workers) // _SLOTS) * _SLOTS
    cells = Cells.of(workers.codes, slots, *centred_logs(data.lower, data.upper, centre))
    seed = group_seed(settings["seed"], label)
    run = model.sample(cells, kind, FixedPrior.of(pieces, centre), tuning, seed)
    values = run.trace.values
    values["mu"], values["worker_mu"] = (
        values["mu"] + centre,
        values["worker_mu"][..., : len(workers)] + centre,
    )
    run.convergence.loc[0, "median"] += centre
    return run


def _rows(result: WorkerFit) -> pd.DataFrame:
    trace, settings = result._trace, result.settings
    mu, between, within = (
        trace[name].reshape(len(trace[name]), -1)
        for name in ("mu", "sigma_between", "sigma_within")
    )
    request, kind = Request(settings["prob"], oel=settings["oel"]), result.prior.kind
    whole, groups, total = Rows(), np.arange(mu.shape[1]), np.hypot(between, within)
    add_posterior_rows(whole, groups, "bayes", from_draws(mu, total, request), request, kind)
    found = {"gsd_between": lognormal.exp(between), "gsd_within": lognormal.exp(within)}
    for name, draws in (found | {"rho": (between / total) ** 2}).items():
        add_interval(whole, groups, "bayes", name, draws, settings)
    if request.oel is not None:
        share = special.ndtr((mu + Z95 * within - np.log(request.oel)) / between)
        remark = "the share of workers whose own X95 is above the OEL"
        add_interval(whole, groups, "bayes", "individual_overexposure", share, settings, remark)
    each, request = Rows(), request._replace(metrics=("am", "x95", "gm"))
    own = from_draws(trace["worker_mu"], within[:, result._employer], request)
    add_posterior_rows(
        each, np.arange(len(result._workers)), "bayes_pooled", own, request, kind, "one worker"
    )
    return stack([whole.frame(result._groups.keys), each.frame(result._workers.keys)])


def fit_workers(
    data: CensoredData, worker: str, settings: dict[str, Any], tuning: Tuning
) -> WorkerFit:
    if settings.pop("engine") != "pymc" or settings.pop("point") != "median":
        raise InputError(
            "--worker needs the PyMC engine and the median. Leave out --engine and --point."
        )
    worker = data.table().find(worker)
    if (blank := (data.table().text(worker) == "").to_numpy(bool)).any():
        raise InputError(f"{data.table().where(int(blank.argmax()))} names no worker. Fill it in.")
    result = WorkerFit(data, settings | {"worker": worker})
    groups, runs = result._groups, {}
    notes = [*data.notes, *concerns(groups, settings["oel"])]
    with parallel.progress("Sampling", len(groups)) as advance:
        for index, label in enumerate(groups.labels):
            part = data.subset(np.flatnonzero(groups.codes == index))
            runs[label] = _sample(part, result.settings, tuning, label, notes)
            advance(1)
    own = np.concatenate([run.trace.values.pop("worker_mu") for run in runs.values()], -1)
    trace = common.by_label(runs, settings["by"])
    result._stored = replace(
        trace,
        values=trace.values | {"worker_mu": own},
        dims={"worker_mu": ["worker"]},
        coords=trace.coords | {"worker": list(result._workers.labels)},
    )
    result.warnings = list(dict.fromkeys(notes))
    common.note_sampling(result, runs)
    options = {"prob": settings["prob"], "seed": settings["seed"], "metrics": METRICS}
    result._tables = {
        "rows": _rows(result),
        "baselines": classical_rows(groups, settings["methods"], **options),
    }
    return result
