"""The flags that say how a file is read."""

from bayescensor.cli.flag import Option

FILE_HELP = "CSV, TSV, xlsx or SAS transport; - is standard input."
READING = {
    "example": Option(
        str, "NAME", "In place of FILE: arsenic, or the simulated sparse, shipyard or river."
    ),
    "value": Option(str, "COL", "The column of results."),
    "censored": Option(str, "COL", "A column where 1 or yes means a non-detect."),
    "detected": Option(str, "COL", "A column where 1 or yes means a detect."),
    "qualifier": Option(str, "COL", "A column of codes such as U, J and R."),
    "lower": Option(str, "COL", "The column of lower bounds."),
    "upper": Option(str, "COL", "The column of upper bounds."),
    "limit": Option(
        str, "NUMBER|COL", "The detection limit, for zeros and for non-detects with none."
    ),
    "where": Option(list[str], "COL=VALUE", "Keep only these rows. Repeatable."),
    "sheet": Option(str, "NAME", "The sheet of a workbook."),
    "skip_unusable": Option(bool, "", "Drop and count the rows that would stop the analysis."),
    "unit": Option(str, "UNIT", "The unit of the results; others are converted to it."),
    "decimal": Option(str, "MARK", "The decimal mark, . or , where the file leaves it open."),
    "encoding": Option(str, "NAME", "The text encoding, such as cp1250."),
    "layout": Option(str, "NAME", "A layout's name, or notation to ignore all flag columns."),
    "recensor": Option(bool, "", "Censor everything below the highest detection limit."),
}
