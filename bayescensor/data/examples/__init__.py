"""The bundled example data sets."""

from pathlib import Path
from typing import Any

import pandas as pd

from bayescensor.errors import one_of

CREDITS = {
    "arsenic": "Arsenic in soil: data from Neptune and Company, Inc., as printed in Niemann "
    "(2016), Statistical modeling of environmental data with non-detects, table 3.",
    "sparse": "Simulated data: six air samples with a true GM of 0.06 and GSD of 2.5.",
    "shipyard": "Simulated data: a solvent study by job and period, with workers.",
    "tankers": "Simulated data: benzene beside total hydrocarbons (thc), by job, with workers.",
    "river": "Simulated data: 30 years of monthly samples with no trend and falling limits.",
}
# Work histories for the shipyard study, which is simulated too.
HISTORIES = Path(__file__).with_name("shipyard_histories.csv")


def example(name: str, **options: Any) -> Any:
    """A bundled data set: "arsenic" is real; "sparse", "shipyard", "tankers" and "river" are not.

    Those are simulated, as is "shipyard_histories", a DataFrame of work histories. "tankers" has
    two analytes, so give ``value="benzene"``. Options go to `read`.

    >>> example("arsenic")
    CensoredData(66 results in mg/kg: 45 detected, 21 left-censored)
    """
    from bayescensor.reading.reader import read

    if name == HISTORIES.stem:
        return pd.read_csv(HISTORIES)
    data = read(HISTORIES.with_stem(one_of("example", name, CREDITS)), **options)
    options = data.reading.options | {"example": name}
    return data.changed(source=f"the {name} example", credit=CREDITS[name], options=options)
