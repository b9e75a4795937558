"""Reading a large laboratory file."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import bayescensor as bc
from tests.benchmarks.measure import apart, seconds, show


def write(path, rows):
    rng = np.random.default_rng(1)
    values = rng.lognormal(0, 1, rows).round(4)
    columns = {"site": rng.integers(3000, size=rows), "date": "2024-03-01", "unit": "mg/L"}
    pd.DataFrame(columns | {"result": np.where(values < 0.5, "<0.5", values.astype(str))}).to_csv(
        path, index=False
    )


def main():
    with tempfile.TemporaryDirectory() as folder:
        small, large = paths = [Path(folder, name) for name in ("small.csv", "large.csv")]
        write(small, 150_000)
        write(large, 1_500_000)
        tenth, whole = (seconds(lambda path=path: bc.read(path), 5) for path in paths)
        show("1,500,000 rows (s)", whole)
        show("times pandas.read_csv", whole / seconds(lambda: pd.read_csv(large)), most=5)
        show("times 150,000 rows", whole / tenth, most=12)
        memory = [
            apart("import bayescensor as bc", f"len(bc.read({str(path)!r}))")["added"]
            for path in paths
        ]
        show("memory added (MB)", memory[1])
        show("times that of 150,000 rows", memory[1] / memory[0], most=12)
