"""Listening on loopback, and running the page until it is stopped."""

import socket
import threading
import webbrowser
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import uvicorn

from bayescensor.errors import InputError
from bayescensor.web.app import make_app
from bayescensor.web.guard import Guard
from bayescensor.web.uploads import MOST_BYTES

_LOOPBACK, _USUAL_PORT = "127.0.0.1", 8765


def _listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listen(0)
        reason = str(error.strerror).partition(" (")[0]
        raise InputError(
            f"Cannot listen on port {port}: {reason}. Choose another with --port N."
        ) from error


def run(port: int | None, *, browser: bool) -> None:
    with _listen(port) as listener:
        port, app = listener.getsockname()[1], make_app()
        assert not callable(app.ui)
        config = uvicorn.Config(
            Guard(app, app.ui["html"], port),
            log_config=None,  # the process's logging is left as it is
            access_log=False,
            ws_max_size=7 * MOST_BYTES,  # JSON can spell one byte in six
            ws_ping_interval=None,  # a long calculation must not look like a lost connection
            timeout_graceful_shutdown=2,
        )
        server, address = uvicorn.Server(config), f"http://{_LOOPBACK}:{port}/"
        print(f"The page is at {address} (Ctrl+C stops it).", flush=True)
        if browser:  # some browsers return only when they are closed
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        # In a thread of its own it also runs from a notebook, whose thread has an event loop.
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(server.run, [listener])
            try:
                while not running.done():
                    with suppress(TimeoutError):  # on Windows, Ctrl+C cannot end an endless wait
                        running.result(timeout=0.5)
            except KeyboardInterrupt:
                pass
            finally:
                server.should_exit = True
