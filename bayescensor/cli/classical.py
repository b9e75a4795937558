"""The commands for the classical numbers."""

from bayescensor.classical.analysis import analyse
from bayescensor.cli.check import read
from bayescensor.cli.options import Given, command
from bayescensor.cli.streams import show
from bayescensor.cli.table import FILE, OUT


@command("file by method interval content ros_constant oel prob seed", OUT, FILE)
def classical(given: Given) -> None:
    """Give the classical estimates alone, with their intervals."""
    options = given.pick("by interval content ros_constant oel prob seed", methods="method")
    show(analyse(read(given), **options), given)
