"""One analysis as the page states it: its fit, and the model file that repeats it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import tomli_w

import bayescensor as bc
from bayescensor.errors import InputError
from bayescensor.priors.stored import NAMED, to_table
from bayescensor.silence import quiet
from bayescensor.web.answers import Flags
from bayescensor.web.uploads import Upload

MOST_GROUPS = 200


@dataclass(frozen=True)
class Analysis:
    """Two are equal when they give the same numbers."""

    upload: Upload
    flags: Flags
    prior: bc.priors.Prior
    oel: float | None
    data: bc.CensoredData = field(compare=False)

    def fit(self, engine: str) -> bc.Fit:
        by = found if isinstance(found := self.flags.get("by"), list) else None
        if (count := len(self.data.grouped(by))) > MOST_GROUPS:
            raise InputError(
                f"There are {count:,} groups, and the page shows up to {MOST_GROUPS}. "
                "Group by another column, or use the command line."
            )
        with quiet():  # the page shows the warnings itself
            return bc.fit(self.data, prior=self.prior, oel=self.oel, by=by, engine=engine)

    def prior_with_unit(self) -> bc.priors.Prior:
        """In a file, it must not take the unit of whatever results it meets next."""
        if self.prior.unit or self.prior.kind in NAMED or not self.data.unit:
            return self.prior
        return self.prior.described({"unit": self.data.unit})

    def model_file(self, engine: str, heading: Mapping[str, object]) -> str:
        prior, name = self.prior_with_unit(), self.upload.name
        document = {
            "version": 1,
            "file": f"./{name}" if name in (*NAMED, "-") else name,  # those are words, not paths
            **self.flags,
            **({} if self.oel is None else {"oel": self.oel}),
            "engine": engine,
            **heading,
            "prior": to_table(prior),
        }
        return (
            "# Keep this file beside the file of results that it names, and run:\n"
            "#   bayescensor fit --model model.toml --report report.html\n"
        ) + tomli_w.dumps(document)
