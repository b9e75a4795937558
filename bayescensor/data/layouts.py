"""The layouts that are recognised: which column plays which role, and what its codes mean."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from bayescensor.data import notation
from bayescensor.data.headings import RESULT_NAMES, key
from bayescensor.data.notation import Says
from bayescensor.data.table import Table
from bayescensor.errors import InputError, listing, one_of

Codes = Callable[[str], Says]


def _yes_or_no(text: str, yes: Says, no: Says) -> Says:
    answer = notation.truth(text)
    if answer is None:
        return Says.DETECT if text.lower() in ("d", "uncensored") else notation.qualifier(text)
    return yes if answer else no


def censored_flag(text: str) -> Says:
    sides = {"left": Says.BELOW, "right": Says.ABOVE, "none": Says.DETECT}
    return sides.get(text.lower()) or _yes_or_no(text, Says.BELOW, Says.DETECT)


def detected_flag(text: str) -> Says:
    return _yes_or_no(text, Says.DETECT, Says.BELOW)


def _nwis_remark(text: str) -> Says:
    below, above, present = Says.BELOW, Says.ABOVE, Says.UNMEASURED
    special = {"<": below, "U": below, "R": below, ">": above, "M": present, "N": present}
    plain = text.upper() in ("", "NA", "E", "A", "S", "V")
    return Says.NOTHING if plain else special.get(text.upper(), Says.UNREADABLE)


def _portal_qualifier(text: str) -> Says:
    """The portal has hundreds of codes; its condition column carries the censoring."""
    codes = set(re.split(r"[\s;,]+", text.upper()))
    if codes & {"R", "REJECTED"}:
        return Says.REJECTED
    return Says.BELOW if codes & {"U", "UJ", "BRL", "BQL"} else Says.NOTHING


def _portal_condition(text: str) -> Says:
    failed = text.lower() in ("not reported", "unable to measure")
    return Says.REJECTED if failed else notation.qualifier(text)


@dataclass(frozen=True)
class Roles:
    """The columns that hold one analyte's results."""

    layout: str
    value: str | None = None
    lower: str | None = None
    upper: str | None = None
    flags: Mapping[str, Codes] = field(default_factory=dict)
    limits: tuple[tuple[str, str | None], ...] = ()  # each with its unit column, best first
    unit: str | None = None
    value_is_limit: bool = False  # a non-detect's number is its limit, whatever other columns say
    fill_divisor: float = 1.0  # a non-detect's number is its limit divided by this

    @property
    def name(self) -> str:
        return self.value or self.lower or ""

    def with_limit(self, column: str) -> "Roles":
        return replace(self, limits=((column, dict(self.limits).get(column)),))

    def described(self) -> dict[str, str]:
        """Each column in use, with its role."""
        senses: dict[Codes, str] = {censored_flag: "censored", detected_flag: "detected"}
        roles: dict[str | None, str] = {
            self.value: "value",
            self.lower: "lower",
            self.upper: "upper",
        }
        roles |= {name: senses.get(codes, "qualifier") for name, codes in self.flags.items()}
        roles |= {name: "limit" for name, _ in self.limits}
        roles[self.unit] = "unit"
        return {name: role for name, role in roles.items() if name}


def named(table: Table, pattern: str) -> list[str]:
    """The columns whose reduced heading matches."""
    return [name for name in table.names if re.fullmatch(pattern, key(re.sub(r" #\d+$", "", name)))]


def _first(table: Table, pattern: str) -> str | None:
    return next(iter(named(table, pattern)), None)


