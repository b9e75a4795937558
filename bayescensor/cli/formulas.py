"""The flags that go with a formula."""

import re
from typing import Any

from bayescensor.cli.options import Given
from bayescensor.cli.streams import by_name, number

TERMS = "effect effect_sd random_sd surrogate surrogate_prior"


def points(given: Given) -> list[dict[str, str]]:
    # A comma starts a new pair only if an equals sign follows, so a level may hold commas.
    return [
        by_name("--at", re.split(r",(?=[^,]*=)", text), "depth=10,zone=a")
        for text in given.get("at", [])
    ]


def term_options(given: Given) -> dict[str, Any]:
    effects = {
        term: [number("--effect", end) for end in ends.split(",")]
        for term, ends in by_name("--effect", given.get("effect", []), "depth=0.9,1.1").items()
    }
    return given.pick(TERMS.removeprefix("effect ")) | {"effects": effects}
