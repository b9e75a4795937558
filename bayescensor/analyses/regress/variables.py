"""A formula's draws under the names of its PyMC definition, and the labels of their axes."""

from collections.abc import Callable

from bayescensor.bayes.draws import Trace, Values, of_surrogate
from bayescensor.bayes.problems import RegressionProblem


def axes(problem: RegressionProblem) -> Trace:
    """With no draws, but their `dims` and `coords`."""
    name = "coefficient" if problem.in_a_pool else "term"
    dims, coords = {"coefficients": [name]}, {name: problem.terms}
    if problem.random:
        dims |= {"random_sd": ["random_term"], "random_effect": ["random_level"]}
        coords["random_term"] = [term.name for term in problem.random]
        coords["random_level"] = [f"{t.name}={level}" for t in problem.random for level in t.levels]
    if problem.surrogate:
        dims |= {f"surrogate_{name}": own for name, own in dims.items()}
        dims |= {"surrogate_coefficients": ["surrogate_term"], "surrogate_hidden": ["hidden_row"]}
        coords["surrogate_term"] = problem.surrogate.problem.terms
    return Trace({}, {}, dims, coords)


def of_terms(values: Values, problem: RegressionProblem) -> Trace:
    """The free variables of `models.terms`."""
    drawn, dims, coords, first = {}, {}, {}, 0
    if len(problem.terms) > 1:
        drawn["effects"] = values["coefficients"][..., 1:]
        dims["effects"], coords["effect"] = ["effect"], problem.terms[1:]
    for r, term in enumerate(problem.random):
        drawn["random_sd"], dims["random_sd"] = values["random_sd"], ["random_term"]
        coords["random_term"] = [each.name for each in problem.random]
        effects = values["random_effect"][..., first : first + len(term.levels)]
        drawn[f"random_{r}"] = effects / values["random_sd"][..., [r]]
        dims[f"random_{r}"], coords[f"random_level_{r}"] = [f"random_level_{r}"], term.levels
        first += len(term.levels)
    if "hidden" in values:
        drawn["hidden"], dims["hidden"] = values["hidden"], ["hidden_row"]
    return Trace(drawn, dims=dims, coords=coords)


def of_both(
    values: Values, problem: RegressionProblem, own: Callable[[Values, RegressionProblem], Trace]
) -> Trace:
    """`own` and `of_terms`, for the results and for any surrogate."""
    found = own(values, problem) | of_terms(values, problem)
    if problem.surrogate:
        found |= of_both(of_surrogate(values), problem.surrogate.problem, own).within("surrogate")
    return found


def of_regression(values: Values, problem: RegressionProblem) -> Trace:
    def own(values: Values, problem: RegressionProblem) -> Trace:
        return Trace({"mu": values["coefficients"] @ problem.means, "sigma": values["sigma"]})

    return of_both(values, problem, own)
