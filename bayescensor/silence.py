"""Keeping libraries' notices from the user, without touching what other threads see."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# These speak of compilers, BLAS and optional packages, none of which is used.
_CHATTY_LOGGERS = (
    "arviz",
    "arviz.preview",
    "matplotlib.font_manager",
    "pytensor.configdefaults",
    "pytensor.link.c.cmodule",
    "pytensor.tensor.blas",
)


class _ThisThread(logging.Filter):
    """Picks out the notices of the thread that made it."""

    def __init__(self) -> None:
        super().__init__()
        self.thread: int | None = threading.get_ident()

    def match(self, message: str) -> bool:
        """Stands in for the pattern of a warnings filter."""
        return threading.get_ident() == self.thread

    def filter(self, record: logging.LogRecord) -> bool:
        return record.levelno > logging.WARNING or threading.get_ident() != self.thread


@contextmanager
def quiet() -> Iterator[None]:
    """Drop this thread's warnings.

    `warnings.catch_warnings` and `logging.disable` restore a snapshot of the whole process, so two
    threads would leave both switched off. This adds filters of its own, and removes just those.
    """
    mine = _ThisThread()
    entry = ("ignore", mine, Warning, None, 0)
    filters = warnings.filters
    filters.insert(0, entry)  # type: ignore[attr-defined]
    for name in _CHATTY_LOGGERS:
        logging.getLogger(name).addFilter(mine)
    try:
        yield
    finally:
        mine.thread = None  # a copy that another thread restores matches nothing
        for name in _CHATTY_LOGGERS:
            logging.getLogger(name).removeFilter(mine)
        for kept in (filters, warnings.filters):
            with suppress(ValueError):
                kept.remove(entry)  # type: ignore[attr-defined]
