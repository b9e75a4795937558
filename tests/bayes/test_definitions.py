"""The PyMC definitions: equal to the tuned forms, and usable as PyMC and ArviZ users would."""

import numpy as np
import pytest
from scipy import special, stats

import bayescensor as bc
from bayescensor.analyses import trend
from bayescensor.analyses.fit import workers
from bayescensor.analyses.reconstruct.model import Pool
from bayescensor.analyses.regress.problem import problem_of
from bayescensor.analyses.regress.terms import Terms
from bayescensor.bayes.density import Density
from bayescensor.bayes.models import assembly
from bayescensor.bayes.models.between_workers import between_workers
from bayescensor.bayes.models.pooled import pooled as pooled_definition
from bayescensor.bayes.models.regression import regression
from bayescensor.bayes.models.single_group import single_group
from bayescensor.bayes.models.trend import trend as trend_definition
from bayescensor.bayes.sampling import compiling, nuts
from bayescensor.bayes.sampling.backend import pytensor
from bayescensor.bayes.sampling.tuned import mixed, one_group
from bayescensor.lognormal import Sufficient, reported_logs
from bayescensor.priors.stored import to_table
from bayescensor.silence import quiet
from tests.bayes import slow_integral as slow
from tests.helpers import ROOT, censor, integrate, results, triple
from tests.priors.kinds import KINDS

with quiet():
    import arviz as az
    import pymc as pm

PLAIN = pytensor.compile.Mode("py", None)  # slow to run, but with nothing to compile
COLUMNS = {
    "job": list("abc") * 4,
    "site": list("xxxyyyxxxyyy"),
    "year": 2000 + 0.83 * np.arange(12),
}
ROWS = results("<1 2.5 [1-3] 4 >6 <2 3.1 1.4 <1 5 2.2 <2", columns=COLUMNS, unit="mg/m3")
NO_DETECTS = results("<1 <2 <1.5 " * 4, columns=COLUMNS, unit="mg/m3")
BRANCHES = {name: (ROWS, prior) for name, prior in KINDS.items()} | {
    f"no detects, {name}": (NO_DETECTS, KINDS[name])
    for name in ("expostats", "empirical", "uninformative", "gsd alone")
}
# The other kinds differ from one of these in their numbers alone.
SHAPES = (
    "expostats",
    "empirical",
    "uninformative",
    "x95",
    "bands",
    "data",
    "bounded",
    "distributions",
    "robust",
    "archive",
)
DISTINCT = {
    name: BRANCHES[name] for name in (*SHAPES, "no detects, expostats", "no detects, gsd alone")
}
every_kind = pytest.mark.parametrize(("data", "prior"), BRANCHES.values(), ids=BRANCHES)
every_branch = pytest.mark.parametrize(("data", "prior"), DISTINCT.values(), ids=DISTINCT)


def settings(prior, **more):
    return {"prior": to_table(prior), "oel": None, "no_detects_rule": True} | more


def logs_of(data):
    return reported_logs(data.lower, data.upper)


def evaluator(form):
    """The tuned form's log density and parameters, as a function of one flat point."""
    inputs, density, parameters = compiling.graph(form)
    density_at, parameters_at = (
        pytensor.function(inputs, outputs, PLAIN, on_unused_input="ignore")
        for outputs in (density, list(parameters.values()))
    )
    given, free = compiling.inputs_of(form), len(list(compiling.leaves(form.start)))
    ends = np.cumsum([part.size for part in given[:free]])

    def evaluate(point, density=True):
        parts = [
            p.reshape(like.shape)
            for p, like in zip(np.split(point, ends[:-1]), given, strict=False)
        ]
        value = density and density_at(*parts, *given[free:])
        found = parameters_at(*parts, *given[free:])
        return value, dict(zip(parameters, (v.copy() for v in found), strict=True))

    return evaluate, ends[-1]