_UNITS = r"(?:result|value|conc|res|concentration|reported)?(?:units?|uom)(?:ofmeasure(?:ment)?)?"
_LIMITS = (  # the reporting limit first: it is what a non-detect is reported against
    r"(?:m?rl|lor|reporting(?:detection)?(?:limit|level)|limit|limitofreporting)",
    r"(?:res)?(?:l?lod|m?dl|(?:method)?detectionlimit|limitofdetection)",
    r"(?:res)?(?:l?loq|pql|ql|quanti\w+limit|limitofquanti\w+)",
)
_CENSORED = (
    r"(?:is)?(?:left)?cen(?:s|sored|sor|soring)?|(?:is)?(?:nd|nondetect(?:ed|s)?|notdetected|bdl|"
    r"blq|blod|bloq|lessthan|(?:below|lt|under)(?:lod|loq|dl|rl|mdl|limit|detection(?:limit)?))"
)
_DETECTED = r"(?:is)?detect(?:ed|s|ion)?|above(?:lod|loq|dl|rl|limit)"
_QUALIFIER = (
    r"(?:lab|laboratory|validator|interpreted|result|data|final)?"
    r"(?:qualifiers?|quals?|q|remarks?|prefix|operator|sign|modifier)(?:code|cd)?|restype"
)
_UNCLEAR = r"(?:lab|result|data|qc|lod|loq|dl)?(?:flags?|indicator|ind)|status|event|observed|code"
_NOT_RESULTS = (
    r".*(?:id|date|time|year|number|limit)|no|n|x?index|column1|unnamed0|seqn|sample|well|worker|"
    r"group|site|station|job|period|month|day|depth|duration|oel"
)


def _portal(layout: str, *names: str) -> Callable[[Table], Iterator[Roles]]:
    def find(table: Table) -> Iterator[Roles]:
        value, unit, condition, qualifier, status = (_first(table, name) for name in names[:5])
        codes = {condition: _portal_condition, qualifier: _portal_qualifier}
        flags = {name: read for name, read in (codes | {status: _portal_qualifier}).items() if name}
        limits = [
            (limit, _first(table, names[6] + slot))
            for slot in ("", "a", "b")
            if (limit := _first(table, names[5] + slot))
        ]
        if value:
            yield Roles(layout, value, flags=flags, limits=tuple(limits), unit=unit)

    return find


def _nwis(table: Table) -> Iterator[Roles]:
    value, remark = _first(table, "resultva"), _first(table, "remarkcd")
    if value and remark:
        flags: dict[str, Codes] = {remark: _nwis_remark}
        if review := _first(table, "dqicd"):
            flags[review] = lambda code: Says.REJECTED if code in ("Q", "X") else Says.NOTHING
        limits = tuple((name, None) for name in named(table, "rptlevva"))
        yield Roles("nwis_remark", value, flags=flags, limits=limits, value_is_limit=True)


def _nhanes(table: Table) -> Iterator[Roles]:
    flags = named(table, r"(?:ur|lb)[dx]\w+lc")
    for value in named(table, r"(?:ur|lb)[dx]\w+(?<!lc)") if flags else ():
        stems = (key(value)[3:], key(value)[3:].removesuffix("si"), key(value)[4:])
        flag = next((name for stem in stems for name in flags if key(name)[3:-2] == stem), None)
        if flag:
            codes = {flag: censored_flag}
            yield Roles("nhanes_xpt", value, flags=codes, value_is_limit=True, fill_divisor=2**0.5)


def _proucl(table: Table) -> Iterator[Roles]:
    for flag in table.names:
        if flag[:2].lower() == "d_":
            for value in named(table, re.escape(key(flag[2:]))):
                yield Roles("proucl", value, flags={flag: detected_flag}, value_is_limit=True)


def _nada(table: Table) -> Iterator[Roles]:
    for flag in named(table, r".+cen"):
        if not _is_yes_or_no(table, flag):
            continue
        stem = re.escape(key(flag)[:-3])
        others = [name for name in named(table, stem + ".*") if _holds_results(table, name)]
        for value in named(table, stem) or [name for name in others if name != flag]:
            yield Roles("nada", value, flags={flag: censored_flag}, value_is_limit=True)


def _bounds(table: Table) -> Iterator[Roles]:
    ends = {"lo": "hi", "low": "high", "lower": "upper", "lb": "ub", "left": "right"}
    for low, high in ends.items():
        for lower in named(table, rf".*{low}(?:bound)?|{low}.*"):
            before, _, after = key(lower).rpartition(low)
            for upper in named(table, re.escape(before + high + after)):
                # Beside a result column, a bare pair is its confidence limits or the assay's range.
                if not named(table, RESULT_NAMES) or not (before or after.replace("bound", "")):
                    yield Roles("lo_hi", lower=lower, upper=upper)


