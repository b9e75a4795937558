"""Running independent tasks here, on local processes or on a Dask cluster."""

import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, TypeVar

from bayescensor.errors import InputError, whole
from bayescensor.findings import Finding, without_effect

if TYPE_CHECKING:
    from distributed import Client

Scheduler: TypeAlias = "str | Client | None"
Outcome = TypeVar("Outcome")
Task = Callable[[], Outcome]
# For progress without a terminal. It is told a label, how many tasks are done, and of how many.
watcher = ContextVar[Callable[[str, int, int], None]]("watcher", default=lambda *told: None)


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


class Cluster(NamedTuple):
    """Where tasks run: on this many local processes, or on a Dask client or address."""

    jobs: int = 1
    scheduler: Scheduler = None

    def idle_options(self) -> list[Finding]:
        jobs = self.jobs if self.scheduler is not None and self.jobs != 1 else None
        return without_effect("beside --scheduler, whose workers are used", jobs=jobs)


HERE = Cluster()


class _OneThread:
    """With one BLAS thread, sums round alike on any machine, and workers do not compete.

    The limit belongs to the process, so the first thread in sets it and the last one out lifts it.
    """

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._pools = None

    def __enter__(self) -> None:
        from threadpoolctl import ThreadpoolController

        with self._lock:
            if not self._users:
                pools = self._pools = self._pools or ThreadpoolController()
                # Not as a context, which only the thread that entered it could leave.
                self._restore = pools.limit(limits=1).restore_original_limits
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._restore()


one_thread = _OneThread()


def _run(index: int, task: Task[Outcome]) -> tuple[int, Outcome]:
    with one_thread:
        return index, task()


def _on_dask(tasks: Sequence[Task[Outcome]], scheduler: "Client") -> Iterator[tuple[int, Outcome]]:
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "A scheduler needs the dask extra. In the project's folder run: pip install '.[dask]'"
        ) from error
    with ExitStack() as stack:
        client: Client = scheduler
        if isinstance(scheduler, str):
            try:
                client = distributed.Client(scheduler, timeout=10, set_as_default=False)
                stack.enter_context(client)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"No Dask scheduler answers at {scheduler!r}. Start one, or check the address."
                ) from error
        futures = [client.submit(_run, *job, pure=False) for job in enumerate(tasks)]
        stack.callback(client.cancel, futures)
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()


def completed(
    tasks: Sequence[Task[Outcome]], cluster: Cluster, label: str
) -> Iterator[tuple[int, Outcome]]:
    """Yield each task's position and outcome as it finishes."""
    jobs, scheduler = whole("The number of jobs", cluster.jobs), cluster.scheduler
    outcomes: Iterator[tuple[int, Outcome]]
    if scheduler is not None:
        outcomes = _on_dask(tasks, scheduler)
    elif jobs > 1 and len(tasks) > 1:
        from joblib import Parallel, delayed

        pool = Parallel(min(jobs, len(tasks)), return_as="generator_unordered", max_nbytes=None)
        outcomes = pool(delayed(_run)(*job) for job in enumerate(tasks))
    else:
        outcomes = (_run(*job) for job in enumerate(tasks))
    with progress(label, len(tasks) if len(tasks) > 1 else None) as advance:
        watcher.get()(label, 0, len(tasks))
        for done, outcome in enumerate(outcomes, 1):
            yield outcome
            advance(1)
            watcher.get()(label, done, len(tasks))


def in_order(tasks: Sequence[Task[Outcome]], cluster: Cluster, label: str) -> list[Outcome]:
    done = dict(completed(tasks, cluster, label))
    return [done[index] for index in range(len(tasks))]
