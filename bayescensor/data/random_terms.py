"""The random intercepts of a formula: `(1|worker)`, `(1|site:worker)` and `(1|site/worker)`."""

import re

from bayescensor.errors import InputError, listing

_NAME = r"`[^`]*`|[^\s`|():/+*~][^`|():/+*~]*"
_TERM = re.compile(r"\s*\(\s*1\s*\|\s*((?:`[^`]*`|[^`|()+*])+)\)\s*")


def _summands(text: str) -> list[str]:
    parts, depth = [""], 0
    for piece in re.findall(r"`[^`]*`|.", text, re.DOTALL):
        depth += (piece == "(") - (piece == ")")
        if piece == "+" and depth == 0:
            parts.append("")
        else:
            parts[-1] += piece
    return parts


def _groupings(text: str) -> list[list[str]]:
    """A colon joins columns, and a slash also keeps the outer one as a term of its own."""
    found, columns = [], []
    for name, joint in re.findall(rf"\s*({_NAME})\s*([:/]?)", text):
        columns.append(name.strip().strip("`"))
        if joint != ":":
            found.append(list(columns))
    return found


def split(formula: str) -> tuple[str, list[list[str]]]:
    """The formula without its random intercepts, and the columns whose levels make each one.

    >>> split("year + (1|site/worker)")
    ('year ', [['site'], ['site', 'worker']])
    """
    if not isinstance(formula, str) or "|" not in formula:
        return formula, []
    fixed, random = [], []
    for part in _summands(formula.rpartition("~")[2]):
        if (match := _TERM.fullmatch(part)) and match[1].strip()[-1:] not in ":/":
            random += _groupings(match[1])
        elif "|" in re.sub("`[^`]*`", "", part):
            raise InputError(
                f"The formula has {listing([part.strip()])}. A random term is an intercept that is "
                "added to the rest, as in year + (1|worker). Slopes cannot be random."
            )
        else:
            fixed.append(part)
    return "+".join(fixed) or "1", random
