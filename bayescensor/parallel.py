"""Running independent tasks here, on local processes or on a Dask cluster."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar

from bayescensor.errors import InputError, whole

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


@contextmanager
def progress(label: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """Show a bar, with the time left, if standard error is a terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda steps: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda steps: bar.advance(task, steps)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> Any:
    """With one BLAS thread, sums round alike on any machine, and workers do not compete."""
    return _thread_pools().limit(limits=1)


def _run(work: Callable[[Task], Outcome], index: int, task: Task) -> tuple[int, Outcome]:
    with one_thread():
        return index, work(task)


def _on_dask(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], scheduler: Any
) -> Iterator[tuple[int, Outcome]]:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "A scheduler needs the dask extra. In the project's folder run: pip install '.[dask]'"
        ) from error
    with ExitStack() as stack:
        client = scheduler
        if isinstance(scheduler, str):
            try:
                client = stack.enter_context(
                    distributed.Client(scheduler, timeout=10, set_as_default=False)
                )
            except (OSError, ValueError) as error:
                raise InputError(
                    f"No Dask scheduler answers at {scheduler!r}. Start one, or check the address."
                ) from error
        futures = [client.submit(_run, work, *job, pure=False) for job in enumerate(tasks)]
        stack.callback(client.cancel, futures)
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()


def completed(
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    *,
    label: str,
    jobs: int = 1,
    scheduler: Any = None,
) -> Iterator[tuple[int, Outcome]]:
    """Yield each task's position and outcome as it finishes."""
    whole("The number of jobs", jobs)
    outcomes: Iterator[tuple[int, Outcome]]
    if scheduler is not None:
        outcomes = _on_dask(work, tasks, scheduler)
    elif jobs > 1 and len(tasks) > 1:
        from joblib import Parallel, delayed

        pool = Parallel(min(jobs, len(tasks)), return_as="generator_unordered", max_nbytes=None)
        outcomes = pool(delayed(_run)(work, *job) for job in enumerate(tasks))
    else:
        outcomes = (_run(work, *job) for job in enumerate(tasks))
    with progress(label, len(tasks) if len(tasks) > 1 else None) as advance:
        for outcome in outcomes:
            yield outcome
            advance(1)
