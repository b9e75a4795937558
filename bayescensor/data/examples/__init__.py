"""The bundled example data sets."""

from dataclasses import replace
from pathlib import Path

from bayescensor.data.censored import CensoredData
from bayescensor.data.reader import read
from bayescensor.errors import one_of

CREDITS = {
    "arsenic": "Arsenic in soil: data from Neptune and Company, Inc., as printed in Niemann "
    "(2016), Statistical modeling of environmental data with non-detects, table 3.",
    "sparse": "Simulated data: six air samples from a lognormal with GM 0.06 and GSD 2.5.",
    "shipyard": "Simulated data: a solvent study by job and period, with workers.",
    "river": "Simulated data: 30 years of monthly samples with no trend and falling limits.",
}
# Work histories for the shipyard study, which is simulated too.
HISTORIES = Path(__file__).with_name("shipyard_histories.csv")


def example_path(name: str) -> Path:
    return Path(__file__).with_name(one_of("example", name, CREDITS) + ".csv")


def credited(data: CensoredData, name: str) -> CensoredData:
    data._reading = replace(data._reading, source=f"the {name} example", credit=CREDITS[name])
    return data


def example(name: str) -> CensoredData:
    """A bundled data set: "arsenic" (real), or "sparse", "shipyard" or "river" (simulated).

    >>> example("arsenic")
    CensoredData(66 results in mg/kg: 45 detected, 21 left-censored)
    """
    return credited(read(example_path(name)), name)
