"""Answering only this computer's own tabs of the page.

Any site that the user visits can send requests to loopback, and can point a name of its own at it.
The first shows in the Origin header, and the second in the Host header.
"""

import base64
import hashlib
import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose


def _own_scripts(page: str) -> str:
    """Shiny writes some scripts into the page. Those may run, and no other inline script."""
    scripts = re.findall(r"<script>(.*?)</script>", page, re.DOTALL)
    digests = (hashlib.sha256(script.encode()).digest() for script in scripts)
    return " ".join(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests)


class Guard:
    def __init__(self, app: ASGIApp, page: str, port: int) -> None:
        self._app = app
        # A browser leaves out the default port.
        self._hosts = [name + f":{port}" * (port != 80) for name in ("127.0.0.1", "localhost")]
        sockets = " ".join(f"ws://{host}" for host in self._hosts)
        self._headers = {
            "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
            f"script-src 'self' {_own_scripts(page)}; "
            f"img-src 'self' data:; connect-src 'self' {sockets}; frame-ancestors 'none'",
            "X-Content-Type-Options": "nosniff",
            "Cache-Control": "no-store",
        }

    def _refusal(self, scope: Scope) -> PlainTextResponse | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if host not in self._hosts or headers.get("origin") not in (None, f"http://{host}"):
            return PlainTextResponse(f"Open http://{self._hosts[0]}/ instead.", 403)
        # Shiny's own uploads, which go to the disk at any size, are POST requests.
        if scope.get("method", "GET") not in ("GET", "HEAD"):
            return PlainTextResponse("This page takes only GET requests.", 405)
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self._headers)
            await send(message)

        answer = self._app
        if scope["type"] != "lifespan" and (refusal := self._refusal(scope)):
            answer = refusal if scope["type"] == "http" else WebSocketClose()
        await answer(scope, receive, with_headers)
