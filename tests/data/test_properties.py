import contextlib
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayescensor as bc
from bayescensor import files


@pytest.mark.parametrize(
    ("typed", "meant"),
    {
        "< 0.5": "<0.5", "<=0.5": "<0.5", "≤ 0,5": "<0.5", ">2400": ">2400", "[2-5]": "[2-5]",
        "ND": "<9", "bdl": "<9", "<LOD": "<9", "n.d.": "<9", "ND (0.5)": "<0.5", "nd<0.5": "<0.5",
        "0.5 U": "<0.5", "0.5u": "<0.5", "0.8 J": "0.8", " 1E-3 ": "0.001", "<2.5e+1": "<25",
        "[1e-3-5e-3]": "[0.001-0.005]", "[0-2]": "<2", "\u00a0<\u00a01": "<1", "0": "<9",
    }.items(),
)  # fmt: skip
def test_notation_as_typed(typed, meant):
    assert bc.CensoredData.from_strings([typed], limit=9).to_strings() == [meant]


PARTS = [
    "<",
    ">",
    "=",
    "[",
    "]",
    "(",
    ")",
    "-",
    ".",
    ",",
    " ",
    "e",
    "ND",
    "U",
    "J",
    "0",
    "1",
    "25",
    "999",
    "mg/L",
    "≤",
    '"',
]
cells = st.one_of(st.lists(st.sampled_from(PARTS), max_size=6).map("".join), st.text(max_size=6))
positive = st.floats(1e-90, 1e90)
bounds = st.one_of(
    positive.map(lambda x: (x, x)),
    positive.map(lambda x: (0.0, x)),
    positive.map(lambda x: (x, np.inf)),
    st.tuples(positive, positive).map(sorted),
)


def assert_valid(data, rows=None):
    assert ((data.lower >= 0) & (data.lower <= data.upper) & (data.upper > 0)).all()
    assert rows in (None, data.counts()["rows"])


@given(st.lists(cells, min_size=1, max_size=6))
def test_any_text_is_read_or_refused(texts):
    with contextlib.suppress(bc.InputError):
        assert_valid(bc.CensoredData.from_strings(texts, skip_unusable=True), len(texts))


HEADINGS = [
    "result",
    "value",
    "qualifier",
    "censored",
    "unit",
    "RL",
    "lower",
    "upper",
    "x",
    "D_x",
    "xCen",
    "",
    "analyte",
]


@given(
    st.lists(st.sampled_from(HEADINGS), min_size=1, max_size=4),
    st.lists(st.lists(cells, max_size=4), max_size=6),
    st.sampled_from(",;\t"),
)
def test_any_table_is_read_or_refused(headings, rows, delimiter):
    text = "\n".join(delimiter.join(line) for line in [headings, *rows])
    with contextlib.suppress(bc.InputError):
        assert_valid(bc.read(io.BytesIO(text.encode(errors="replace")), skip_unusable=True))


@given(st.binary(max_size=60))
def test_any_bytes_are_read_or_refused(raw):
    with contextlib.suppress(bc.InputError):
        assert_valid(bc.read(io.BytesIO(raw)))


@given(
    st.lists(
        st.tuples(bounds, st.sampled_from(["a", "007", "NA", "=1+1", "-x", 'b,"c"', "é"])),
        min_size=1,
        max_size=8,
    )
)
def test_what_is_written_reads_back(rows):
    ends, labels = zip(*rows, strict=True)
    data = bc.CensoredData.from_bounds(*zip(*ends, strict=True))
    text = files.to_csv(pd.DataFrame({"site": labels, "result": data.to_strings()}))
    back = bc.read(io.StringIO(text))
    assert np.array_equal([back.lower, back.upper], np.array(ends).T)
    assert list(back.columns["site"]) == list(labels)
