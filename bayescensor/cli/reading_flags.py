"""The flags that say how a file is read."""

from bayescensor.cli.flag import Option

FILE_HELP = (
    "CSV, a workbook, Parquet, Stata, SPSS or SAS, or one in gz or zip; - is standard input."
)
# Every command that reads a file knows these, so that none can pass over them in a model file.
SURVEY = {
    "survey_weight": Option(str, "COL", "A survey's weights. Only classical can use them."),
    "stratum": Option(str, "COL", "A survey's strata, for classical."),
    "psu": Option(str, "COL", "A survey's primary sampling units, for classical."),
}
READING = {
    "example": Option(
        str, "NAME", "In place of FILE: arsenic, or the simulated sparse, shipyard or river."
    ),
    "value": Option(str, "COL", "The column of results."),
    "analyte": Option(str, "NAME", "One analyte, whether it is on rows or in a column."),
    "censored": Option(str, "COL", "A column where 1 or yes means a non-detect."),
    "detected": Option(str, "COL", "A column where 1 or yes means a detect."),
    "qualifier": Option(str, "COL", "A column of codes such as U, J and R."),
    "code": Option(
        list[str],
        "CODE=MEANING",
        "What a flag, a cell's text, nothing or 'negative' means: detect, below, above or skip. "
        "Repeatable.",
    ),
    "lower": Option(str, "COL", "The column of lower bounds."),
    "upper": Option(str, "COL", "The column of upper bounds."),
    "limit": Option(
        str, "NUMBER|COL", "The detection limit, for zeros and for non-detects with none."
    ),
    "volume": Option(str, "COL", "The sampled volumes, by which masses per filter are divided."),
    "count": Option(str, "COL", "The column that says how many results each row stands for."),
    "where": Option(list[str], "COL=VALUE", "Keep only these rows. Repeatable."),
    "sheet": Option(str, "NAME", "The sheet of a workbook, or the file in a zip archive."),
    "skip_unusable": Option(bool, "", "Drop and count the rows that would stop the analysis."),
    "unit": Option(str, "UNIT|COL", "The unit to convert the results to, or the column of units."),
    "decimal": Option(str, "MARK", "The decimal mark, . or , where the file leaves it open."),
    "encoding": Option(str, "NAME", "The text encoding, such as cp1250."),
    "layout": Option(str, "NAME", "A layout's name, or notation to ignore all flag columns."),
    "recensor": Option(bool, "", "Censor everything below the highest detection limit."),
} | SURVEY
