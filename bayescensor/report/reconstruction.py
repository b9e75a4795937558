"""A reconstruction."""

from bayescensor.analyses.reconstruct import Reconstruction
from bayescensor.analyses.reconstruct.histories import subjects
from bayescensor.errors import listing
from bayescensor.report import plots
from bayescensor.report.parts import sentences, tables
from bayescensor.report.parts.outline import Outline, closing_of, in_unit, outline, overview
from bayescensor.report.parts.sections import (
    Section,
    diagnostics,
    ending,
    forests,
    picture,
    predictive,
    residuals,
    sections,
)
from bayescensor.report.parts.tables import Sheet, of_frame, wide
from bayescensor.report.regression import by_term, predicted
from bayescensor.results import join_notes

_MOST_ACROSS = 30
_MARKS = {"no detects": "*", "no measurements": "†"}
_OTHER_TIME = {
    "fallback": "rests on new levels",
    "unexposed": "is unexposed",
    "unmatched": "matches no group",
}


def _pooling(result: Reconstruction) -> str:
    table = result.tables["groups"]
    bare, empty = ((table["basis"] == basis).sum() for basis in ("no detects", "no measurements"))
    return (
        f"Groups with no detects: {bare:,}. Groups with no "
        f"measurements: {empty:,}. Their estimates "
        "rest on the other groups. Groups in conflict with the pool: "
        f"{(table['conflict'] != '').sum():,}."
    )


def _conditions(result: Reconstruction) -> list[str]:
    if not (terms := result.pool.terms):
        return []
    found = []
    if common := result.diagnostics.get("conditions"):
        values = ", ".join(f"{name}={value}" for name, value in common.items())
        found.append(f"The matrix is given at {values}. The unpooled estimates are as sampled.")
    if terms.random:
        names = listing(term.name for term in terms.random)
        found.append(f"Each AM, X95 and GSD includes the variance between the levels of {names}.")
    if terms.surrogate:
        found.append(f"{terms.surrogate.name!r} is a surrogate, with a pooled model of its own.")
    return [" ".join(found)] if found else []


def _person_time(result: Reconstruction) -> list[str]:
    if not (shares := result.diagnostics.get("person_time")):
        return []
    bare, empty = (shares.get(basis, 0.0) for basis in ("no detects", "no measurements"))
    text = (
        f"Of the subjects' time that counts, {bare:.1%} rests on groups with no detects, and "
        f"{empty:.1%} on groups with no measurements."
    )
    for kind, words in _OTHER_TIME.items():
        text += f" Another {shares[kind]:.1%} {words}." if kind in shares else ""
    chosen = dict(result.settings)
    if date := chosen.get("index_date"):
        first = f"from {chosen['within']} years before it, " if chosen["within"] else ""
        last = f"to {chosen['lag']} years before it" if chosen["lag"] else "up to it"
        text += f" The index date is {date}, and time counts {first}{last}."
    return [text]


def _grid(result: Reconstruction) -> list[Sheet]:
    """The last factor across, and the others down."""
    rows = result.summary().query("metric == 'am' and method == 'bayes_pooled'")
    by = result.settings["by"]
    keys = result.grouping.keys.set_axis(result.grouping.labels)
    rows = rows[rows["group"].isin(keys.index)].set_index("group")
    if len(by) < 2 or len(columns := keys[by[-1]].unique()) > _MOST_ACROSS:
        return []
    basis = result.groups.set_index("group")["basis"].map(_MARKS).fillna("")
    cells = (rows["estimate"].map(tables.cell) + basis).reindex(keys.index)
    grid = keys.assign(**{"": cells}).pivot(index=by[:-1], columns=by[-1], values="")
    grid = grid.reindex(index=keys.set_index(by[:-1]).index.unique(), columns=columns).fillna("")
    note = "Posterior medians. * marks a group with no detects, and † one with no measurements."
    return [of_frame(in_unit("The pooled AM", result), grid.reset_index(), 500, [note])]


@outline.register
def _reconstruction_outline(result: Reconstruction, most: int) -> Outline:
    groups, rows = result.groups, result.summary()
    marks = join_notes(
        groups["basis"].mask(groups["basis"] == "detects", ""),
        groups["conflict"].map(lambda side: f"conflict: {side}" if side else ""),
        groups.get("extrapolation", ""),
    )
    extra = tables.sizes(groups).assign(remark=marks)
    lead = [
        sentences.highest(result, "bayes_pooled"),
        *sentences.source(result),
        _pooling(result),
        *_conditions(result),
        *_person_time(result),
    ]
    sheets = overview(result, "bayes_pooled", most, extra)
    sheets[0].notes.append("AM (unpooled) is the group's own, unpooled posterior median.")
    if (rows["method"] == "bayes_guarded").any():
        sheets[0].notes.append("Pooling understates the highest groups; the guarded limit less so.")
    sheets += by_term("Effects on the natural-log scale", result.effects(), 1000, False)
    sheets += predicted(result, rows, most)
    sheets += wide("Subjects", rows, subjects.METRICS, most=most, group="subject")
    if "histories" in result.tables and len(result.unmatched):
        sheets.append(of_frame("History rows that match no group", result.unmatched, most))
    closing = closing_of(result, "Prior on a typical group")
    return Outline("Exposure reconstruction", lead, sheets, *closing)


@sections.register
def _reconstruction_sections(result: Reconstruction) -> list[Section]:
    pictures = [
        picture(
            "The pooled AM. A dot marks no detects, a cross no "
            "measurements, and a ring a conflict with the pool.",
            plots.matrix,
            result,
        ),
        picture(
            "Groups on the diagonal were not moved by pooling. Those with no detects are left out.",
            plots.shrinkage,
            result,
        ),
        *forests(result, ("am", "cumulative") if "histories" in result.tables else ("am", "x95")),
    ]
    over_time = []
    if "histories" in result.tables and result.spells["start"].notna().all():
        caption = (
            "The mean AM of the subjects at work in each year, with its interval. The strip shows "
            "how much of that time rests on groups with no detects or no measurements."
        )
        over_time.append(picture(caption, plots.exposure_over_time, result))
    checks = Section("Does the model fit?", pictures=[*predictive(result), residuals(result)])
    return [
        Section("The matrix", pictures=pictures, sheets=_grid(result)),
        Section("Exposure over calendar time", pictures=over_time),
        checks,
        diagnostics(result),
        *ending(result),
    ]
