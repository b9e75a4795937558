"""`elicit`: from judgement to a prior file."""

import sys
from dataclasses import replace

import typer

from bayescensor import priors
from bayescensor.cli.check import read
from bayescensor.cli.command import Given, command
from bayescensor.cli.flags import READING
from bayescensor.cli.interview import interview
from bayescensor.cli.streams import number, show, wrote
from bayescensor.errors import InputError, one_of
from bayescensor.lognormal import METRICS
from bayescensor.priors import Prior
from bayescensor.priors.stored import as_prior
from bayescensor.reading.assignments import pairs

_EVIDENCE = ("from_data", "example", "from_summary", "from_fit")


def _quantiles(texts: list[str]) -> dict[str, list[tuple[float, float]]]:
    found: dict[str, list[tuple[float, float]]] = {}
    for left, value in pairs("--quantile", texts, "gm:0.05=0.1"):
        metric, _, probability = left.partition(":")
        pair = number("--quantile", probability), number("--quantile", value)
        found.setdefault(one_of("metric", metric.lower(), METRICS), []).append(pair)
    return found


def _judgement(given: Given) -> Prior | None:
    unit, ranges, stated = given.pick("unit"), given.pick("gm am x95 gsd"), []
    if given.get("scale") == "db":
        unit.setdefault("unit", "dB")
    if "prediction" in given:
        am, factor = given["prediction"]
        gsd = ranges.pop("gsd", None)
        stated.append(priors.from_model(am, factor=factor, gsd=gsd, **given.pick("mass"), **unit))
    if ranges:
        stated.append(priors.from_ranges(**ranges, **given.pick("mass"), **unit))
    if "quantile" in given:
        stated.append(as_prior({"kind": "quantiles", **_quantiles(given["quantile"]), **unit}))
    if "bands" in given:
        if "oel" not in given:
            raise InputError("The categories are shares of an OEL. Give it with --oel X.")
        stated.append(priors.from_bands(given["bands"], oel=given["oel"], **unit))
    if "pool" in given:
        experts = [as_prior(path) for path in given["pool"]]
        pooling = given.pick("", weights="pool_weight", method="pool_method")
        stated.append(priors.pool(experts, **pooling))
    if "prior" in given:
        stated.append(as_prior(given["prior"]))
    if len(stated) > 1:
        raise InputError(
            f"There are judgements of two kinds, {stated[0].kind} and {stated[1].kind}. Write each "
            "to its own file, and combine those with --pool FILE --pool FILE."
        )
    return stated[0] if stated else None


def _learned(given: Given) -> Prior:
    if "by" not in given:
        raise InputError("An archive needs its groups. Name their columns with --by.")
    if _judgement(given) or given.pick("from_data from_summary from_fit"):
        raise InputError(
            "An archive makes a whole prior. Write it to its own file, and combine it with a "
            "judgement by --pool FILE --pool FILE."
        )
    given.idle("weight", "on an archive; to trust it less, add --robust")
    return priors.from_archive(read(given, "from_archive"), **given.pick("by spread_only"))


def _prior(given: Given) -> Prior | None:
    if "from_archive" in given or ("example" in given and "by" in given):
        return _learned(given)
    given.idle("by spread_only", "without --from-archive")
    unit, weight = given.pick("unit"), given.pick("weight")
    base, evidence = _judgement(given), [key for key in _EVIDENCE if key in given]
    if len(evidence) > 1 or ("from_fit" in given and base):
        raise InputError(
            "Give one source of earlier results; a saved fit also brings its own prior."
        )
    if not evidence:
        if weight:
            raise InputError(
                "--weight is for earlier results. Give --from-data FILE, or leave it out."
            )
        return base
    if "from_fit" in given:
        return priors.from_fit(given["from_fit"], **weight)
    if "from_summary" in given:
        gm, gsd, n = given["from_summary"]
        return priors.from_summary(gm=gm, gsd=gsd, n=n, base=base, **weight, **unit)
    data = read(given, "from_data")
    for note in data.notes:
        given.warn(note)
    return priors.from_data(data, base=base, **weight)


def _warn_of_idle_options(given: Given) -> None:

    if not given.pick("from_data from_archive example"):
        given.idle(" ".join(name for name in READING if name != "unit"), "without --from-data")
    if not given.pick("gm am x95 gsd prediction"):
        given.idle("mass", "without a range or a prediction")
    if not given.pick("pool"):
        given.idle("pool_weight pool_method", "without --pool")
    if given.pick("pool prior from_fit") and not given.pick("from_data example from_summary"):
        given.idle("unit", "on a prior from a file, which keeps its own")


@command(
    "gm am x95 gsd mass quantile bands oel prediction from_data from_summary from_fit weight prior",
    "from_archive by spread_only",
    "pool pool_weight pool_method robust source rationale output seed model format report",
    " ".join(READING),
)
def elicit(given: Given) -> None:
    """Turn judgement into a prior file, and show what it implies. With no flags, an interview."""
    _warn_of_idle_options(given)
    prior = _prior(given)
    if prior is None and not sys.stdin.isatty():
        raise InputError(
            "No judgement was given. State one, as in --gm 0.02 0.5 --gsd 1.5 4, "
            "or run elicit on a terminal for an interview."
        )
    if prior is None:
        if given["format"] != "table":
            given.idle("format", "in an interview")
        interview(given)
        return
    prior = priors.robust(prior) if given.get("robust") else prior
    prior = replace(prior, **given.pick("source rationale"))
    show(prior.feedback(**given.pick("oel seed")), given)
    if "output" in given:
        wrote(prior.save(given["output"]))
    else:
        typer.echo("The prior was not saved. To keep it, add -o FILE.toml.", err=True)
