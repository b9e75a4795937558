"""PyMC in a process of its own, which can be ended at any moment and leaves nothing behind."""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
import weakref
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, cast

import bayescensor as bc
from bayescensor import parallel
from bayescensor.analyses.base.decisions import Judged
from bayescensor.analyses.base.result import BayesResult
from bayescensor.errors import AnalysisWarning, InputError
from bayescensor.findings import caution
from bayescensor.priors.stored import from_table, to_table
from bayescensor.silence import quiet
from bayescensor.web import answers
from bayescensor.web.analysis import Analysis
from bayescensor.web.uploads import Upload


class Progress(NamedTuple):
    stage: int = 0  # the first is the fit, and the later ones try other priors
    done: int = 0
    runs: int = 1


def _end(process: subprocess.Popen[bytes], folder: tempfile.TemporaryDirectory[str]) -> None:
    process.kill()
    process.wait()
    folder.cleanup()


class Run:
    """The two processes speak through a private folder, which also takes PyMC's own files."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self.started = analysis, time.monotonic()
        folder, upload = tempfile.TemporaryDirectory(), analysis.upload
        self._folder = Path(folder.name)
        job = [
            upload.name,
            upload.is_pasted,
            analysis.flags,
            to_table(analysis.prior),
            analysis.oel,
        ]
        (self._folder / "job").write_text(json.dumps(job))
        (self._folder / "results").write_bytes(upload.content)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, folder.name],
            env=os.environ | {"TMPDIR": folder.name, "PYTHONPATH": os.pathsep.join(sys.path)},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl+C is for the server, which then ends this
        )
        self.stop = weakref.finalize(self, _end, self._process, folder)  # also called at exit

    def progress(self) -> Progress:
        with suppress(OSError, ValueError):  # not written yet
            return Progress(*json.loads((self._folder / "progress").read_text()))
        return Progress()

    def outcome(self) -> Judged | InputError | None:
        """None while it runs. It is given once."""
        if (code := self._process.poll()) is None:
            return None
        try:
            if (error := self._folder / "error").exists():
                return InputError(error.read_text(encoding="utf-8"))
            if code:
                return InputError(f"PyMC ended with code {code}. Try the command line.")
            with quiet():
                return cast(Judged, bc.load(self._folder / "fit.nc"))
        finally:
            self.stop()


def _sample(folder: Path) -> None:
    name, is_pasted, flags, prior, oel = json.loads((folder / "job").read_text())
    upload, stage = Upload(name, (folder / "results").read_bytes(), is_pasted), 0

    def tell(label: str, done: int, runs: int) -> None:
        nonlocal stage
        if label == "Sampling":
            stage += done == 0
            (folder / "progress").write_text(json.dumps(Progress(stage, done, runs)))

    parallel.watcher.set(tell)
    fit = Analysis(upload, flags, from_table(prior), oel, answers.read(upload, flags)).fit("pymc")
    assert isinstance(fit, BayesResult)
    with warnings.catch_warnings(record=True) as raised:  # of the runs under other priors
        if fit.settings["oel"]:
            fit.decisions()
    said = (str(each.message) for each in raised if each.category is AnalysisWarning)
    fit.findings += [caution("other-priors", text) for text in said]
    fit.save(folder / "fit.nc")


if __name__ == "__main__":
    try:
        _sample(Path(sys.argv[1]))
    except Exception as error:  # whatever it is, the user must hear of it
        about = "" if isinstance(error, InputError) else "PyMC failed: "
        Path(sys.argv[1], "error").write_text(f"{about}{error}", encoding="utf-8")
