"""Drawing a cell's samples, and putting every method to them."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
from scipy import special

from bayescensor import lognormal
from bayescensor.bayes.density import Density
from bayescensor.bayes.quadrature.groups import answer_samples
from bayescensor.bayes.summaries import LOWER, MEDIAN, ONE_SIDED, UPPER, Request, point_of
from bayescensor.classical.estimators import methods
from bayescensor.classical.estimators.substitution import describe
from bayescensor.classical.limits import intervals
from bayescensor.classical.samples import Options, Samples
from bayescensor.lognormal import METRICS, Array
from bayescensor.priors.stored import from_table
from bayescensor.study import scoring
from bayescensor.study.design import Cell, Design, digest

Found = dict[str, Array]  # by metric: the estimate, lower and upper limit of each sample


def quantile(cell: Cell, p: Array | float) -> Array:
    """Of the cell's population, by bisection, since a mixture has no formula."""
    mus, sigma = np.log(cell.gm), np.log(cell.gsd)
    low, high = (mu + sigma * special.ndtri(np.maximum(p, 1e-300)) for mu in (mus.min(), mus.max()))
    for _ in range(60):
        middle = (low + high) / 2
        below = special.ndtr(np.subtract.outer(middle, mus) / sigma).mean(-1) < p
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.asarray(np.exp(high))


def truth(cell: Cell, content: float) -> dict[str, float]:
    mus, variance = np.log(cell.gm), np.log(cell.gsd) ** 2
    am = np.exp(mus + variance / 2).mean()
    found = {
        "am": am,
        "x95": quantile(cell, 0.95),
        "gm": np.exp(mus.mean()),
        "gsd": np.exp(np.sqrt(variance + mus.var())),
        "sd": np.sqrt(np.exp(2 * mus + 2 * variance).mean() - am**2),
        "am_ucl": am,
        "utl": quantile(cell, content),
    }
    return {name: float(value) for name, value in found.items()}


def draw(cell: Cell, replicates: int, rng: np.random.Generator) -> Iterator[tuple[Array, Samples]]:
    """Yield batches of true values, and of the samples as they are reported."""
    sizes = np.unique(rng.integers(cell.n[0], cell.n[-1] + 1, replicates), return_counts=True)
    for n, total in zip(*sizes, strict=True):
        step = int(np.clip(2**19 // n, 1, 1000))
        for start in range(0, total, step):
            shape = min(step, total - start), n
            values = rng.choice(cell.gm, shape) * cell.gsd ** rng.standard_normal(shape)
            if cell.random:  # the lowest values are censored, at a limit just above them
                share = rng.uniform(cell.censoring[0], cell.censoring[1], (shape[0], 1))
                k = np.minimum(np.round(share * n).astype(int), n - 1)
                edges = np.pad(np.sort(values), ((0, 0), (1, 0)))
                limits = rng.uniform(*(np.take_along_axis(edges, k + i, 1) for i in (0, 1)))
            else:
                percentiles = cell.censoring[0] * np.array(cell.limits)
                limits = rng.choice(quantile(cell, percentiles), shape)
            yield values, Samples.censoring(values, limits)


def by_classical(name: str, samples: Samples, design: Design, seed: int) -> Found:
    options, kind = Options(np.random.default_rng(seed)), methods.METHODS[name].interval
    found, limits = methods.run(name, samples, options), intervals.Intervals()
    wanted = tuple(metric for metric in METRICS if metric in design.metrics)
    if kind == "profile" and kind in design.intervals:
        mle = methods.run("mle", samples)
        limits = intervals.profile_likelihood(samples, mle, design.prob, wanted or ("am",))
    elif kind == "own profile" and "profile" in design.intervals:
        limits = intervals.own_profile(name, samples, found, design.prob, wanted)
    elif kind == "bootstrap" and kind in design.intervals:
        limits = intervals.bootstrap(name, samples, options, design.prob, seed)
    elif "cox" in design.intervals:
        limits = intervals.cox(name, samples, found, design.prob)
    none = np.full(len(samples), np.nan)
    values = found.values | {"am_ucl": limits.upper.get("am_ucl", none)}
    values["utl"] = intervals.tolerance_limit(name, samples, found, design.content, design.prob)[0]
    return {
        m: np.array([values[m], limits.lower.get(m, none), limits.upper.get(m, none)])
        for m in design.metrics
    }


def posterior(samples: Samples, density: Density, request: Request) -> dict[str, Array]:
    """`answer_samples`, working once on samples that are alike, as those with no detects are."""
    bounds, back = np.unique(np.hstack([samples.lower, samples.upper]), axis=0, return_inverse=True)
    found = answer_samples(bounds[:, : samples.n], bounds[:, samples.n :], density, request)
    return {name: values[..., back.ravel()] for name, values in found.items()}


def by_bayes(name: str, samples: Samples, density: Density, design: Design) -> dict[str, Found]:
    bases = {"am_ucl": "am"} | ({"utl": "x95"} if design.content == 0.95 else {})
    asked = {bases.get(metric, metric) for metric in design.metrics}
    points = tuple(point for point in ("harmonic", "q35") if f"{name}_{point}" in design.methods)
    request = Request(design.prob, tuple(metric for metric in METRICS if metric in asked), points)
    logs, found = posterior(samples, density, request), {}
    for metric in design.metrics:
        if metric in METRICS or metric in bases:
            order = [ONE_SIDED] * 3 if metric in bases else [MEDIAN, LOWER, UPPER]
            found[metric] = lognormal.exp(logs[bases.get(metric, metric)][order])
    both = {name: found} if name != "bayes" or name in design.methods else {}
    for point in points:
        both[f"{name}_{point}"] = {
            metric: np.array([lognormal.exp(point_of(logs, metric, point)), *values[1:]])
            for metric, values in found.items()
            if metric in METRICS
        }
    return both


def run_cell(cell: Cell, design: Design) -> list[scoring.Row]:
    """Score every method on the same samples. The seed depends on the cell alone."""
    rng = np.random.default_rng([design.seed, int(digest(asdict(cell)), 16)])
    by_default = {"bayes", "bayes_harmonic", "bayes_q35"} & set(design.methods)
    priors: dict[str, object] = {"bayes": "expostats"} if by_default else {}
    priors |= {f"bayes_{name}": prior for name, prior in design.priors.items()}
    densities = {name: Density.of(from_table(prior), None, None) for name, prior in priors.items()}
    classical = [name for name in design.methods if name in methods.METHODS]
    batches, complete, empty = [], [], []
    for values, samples in draw(cell, design.replicates, rng):
        seed = int(rng.integers(2**31))
        batch = {name: by_classical(name, samples, design, seed) for name in classical}
        for name, density in densities.items():
            batch |= by_bayes(name, samples, density, design)
        batches.append(batch)
        with np.errstate(all="ignore"):  # a sample of one has no SD
            complete.append(describe(values).values)
        empty.append(samples.left.all(1))
    found = {
        name: {metric: np.hstack([batch[name][metric] for batch in batches]) for metric in metrics}
        for name, metrics in batches[0].items()
    }
    uncensored = {metric: np.hstack([part[metric] for part in complete]) for metric in complete[0]}
    true = truth(cell, design.content)
    scores = scoring.score(found, true, uncensored, np.hstack(empty), design.reference)
    return [cell.keys | row for row in scores]
