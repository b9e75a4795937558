"""Laboratory notation: `<0.5`, `ND (0.5)`, `0.5 U`, `[2-5]`, and the codes in flag columns."""

import re
import unicodedata
from enum import IntEnum
from typing import NamedTuple

from bayescensor.data import units
from bayescensor.data.numbers import NUMBER, AmbiguousNumber, to_float

NAN = float("nan")


class Says(IntEnum):
    """What a cell or a flag says about a result."""

    NOTHING = 0
    DETECT = 1
    BELOW = 2
    ABOVE = 3
    BETWEEN = 4
    REJECTED = 5
    UNMEASURED = 6
    UNREADABLE = 7
    AMBIGUOUS = 8


class Cell(NamedTuple):
    says: Says
    number: float = NAN
    second: float = NAN
    unit: str = ""


_LIMIT = r"(?:lod|loq|lloq|llod|lor|ld|lq|[mi]?dl|m?rl|[pmes]?ql|(?:\w+ )?limit(?: of \w+)?)"
_BELOW = (
    r"\*?(?:n[./]?d\.?|non[- ]?detect(?:ed|able)?|(?:not|none) detected(?: at .* limit)?|undetected"
    rf"|bdl|bql|bpql|brl|bld|blq|blod|bloq|bmdl|(?:<=?|below|less than|present <) ?{_LIMIT}"
    r"|(?:present )?below [\w /-]+ (?:limit|level)|below detection)"
)
_ABOVE = rf"\*?(?:tntc|(?:present )?above (?:\w+ )+(?:limit|range)|(?:present )?> ?{_LIMIT})"
_MISSING = (
    r"|-+|\.|n[./]?a\.?|#n/a|nan|<na>|null|none|missing|ns|nr|nt|nm|no (?:sample|data|result)"
    r"|not (?:reported|analy[sz]ed|sampled|measured|tested)|unable to measure"
)
_WORDS = {
    Says.NOTHING: re.compile(_MISSING),
    Says.BELOW: re.compile(_BELOW + "|u|uj"),
    Says.ABOVE: re.compile(_ABOVE),
    Says.REJECTED: re.compile(r"r|rejected|void(?:ed)?|invalid|systematic contamination"),
    Says.UNMEASURED: re.compile(
        r"\*?present|trace|detected not quantified|between inst detect and quant limit"
    ),
}
_SIGNS = {"<": Says.BELOW, "less than": Says.BELOW, ">": Says.ABOVE, "greater than": Says.ABOVE}
_SINGLE = re.compile(
    rf"(?P<word>{_BELOW}|{_ABOVE}|uj?|j)?[ (\[@:=]*(?:at )?"
    rf"(?P<sign>=?[<>]=?|less than|greater than)? ?(?P<number>{NUMBER})[ )\]]*(?P<rest>.*)"
)
_RANGE = re.compile(rf"[\[(]? ?({NUMBER}) ?(?:-|to|;|, ) ?({NUMBER}) ?[\])]? ?(.*)")
_SPELLINGS = str.maketrans({"≤": "<=", "≦": "<=", "⩽": "<=", "≥": ">=", "≧": ">=", "’": "'"})
_SPELLINGS |= dict.fromkeys(map(ord, "−–—‐‑"), "-") | dict.fromkeys(map(ord, "\u200b\ufeff"), "")
# Letters that leave a result a detect: estimated, diluted, found in the blank, held too long...
# K, L and M are absent because laboratories use them in opposite senses.
_HARMLESS = set("jbdehnpqxastivyzcf*+-=")


def tidy(text: str) -> str:
    """Fold spaces and typographic variants, keeping the case."""
    if not text.isascii():
        # A raised exponent must stay one: NFKC alone would turn ten cubed into 103.
        text = re.sub(r"(?<=\d)(?=[⁻⁰¹²³⁴-⁹])(?<![⁰¹²³⁴-⁹])", "^", text)
        text = unicodedata.normalize("NFKC", text).translate(_SPELLINGS)
    return " ".join(text.split())


