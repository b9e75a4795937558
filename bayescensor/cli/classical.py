"""The commands for the numbers that regulators and reviewers ask for."""

import bayescensor as bc
from bayescensor.classical.analysis import analyse
from bayescensor.cli.check import read
from bayescensor.cli.options import Given, command
from bayescensor.cli.reading_flags import SURVEY
from bayescensor.cli.streams import show
from bayescensor.cli.table import FILE, OUT


@command("file by method interval content ros_constant distributions oel prob seed", OUT, FILE)
def classical(given: Given) -> None:
    """Give the classical estimates alone, with their intervals."""
    own = "by interval content ros_constant distributions oel prob seed"
    options = given.pick(" ".join([own, *SURVEY]), methods="method")
    show(analyse(read(given, survey=True), **options), given)


@command("file by method prior oel prob seed", OUT, FILE)
def ucl(given: Given) -> None:
    """Give upper limits of the mean: ProUCL's, the profile and the Bayesian one."""
    show(bc.ucl(read(given), **given.pick("by prior oel prob seed", methods="method")), given)


@command("file by reference prior oel prob seed", OUT, FILE)
def compare(given: Given) -> None:
    """Compare groups, such as before and after: posterior ratios, and the Peto-Peto test."""
    show(bc.compare(read(given), **given.pick("by reference prior oel prob seed")), given)
