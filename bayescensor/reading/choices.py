"""What the user has said about a file."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bayescensor.data import notation
from bayescensor.data.notation import Says
from bayescensor.errors import InputError, one_of
from bayescensor.reading.roles import Flag

MEANINGS = {"detect": Says.DETECT, "below": Says.BELOW, "above": Says.ABOVE, "skip": Says.REJECTED}
NEGATIVE = "negative"


def as_number(code: str) -> float | None:
    try:
        return float(code.replace(",", ".")) if code[-1:].isdigit() else None
    except ValueError:
        return None


class UserCodes:
    """The meanings given with --code. Case is forgiven, and 1.0 is the code 1."""

    def __init__(self, given: Mapping[str, str] | None = None) -> None:
        if not isinstance(given, Mapping | None):
            raise InputError(f"code is {given!r}. Give a dictionary, such as {{'K': 'below'}}.")
        self.meanings: dict[str, Says] = {}
        for code, meaning in (given or {}).items():
            name = one_of(f"meaning for the code {code!r}:", meaning, MEANINGS)
            self.meanings[notation.tidy(str(code))] = MEANINGS[name]
        self.negative = self.meanings.pop(NEGATIVE, None)
        self.empty = self.meanings.pop("", None)
        self.numbers = {
            number: says
            for code, says in self.meanings.items()
            if (number := as_number(code)) is not None
        }
        self._folded = {code.casefold(): says for code, says in self.meanings.items()}

    def get(self, text: str) -> Says | None:
        if not self.meanings:
            return None
        text = notation.tidy(text)
        if (number := as_number(text)) is not None:
            return self.numbers.get(number)
        return self.meanings.get(text, self._folded.get(text.casefold()))


@dataclass(frozen=True)
class Choices:
    """The options of `read`, with columns under their real headings."""

    layout: str | None = None
    value: str | None = None
    lower: str | None = None
    upper: str | None = None
    flags: tuple[Flag, ...] = ()
    codes: UserCodes = field(default_factory=UserCodes)
    limit: notation.Cell | None = None
    limit_column: str | None = None
    unit: str | None = None
    unit_column: str | None = None
    volume: str | None = None
    count: str | None = None
    by: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    as_given: bool = False  # from a constructor: every row is a result, and every column a label

    @property
    def has_limit(self) -> bool:
        return self.limit is not None or self.limit_column is not None

    @property
    def labels(self) -> set[str]:
        """The columns that the user has shown to be labels, by grouping or filtering on them."""
        return {*self.by, *self.where}
