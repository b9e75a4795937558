"""Dividing an outline into the answer, which comes first everywhere, and the detail after it."""

from typing import NamedTuple

from bayescensor.classical.analysis import ClassicalResult
from bayescensor.priors.prior import Prior
from bayescensor.report import headline, sentences
from bayescensor.report.headline import Number
from bayescensor.report.outline.common import Outline
from bayescensor.report.shown import WithData

_MOST_SENTENCES = 3


class Front(NamedTuple):
    answer: list[str]
    numbers: list[Number]
    basis: list[str]  # the data and the prior
    later: list[str]  # the rest of the lead
    closing: list[str]


def front_of(result: WithData | Prior, outline: Outline) -> Front:
    """An outline with no verdict answers with the first sentences of its lead."""
    about_data = [] if isinstance(result, Prior) else sentences.source(result)
    basis = [text for text in outline.lead if text in about_data]
    basis += [text for text in outline.closing if text.startswith("Prior")]
    closing = [text for text in outline.closing if text not in basis]
    lead = [text for text in outline.lead if text not in about_data]
    numbers = list(outline.numbers)
    if not numbers and isinstance(result, ClassicalResult):
        method, numbers = headline.of_first_method(result.summary(), result.data.unit)
        lead = [*method, *lead]
    if outline.verdict:
        return Front(list(outline.verdict), numbers, basis, lead, closing)
    return Front(lead[:_MOST_SENTENCES], numbers, basis, lead[_MOST_SENTENCES:], closing)