def density_of(model):
    """The definition's log density of its free variables, and those as one unconstrained vector."""
    natural = [rv.type() for rv in model.free_RVs]
    replace = dict(zip(model.free_RVs, natural, strict=True))
    free = []
    for rv, value in replace.items():
        transform = model.rvs_to_transforms[rv]
        free.append(transform.forward(value, *rv.owner.inputs) if transform else value)
    forward = pytensor.function(
        natural, pytensor.graph.clone_replace(free, replace), PLAIN, on_unused_input="ignore"
    )
    logp = pytensor.function(model.value_vars, model.logp(), PLAIN, on_unused_input="ignore")

    def evaluate(values, density=True):
        free = forward(*(values[rv.name] for rv in model.free_RVs))
        return density and logp(*free), np.concatenate([np.ravel(part) for part in free])

    return evaluate


def assert_equal_densities(form, definition, to_definition):
    """Tuned = definition + ln |Jacobian| + a constant, with the Jacobian by finite differences."""
    (tuned, size), defined = evaluator(form), density_of(assembly.alone(definition))
    rng, gaps = np.random.default_rng(0), []

    def parameters_at(point):
        return tuned(point, density=False)[1]

    for point in rng.normal(0, 0.4, (3, size)):
        density, values = tuned(point)
        logp, here = defined(to_definition(values))
        moved = [
            defined(to_definition(parameters_at(point + step)), density=False)[1]
            for step in 1e-6 * np.eye(size)
        ]
        gaps.append(density - logp - np.linalg.slogdet((np.array(moved) - here) / 1e-6)[1])
    assert np.isfinite(gaps).all()
    assert np.ptp(gaps) < 1e-3


@every_kind
def test_single_group(data, prior):
    """Each piece has its own map, so each piece's share of the tuned density is checked."""
    pieces = Density.of(prior, data, None).for_group(data.lower, data.upper)
    form = one_group.form(Sufficient.of_results(data.lower, data.upper), pieces, 0.5, 0.8)
    tuned, _ = evaluator(form)
    model = assembly.alone(lambda: single_group(data, pieces, logs_of(data)))
    logp = pytensor.function(model.value_vars, model.logp(jacobian=False), PLAIN)
    defined, gaps = density_of(model), []
    for point in np.random.default_rng(0).normal(0, 0.7, (5, 2)):
        density, values = tuned(point)
        assert density == pytest.approx(special.logsumexp(values["log_share"]))
        here, *moved = (
            np.array([np.atleast_1d(tuned(point + step)[1][name]) for name in ("mu", "sigma")])
            for step in ([0, 0], [1e-6, 0], [0, 1e-6])
        )
        for index, (mu, sigma) in enumerate(here.T):
            jacobian = np.linalg.det([(other - here)[:, index] / 1e-6 for other in moved])
            own = np.atleast_1d(values["log_share"])[index] - np.log(abs(jacobian))
            # The definition sums the pieces at this point; take this piece's part of it.
            parts = [piece_density(piece, mu, sigma) for piece in pieces]
            cuts = np.array([end for piece in pieces for end in piece.x95])
            if np.abs(mu + slow.Z95 * sigma - cuts).min() > 0.12:  # clear of the rounded steps
                whole = logp(*defined({"mu": mu, "sigma": sigma})[1])
                gaps.append(own - whole - special.log_softmax(parts)[index])
    assert len(gaps) >= 5
    assert np.ptp(gaps) < 1e-3


def piece_density(piece, mu, sigma):
    low, high = piece.mu_range(sigma)
    return piece.log_density(mu, sigma) if low <= mu <= high else -np.inf


@pytest.mark.parametrize(
    ("name", "widen"),
    [*((name, False) for name in DISTINCT), ("expostats", True), ("uninformative", True)],
)
def test_between_workers(name, widen):
    data, prior = DISTINCT[name]
    problem = workers.problem_of(data, settings(prior, worker="job"), widen=widen)
    form, finish, _ = mixed.form(problem)

    def to_definition(values):
        v = finish(values)
        sigma = np.hypot(v["sigma_between"], v["sigma_within"])
        effect = (v["worker_mu"] - v["mu"]) / v["sigma_between"]
        return v | {"sigma": sigma, "rho": (v["sigma_between"] / sigma) ** 2, "effect": effect}

    assert_equal_densities(form, lambda: between_workers(problem, logs_of(data)), to_definition)


