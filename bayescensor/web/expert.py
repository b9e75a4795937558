"""One expert's panel: a Shiny module, of which the page holds as many as there are experts."""

from collections.abc import Callable
from itertools import pairwise

from htmltools import HTML, Tag, tags
from shiny import Inputs, Outputs, Session, module, reactive, render, ui

from bayescensor.errors import InputError
from bayescensor.priors import Prior
from bayescensor.priors.stored import NAMED
from bayescensor.report.sentences import CATEGORIES
from bayescensor.web import judgements, views
from bayescensor.web.judgements import BINS, MOST_CHIPS, Judgement
from bayescensor.web.layout import fields, file_field
from bayescensor.web.uploads import Upload

_METRICS = {
    "gm": "GM: the typical exposure, which half of all days exceed",
    "am": "AM: the long-run average exposure",
    "x95": "X95: the exposure that 1 day in 20 exceeds",
}


def _ranges() -> Tag:
    return tags.div(
        ui.input_select("metric", "What you can judge best", _METRICS),
        fields(ui.input_text("low", "Low value"), ui.input_text("high", "High value")),
        fields(ui.input_text("gsd_low", "Low GSD"), ui.input_text("gsd_high", "High GSD")),
        tags.p("A GSD of 1.5 is a steady process, 2.5 is usual, and 4 is very variable."),
        ui.input_text("sure", "Chance that each range holds the truth (%)", "90"),
    )


def _categories() -> Tag:
    return tags.div(
        tags.p("Share out 100% among the AIHA categories, by X95 as a share of the OEL."),
        fields(*(ui.input_text(f"band_{i}", f"{i}: {text}") for i, text in enumerate(CATEGORIES))),
    )


def _chips() -> Tag:
    return tags.div(
        ui.input_select("chip_metric", "What the chips are about", _METRICS),
        fields(
            ui.input_text("board_low", "The board runs from", "0.01"),
            ui.input_text("board_high", "to", "10"),
        ),
        tags.p("Stack more chips where the truth is likelier: click, or use the arrow keys."),
        views.render("board.html", name=module.resolve_id("chips"), bins=BINS, most=MOST_CHIPS),
        ui.output_ui("edges"),
    )


@module.ui
def panel(number: int) -> Tag:
    loading = file_field(module.resolve_id("upload"), "A prior file, or a model file")
    return tags.fieldset(
        tags.legend(f"Expert {number}"),
        ui.navset_underline(
            ui.nav_panel("Ranges", _ranges(), value="ranges"),
            ui.nav_panel("Categories", _categories(), value="categories"),
            ui.nav_panel("Chips", _chips(), value="chips"),
            ui.nav_panel("Load a file", loading, ui.output_ui("loaded"), value="file"),
            id="way",
        ),
        fields(
            ui.input_text("name", "Whose judgement"),
            ui.input_text("rationale", "What it rests on"),
            tags.div(ui.input_text("weight", "Weight in the pool", "1"), class_="if-several"),
        ),
        ui.output_ui("problem"),
        ui.input_action_button("remove", "Remove this expert", class_="btn-sm if-several"),
        id=module.resolve_id("panel"),
        class_="expert",
    )


@module.server
def server(
    input: Inputs,
    output: Outputs,
    session: Session,
    number: int,
    oel: Callable[[], float | None],
    unit: Callable[[], str | None],
    remove: Callable[[], None],
) -> Callable[[], Judgement | None]:
    """Returns this expert's judgement, which is None while the chosen way is left blank."""

    def upload() -> Upload | None:
        return Upload.sent(input.upload()) if input.upload.is_set() else None

    def stated() -> Prior | None:
        match input.way() if input.way.is_set() else None:
            case "ranges":
                level, gsd = (input.low(), input.high()), (input.gsd_low(), input.gsd_high())
                return judgements.from_ranges(input.metric(), level, gsd, input.sure())
            case "categories":
                return judgements.from_categories([input[f"band_{i}"]() for i in range(5)], oel())
            case "chips" if input.chips.is_set():
                ends = input.board_low(), input.board_high()
                return judgements.from_chips(input.chip_metric(), ends, input.chips())
            case "file":
                return judgements.from_file(upload())
        return None

    @reactive.calc
    def judgement() -> Judgement | None:
        try:
            if (prior := stated()) is None:
                return None
        except InputError as error:
            raise InputError(f"Expert {number}: {error}") from error
        prior = prior.described(
            {
                "unit": prior.unit or (None if prior.kind in NAMED else unit()),
                "source": input.name().strip() or prior.source,
                "rationale": input.rationale().strip() or prior.rationale,
            }
        )
        return Judgement(prior.source or f"Expert {number}", prior, input.weight())

    @render.ui
    def problem() -> HTML | None:
        try:
            judgement()
        except InputError as error:
            return views.problem(error)
        return None

    @render.ui
    def loaded() -> Tag | None:
        return tags.p(f"Loaded: {found.name}") if (found := upload()) else None

    @render.ui
    def edges() -> Tag | HTML:
        try:
            found = judgements.edges(input.board_low(), input.board_high())
        except InputError as error:
            return views.problem(error)
        labels = (
            tags.span(f"{low:g} to {high:g}", id=f"{session.ns('chips')}-{i}")
            for i, (low, high) in enumerate(pairwise(found))
        )
        return tags.div(*labels, class_="edges")

    @reactive.effect
    @reactive.event(input.remove)
    def _remove() -> None:
        ui.remove_ui(f"#{session.ns('panel')}")
        remove()

    return judgement
