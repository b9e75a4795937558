"""Accounting for the columns that have no role. Strong evidence stops; weak evidence warns."""

from bayescensor.data.table import Table, key, unnumbered
from bayescensor.errors import InputError, listing
from bayescensor.reading import companions, contents, flag_columns, headings, hidden_flags
from bayescensor.reading.bounds import Bounds
from bayescensor.reading.choices import Choices
from bayescensor.reading.contents import is_headed
from bayescensor.reading.examination import Examination
from bayescensor.reading.roles import Roles
from bayescensor.reading.substances import are_substances, is_substance

_KIND_OF_SAMPLE = r".*(?:sample|samp|qc|qa|result|activity)(?:type|code|category|kind)\w*|qa?qc|qc"
_NAMES_SAMPLES = r".*(?:samp|muestra|probe|chantillon).*|.*id|well|type|kind|purpose"
# Within a sample's name, as in "MW1-blank" and "MW-1 MS"; elsewhere "rail spike" is a product.
_CONTROL_NAMES = (
    r"(?:^|[ _-])(?:blank|blk|spike|blindwert|blindprobe|feldblindwert)(?:[ _#-]*\d.*| [a-z])?$|"
    r"^blanco?(?: (?:de )?(?:terrain|campo))?[ _#-]*\d*$|\d[ _-]msd?$|^(?:lcsd?|msd)[ _#-]*\d*$"
)
_BLANK_NAMES = r"^[fte]b[ _#-]*\d+$"
_SPIKE_CODES = r"^(?:msd?|lcsd?|bsd|crm|srm|ccv|icv|qc)$"
_BLANK_CODES = r"^(?:[mfetl]b|bs|surr?)$"
_LABELS = "labels or text, with no sign of censoring"


def _sample_kinds(exam: Examination, name: str) -> str | None:
    """Codes such as LB and MS, which unlike the words are too uncertain to skip rows by."""
    if is_headed(name, headings.COMMENT) or name in exam.choices.labels:
        return None
    levels, usable = exam.table.levels(name), exam.bounds.usable
    likely, possible = _CONTROL_NAMES, _BLANK_NAMES
    # Under "type", MS alone could be mild steel.
    coded = is_headed(name, "type|kind") and levels.matching(_BLANK_CODES).any()
    if coded or is_headed(name, _KIND_OF_SAMPLE):
        likely, possible = f"{likely}|{_SPIKE_CODES}", f"{possible}|{_BLANK_CODES}"
    rows = levels.matching(f"{likely}|{possible}") & usable
    if rows.any():
        rows &= levels.where(lambda text: exam.choices.codes.get(text) is None)
    if not rows.any() or (rows == usable).all():
        return None
    found = levels.found(rows)
    doubt = exam.describe(name, rows, f"has {listing(found)}, which often mark blanks and spikes")
    doubt += f" Leave them out with --code {found[0] + '=skip'!r}, or keep them with =detect."
    if is_headed(name, _KIND_OF_SAMPLE, _NAMES_SAMPLES) and (rows & levels.matching(likely)).any():
        raise InputError(doubt)
    exam.table.notes.append(doubt)
    return "kinds of sample; all were read"


def _units(exam: Examination, name: str) -> str | None:
    if not contents.holds_concentration_units(exam.table, name):
        return None
    levels, usable = exam.table.levels(name), exam.bounds.usable
    found = levels.found(usable)
    if exam.roles.unit is None and len({unit.casefold() for unit in found}) > 1:
        rows = usable & levels.where(found[1].__eq__)
        doubt = exam.describe(name, rows, f"holds units that vary, {listing(found)}")
        doubt += f" If they are the units of {exam.roles.name!r}, give --unit {name!r}."
        if not (exam.bounds.unit.found() or exam.choices.layout or name in exam.choices.labels):
            raise InputError(f"{doubt} If not, put the results' unit in their heading.")
        exam.table.notes.append(doubt)
    return "units, not taken for the results'"


def _of_another(exam: Examination, name: str) -> str | None:
    """A flag that goes with another analyte. One that stands between the two is still doubted."""
    table, value = exam.table, exam.roles.name
    other = contents.holds_codes(table, name) and flag_columns.owner(table, name, value)
    if not other:
        return None
    repeated = f"{unnumbered(name)} #2" in table.names
    between = table.names.index(value) - table.names.index(name) == 1
    if between and not repeated and companions.stem(other) not in key(name):
        return hidden_flags.by_words(exam, name) or f"goes with {other!r}"
    return f"goes with {other!r}"


def _of_numbers(exam: Examination, name: str) -> str:
    found = None
    if exam.roles.value:
        found = hidden_flags.by_twin(exam, name) or _of_another(exam, name)
        found = found or hidden_flags.by_pattern(exam, name)
    return found or "numbers"


def _of_text(exam: Examination, name: str) -> str:
    table = exam.table
    if contents.is_undetected_analyte(table, name) and not is_headed(name, headings.COMMENT):
        if is_headed(exam.roles.name, headings.RESULT) and not is_substance(name):
            hidden_flags.by_words(exam, name)
        return "non-detects of something else"
    for examine in (_units, _sample_kinds, _of_another, hidden_flags.by_words):
        if found := examine(exam, name):
            return found
    if exam.roles.value and (found := hidden_flags.by_pattern(exam, name)):
        return found
    if len(table.levels(name).texts) == 1:
        return "the same on every row"
    return "names of substances" if are_substances(table.sample(name)) else _LABELS


def _account(exam: Examination, name: str) -> str:
    table, kind = exam.table, exam.table.frame[name].dtype.kind
    if not table.sample(name) and not table.levels(name).found():
        return "empty"
    if kind in "mM":
        return "dates"
    if kind in "fiu" and len(table.sample(name)) > contents.MOST_CODES:
        return "numbers"
    return (_of_numbers if contents.holds_results(table, name) else _of_text)(exam, name)


def _note_yes_or_no(exam: Examination, accounts: dict[str, str]) -> None:
    """With several limits and few results, a flag under a strange heading leaves no pattern."""
    unexplained = [
        name
        for name, account in accounts.items()
        if account in ("numbers", _LABELS) and name not in exam.choices.labels
        if not is_headed(name, headings.LABEL) and contents.is_yes_or_no(exam.table, name)
    ]
    if unexplained and exam.roles.layout == "notation" and not exam.choices.layout:
        exam.table.notes.append(
            f"No non-detects are marked in {exam.roles.name!r}. If {listing(unexplained, 3)} marks "
            "them, give --censored COL or --detected COL."
        )


def account_for_columns(
    table: Table, roles: Roles, choices: Choices, bounds: Bounds, naming: list[str]
) -> dict[str, str]:
    """What each column without a role holds. Those `naming` the analyte need no examination."""
    exam, own = Examination(table, roles, choices, bounds), {*roles.described(), *naming}
    accounts = {name: _account(exam, name) for name in table.names if name not in own}
    if not exam.has_censoring:
        _note_yes_or_no(exam, accounts)
        for flag in roles.flags:  # a column may mark the detects, and leave non-detects blank
            if flag.role == "qualifier" and choices.codes.empty is None:
                hidden_flags.by_pattern(exam, flag.column, only="")
    return accounts | dict.fromkeys(naming, "the analyte")
