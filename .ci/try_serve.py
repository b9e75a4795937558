"""Check an installed `serve`, "with" or "without" its extra. Run it away from the checkout."""

import re
import subprocess
import sys
import urllib.request
from pathlib import Path

command = [Path(sys.executable).with_name("bayescensor"), "serve", "--port", "0", "--no-browser"]
if sys.argv[1] == "without":
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 2, done
    assert "pip install '.[web]'" in done.stderr, done
    print(done.stderr, end="")
    sys.exit()

direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
    try:
        address = re.search(r"http://\S+", server.stdout.readline())[0]
        page = direct.open(address, timeout=120).read().decode()
        assert "Paste results" in page
        assets = re.findall(r'(?:src|href)="([^":#]+)"', page)
        assert "static/page.js" in assets
        assert all(direct.open(address + asset, timeout=120).read() for asset in assets)

        from websockets.sync.client import connect  # Shiny brings it

        with connect(address.replace("http", "ws") + "websocket/", proxy=None) as session:
            session.send(
                '{"method": "init", "data": {"pasted": "<0.1\\n0.2\\n0.3", "oel": "1", "unit": "",'
                ' "prior": "expostats", ".clientdata_output_result_hidden": false}}'
            )
            while "Verdict: " not in session.recv(timeout=120):
                pass
    finally:
        server.terminate()
assert server.returncode == 0
print(f"serve gave its page, {len(assets)} assets and a verdict")
