"""Reading a command's file, and `check`, which shows how it was read."""

import bayescensor as bc
from bayescensor.cli.command import Given, command
from bayescensor.cli.flags import READING, SURVEY
from bayescensor.cli.streams import show
from bayescensor.data import patterns, repeats
from bayescensor.data.censored import CensoredData
from bayescensor.errors import InputError
from bayescensor.reading import assignments


def read(
    given: Given, source: str = "file", *, survey: bool = False, several: bool = False
) -> CensoredData:
    """`survey` and `several` say whether the command can use a survey's design, and analytes."""
    if not survey and (design := given.pick(" ".join(SURVEY))):
        flags = " and ".join("--" + name.replace("_", "-") for name in design)
        raise InputError(
            f"This command cannot use survey weights, strata or sampling units ({flags}). Use "
            "classical or regress, or leave them out to describe these rows and not the population."
        )
    if (source in given) == ("example" in given):
        raise InputError(
            "Give either a FILE (- for standard input) or --example NAME, such as arsenic."
        )
    apart = {"example", "recensor", *SURVEY}
    options = given.pick(" ".join(set(READING) - apart) + " by")
    if several:
        options["analyte"] = given.get("analyte", "all")
        options["by"] = [*given.get("by", []), *given.get("sample", []), *given.get("shift", [])]
    elif "analyte" in given:
        options["analyte"] = given.last("analyte")
    options |= assignments.for_read(given)
    data = (
        bc.read(given[source], **options)
        if source in given
        else bc.example(given["example"], **options)
    )
    if not isinstance(data, CensoredData):
        raise InputError("That example holds work histories. Use --example shipyard.")
    return data.recensor() if given.get("recensor") else data


@command("file by", "model format report", " ".join(READING))
def check(given: Given) -> None:
    """Show how a file is read: its columns, counts, limits and skipped rows."""
    skips = given.get("skip_unusable")
    given["skip_unusable"] = True
    given.idle(" ".join(SURVEY), "on how the file is read; classical uses the design")
    data = read(given, survey=True)
    if data.reading.unsettled and not skips:  # counts without these rows would mislead
        raise InputError(" ".join(data.reading.unsettled[:3]))
    if len(data):
        groups = data.grouped(given.get("by"))
        data = data.with_findings(
            patterns.in_groups(groups) + repeats.unjoined(data, [*groups.keys])
        )
    show(data, given)
