"""What the server that these tests start answers, and what it refuses."""

import http.client
import socket
from urllib.parse import urlsplit

import pytest

import bayescensor as bc
from bayescensor import web
from bayescensor.web import server
from tests.browsing import serving

WEBSOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


@pytest.fixture(scope="module")
def port():
    with serving() as address:
        yield urlsplit(address).port


def status(port, path="/", method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    connection.request(method, path, headers=headers)
    found = connection.getresponse().status
    connection.close()
    return found


@pytest.mark.parametrize(
    ("path", "more", "fine"), [("/", {}, 200), ("/websocket/", WEBSOCKET, 101)]
)
def test_only_its_own_host_and_origin_are_answered(port, path, more, fine):
    for host in (f"127.0.0.1:{port}", f"localhost:{port}"):
        assert status(port, path, Host=host, Origin=f"http://{host}", **more) == fine
    for host in (f"other.invalid:{port}", f"localhost.other.invalid:{port}"):
        assert status(port, path, Host=host, Origin=f"http://{host}", **more) == 403
    for origin in ("http://other.invalid", "null", f"http://127.0.0.1:{port + 1}"):
        assert status(port, path, Origin=origin, **more) == 403


def test_nothing_can_be_posted_to_the_disk(port):
    assert status(port, "/session/any/upload/any", "POST") == 405


def test_it_listens_on_loopback_and_gives_way_if_the_usual_port_is_taken(port, monkeypatch):
    monkeypatch.setattr(server, "_USUAL_PORT", port)
    with server._listen(None) as listener:
        host, own = listener.getsockname()
    assert host == "127.0.0.1"
    assert own != port


def test_a_port_that_was_asked_for_and_is_taken():
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(bc.InputError, match="--port"),
    ):
        web.serve(port=taken.getsockname()[1], browser=False)
