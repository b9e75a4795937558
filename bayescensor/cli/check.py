"""Reading a command's file, and `check`, which shows how it was read."""

import bayescensor as bc
from bayescensor.cli.options import Given, command
from bayescensor.cli.reading_flags import READING
from bayescensor.cli.streams import pairs, show
from bayescensor.data.censored import CensoredData
from bayescensor.data.concerns import concerns
from bayescensor.errors import InputError


def read(given: Given, source: str = "file") -> CensoredData:
    if (source in given) == ("example" in given):
        raise InputError(
            "Give either a FILE (- for standard input) or --example NAME, such as arsenic."
        )
    options = given.pick(" ".join(set(READING) - {"example", "recensor", "where"}) + " by")
    for column, value in pairs("--where", given.get("where", []), "analyte=Lead"):
        options.setdefault("where", {}).setdefault(column, []).append(value)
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
    """Show how a file is read: its layout, counts, limits and skipped rows."""
    given["skip_unusable"] = True
    data = read(given)
    if len(data):
        data.reading.notes.extend(concerns(data.grouped(given.get("by"))))
    show(data, given)