LAYOUTS: dict[str, Callable[[Table], Iterator[Roles]]] = {
    "wqp_legacy": _portal(
        "wqp_legacy",
        "resultmeasurevalue",
        "resultmeasuremeasureunitcode",
        "resultdetectionconditiontext",
        "measurequalifiercode",
        "resultstatusidentifier",
        "detectionquantitationlimitmeasuremeasurevalue",
        "detectionquantitationlimitmeasuremeasureunitcode",
    ),
    "wqp_wqx3": _portal(
        "wqp_wqx3",
        "resultmeasure",
        "resultmeasureunit",
        "resultresultdetectioncondition",
        "resultmeasurequalifiercode",
        "resultmeasurestatusidentifier",
        "detectionlimitmeasure",
        "detectionlimitmeasureunit",
    ),
    "nwis_remark": _nwis,
    "nhanes_xpt": _nhanes,
    "proucl": _proucl,
    "nada": _nada,
    "lo_hi": _bounds,
}


def _is_yes_or_no(table: Table, name: str) -> bool:
    texts = [text for text in table.sample(name) if notation.qualifier(text) != Says.NOTHING]
    return bool(texts) and all(notation.truth(text) is not None for text in texts)


def _said(table: Table, name: str) -> list[notation.Cell]:
    return [notation.parse(text, ".") for text in table.sample(name)]


def _holds_results(table: Table, name: str) -> bool:
    cells = [cell for cell in _said(table, name) if cell.says != Says.NOTHING]
    numbers = sum(cell.number == cell.number for cell in cells)
    ranges = sum(cell.says == Says.BETWEEN and cell.second < cell.number for cell in cells)
    return numbers > sum(cell.says == Says.UNREADABLE for cell in cells) and not ranges


def _holds_qualifiers(table: Table, name: str) -> bool:
    texts = table.sample(name)
    said = [notation.qualifier(text) for text in texts]
    # Group labels can be single letters too, so a bare U is not enough without a telling heading.
    telling = any(
        says in (Says.BELOW, Says.ABOVE) and (len(text) > 1 or not text.isalpha())
        for text, says in zip(texts, said, strict=True)
    )
    usual = {text.upper() for text in texts} <= {"U", "J", "UJ", "R", "B", "E"} and "U" in texts
    return (telling and Says.UNREADABLE not in said) or usual


def _result_columns(table: Table) -> list[str]:
    if len(table.names) == 1:
        return table.names
    if found := named(table, RESULT_NAMES):
        return found
    aside = named(table, "|".join([*_LIMITS, _CENSORED, _DETECTED, _UNCLEAR, _NOT_RESULTS]))
    numeric = [name for name in table.names if _holds_results(table, name)]
    censored = [
        name
        for name in numeric
        if any(cell.says in (Says.BELOW, Says.ABOVE) for cell in _said(table, name))
        and name not in named(table, "|".join(_LIMITS))
    ]
    plain = [
        name
        for name in numeric
        if (name not in aside or name == "column 1") and not _is_yes_or_no(table, name)
    ]
    if len(censored) == 1 and (others := [name for name in plain if name != censored[0]]):
        table.notes.append(
            f"Read {censored[0]!r}, the only column with censored results. "
            f"To read another ({listing(others, 4)}), give --value."
        )
    return censored or plain


def _beside(table: Table, value: str, pattern: str) -> list[str]:
    """Columns in a role for this analyte: those that carry its name, else the general ones."""
    stem = re.escape(re.sub(r"(?<=.)(?:result|value|conc|concentration)$", "", key(value)))
    own = named(table, rf"{stem}(?:{pattern})(?:flag|ind)?|(?:{pattern}){stem}")
    general = named(table, rf"(?:{pattern})(?:flag|ind|indicator|yn)?")
    repeated = [name for name in general if re.search(r" #\d+$", name)]
    if repeated and not own:  # one such column after each analyte
        later = [name for name in general if table.names.index(name) > table.names.index(value)]
        general = later[:1]
    return [name for name in own or general if name != value]


