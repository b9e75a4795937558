"""What several test files share."""

import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import bayescensor as bc
from bayescensor.cli import app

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


def write(folder, text, name="lab.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(text.encode(encoding))
    return path


def cli(*arguments, input=None):
    """Run a command in this process."""
    return CliRunner().invoke(app, list(map(str, arguments)), input=input, catch_exceptions=False)


def cli_json(*arguments, input=None):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    done = cli(*arguments, "--format", "json", input=input)
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout, parse_constant=refuse)


def integrate(data, **options):
    return bc.fit(data, engine="quadrature", **{"checks": False} | options)


def said(result, words):
    return any(words in warning for warning in result.warnings)


def as_in_webexpo(name, oel):
    """WebExpo's priors, which have no no-detects rule."""
    if name == "uninformative":
        mu = {"family": "uniform", "lower": np.log(oel) - 20, "upper": np.log(oel) + 20}
        sigma = {"family": "uniform", "lower": 0, "upper": 2.3}
        return bc.priors.from_distributions(mu=mu, sigma=sigma)
    return bc.priors.from_bands([0.2] * 5, oel=oel) if name == "riskband" else "webexpo"
