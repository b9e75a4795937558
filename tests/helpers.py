"""What several test files share."""

import json
from pathlib import Path

import numpy as np
import pytest

import bayescensor as bc

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"


def shared(*parts):
    path = SHARED.joinpath(*parts)
    if not path.exists():
        pytest.skip("the reference material beside the checkout is absent")
    return path


def reference(name):
    return json.loads(shared("reference", f"{name}.json").read_text())


def reference_data(name):
    return bc.read(shared("reference", "datasets", f"{name}.csv"))


def results(text, **options):
    return bc.CensoredData.from_strings(text.split(), **options)


def censor(values, limits, **options):
    return bc.CensoredData.from_flags(np.maximum(values, limits), values < limits, **options)


def row(rows, metric, method=None, group=None):
    chosen = rows[rows.metric == metric]
    if method is not None:
        chosen = chosen[chosen.method == method]
    if group is not None:
        chosen = chosen[chosen.group == group]
    assert len(chosen) == 1, chosen
    return chosen.iloc[0]


def triple(rows, metric, method=None, group=None):
    """The lower limit, estimate and upper limit."""
    return row(rows, metric, method, group)[["lower", "estimate", "upper"]].to_numpy(float)