def _flags_beside(table: Table, value: str) -> dict[str, Codes]:
    flags: dict[str, Codes] = dict.fromkeys(_beside(table, value, _CENSORED), censored_flag)
    flags |= dict.fromkeys(_beside(table, value, _DETECTED), detected_flag)
    unclear = []
    for name in _beside(table, value, f"{_QUALIFIER}|{_UNCLEAR}"):
        said = {notation.qualifier(text) for text in table.sample(name)}
        if _is_yes_or_no(table, name):
            unclear.append(name)
        elif re.search("qual|restype", key(name)) or said & {Says.BELOW, Says.ABOVE, Says.REJECTED}:
            flags[name] = notation.qualifier
    others = [name for name in table.names if name != value and name not in flags]
    if not flags and not any(cell.says == Says.BELOW for cell in _said(table, value)):
        telling = [name for name in others if _holds_qualifiers(table, name)]
        if len(telling) == 1:
            return {telling[0]: notation.qualifier}
        unclear += telling + [
            name
            for name in others
            if re.search("cens|detect|lod|loq|flag", key(name)) and _is_yes_or_no(table, name)
        ]
        if unclear:
            raise InputError(
                f"The column {listing(dict.fromkeys(unclear))} of {table.source} may mark "
                "non-detects, but its sense is unclear. Give --censored COL if 1 or yes means a "
                "non-detect, --detected COL if it means a detect, --qualifier COL for codes such "
                "as U, or --layout notation to ignore it."
            )
        if binary := [name for name in others[:20] if _is_yes_or_no(table, name)]:
            table.notes.append(
                f"No non-detects are marked in {value!r}. If {listing(binary, 3)} marks them, "
                "give --censored COL or --detected COL."
            )
    return flags


def _only(table: Table, names: list[str]) -> str:
    if len(names) > 1:
        raise InputError(
            f"{table.source} has several columns of results: {listing(names, 15)}. "
            "Pick one with --value COL (or --lower COL --upper COL)."
        )
    if not names:
        raise InputError(
            f"No column of results was recognised in {table.source}, whose columns are "
            f"{listing(table.names, 15)}. Name it with --value COL."
        )
    return names[0]


def _known(table: Table, value: str | None, layout: str | None) -> Roles | None:
    for name, find in LAYOUTS.items():
        found = list(find(table)) if layout in (None, name) else []
        if value is not None:
            exact = [roles for roles in found if roles.name == value]
            found = exact or [roles for roles in found if _is_called(roles, value)]
        if found:
            _only(table, [roles.name for roles in found])
            return found[0]
    if layout in LAYOUTS:
        raise InputError(f"{table.source} lacks the columns of {layout!r}. Leave out --layout.")
    return None


def _is_called(roles: Roles, name: str) -> bool:
    """A pair of bounds answers to either column's name, and to their common stem."""
    stem = re.sub(r"(?:lo|low|lower|lb|left)(?:bound)?$", "", key(roles.lower or ""))
    columns = {key(column) for column in (roles.value, roles.lower, roles.upper) if column}
    return key(name) in columns | {stem} - {""}


def assign_roles(
    table: Table,
    *,
    layout: str | None,
    value: str | None,
    bounds: tuple[str | None, str | None],
    flags: Mapping[str, Codes],
) -> Roles:
    """Decide each column's role, from the user's choices and then from the headings."""
    if layout is not None:
        one_of("layout", layout, [*LAYOUTS, "notation"])
    flags = {table.find(name): codes for name, codes in flags.items()}
    roles: Roles | None
    if bounds != (None, None):
        if bounds[0] is None or bounds[1] is None or value or flags:
            raise InputError("Give --lower and --upper together, without --value or a flag column.")
        roles = Roles("lo_hi", lower=table.find(bounds[0]), upper=table.find(bounds[1]))
    elif roles := _known(table, value, layout):
        roles = replace(roles, flags=flags or roles.flags)
    else:
        if value is None:
            value = _only(table, [name for name in _result_columns(table) if name not in flags])
        value = table.find(value)
        if not flags and layout is None:
            flags = _flags_beside(table, value)
        roles = Roles("flags" if flags else "notation", value, flags=flags)
    if roles.layout.startswith("wqp"):
        return roles
    limit_unit = _first(table, r"(?:detection|reporting)?limitunits?")
    limits = [
        (name, limit_unit)
        for pattern in _LIMITS
        for name in _beside(table, roles.name, pattern)
        if name not in roles.flags and _holds_results(table, name)
    ]
    unit = next(iter(_beside(table, roles.name, _UNITS)), None)
    return replace(roles, limits=roles.limits or tuple(limits), unit=unit)
