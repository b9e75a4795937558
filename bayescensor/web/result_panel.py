"""The result, PyMC's runs for it, and the downloads."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Iterator
from typing import cast

from htmltools import HTML
from shiny import Inputs, reactive, render, req
from shiny.session import require_active_session

import bayescensor as bc
from bayescensor import files
from bayescensor.analyses.base.decisions import Judged
from bayescensor.errors import InputError
from bayescensor.priors.stored import to_toml
from bayescensor.report import display
from bayescensor.web import views
from bayescensor.web.analysis import STACKED, Analysis
from bayescensor.web.sampling import Run

_SECONDS_BETWEEN_LOOKS = 0.5


def server(input: Inputs, analysis: Callable[[], Analysis | None]) -> None:
    run = reactive.value[Run | None](None)
    sampled = reactive.value[Judged | InputError | None](None)  # the outcome of that run

    def current() -> Analysis:
        return cast(Analysis, req(analysis()))

    def valid() -> Analysis | None:
        try:
            return analysis()
        except InputError:  # the page shows it
            return None

    def sample(wanted: Analysis | None) -> None:
        """In place of any other run."""
        with reactive.isolate():
            if last := run():
                last.stop()
            run.set(Run(wanted) if wanted else None)
            sampled.set(None)

    require_active_session(None).on_ended(lambda: sample(None))

    @reactive.effect(priority=1)  # before any output can show the last analysis's run
    def _follow_the_analysis() -> None:
        found = valid()
        with reactive.isolate():
            if (last := run()) is None or last.analysis != found:
                sample(found if found and "worker" in found.flags else None)

    @reactive.effect
    @reactive.event(input.confirm)
    def _confirm() -> None:
        sample(valid())

    @reactive.effect
    @reactive.event(input.stop)
    def _stop() -> None:
        if sampled() is None:
            sample(None)

    @reactive.effect
    def _look() -> None:
        if (running := run()) and sampled() is None:
            reactive.invalidate_later(_SECONDS_BETWEEN_LOOKS)
            sampled.set(running.outcome())

    @reactive.calc
    def integrated() -> Judged:
        return current().fit("quadrature")

    def shown() -> Judged | None:
        """Workers have no answer but PyMC's."""
        if isinstance(found := sampled(), Judged):
            return found
        return None if "worker" in current().flags else integrated()

    def ready() -> Judged:
        return cast(Judged, req(shown()))

    def heading() -> display.Heading:
        typed = {name: input[name]().strip() for name in display.Heading.__annotations__}
        return cast(display.Heading, {name: text for name, text in typed.items() if text})

    @render.ui
    def result() -> HTML | None:
        try:
            if analysis() is None:
                return views.render("result.html")
            return views.result(found, current()) if (found := shown()) else None
        except InputError as error:
            return views.stop(error, valid())

    @render.ui
    def confirmation() -> HTML | None:
        if (running := run()) and sampled() is None:
            reactive.invalidate_later(1)
            seconds = int(time.monotonic() - running.started)
            return views.render("confirmation.html", seconds=seconds, progress=running.progress())
        if isinstance(found := sampled(), InputError):
            return views.problem(found)
        if found:
            return views.sampled(found)
        try:
            if (fit := shown()) is None:
                return views.render("confirmation.html", stopped=True)
        except InputError:
            return None
        # Shifts with non-detects are integrated under either engine.
        can_confirm = isinstance(fit, bc.Fit) and fit.data.completed is None
        return views.render("confirmation.html") if can_confirm else None

    @render.download_button(filename="report.html")
    async def report_file() -> AsyncIterator[str]:
        yield await asyncio.to_thread(display.as_report, ready(), **heading())

    @render.download_button(filename="rows.csv")
    def rows_file() -> Iterator[str]:
        yield files.to_csv(ready().compare())

    @render.download_button(filename="prior.toml")
    def prior_file() -> Iterator[str]:
        yield to_toml(current().prior_with_unit())

    @render.download_button(filename="model.toml")
    def model_file() -> Iterator[str]:
        yield current().model_file(
            "pymc" if isinstance(sampled(), Judged) else "quadrature", heading()
        )

    @render.download_button(filename=lambda: current().upload.name)
    def pasted_file() -> Iterator[bytes]:
        yield current().upload.content

    @render.download_button(filename=STACKED)
    def stacked_file() -> Iterator[bytes]:
        yield current().upload.content
