"""`fit` and `build_model`."""

from collections.abc import Sequence
from typing import Any

from bayescensor.bayes import chains
from bayescensor.bayes.common import checked_oel, checked_settings
from bayescensor.bayes.compat import quiet
from bayescensor.bayes.fitted import Fit
from bayescensor.bayes.integral import Density, Request, answer_groups
from bayescensor.bayes.review import review
from bayescensor.bayes.rows import describe_groups, from_draws, separate_rows
from bayescensor.bayes.sampler import Tuning
from bayescensor.classical.analysis import method_names
from bayescensor.classical.methods import BASELINES
from bayescensor.data.censored import as_data
from bayescensor.errors import announce, one_of
from bayescensor.lognormal import METRICS
from bayescensor.priors.stored import as_prior

ENGINES, POINTS = ("pymc", "quadrature"), ("median", "harmonic")
_MANY_GROUPS = 20


def fit(
    data: Any,
    *,
    prior: Any = None,
    oel: float | None = None,
    by: str | Sequence[str] | None = None,
    worker: str | None = None,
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
    scheduler: Any = None,
) -> Any:
    """Fit a lognormal distribution to censored measurements.

    Parameters
    ----------
    data
        `CensoredData`, or a path, DataFrame or list that makes it.
    prior
        A `Prior`, "expostats" (the default), "uninformative" or the path of a prior file.
    oel
        The occupational exposure limit, in the data's unit. Adds the exceedance fraction, the
        AIHA category probabilities and the EN 689 test.
    by
        Columns to group by. Groups are fitted separately; `reconstruct` pools them.
    worker
        The column of workers, to split the variation between and within them.
    engine
        "pymc" samples with NUTS; "quadrature" integrates, in milliseconds and without noise.
    point
        The posterior "median", or the "harmonic" mean, which aims at a low relative error.
    prob
        The probability of the equal-tailed credible intervals.
    methods
        The classical baselines to show; "all" for every one.
    checks
        Whether to check for conflict with the prior, sensitivity to it, and lognormality.
    seed
        The seed of all random numbers; 1 by default.
    draws, tune, chains, target_accept
        The sampler's settings: by default 4000 (1000 for large data), 1000, 4 and 0.95. Defaults
        are raised after a poor run.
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
    data, prior = as_data(data), as_prior(prior)
    groups = data.grouped(by)
    # Small samples have long tails, whose limits need many draws.
    tuning = Tuning(4000 if groups.count().min() < 100 and len(data) <= 2000 else 1000).overridden(
        draws=draws, tune=tune, chains=chains, target_accept=target_accept
    )
    settings = checked_settings(prior, oel, prob, seed, tuning) | {
        "by": list(groups.keys),
        "engine": one_of("engine", engine, ENGINES),
        "point": one_of("point estimate", point, POINTS),
        "methods": method_names(methods or BASELINES),
    }
    if worker is not None:
        from bayescensor.bayes.workers import fit_workers

        split = fit_workers(data, worker, settings, tuning)
        announce(split.warnings)
        return split
    notes: list[str] = []
    if engine == "pymc" and len(groups) >= _MANY_GROUPS:
        notes.append(
            f"Sampling {len(groups):,} groups one by one is slow; --engine quadrature gives the "
            "same posteriors hundreds of times faster."
        )
        announce(notes)  # before the wait, not after it
    announced = len(notes)
    result = Fit(data, settings)
    vars(result).update(
        prior=prior, _groups=groups, _density=Density.of(prior, data, settings["oel"], notes)
    )
    _estimate(result, tuning, jobs=jobs, scheduler=scheduler)
    review(result, notes, checks=checks)
    announce(warning for warning in result.warnings if warning not in notes[:announced])
    return result


def _estimate(result: Fit, tuning: Tuning, **workers: Any) -> None:
    settings, groups, density = result.settings, result._groups, result._density
    request = Request(settings["prob"], METRICS, settings["point"] == "harmonic", settings["oel"])
    found = answer_groups(groups, density, request, **workers)
    table = describe_groups(groups).assign(
        log_marginal_likelihood=found["log_mass"],
        integration_error=found["error"],
        sigma_at_limit=found["at_limit"],
    )
    if settings["engine"] == "pymc":
        trace, runs = chains.sample_groups(groups, density, tuning, settings["seed"], **workers)
        gap = chains.disagreement(trace, found, request, runs)
        table = table.join(runs).assign(
            gap_to_integral=gap, agrees_with_integral=gap <= chains.MOST_ERRORS
        )
        # Harmonic means stay the integral's: from draws, a few low ones would decide them.
        found |= from_draws(trace["mu"], trace["sigma"], request)
        result._stored = result._labelled(trace)
    rows = separate_rows(groups, found, request, result.prior.kind)
    result._tables = {"rows": rows, "groups": table}


def build_model(data: Any, *, prior: Any = None, oel: float | None = None) -> Any:
    """The model as a plain `pm.Model`, to inspect, extend, or run with `pm.sample`.

    Its variables are `mu`, `sigma`, `log_am`, `log_x95` and the observed `log_y`. Priors that are
    not one of PyMC's distributions enter as a potential, with any steps slightly rounded off.
    """
    from bayescensor.bayes.models import plain

    data = as_data(data)
    data.grouped(None)
    notes: list[str] = []
    density = Density.of(as_prior(prior), data, checked_oel(oel), notes)
    announce(notes)
    with quiet():
        return plain.build(data, density.pieces)