def _word(text: str) -> Says | None:
    return next((says for says, pattern in _WORDS.items() if pattern.fullmatch(text)), None)


def qualifier(text: str) -> Says:
    """What a laboratory qualifier such as U, J or R says."""
    text = tidy(text).lower()
    if len(text) > 80:
        return Says.UNREADABLE
    if text.rstrip("=") in _SIGNS:
        return _SIGNS[text.rstrip("=")]
    if text in ("lod", "loq", "mdl", "lt", "censored"):
        return Says.BELOW
    if text in ("val", "est", "estimated", "detect", "detected", "det", "ok"):
        return Says.DETECT
    if text in ("blk", "blank"):
        return Says.REJECTED
    if (word := _word(text)) is not None:
        return word
    if len(parts := re.findall(r"[^\s,;/|]+", text)) > 1:
        return max(map(qualifier, parts))
    letters = set(text)
    if len(text) > 3 or text in ("n", "y", "t", "f", "no", "yes") or letters - _HARMLESS - {*"ur<"}:
        return Says.UNREADABLE
    return Says.REJECTED if "r" in letters else Says.BELOW if letters & {*"u<"} else Says.DETECT


def _suffix(rest: str) -> tuple[Says, str]:
    """Split what follows a number into a qualifier and a unit."""
    head, _, tail = rest.rpartition(" ")
    if head and units.is_unit(head) and (says := qualifier(tail.strip("()"))) != Says.UNREADABLE:
        return says, head
    if units.is_unit(rest):
        return Says.NOTHING, rest
    if rest.lower() in ("e", "e-", "e+", "x", "-", "+"):  # a number cut short
        return Says.UNREADABLE, ""
    return qualifier(rest.strip("()[]")), ""


def _parse(original: str, decimal: str | None) -> Cell:
    text = original.lower()
    if len(text) > 80 or len(text) != len(original):
        return Cell(Says.UNREADABLE)
    if (word := _word(text)) is not None:
        return Cell(word)
    if match := _RANGE.fullmatch(text):
        unit = original[match.start(3) :]
        if unit and not units.is_unit(unit):
            return Cell(Says.UNREADABLE)
        return Cell(Says.BETWEEN, to_float(match[1], decimal), to_float(match[2], decimal), unit)
    match = _SINGLE.fullmatch(text)
    if not match or text[0] in "([@:=":
        return Cell(Says.UNREADABLE)
    after, unit = _suffix(original[match.start("rest") :])
    said = {after, qualifier(match["word"] or ""), qualifier((match["sign"] or "").strip("="))}
    if {Says.BELOW, Says.ABOVE} <= said:
        return Cell(Says.UNREADABLE)
    return Cell(max(Says.DETECT, *said), to_float(match["number"], decimal), NAN, unit)


def parse(text: str, decimal: str | None = None) -> Cell:
    """Read one cell.

    >>> parse("ND (0.5)")[:2], parse("[1e-3-5e-3]")[1:3]
    ((<Says.BELOW: 2>, 0.5), (0.001, 0.005))
    """
    try:
        return _parse(tidy(text), decimal)
    except AmbiguousNumber:
        return Cell(Says.AMBIGUOUS)
    except ValueError:
        return Cell(Says.UNREADABLE)


def truth(text: str) -> bool | None:
    """The value of a yes-or-no flag, or None if it is neither."""
    text = tidy(text).lower()
    if re.fullmatch(r"1([.,]0+)?|true|t|yes|y|wahr|vrai|verdadero|ja|oui", text):
        return True
    if re.fullmatch(r"0([.,]0+)?|false|f|no|n|falsch|faux|falso|nein|non", text):
        return False
    return None


def spell(lower: float, upper: float) -> str:
    """Write bounds as notation that reads back exactly."""
    low, high = (repr(float(bound)).removesuffix(".0") for bound in (lower, upper))
    if lower == upper:
        return low
    return f"<{high}" if lower == 0 else f">{low}" if high == "inf" else f"[{low}-{high}]"
