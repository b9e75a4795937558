"""A unit that a heading only mentions."""

import pandas as pd
import pytest

import bayescensor as bc


def table(heading):
    return pd.DataFrame({"sample": list("abc"), heading: ["0.12", "<0.05", "0.3"]})


@pytest.mark.parametrize("heading", ["mg/m3", "mg/m³", "mg_m3", "mg/m3 lead", "Lead (mg/m3, TWA)"])
def test_it_is_converted(heading):
    assert bc.read(table(heading), unit="ug/m3").upper.tolist() == [120, 50, 300]


def test_one_that_cannot_be_converted_is_named():
    data = bc.read(table("ppm"), unit="mg/kg")
    assert data.upper.tolist() == [0.12, 0.05, 0.3]
    assert any("mentions 'ppm'" in note for note in data.notes)


def test_a_given_limit_is_quoted_in_the_unit_that_it_took():
    data = bc.read(pd.DataFrame({"result (ug/m3)": ["ND", "300"]}), limit=0.1, unit="mg/m3")
    assert any("became <0.1 ug/m3" in note for note in data.notes)
