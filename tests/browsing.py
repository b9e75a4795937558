"""A browser, and the local page for it to open. Tests and a benchmark share these."""

import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@contextmanager
def serving(**options):
    """Run `bayescensor serve` on a free port, and give its address."""
    command = [sys.executable, "-m", "bayescensor", "serve", "--port", "0", "--no-browser"]
    root = Path(__file__).parents[1]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, cwd=root, **options
    ) as server:
        try:
            yield re.search(r"http://\S+", server.stdout.readline())[0]
        finally:
            server.terminate()
            try:
                server.wait(30)
            finally:
                server.kill()
