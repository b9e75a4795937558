"""Finding the column that names each row's analyte, and picking one analyte in any shape."""

from bayescensor.data import notation
from bayescensor.data.groups import refuse_mixed_analytes
from bayescensor.data.table import Array, Table, key, named
from bayescensor.errors import InputError, listing, one_of
from bayescensor.reading import companions, contents, headings, substances
from bayescensor.reading.contents import is_headed


def _names_substances(table: Table, name: str) -> bool:
    # A column such as "base metal" names what was worked on, and not what was measured.
    if is_headed(name, headings.LABEL, headings.COMMENT) and not is_headed(name, "name"):
        return False
    is_text = table.frame[name].dtype.kind not in "biuf"
    if is_headed(name, headings.MAYBE_ANALYTE):
        return is_text and any(map(substances.is_substance, table.sample(name)))
    return is_text and substances.are_substances(table.sample(name))


def analyte_columns(table: Table, *, by_contents: bool = True) -> list[str]:
    """Best first: by heading, then by holding the names of substances, then by code."""
    found = named(table, headings.ANALYTE)
    if by_contents and not found:
        found = [name for name in table.names if _names_substances(table, name)]
        found += named(table, headings.ANALYTE_CODE)
    return found


def refuse_mixed(table: Table, column: str, rows: Array, by: tuple[str, ...]) -> None:
    if len(table.levels(column).found(rows)) < 2:
        return
    needed = table.frame[list(dict.fromkeys([column, *by]))]
    try:
        refuse_mixed_analytes(needed[rows], column, list(by))
    except InputError as error:
        if is_headed(column, headings.ANALYTE):
            raise
        raise InputError(
            f"{error} If they are not what was measured, give --layout notation, and name any "
            "column of flags."
        ) from None


def _rows_naming(table: Table, columns: list[str], analyte: str) -> Array | None:
    """Rows with exactly this name; failing that, with the name in another case."""
    for fold in (notation.tidy, lambda text: notation.tidy(text).casefold()):
        for name in columns:
            levels, wanted = table.levels(name), fold(analyte)
            matching = [text for text in levels.found() if fold(text) == wanted]
            if matching:
                alike = matching[0].casefold()  # "LEAD" is "Lead", but "CO" is not "Co"
                forgiven = {text for text in levels.found() if text.casefold() == alike}
                return levels.where((forgiven if len(alike) > 3 else set(matching)).__contains__)
    return None


def columns_for(table: Table, analyte: str) -> list[str]:
    """The columns of results headed by an analyte's name, or labelled with it."""
    wanted = key(analyte)
    if not wanted:
        return []
    exact = [name for name in table.names if key(name) == wanted]
    return exact or [
        name
        for name in table.names
        if wanted in (companions.stem(name), key(table.descriptions.get(name, "")))
    ]


def pick(table: Table, analyte: str) -> tuple[Array | None, str | None]:
    """One analyte's rows in a long table, or else its column in a wide one."""
    columns = analyte_columns(table) + named(table, headings.ANALYTE_CODE)
    if (rows := _rows_naming(table, columns, analyte)) is not None:
        return rows, None
    if headed := columns_for(table, analyte):
        if len(headed) > 1:
            raise InputError(
                f"{table.source} has several columns for {analyte!r}: {listing(headed)}. "
                "Pick one with --value COL."
            )
        return None, headed[0]
    if named(table, rf"{key(analyte)}(?:lo|low|lower|lb|left)(?:bound)?"):
        return None, analyte
    labels = [name for name in table.names if not contents.holds_results(table, name)]
    if (rows := _rows_naming(table, labels, analyte)) is not None:
        return rows, None
    known = table.levels(columns[0]).found() if columns else table.names
    return None, one_of(f"analyte of {table.source}:", analyte, known)
