"""The commands that simulate."""

from pathlib import Path

import bayescensor as bc
from bayescensor.cli.options import Given, command
from bayescensor.cli.streams import show, wrote
from bayescensor.errors import InputError


@command("design replicates output seed jobs scheduler model format report")
def study(given: Given) -> None:
    """Score the methods on simulated samples. With -o DIR, an interrupted study resumes."""
    result = bc.study.run(given["design"], **given.pick("replicates output seed jobs scheduler"))
    if "output" in given:
        wrote(Path(given["output"], "scores.csv"))
        given.setdefault("report", Path(given["output"], "report.html"))
    show(result, given)


@command(
    "true_gm true_gsd detection_limit precision oel metric assurance "
    "prior prob replicates seed model format report"
)
def plan(given: Given) -> None:
    """Find how many samples give a stated precision, or a confident decision."""
    assumed = given.pick("", gm="true_gm", gsd="true_gsd", limit="detection_limit")
    if len(assumed) < 3:
        raise InputError("Say what is assumed, with --true-gm, --true-gsd and --detection-limit.")
    options = given.pick("precision oel metric assurance prior prob replicates seed")
    show(bc.study.plan(**assumed, **options), given)
