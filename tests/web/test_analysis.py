"""What the page makes of an analysis, with no browser."""

import pandas as pd

import bayescensor as bc
from bayescensor.web.analysis import Analysis
from bayescensor.web.cards import cards
from tests.helpers import integrate


def results():
    columns = {"result (mg/m3)": [1, 2, 4, 3, 5, 9], "task": ["", "", "", "a", "a", "a"]}
    return bc.read(pd.DataFrame(columns))


def test_a_downloaded_prior_has_its_own_unit_or_else_that_of_the_results():
    for stated, expected in ((None, "mg/m3"), ("ug/m3", "ug/m3")):
        prior = bc.priors.from_ranges(gm=(1, 5), unit=stated)
        assert Analysis(None, {}, prior, None, results()).prior_with_unit().unit == expected


def test_a_group_with_a_blank_label_has_a_title():
    assert [card.group for card in cards(integrate(results(), by="task"))] == ["(no label)", "a"]
    assert [card.group for card in cards(integrate(results()))] == [""]
