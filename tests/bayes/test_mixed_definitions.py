"""The tuned form of the mixed models equals their PyMC definitions."""

import numpy as np
import pandas as pd
import pytest

import bayescensor as bc
from bayescensor.analyses.reconstruct import layout
from bayescensor.analyses.reconstruct.model import Pool
from bayescensor.analyses.regress import variables
from bayescensor.analyses.regress.problem import problem_of
from bayescensor.analyses.regress.terms import Terms
from bayescensor.bayes.models.pooled import pooled
from bayescensor.bayes.models.regression import regression
from bayescensor.bayes.sampling.tuned import mixed
from tests.bayes.test_definitions import assert_equal_densities, logs_of, settings
from tests.priors.kinds import KINDS

FRAME = pd.DataFrame(
    {
        "result": ["<1", "2.5", "[1-3]", "4", ">6", "<2", "3.1", "1.4", "<1", "5", "", "<2"],
        "thc": ["<2", "6", "3", "[5-9]", ">20", "", "7", "<3", "2.5", "11", "<2", "4"],
        "job": list("aabbab") * 2,
        "year": [2000] * 4 + [2001] * 4 + [2004] * 4,
        "worker": list("uvw") * 4,
        "shift": list("ndddddddnddd"),
        "minutes": 100 + 30.0 * np.arange(12),
    }
)
DATA = bc.read(FRAME, value="result", unit="mg/m3")
TERMS = {"effects": {}, "effect_sd": 5, "random_sd": 1.5}


@pytest.mark.parametrize(
    ("formula", "prior"),
    [
        ("shift + minutes + (1|job/worker)", "expostats"),
        ("log(thc) + minutes + (1|worker)", "robust"),
        ("log(thc)", "ranges"),
    ],
)
def test_regression(formula, prior):
    terms = Terms.of(DATA, formula, surrogate="thc" if "thc" in formula else None)
    problem, _ = problem_of(DATA, terms, settings(KINDS[prior], **TERMS))
    assert len(problem.bare.log_limit) == ("shift" in formula)
    form, finish, _ = mixed.form(problem)

    def to_definition(values):
        found = finish(values)
        return found | variables.of_regression(found, problem).values

    assert_equal_densities(form, lambda: regression(problem, logs_of(DATA)), to_definition)


@pytest.mark.parametrize("formula", ["minutes + (1|worker) + (1|shift)", "log(thc)"])
def test_reconstruction(formula):
    by, surrogate = ["job", "year"], "thc" if "thc" in formula else None
    terms = Terms.of(DATA, formula, None, surrogate, by)
    matrix = layout.of_matrix(
        DATA, DATA.grouped(by), terms, layout.Request("measured", "year", {}, False, None)
    )
    chosen = settings(
        KINDS["expostats"], **TERMS, gm_spread=0.8, gsd_spread=0.3, positions=matrix.ordered
    )
    model = Pool(DATA, terms, matrix.cells, chosen)
    form, finish, _ = mixed.form(model.problem)
    assert_equal_densities(
        form,
        lambda: pooled(model.problem, logs_of(DATA)),
        lambda values: model.free_variables(finish(values)).values,
    )
