"""The one form that every prior is reduced to, and that both engines evaluate.

A prior is a sum of pieces. A piece is a smooth density over (mu, ln sigma) on a convex region,
log-concave in mu. Steps and mixtures therefore never occur inside a piece.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from bayescensor.lognormal import Z95, Array, Sufficient, log_metric

Range = tuple[float, float]
ANYWHERE: Range = (-np.inf, np.inf)
SIGMA_LIMITS: Range = (1e-6, 1e3)  # no prior reaches beyond these
LOCATIONS = ("gm", "am", "x95")


@dataclass(frozen=True)
class Term:
    """One factor of a density: a kernel of (variable - centre) / scale, raised to a power."""

    variable: str  # the log of a metric, "log_sigma" or "inverse_sigma"
    kernel: str  # "normal", "logistic", "student_t" or "linear"
    centre: float = 0.0
    scale: float = 1.0
    power: float = 1.0
    df: float = 1.0

    def _z(self, mu: Any, sigma: Any, xp: Any) -> Any:
        if self.variable == "log_sigma":
            x = xp.log(sigma)
        else:
            x = (
                1 / sigma
                if self.variable == "inverse_sigma"
                else log_metric(self.variable, mu, sigma)
            )
        return (x - self.centre) / self.scale

    def log_density(self, mu: Any, sigma: Any, xp: Any = np) -> Any:
        """`xp` is NumPy or `pytensor.tensor`."""
        z = self._z(mu, sigma, xp)
        if self.kernel == "normal":
            return -0.5 * self.power * z**2
        if self.kernel == "logistic":
            return -self.power * (xp.abs(z) + 2 * xp.log1p(xp.exp(-xp.abs(z))))
        if self.kernel == "student_t":
            return -self.power * (self.df + 1) / 2 * xp.log1p(z**2 / self.df)
        return self.power * z

    def slopes(self, mu: Array, sigma: Array) -> tuple[Any, Any]:
        """For a log-concave term in mu: the first derivative, and minus the second."""
        z = self._z(mu, sigma, np)
        pull, bend = {"normal": (-z, 1.0), "linear": (1.0, 0.0)}.get(self.kernel) or (
            -np.tanh(z / 2),
            (1 - np.tanh(z / 2) ** 2) / 2,
        )
        return self.power * pull / self.scale, self.power * bend / self.scale**2


def _overlap(one: Range, other: Range) -> Range:
    return max(one[0], other[0]), min(one[1], other[1])


@dataclass(frozen=True)
class Piece:
    terms: tuple[Term, ...] = ()
    mu: Range = ANYWHERE
    x95: Range = ANYWHERE  # bounds on ln X95
    sigma: Range = SIGMA_LIMITS
    jacobian: float = 0.0  # 1 where the terms are a density of sigma, not of its log
    earlier: Sufficient | None = None  # weighted data whose likelihood is a factor
    log_weight: float = 0.0
    floating: bool = False  # centred on each group's own data

    def log_density(self, mu: Any, sigma: Any, xp: Any = np) -> Any:
        """Inside the region, and without the earlier data."""
        total = self.log_weight + self.jacobian * xp.log(sigma)
        for term in self.terms:
            total = total + term.log_density(mu, sigma, xp)
        return total

    @property
    def located(self) -> list[Term]:
        return [term for term in self.terms if term.variable in LOCATIONS]

    def mu_range(self, sigma: Any, xp: Any = np) -> tuple[Any, Any]:
        return (
            xp.maximum(self.mu[0], self.x95[0] - Z95 * sigma),
            xp.minimum(self.mu[1], self.x95[1] - Z95 * sigma),
        )

    @property
    def sigma_range(self) -> Range:
        """Where the region is not empty."""
        reach = (self.x95[0] - self.mu[1]) / Z95, (self.x95[1] - self.mu[0]) / Z95
        return _overlap(_overlap(self.sigma, SIGMA_LIMITS), reach)

    @property
    def is_empty(self) -> bool:
        return any(high - low < 1e-9 for low, high in (self.mu, self.x95, self.sigma_range))

    def shifted(self, offset: float) -> "Piece":
        """The same belief about results multiplied by exp(offset)."""
        return replace(
            self,
            terms=tuple(
                replace(term, centre=term.centre + offset) if term.variable in LOCATIONS else term
                for term in self.terms
            ),
            mu=(self.mu[0] + offset, self.mu[1] + offset),
            x95=(self.x95[0] + offset, self.x95[1] + offset),
            earlier=self.earlier and self.earlier.standardised(-offset),
        )

    def times(self, other: "Piece") -> "Piece":
        earlier = self.earlier or other.earlier
        if self.earlier and other.earlier:
            earlier = self.earlier.joined(other.earlier)
        return Piece(
            self.terms + other.terms,
            _overlap(self.mu, other.mu),
            _overlap(self.x95, other.x95),
            _overlap(self.sigma, other.sigma),
            self.jacobian + other.jacobian,
            earlier,
            self.log_weight + other.log_weight,
        )

    def raised(self, power: float) -> "Piece":
        return replace(
            self,
            terms=tuple(replace(term, power=term.power * power) for term in self.terms),
            jacobian=self.jacobian * power,
            earlier=self.earlier and self.earlier.weighted(power),
            log_weight=self.log_weight * power,
        )

    def weighted(self, log_factor: float) -> "Piece":
        return replace(self, log_weight=self.log_weight + log_factor)

    def log_concave(self) -> list["Piece"]:
        """Write a Student t in mu as the scale mixture of normals that it is."""
        term = next((term for term in self.located if term.kernel == "student_t"), None)
        if term is None:
            return [self]
        rest = tuple(other for other in self.terms if other is not term)
        # (1 + z^2/df)^-shape is the integral of exp(-p (1 + z^2/df)) p^shape / Gamma over ln p.
        shape = term.power * (term.df + 1) / 2
        step = min(0.8, 0.9 / np.sqrt(shape))
        precisions = shape * np.exp(step * np.arange(-30, 9))
        weights = shape * np.log(precisions) - precisions - special.gammaln(shape) + np.log(step)
        return [
            replace(
                self.weighted(weight),
                terms=(*rest, Term(term.variable, "normal", term.centre, float(scale))),
            )
            for scale, weight in zip(
                term.scale * np.sqrt(term.df / (2 * precisions)), weights, strict=True
            )
            if weight > weights.max() - 32
        ]
