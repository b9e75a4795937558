"""One spelling for a piece's density, however it was stated."""

from dataclasses import replace

import numpy as np

from bayescensor.priors.pieces import Piece, Term


def _product(terms: list[Term]) -> Term:
    """Normal terms in one variable, as the one normal that their product is."""
    precisions = [term.power / term.scale**2 for term in terms]
    centre = np.average([term.centre for term in terms], weights=precisions)
    return replace(terms[0], centre=float(centre), scale=sum(precisions) ** -0.5, power=1.0)


def standard_form(piece: Piece) -> Piece:
    """The same density up to a constant, with one term of each kind."""
    normals: dict[tuple[str, float], list[Term]] = {}
    others: dict[Term, float] = {}
    exponent = piece.jacobian  # of the factor sigma^exponent
    for term in piece.terms:
        if term.kernel == "normal" and not term.relative:
            normals.setdefault((term.variable, term.link), []).append(term)
        elif (term.variable, term.kernel) == ("log_sigma", "linear"):
            exponent += term.power
        else:
            shape = replace(term, power=1.0)
            others[shape] = others.get(shape, 0.0) + term.power
    merged = {key: _product(terms) for key, terms in normals.items()}
    if spread := merged.get(("log_sigma", 0)):  # a power of sigma only moves that normal
        merged["log_sigma", 0] = replace(spread, centre=spread.centre + exponent * spread.scale**2)
        exponent = 0.0
    terms = [*merged.values(), *(replace(shape, power=power) for shape, power in others.items())]
    terms.sort(key=lambda term: (term.variable, term.kernel, term.centre))
    return replace(piece, terms=tuple(terms), jacobian=exponent, log_weight=0.0)
