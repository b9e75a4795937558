"""The flags that say where results go."""

from bayescensor.cli.flag import Option

WRITING = {
    "format": Option(str, "table|csv|json", "What goes to standard output (default table)."),
    "report": Option(str, "FILE.html", "Write a self-contained report."),
    "save": Option(str, "FILE.nc", "Save the fit, for bayescensor.load."),
    "output": Option(str, "PATH", "Where to write.", ("-o", "--output")),
}
