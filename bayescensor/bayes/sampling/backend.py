"""Importing PyTensor and nutpie, which is slow, so modules that use this are imported on call."""

import atexit
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from bayescensor.silence import quiet


def _import_pytensor() -> None:
    """PyTensor will not start if it cannot write to its cache, so give it a temporary one then."""
    try:
        import pytensor.link.numba.cache
    except (OSError, ValueError):
        for name in [name for name in sys.modules if name.partition(".")[0] == "pytensor"]:
            del sys.modules[name]
        folder, flags = tempfile.mkdtemp(), os.environ.get("PYTENSOR_FLAGS", "")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ["PYTENSOR_FLAGS"] = f"{flags},base_compiledir={folder},compiledir={folder}"
        try:
            import pytensor.link.numba.cache  # noqa: F401
        finally:
            os.environ["PYTENSOR_FLAGS"] = flags


with quiet():
    _import_pytensor()
    import nutpie
    import pytensor
    import pytensor.tensor as pt
    from numba.core import event

__all__ = ["announcing_compilation", "nutpie", "pt", "pytensor"]


class _Announcer(event.Listener):  # type: ignore[misc]
    """Numba tells its listeners only of what it did not find in the cache."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if not self.said and sys.stderr and sys.stderr.isatty():
            print("Compiling this kind of model, which later runs will reuse.", file=sys.stderr)
        self.said = True

    def on_end(self, ended: event.Event) -> None:
        pass


@contextmanager
def announcing_compilation() -> Iterator[None]:
    with event.install_listener("numba:compile", _Announcer()):
        yield
