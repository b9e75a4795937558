"""Power priors: earlier or surrogate evidence, counted at a weight."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from bayescensor import lognormal
from bayescensor.data.censored import as_data
from bayescensor.errors import InputError, finite, whole
from bayescensor.lognormal import Array, Sufficient
from bayescensor.priors.defaults import expostats
from bayescensor.priors.judgements import metric_value
from bayescensor.priors.pieces import Piece
from bayescensor.priors.prior import About, Context, Prior
from bayescensor.text import counted


def reported_logs(lower: Array, upper: Array) -> Array:
    """The log of each value or limit; for an interval, the middle of its logs."""
    low, high = lognormal.log(lower), np.log(upper)
    return np.where(
        lower == 0, high, np.where(np.isinf(upper), low, low / 2 + np.minimum(high, 1e3) / 2)
    )


def _power_prior(
    kind: str,
    arguments: dict[str, Any],
    what: str,
    evidence: Sufficient,
    logs: Array,
    weight: float,
    base: Prior | None,
) -> Prior:
    if not 0 < finite("The weight", weight) <= 1:
        raise InputError(
            f"The weight is {weight:g}. Give a number above 0 and at most 1: at 0.5, each earlier "
            "result counts as half a new one."
        )
    if base is not None and not isinstance(base, Prior):
        raise InputError(f"The base is {base!r}. Give a prior, such as priors.uninformative().")

    def build(context: Context) -> list[Piece]:
        earlier = Piece(earlier=evidence.weighted(weight)).shifted(context.offset)
        # The default prior is centred as it would be for the joined data.
        joined = replace(context, logs=np.concatenate([context.logs, logs + context.offset]))
        return [piece.times(earlier) for piece in (base or expostats())._pieces(joined)]

    arguments = arguments | {"weight": float(weight)} | ({"base": base} if base else {})
    return Prior(kind, arguments, f"{what} at weight {weight:g}, on {base or 'expostats'}", build)


def from_data(
    results: Any, *, weight: float = 1.0, base: Prior | None = None, **about: Unpack[About]
) -> Prior:
    """A power prior: `base` (by default `expostats`) times the earlier likelihood to `weight`.

    `results` is `CensoredData`, or anything that makes it. At weight 1, fitting with this prior
    equals fitting the joined data.
    """
    data = as_data(results)
    _, lower, upper = next(data.grouped(None).batches(1))
    if data.unit and about.get("unit") not in (None, data.unit):
        raise InputError(
            f"The earlier results are in {data.unit!r}, not {about['unit']!r}. Leave out the unit."
        )
    prior = _power_prior(
        "data",
        {"results": data.to_strings()},
        counted(len(data), "earlier result"),
        Sufficient.of(lognormal.log(lower), np.log(upper)),
        reported_logs(data.lower, data.upper),
        weight,
        base,
    )
    return prior._about({**about, "unit": data.unit or about.get("unit")})


def from_summary(
    *,
    gm: float,
    gsd: float,
    n: int,
    weight: float = 1.0,
    base: Prior | None = None,
    **about: Unpack[About],
) -> Prior:
    """A power prior from a published GM, GSD and sample size, taken as n detects."""
    gm, gsd, n = metric_value("gm", gm), metric_value("gsd", gsd), whole("n", n, 2)
    evidence = replace(
        Sufficient.empty(),
        detects=np.array([float(n)]),
        mean=np.log([gm]),
        squares=(n - 1) * np.log([gsd]) ** 2,
    )
    what = f"{n} earlier results with GM {gm:g} and GSD {gsd:g}"
    arguments = {"gm": gm, "gsd": gsd, "n": n}
    return _power_prior("summary", arguments, what, evidence, np.log([gm]), weight, base)._about(
        about
    )


def from_fit(fit: Any, *, weight: float = 1.0, **about: Unpack[About]) -> Prior:
    """The posterior of a single-group fit, or of its saved file, with its data at `weight`."""
    if not hasattr(fit, "settings"):
        from bayescensor.bayes.storage import load

        fit = load(fit)
    if "engine" not in fit.settings or fit.settings["by"]:
        raise InputError(
            "A prior comes from the fit of one group. Pick one with fit.group(label); "
            "for a reconstruction, use its new_group_prior method."
        )
    return from_data(fit.data, weight=weight, base=fit.prior, **about)