def test_the_workers_priors_are_webexpos():
    point = {"mu": 0.3, "sigma_between": 0.5, "sigma_within": 0.8, "effect": np.zeros(3)}
    other = point | {"sigma_between": 1.1, "sigma_within": 0.4}
    informed = [
        stats.lognorm(p**-0.5, scale=np.exp(m)) for m, p in ((-0.8786, 1.634), (-0.4106, 1.9002))
    ]
    for kind, laws in (
        ("expostats", informed),
        ("uninformative", [stats.uniform(0.095, 2.205)] * 2),
    ):
        problem = workers.problem_of(ROWS, settings(KINDS[kind], worker="job"))
        model = assembly.alone(lambda problem=problem: between_workers(problem, logs_of(ROWS)))
        for name, law in zip(("sigma_between", "sigma_within"), laws, strict=True):
            for values in (point, other):
                found = pm.logp(model[name], values[name]).eval(mode=PLAIN)
                assert found == pytest.approx(law.logpdf(values[name]))


@every_branch
def test_pooled(data, prior):
    cells = data.grouped(["job", "site"])
    model = Pool(data, None, cells, settings(prior, gm_spread=0.8, gsd_spread=0.3))
    form, finish, _ = mixed.form(model.problem)
    assert_equal_densities(
        form,
        lambda: pooled_definition(model.problem, logs_of(data)),
        lambda values: model.free_variables(finish(values)).values,
    )


@every_branch
def test_regression(data, prior):
    chosen = settings(prior, effects={"year": [0.8, 1.1]}, effect_sd=5)
    problem, _ = problem_of(data, Terms.of(data, "job + year"), chosen)
    assert len(problem.bare.log_limit) == (0 if data is ROWS else 3)
    form, finish, _ = mixed.form(problem)

    def to_definition(values):
        beta = finish(values)["coefficients"]
        return {"mu": problem.x.mean(0) @ beta, "sigma": values["sigma"], "effects": beta[1:]}

    assert_equal_densities(form, lambda: regression(problem, logs_of(data)), to_definition)


@every_branch
def test_trend(data, prior):
    chosen = settings(prior, knots=4, season=prior.kind == "expostats", smooth_sd=0.7)
    problem = trend.problem_of(data, COLUMNS["year"], chosen)
    form, finish, _ = mixed.form(problem)

    def to_definition(values):
        values = finish(values)
        beta = values["coefficients"]
        wiggles = beta[2:] / values["smooth_sd"][problem.smooth]
        return values | {"mu": problem.x.mean(0) @ beta, "slope": beta[1], "wiggles": wiggles}

    assert_equal_densities(form, lambda: trend_definition(problem, logs_of(data)), to_definition)


