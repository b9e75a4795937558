"""`mixture`, from its arguments to its result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayescensor.analyses.base import decisions, diagnostics, oels, settings, whole_shifts
from bayescensor.analyses.checks import inputs, mixtures
from bayescensor.analyses.mixture import joint_fit, samples, tables, terms
from bayescensor.analyses.mixture.joint_fit import MixtureSettings, Sampled
from bayescensor.analyses.mixture.result import Mixture, Sums
from bayescensor.bayes.sampling.runs import SamplerOptions, Tuning
from bayescensor.classical.analysis import classical_rows, method_names
from bayescensor.classical.estimators.methods import BASELINES
from bayescensor.data import pooling, repeats, shifts
from bayescensor.data.censored import CensoredData, Results
from bayescensor.data.groups import column_names
from bayescensor.errors import announce
from bayescensor.findings import without_effect
from bayescensor.lognormal import METRICS
from bayescensor.parallel import Cluster, Scheduler
from bayescensor.priors.stored import PriorLike, as_prior
from bayescensor.results import by_group, stack

_SETS_FOR_SHARES = 200
_LARGE = 2000  # results


def mixture(
    data: Results,
    *,
    analyte: str | Sequence[str] | None = None,
    sample: str | Sequence[str] | None = None,
    by: str | Sequence[str] | None = None,
    shift: str | Sequence[str] | None = None,
    duration: str | Sequence[str] | None = None,
    shift_length: float | None = None,
    unsampled: str | None = None,
    factor: str | Mapping[str, float] | None = None,
    formula: str | None = None,
    prior: PriorLike = None,
    oel: oels.Stated = None,
    criterion: str = "x95",
    prob: float = 0.95,
    methods: str | Sequence[str] | None = None,
    seed: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    chains: int | None = None,
    jobs: int = 1,
    scheduler: Scheduler = None,
) -> Mixture:
    """Fit several analytes of the same samples together, for their total and their correlations.

    Parameters
    ----------
    data
        A wide table, with a column for each analyte, or a long one, with a row for each result.
    analyte
        The analytes to take; by default all, up to 50.
    sample
        In a long table, the columns that name a sample. They are found where that is clear.
        Replicates within a sample are averaged.
    factor
        Weights in the total, such as toxic equivalency factors: ``{"BaA": 0.1}``, or their
        column. The default is 1.
    formula
        Covariates of the sample, as in `regress` but with no random terms. Estimates still
        describe all samples together.
    prior
        The prior on each analyte's GM and GSD.
    oel
        A column, or limits by name, as in ``{"Toluene": 20, "MEK": 200}``. If every analyte has
        one, they add the additive index and its verdict. The name "total" gives the total one.

    The other parameters are those of `fit`. The sampler is a Gibbs sampler, which needs no PyMC.
    """
    sampler = SamplerOptions(draws, tune, chains)
    cluster = Cluster(jobs, scheduler)
    prior = as_prior(prior)
    labels = [*column_names(by), *column_names(sample), *column_names(shift)]
    read = terms.analytes_of(data, analyte, labels, formula)
    if oel is None:
        read.in_one_unit("A total")  # refuses units that cannot be added
    data, keys = prior.suited(read), [read.table().find(name, "by") for name in column_names(by)]
    keys = samples.apart_from_analytes(data, keys)
    oel, notes = terms.limits(oel, read, data, joint_fit.groups_of(data, keys)[1])
    factors = terms.factors(data, factor)
    used = pooling.used_columns(data, {"by": labels, "formula": formula})
    notes += mixtures.terms_in_doubt(data, samples.analytes(data), used)
    notes += mixtures.about_the_sums(
        data, samples.analytes(data), factors, oel, tables.total_unit(data)
    )
    joining = shifts.joining(shift, duration, shift_length, unsampled, sample)
    if set(joining) == {"sample"} and not samples.has_replicates(data, keys, joining["sample"]):
        joining = {}  # the sample's name is then only what pairs its analytes
    data = whole_shifts.prepared(data, joining, keys, seed, together=True)
    tuning = sampler.over(usual_tuning(data))
    shared = settings.checked(prior, oel, keys, prob, seed, tuning, criterion)
    chosen = own_settings(data, shared, shift or sample, formula, methods)
    chosen["factor"] = factors
    if oel is None:
        notes += without_effect("without --oel", criterion=shared.get("criterion"))
    result, _ = fitted(data, chosen, cluster, _SETS_FOR_SHARES)
    notes += mixtures.one_dominates(data, result.tables["rows"])
    result = replace(result, findings=result.findings + notes)
    announce(result.findings)
    return result


def usual_tuning(data: CensoredData) -> Tuning:
    return Tuning(draws=2000 if len(data) <= _LARGE else 1000, tune=200)


def own_settings(
    data: CensoredData,
    shared: settings.BayesSettings,
    sample: str | Sequence[str] | None,
    formula: str | None,
    methods: str | Sequence[str] | None,
) -> MixtureSettings:
    shared["by"] = samples.apart_from_analytes(data, shared["by"])
    return {
        **shared,
        "sample": samples.columns(data, shared["by"], column_names(sample)),
        "factor": {},
        "formula": formula,
        "methods": method_names(methods or BASELINES),
    }


def fitted(
    data: CensoredData, chosen: MixtureSettings, cluster: Cluster, sets: int
) -> tuple[Mixture, list[Sampled]]:
    """With that many completed sets of each group's results."""
    cells, parts = joint_fit.groups_of(data, chosen["by"])[1], joint_fit.parts_of(data, chosen)
    sampled, prior = joint_fit.sample(parts, chosen, cluster, sets), as_prior(chosen["prior"])
    rows, baselines, quantities = [], [], []
    for part, own in zip(parts, sampled, strict=True):
        quantities.append(tables.quantities(data, chosen, part, own.run.trace.flat()))
        rows.append(tables.of_posterior(data, chosen, part, cells, own, quantities[-1]))
        baselines += tables.of_substitution(chosen, part, cells, quantities[-1])
    prob, seed = chosen["prob"], chosen["seed"]
    baselines.append(
        classical_rows(cells, chosen["methods"], prob=prob, seed=seed, metrics=METRICS)
    )

    runs = {p.label: own.run.diagnostics for p, own in zip(parts, sampled, strict=True)}
    found, trouble = diagnostics.of_runs(runs, prior, seed)
    density = settings.density_of(data, chosen)
    if isinstance(density.oel, dict):  # an analyte may have none
        density = replace(density, oel=dict.fromkeys(cells.labels, np.inf) | density.oel)
    used = {**chosen, "by": list(cells.keys)}
    findings = [
        *inputs.of_analysis(data, cells, prior, density, used),
        *pooling.explaining_much(data, used),
        *mixtures.about_the_samples([(p.label, p.problem.analytes, p.grid.row) for p in parts]),
        *repeats.of_workers(data, chosen["by"], list(cells.keys)),
        *mixtures.about_the_terms(
            [(p.problem.analytes, p.grid.lower, p.grid.upper) for p in parts]
        ),
        *trouble,
        *cluster.idle_options(),
    ]
    if judged := Sums.of(data, chosen, parts, quantities):
        findings += decisions.near_a_threshold(judged.groups, judged.borderline(chosen["chains"]))
    made = {
        "rows": by_group(rows + tables.against_their_oels(data, chosen, cells)),
        "baselines": stack(baselines),
    }
    trace = joint_fit.side_by_side(parts, [own.run for own in sampled], cells)
    return Mixture(data, chosen, findings, {**found, "engine": "gibbs"}, made, trace), sampled
