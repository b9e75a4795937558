"""`fit` and `build_model`, from their arguments to their results."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypedDict, Unpack, overload

import numpy as np

from bayescensor import lognormal
from bayescensor.analyses.base import oels, posterior_rows, settings, whole_shifts
from bayescensor.analyses.checks import separate_fits
from bayescensor.analyses.fit import chains as sampling
from bayescensor.analyses.fit.result import Fit
from bayescensor.analyses.fit.review import FitSettings, Review, table_of_groups
from bayescensor.analyses.fit.workers import WorkerFit, fit_workers
from bayescensor.bayes import summaries
from bayescensor.bayes.density import Density
from bayescensor.bayes.draws import Trace
from bayescensor.bayes.quadrature import refinement
from bayescensor.bayes.quadrature.groups import answer_groups
from bayescensor.bayes.sampling.runs import SamplerOptions, Tuning
from bayescensor.bayes.summaries import POINTS
from bayescensor.classical.analysis import method_names
from bayescensor.classical.estimators.methods import BASELINES
from bayescensor.data import shifts
from bayescensor.data.censored import Results, as_data
from bayescensor.errors import InputError, announce, checked_oel, one_of, whole
from bayescensor.findings import Finding, note, without_effect
from bayescensor.lognormal import Sufficient
from bayescensor.parallel import Cluster, Scheduler
from bayescensor.priors.stored import PriorLike, as_prior

if TYPE_CHECKING:
    import pymc as pm

ENGINES = ("pymc", "quadrature")
_MANY_GROUPS = 20


class FitOptions(TypedDict, total=False):
    """Those that `impute` passes on."""

    oel: oels.Stated
    engine: str
    point: str
    methods: str | Sequence[str] | None
    checks: bool
    draws: int | None
    tune: int | None
    chains: int | None
    target_accept: float | None
    jobs: int
    scheduler: Scheduler


class _Options(FitOptions, total=False):
    """All that do not decide which kind of result `fit` gives."""

    prior: PriorLike
    criterion: str
    by: str | Sequence[str] | None
    shift: str | Sequence[str] | None
    duration: str | Sequence[str] | None
    shift_length: float | None
    unsampled: str | None
    sample: str | Sequence[str] | None
    prob: float
    seed: int | None


@overload
def fit(data: Results, *, worker: None = None, **options: Unpack[_Options]) -> Fit: ...
@overload
def fit(data: Results, *, worker: str, **options: Unpack[_Options]) -> WorkerFit: ...
def fit(
    data: Results,
    *,
    prior: PriorLike = None,
    oel: oels.Stated = None,
    criterion: str = "x95",
    by: str | Sequence[str] | None = None,
    worker: str | None = None,
    shift: str | Sequence[str] | None = None,
    duration: str | Sequence[str] | None = None,
    shift_length: float | None = None,
    unsampled: str | None = None,
    sample: str | Sequence[str] | None = None,
    engine: str = "pymc",
    point: str = "median",
    prob: float = 0.95,
    methods: str | Sequence[str] | None = None,
    checks: bool = True,
    seed: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    target_accept: float | None = None,
    jobs: int = 1,
    scheduler: Scheduler = None,
) -> Fit | WorkerFit:
    """Fit a lognormal distribution to censored measurements.

    Parameters
    ----------
    data
        `CensoredData`, or a path, DataFrame or list that makes it.
    prior
        A `Prior`, the path of a prior file, or "expostats" (the default), "empirical",
        "uninformative" or "webexpo". A learned level adds the upper limits of `bayes_guarded`.
    oel
        The occupational exposure limit, in the data's unit. Adds `Fit.decisions`, the exceedance
        fraction and the AIHA category probabilities. For one a group, give their column, or
        ``{"Toluene": 20, "Xylene": "0.1 g/m3"}``.
    criterion
        What the verdict is on: "x95", or "am" for agents that are judged on the long-term mean.
    by
        Columns to group by. Groups are fitted separately; `reconstruct` pools them.
    worker
        The column of workers, to split the variation between and within them.
    shift, duration
        The columns that name a shift, such as the worker and the date; and that of each sample's
        duration, or those of its start and stop. Each shift's time-weighted average is then fitted.
    shift_length, unsampled
        In minutes, 480 by default; and whether the time that was not sampled was the "same" as the
        rest, which is the default, or had "zero" exposure.
    sample
        The columns that name a sample, whose replicates are averaged.
    engine
        "pymc" samples with NUTS; "quadrature" integrates, in milliseconds and without noise.
    point
        The posterior "median", its 35% quantile "q35", or its "harmonic" mean. The last two aim at
        a low relative error, and read low. None enters a verdict.
    prob
        The probability of the equal-tailed credible intervals.
    methods
        The classical baselines to show; "all" for the 18 usual ones. Naming "gamma_mle",
        "weibull_mle" or "normal_mle" also makes the report compare the distributions.
    checks
        Whether to check for conflict with the prior, sensitivity to it, and lognormality.
    seed
        The seed of all random numbers; 1 by default.
    draws, tune, chains, target_accept
        The sampler's settings: by default 4000 (1000 for large data), 1000, 4 and 0.95. Defaults
        are raised after a poor run. Where shifts hold non-detects, `draws` counts completed sets.
    jobs, scheduler
        Spread groups over local processes, or over a Dask client or scheduler address.

    Returns
    -------
    Fit
        With `worker`, a `WorkerFit`.

    Examples
    --------
    >>> result = fit(["<0.1", "<0.1", "0.21", "0.14", "<0.1"], engine="quadrature")
    >>> result.summary()["metric"].tolist()
    ['am', 'x95', 'gm', 'gsd', 'am_ucl', 'utl']
    """
    nothing_stated = prior is None and oel is None
    prior, cluster = as_prior(prior), Cluster(jobs, scheduler)
    read = as_data(data, decibels=True)
    data = prior.suited(read)
    engine, point = one_of("engine", engine, ENGINES), one_of("point estimate", point, POINTS)
    groups, baselines = data.grouped(by), method_names(methods or BASELINES)
    oel, notes = oels.checked(oel, read, data, groups)
    joining = shifts.joining(shift, duration, shift_length, unsampled, sample)
    by = list(groups.keys)
    sets = None if worker or draws is None else whole("--draws", draws, 10)
    data = whole_shifts.prepared(data, joining, by, seed, worker=worker, sets=sets)
    groups = data.grouped(by) if joining else groups
    # Small samples have long tails, whose limits need many draws.
    usual = Tuning(4000 if groups.count().min() < 100 and len(data) <= 2000 else 1000)
    tuning = SamplerOptions(draws, tune, chains, target_accept).over(usual)
    chosen = settings.checked(prior, oel, by, prob, seed, tuning, criterion)
    notes += cluster.idle_options()
    if oel is None:
        notes += without_effect("without --oel", criterion=chosen.get("criterion"))

    if worker is not None:
        if (engine, point) != ("pymc", "median"):
            raise InputError(
                "--worker needs the PyMC engine and the median. Leave out --engine and --point.",
                "worker",
                "engine",
                "point",
            )
        split = fit_workers(data, worker, prior, chosen, baselines, cluster, notes)
        announce(split.findings)
        return split

    if nothing_stated:
        notes += separate_fits.better_estimate(groups)
    early = []
    if data.completed is not None:  # one run of the sampler for each set would gain nothing
        engine = "quadrature"
    if engine == "quadrature":
        idle = {"tune": tune, "target_accept": target_accept}
        notes += without_effect("with the quadrature engine, which does not sample", **idle)
    elif len(groups) >= _MANY_GROUPS:
        early.append(
            note(
                "slow",
                f"Sampling {len(groups):,} groups one by one is slow; --engine quadrature gives "
                "the same posteriors hundreds of times faster.",
                "engine",
            )
        )
        announce(early)  # before the wait, not after it
    own: FitSettings = {**chosen, "engine": engine, "point": point, "methods": baselines}
    result = _fit_groups(
        Review(data, groups, own, prior), own, cluster, early + notes, checks=checks
    )
    announce(finding for finding in result.findings if finding not in early)
    return result


def _fit_groups(
    review: Review, chosen: FitSettings, cluster: Cluster, notes: list[Finding], *, checks: bool
) -> Fit:
    data, groups, density = review.data, review.groups, review.density
    request = settings.request_of(chosen, groups)._replace(points=(chosen["point"],))

    # The integral is worked out under either engine, since it checks the chains.
    found = answer_groups(groups, density, request, cluster)
    table = table_of_groups(groups, found)

    trace, parameters = None, []
    if chosen["engine"] == "pymc":
        tuning = settings.tuning_of(chosen)
        runs = sampling.sample_groups(groups, density, tuning, chosen["seed"], cluster)
        trace = Trace.side_by_side([run.trace for run in runs], list(groups.labels))
        table = table.join(sampling.describe_runs(runs, trace, found, request))
        found = sampling.answers(trace, found, request)
        if not chosen["by"]:
            trace, parameters = runs[0].trace, runs[0].diagnostics["parameters"]

    rows = posterior_rows.of_separate_groups(groups, found, request, density, review.prior.kind)
    if alone := review.guard(summaries.Request(request.prob, ("am", "x95")), cluster):
        rows = posterior_rows.with_guard(rows, "bayes", groups, alone, request.prob)
    findings, diagnostics = review.outcome(table, rows, checks=checks)
    if parameters:
        diagnostics["parameters"] = parameters
    return Fit(data, chosen, findings + notes, diagnostics, {"rows": rows, "groups": table}, trace)


def build_model(data: Results, *, prior: PriorLike = None, oel: float | None = None) -> "pm.Model":
    """The model as a plain `pm.Model`, to inspect, extend, or run with `pm.sample`.

    Its variables are `mu`, `sigma`, `log_am`, `log_x95` and the observed `log_y`, as in
    `Fit.to_pymc`. Any step in the prior is slightly rounded off, so that NUTS can cross it.
    """
    from bayescensor.bayes.models import assembly
    from bayescensor.bayes.models.single_group import single_group

    rows = as_data(data)
    rows.grouped(None)  # refuses empty data, and several analytes
    density = Density.of(as_prior(prior), rows, checked_oel(oel))
    announce(density.findings)
    pieces, rng = density.for_group(rows.lower, rows.upper), np.random.default_rng(1)
    mu, sigma = refinement.draw(Sufficient.of_results(rows.lower, rows.upper), pieces, 200, rng)
    own = rng.integers(len(mu), size=len(rows))
    stand_ins = lognormal.draw_within(*rows.log_bounds(), mu[own], sigma[own], rng)
    return assembly.alone(lambda: single_group(rows, pieces, stand_ins))
