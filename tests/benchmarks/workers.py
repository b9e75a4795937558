"""A study on two processes against one."""

import tempfile
from pathlib import Path

from tests.benchmarks.measure import command, show

DESIGN = """n = [5, 10, 20, 30, 50, 100]
gsd = [2, 3, 4, 5]
censoring = [0.1, 0.3, 0.5, 0.7, 0.9]
intervals = ["none"]
"""


def main():
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "design.toml")).write_text(DESIGN)
        one, two = (
            command("-m", "bayescensor", "study", path, "--jobs", jobs, repeats=1) for jobs in "12"
        )
    show("120 cells of 1,000 on one worker, the whole command (s)", one)
    show("times faster on two", one / two, least=1.7)
