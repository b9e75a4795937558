"""The parts of the page that change. Templates escape whatever the user wrote."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from htmltools import HTML

import bayescensor as bc
from bayescensor.analyses.base.decisions import Judged
from bayescensor.analyses.feedback import Feedback
from bayescensor.analyses.fit.workers import WorkerFit
from bayescensor.data import repeats
from bayescensor.data.table import Table
from bayescensor.errors import InputError
from bayescensor.report import display
from bayescensor.report.parts import as_read, next_steps, sentences, tables
from bayescensor.report.parts.outline import front_of, outline
from bayescensor.text import level
from bayescensor.web import offers, questions
from bayescensor.web.analysis import MOST_GROUPS, STACKED, Analysis
from bayescensor.web.answers import ANALYSING, READING, Answer, Flags
from bayescensor.web.cards import cards
from bayescensor.web.words import plain

_MOST_ROWS = 200


def render(template: str, **values: object) -> HTML:
    environment = display.templates("bayescensor.web")
    environment.filters |= {"plain": plain, "in_words": plain}
    return HTML(environment.get_template(template).render(values))


def problem(error: InputError) -> HTML:
    return render("problem.html", message=str(error))


def _rows_as_read(data: bc.CensoredData) -> tables.Sheet:
    top = data.subset(np.arange(min(len(data), _MOST_ROWS)))
    lines = zip(top.reading.lines, top.to_strings(), strict=True)
    rows = [[str(line), text] for line, text in lines]
    more = [f"These are the first {_MOST_ROWS} of {len(data):,}."] * (len(data) > _MOST_ROWS)
    return tables.Sheet("Results", [data.reading.place, "read as"], rows, more)


def reading(
    found: bc.CensoredData | InputError,
    flags: Flags,
    table: Table | None,
    answers: Sequence[Answer],
    earlier: Sequence[Answer],
) -> HTML:
    """How the results were read, or the reader's question."""
    columns = table.names if table else []
    known = columns if isinstance(found, InputError) else [*columns, *found.columns]
    # A target and a reference belong to a comparison, whose own form asks for the target.
    idle = ["target", *["reference"] * ("compare" not in flags)]
    shared = {
        "answers": answers,
        "earlier": earlier,
        "offers": list(offers.for_results(found, flags)),
        "more": questions.every_choice(READING, known),
        "ways": questions.every_choice([key for key in ANALYSING if key not in idle], known),
    }
    if isinstance(found, InputError):
        return render("reading.html", question=questions.question(found, columns), **shared)
    sheets = [
        replace(sheet, headings=list(map(plain, sheet.headings)))
        for sheet in as_read.sheets(found, _MOST_ROWS)
    ]
    grouped = {answer.value for answer in answers if answer.option == "by"}
    labels = [name for name in found.columns if name not in {*found.reading.roles, *grouped}]
    return render(
        "reading.html",
        data=found,
        grouping=questions.grouping_choice(labels),
        sheets=[*sheets, _rows_as_read(found)],
        **shared,
    )


def stop(error: InputError, analysis: Analysis | None) -> HTML:
    """The analysis's question. Parts of shifts are the usual reason why samples do not pair."""
    if analysis is None:
        return problem(error)
    data, flags = analysis.data, analysis.flags
    apart = [data.table().find(n) for n in (data.reading.analyte, *flags.get("by", [])) if n]
    found = [] if "shift" in flags or "sample" in flags else repeats.unjoined(data, apart)
    asked = questions.question(error, list(data.columns))
    return render("stop.html", question=asked, findings=list(offers.beside(found)))


def result(fit: Judged, analysis: Analysis) -> HTML:
    shown, has_oel = outline(fit, MOST_GROUPS), bool(fit.settings["oel"])
    front, rows = front_of(fit, shown), fit.summary()
    estimated = rows.query("method == 'bayes' and metric == 'x95'")
    return render(
        "result.html",
        outline=shown,
        front=front,
        findings=list(offers.beside(fit.findings)),
        cards=cards(fit),
        groups=len(fit.decisions() if has_oel else estimated),
        workers=shown.brief[-1] if isinstance(fit, WorkerFit) else None,
        joined=as_read.joined(fit.data, fit.settings["by"], _MOST_ROWS),
        next_step=next_steps.sentence(fit) if has_oel else "",
        prob=level(fit.settings["prob"]),
        has_oel=has_oel,
        is_stacked=analysis.upload.name == STACKED,
    )


def sampled(fit: Judged) -> HTML:
    assert isinstance(fit, bc.Fit | WorkerFit)
    checked = isinstance(fit, bc.Fit)
    return render("confirmation.html", outcome=sentences.reliability(fit), checked=checked)


def _side_by_side(each: Sequence[tuple[str, Feedback]]) -> tables.Sheet:
    lines = []
    for name, feedback in each:
        rows = feedback.summary().set_index("metric")[["estimate", "lower", "upper"]]
        cells = {
            tables.NAMES[metric]: tables.cell(*rows.loc[metric], metric=metric)  # type: ignore[misc]
            for metric in ("am", "x95", "gsd", "p_x95_over_oel")
            if metric in rows.index
        }
        about = {"interval": level(feedback.settings["prob"]), "unit": feedback.data.unit}
        lines.append({"judgement": name, **cells, **about})
    frame = pd.DataFrame(lines).dropna(axis=1, how="all").fillna("")
    return tables.of_frame("The experts compared", frame)


def implications(whole: Feedback, experts: Sequence[tuple[str, Feedback]]) -> HTML:
    """What a prior implies. It is given no results, so it can show none."""
    from bayescensor.report.parts.sections import picture

    shown, prior = outline(whole, 1), whole.prior
    if experts:  # the plot then draws each of them, under the name that the page uses
        named = [each.prior.described({"source": name}) for name, each in experts]
        prior = replace(prior, arguments=prior.arguments | {"priors": named})
    oel = whole.settings["oel"]
    plot = picture("What is believed of X95.", bc.plots.prior, prior, "x95", oel=oel)
    chances = whole.summary().query("metric.str.startswith('aiha_')", engine="python")["estimate"]
    return render(
        "implications.html",
        front=front_of(whole, shown),
        findings=whole.findings,
        plot=plot,
        compared=_side_by_side([*experts, ("together", whole)]) if experts else None,
        categories=list(zip(sentences.CATEGORIES, chances, strict=False)),
        sheets=shown.sheets,
    )
