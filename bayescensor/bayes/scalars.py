"""The scalars of each model that convergence is judged by, from (chain, draw, ...) values."""

from bayescensor.bayes.draws import Values, of_surrogate
from bayescensor.bayes.problems import RegressionProblem
from bayescensor.lognormal import Array, log_metric


def with_log_metrics(values: Values) -> Values:
    """mu and sigma, with the logs of the AM and X95, whose own means can be infinite."""
    mu, sigma = values["mu"], values["sigma"]
    logs = {f"log_{metric}": log_metric(metric, mu, sigma) for metric in ("am", "x95")}
    return {"mu": mu, "sigma": sigma} | logs


def of_workers(values: Values) -> Values:
    return {name: values[name] for name in ("mu", "sigma_between", "sigma_within")}


def of_pool(values: Values, factors: list[str]) -> Values:
    found = {name: values[name] for name in ("typical_mu", "typical_sigma")}
    for name in ("sd_mu", "sd_log_sigma"):
        for index, term in enumerate([*factors, "(cell)"]):
            found[f"{name}[{term}]"] = values[name][..., index]
    return found


def of_formula(values: Values, problem: RegressionProblem) -> Values:
    """Those of a regression or of a pool's formula, with its random terms and any surrogate."""
    found = {term: values["coefficients"][..., index] for index, term in enumerate(problem.terms)}
    found |= {} if problem.in_a_pool else {"sigma": values["sigma"]}
    for index, term in enumerate(problem.random):
        found[f"sd[{term.name}]"] = values["random_sd"][..., index]
    if problem.surrogate:
        own = of_formula(of_surrogate(values), problem.surrogate.problem)
        found |= {f"surrogate: {name}": draws for name, draws in own.items()}
    return found


def of_trend(values: Values, change: Array) -> Values:
    found = {"log_change": values["coefficients"] @ change, "sigma": values["sigma"]}
    names = ("sd_smooth", "sd_season")[: values["smooth_sd"].shape[-1]]
    return found | {name: values["smooth_sd"][..., index] for index, name in enumerate(names)}
