"""The local page, from the extra `web`. Shiny loads only when it is served."""

from importlib.util import find_spec

from bayescensor.errors import InputError, whole

__all__ = ["serve"]


def serve(*, port: int | None = None, browser: bool = True) -> None:
    """Serve the page to this computer alone, until Ctrl+C.

    Parameters
    ----------
    port
        By default 8765, or any free port if that one is taken. 0 means any free port.
    browser
        Whether to open the page in the default browser.
    """
    if port is not None and whole("The port", port, 0) > 65535:
        raise InputError(f"The port is {port}. Give one up to 65535, such as 8765.")
    if not (find_spec("shiny") and find_spec("uvicorn")):
        raise InputError(
            "The page needs the web extra. In the project's folder run: pip install '.[web]' "
            "(or, with no such folder: pip install --upgrade shiny)"
        )
    from bayescensor.web import server

    server.run(port, browser=browser)