def test_the_machine_code_equals_the_graph():
    problem = workers.problem_of(ROWS, settings(KINDS["expostats"], worker="job"))
    form, *_ = mixed.form(problem)
    (tuned, size), call = evaluator(form), nuts.Sampler.of(form).call
    point = np.random.default_rng(0).normal(size=size)
    value, gradient, *_ = call.at(point)
    assert value == pytest.approx(tuned(point)[0])
    slopes = [(tuned(point + step)[0] - value) / 1e-6 for step in 1e-6 * np.eye(size)]
    assert gradient == pytest.approx(slopes, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("prior", KINDS.values(), ids=KINDS)
def test_prior_predictive_sampling_follows_the_prior(prior):
    # `feedback` sees no data, so `empirical` must have no limit to lean towards.
    data = results("2 3 5") if prior.kind == "empirical" else ROWS
    with quiet():
        model = bc.build_model(data, prior=prior, oel=20)
        drawn = pm.sample_prior_predictive(
            500, model=model, random_seed=1, compile_kwargs={"mode": "FAST_COMPILE"}
        )
    assert drawn.prior_predictive["log_y"].shape == (1, 500, len(data))
    exact = prior.feedback(oel=20).summary()
    for metric, name in (("gm", "mu"), ("gsd", "sigma"), ("x95", "log_x95")):
        shares = (drawn.prior[name].values.reshape(-1, 1) < np.log(triple(exact, metric))).mean(0)
        p = np.array([0.05, 0.5, 0.95])
        assert (np.abs(shares - p) < 4 * np.sqrt(p * (1 - p) / 500)).all(), metric


@pytest.mark.parametrize("name", ["fit", "workers", "reconstruction", "regression", "trend"])
def test_a_loaded_result_gives_its_model_and_saves_for_loo(name, tmp_path):
    result = bc.load(ROOT / f"tests/frozen/{name}-1.nc")
    model = result.to_pymc()
    assert sum(model.rvs_to_values[rv].data.size for rv in model.observed_RVs) == len(result.data)
    assert not model.potentials
    with quiet():
        opened = az.from_netcdf(result.save(tmp_path / "again.nc"))
        theirs, ours = (az.loo(found, pointwise=True) for found in (opened, result.to_arviz()))
    assert theirs.pareto_k.values == pytest.approx(ours.pareto_k.values)


def assert_predicts_from_the_posterior(result):
    inference, model = result.to_arviz(), result.to_pymc()
    posterior = inference["posterior"].isel(chain=[0], draw=slice(3))
    assert {variable.name for variable in model.free_RVs} <= set(posterior.data_vars)
    # Whatever PyMC drew afresh would move the rows' means off those of the result itself.
    with quiet():
        with model:
            means = [rv.owner.inputs[2] for rv in model.observed_RVs if "surrogate" not in rv.name]
            for index, mean in enumerate(means):
                pm.Deterministic(f"mean_{index}", mean + np.zeros(1))
        drawn = pm.sample_posterior_predictive(
            posterior.to_dataset() if hasattr(posterior, "children") else posterior,
            model,
            var_names=[f"mean_{index}" for index in range(len(means))],
            progressbar=False,
            compile_kwargs={"mode": "FAST_COMPILE"},
        )["posterior_predictive"]
    values = {name: draws[:1, :3] for name, draws in result.trace.values.items()}
    for index in range(len(means)):
        rows = np.flatnonzero(result.separate_parts().codes == index)
        found, expected = np.broadcast_arrays(
            drawn[f"mean_{index}"].values, result.row_parameters(values, rows)[0]
        )
        assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", ["fit", "workers", "reconstruction", "regression", "trend"])
def test_pymc_predicts_from_a_results_own_draws(name):
    assert_predicts_from_the_posterior(bc.load(ROOT / f"tests/frozen/{name}-1.nc"))


def test_pymc_predicts_from_the_draws_of_separate_groups():
    assert_predicts_from_the_posterior(integrate(ROWS, by="job", draws=10))
    assert_predicts_from_the_posterior(bc.fit(ROWS, by="site", worker="job", draws=10, tune=100))


def test_groups_stand_side_by_side():
    model = integrate(ROWS, by=["job", "site"]).to_pymc()
    assert model.coords["group"][0] == "a / x"
    assert {"mu", "sigma", "group_5::mu", "group_5::log_y"} < set(model.named_vars)


def test_a_true_model_looks_right_in_predictive_checks():
    data = censor(np.random.default_rng(3).lognormal(0, 1, 400), 1.5)
    inference = integrate(data, draws=500).to_arviz()
    observed = inference.observed_data["log_y"].values
    replicated = inference.posterior_predictive["log_y"].values
    assert (observed[~data.detected] < np.log(1.5)).all()
    assert stats.ks_2samp(observed, replicated[:, ::25].ravel()).pvalue > 0.01
    with quiet():
        pit = (
            az.loo_pit(inference, y="log_y")
            if hasattr(az, "plot_ppc")
            else az.loo_pit(inference)["log_y"]
        )
    assert stats.kstest(np.ravel(pit), "uniform").pvalue > 0.01
