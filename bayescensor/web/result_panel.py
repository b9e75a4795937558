"""The result by quadrature, its confirmation with PyMC, and the downloads."""

import asyncio
import threading
import time
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import Future
from typing import NamedTuple, cast

from htmltools import HTML
from shiny import Inputs, reactive, render, req, ui

import bayescensor as bc
from bayescensor import files
from bayescensor.errors import InputError
from bayescensor.priors.stored import to_toml
from bayescensor.report import display
from bayescensor.web import views
from bayescensor.web.analysis import Analysis


class _Sampled(NamedTuple):
    analysis: Analysis
    outcome: bc.Fit | InputError


async def _sample(analysis: Analysis) -> _Sampled:
    """In a thread that keeps neither the page waiting, nor the program from stopping."""
    future: Future[bc.Fit | InputError] = Future()
    future.set_running_or_notify_cancel()

    def work() -> None:
        try:
            future.set_result(analysis.fit("pymc"))
        except Exception as error:  # whatever it is, the user must hear of it
            future.set_result(InputError(f"PyMC could not confirm this: {error}"))

    threading.Thread(target=work, daemon=True).start()
    return _Sampled(analysis, await asyncio.wrap_future(future))


def server(input: Inputs, analysis: Callable[[], Analysis | None]) -> None:
    started = reactive.value(0.0)
    sampling = ui.bind_task_button(reactive.extended_task(_sample), button_id="confirm")

    def current() -> Analysis:
        return cast(Analysis, req(analysis()))

    @reactive.calc
    def sampled() -> bc.Fit | InputError | None:
        """PyMC's outcome, only while the page still states the analysis that it sampled."""
        if sampling.status() != "success" or sampling.result().analysis != current():
            return None
        return sampling.result().outcome

    @reactive.calc
    def integrated() -> bc.Fit:
        return current().fit("quadrature")

    def shown() -> bc.Fit:
        return found if isinstance(found := sampled(), bc.Fit) else integrated()

    def heading() -> display.Heading:
        typed = {name: input[name]().strip() for name in display.Heading.__annotations__}
        return cast(display.Heading, {name: text for name, text in typed.items() if text})

    @render.ui
    def result() -> HTML:
        try:
            return views.result(shown()) if analysis() else views.render("result.html")
        except InputError as error:
            return views.problem(error)

    @reactive.effect
    @reactive.event(input.confirm)
    def _confirm() -> None:
        try:
            found = analysis()
        except InputError:  # the page shows it, but the click came first
            found = None
        if found is None:
            ui.update_task_button("confirm", state="ready")
        else:
            started.set(time.monotonic())
            sampling(found)

    @render.ui
    def confirmation() -> HTML | None:
        if sampling.status() == "running":
            reactive.invalidate_later(1)
            return views.render("confirmation.html", seconds=int(time.monotonic() - started()))
        try:
            found = sampled()
        except InputError:
            return None
        if isinstance(found, InputError):
            return views.problem(found)
        return views.sampled(found) if found else views.render("confirmation.html")

    @render.download_button(filename="report.html")
    async def report_file() -> AsyncIterator[str]:
        yield await asyncio.to_thread(display.as_report, shown(), **heading())

    @render.download_button(filename="rows.csv")
    def rows_file() -> Iterator[str]:
        yield files.to_csv(shown().compare())

    @render.download_button(filename="prior.toml")
    def prior_file() -> Iterator[str]:
        yield to_toml(current().prior_with_unit())

    @render.download_button(filename="model.toml")
    def model_file() -> Iterator[str]:
        yield current().model_file(shown().settings["engine"], heading())

    @render.download_button(filename=lambda: current().upload.name)
    def pasted_file() -> Iterator[bytes]:
        yield current().upload.content
