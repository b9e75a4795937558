"""The single-group model as ordinary PyMC, for people to inspect and extend."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescensor.bayes.models import likelihood
from bayescensor.bayes.models.shared import hull_of, piece_logp
from bayescensor.data.censored import CensoredData
from bayescensor.lognormal import log_metric
from bayescensor.priors.pieces import ANYWHERE, SIGMA_LIMITS, Piece


def _row_logp(value: Any, mu: Any, sigma: Any, half_width: Any, side: Any, detected: Any) -> Any:
    return pt.switch(
        detected,
        likelihood.detects(1, value, 0, mu, sigma),
        likelihood.censored(value, half_width, side, mu, sigma),
    )


def _row_draws(mu: Any, sigma: Any, *rows: Any, rng: Any = None, size: Any = None) -> Any:
    return rng.normal(mu, sigma, size)


def observe(name: str, data: CensoredData, mu: Any, sigma: Any) -> Any:
    """One observed variable for all four kinds of row."""
    rows = likelihood.encode(*data.log_bounds())
    return pm.CustomDist(
        name,
        mu,
        sigma,
        rows["half_width"],
        rows["side"],
        data.detected.astype("int8"),
        logp=_row_logp,
        random=_row_draws,
        observed=rows["point"],
        dims="row",
    )


def _named_distributions(piece: Piece) -> tuple[Any, Any] | None:
    """The common priors as PyMC's own distributions, which can also be drawn from."""
    located = piece.located
    spread = [term for term in piece.terms if term not in located]
    simple = all(term.kernel == "normal" and term.power == 1 for term in piece.terms)
    usual = [term.variable for term in spread] == ["log_sigma"] and piece.jacobian == 0
    usual = usual and piece.sigma == SIGMA_LIMITS
    flat = not spread and piece.jacobian == 1
    if not simple or piece.earlier or piece.x95 != ANYWHERE or not (usual or flat):
        return None
    if len(located) != (piece.mu == ANYWHERE):
        return None
    if usual:
        sigma = pm.LogNormal("sigma", spread[0].centre, spread[0].scale)
    else:
        sigma = pm.Uniform("sigma", *piece.sigma)
    if not located:
        return pm.Uniform("mu", *piece.mu), sigma
    term = located[0]
    return pm.Normal("mu", term.centre - log_metric(term.variable, 0, sigma), term.scale), sigma


def _as_potential(pieces: list[Piece]) -> tuple[Any, Any]:
    mu_ends, sigma_ends = hull_of(pieces, "mu"), hull_of(pieces, "sigma")
    bounded = np.isfinite(mu_ends).all()
    hull = Piece(mu=mu_ends if bounded else ANYWHERE, sigma=sigma_ends)
    mu = pm.Uniform("mu", *mu_ends) if bounded else pm.Flat("mu")
    sigma = pm.HalfFlat("sigma") if sigma_ends == SIGMA_LIMITS else pm.Uniform("sigma", *sigma_ends)
    parts = pt.stack([piece_logp(piece, hull, mu, sigma) for piece in pieces])
    pm.Potential("prior", pt.logsumexp(parts) - pt.log(sigma))
    return mu, sigma


def build(data: CensoredData, pieces: list[Piece]) -> Any:
    with pm.Model(coords={"row": np.arange(len(data))}) as model:
        named = _named_distributions(pieces[0]) if len(pieces) == 1 else None
        mu, sigma = named or _as_potential(pieces)
        for metric in ("am", "x95"):
            pm.Deterministic(f"log_{metric}", log_metric(metric, mu, sigma))
        observe("log_y", data, mu, sigma)
    return model
