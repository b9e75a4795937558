"""The flags of the classical methods."""

from bayescensor.cli.flag import Option

CLASSICAL = {
    "interval": Option(str, "profile|cox|bootstrap|none", "By default, what suits each method."),
    "content": Option(float, "P", "The share that the tolerance limit covers (default 0.95)."),
    "ros_constant": Option(float, "C", "The plotting constant: 0.375 (default), or 0 as in NADA."),
    "distributions": Option(bool, "", "Also fit the gamma, Weibull and normal, and compare them."),
    "reference": Option(str, "LABEL", "The group to compare the others with (default all pairs)."),
}
