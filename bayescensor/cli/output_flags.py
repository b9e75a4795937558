"""The flags that say where results go."""

from bayescensor.cli.flag import Option

HEADING = "title site author"  # every command with --report takes these
WRITING = {
    "format": Option(str, "table|csv|json", "What goes to standard output (default table)."),
    "report": Option(str, "FILE.html", "Write a self-contained report."),
    "title": Option(str, "TEXT", "The report's title."),
    "site": Option(str, "TEXT", "The site or workplace, under the report's title."),
    "author": Option(str, "TEXT", "The report's author."),
    "save": Option(str, "FILE.nc", "Save the fit, for bayescensor.load."),
    "output": Option(str, "PATH", "Where to write.", ("-o", "--output")),
}
