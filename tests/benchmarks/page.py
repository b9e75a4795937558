"""The page's update in a browser, against the whole quadrature command on the same results."""

import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.measure import command, seconds, show
from tests.browsing import chromium, serving

REPEATS = 7
# The page is up to date once its verdict is drawn with the text that only the new input gives.
DRAWN = "text => document.querySelector('#result .verdict')?.textContent.includes(text)"


def results(seed):
    values = np.random.default_rng(seed).lognormal(-2, 1, 10)
    return "\n".join(f"{value:.3g}" if value > 0.1 else "<0.1" for value in values)


def main():
    with tempfile.TemporaryDirectory() as folder, serving() as address, chromium() as browser:
        page, path, pairs = browser.new_page(), Path(folder, "simulated.csv"), []
        page.goto(address)
        page.wait_for_selector("#result .waiting")

        def update(text, oel):
            page.fill("#pasted", text)
            page.fill("#oel", str(oel))
            page.wait_for_function(DRAWN, arg=f"OEL of {oel} ")

        # In turns, so that a change in the machine's speed touches both alike.
        for oel in range(1, REPEATS + 1):
            path.write_text(text := results(oel))
            fit = "fit", path, "--oel", str(oel), "--engine", "quadrature"
            typing = seconds(lambda text=text, oel=oel: update(text, oel), repeats=1)
            pairs.append((typing, command("-m", "bayescensor", *fit, repeats=1)))
    ours, whole = np.median(pairs, axis=0)
    what = f"new results and OEL to the verdict, {ours:.2f} s: share of the command's {whole:.2f} s"
    show(what, ours / whole, most=0.5)
    show("the same, for the first update after the start", pairs[0][0] / whole)
