import pytest

import bayescensor as bc
from tests.helpers import results, said
from tests.priors.kinds import KINDS


@pytest.mark.parametrize("prior", KINDS.values(), ids=KINDS)
def test_both_engines_agree_with_clean_diagnostics(prior):
    fit = bc.fit(results("<1 <1 2.5 4 <1 9", unit="mg/m3"), prior=prior)
    assert fit.diagnostics["gap_to_integral"] < 4
    assert fit.diagnostics["divergences"] == 0
    assert not said(fit, "sampler")
