"""One analysis as the page states it: its result, and the model file that repeats it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import tomli_w

import bayescensor as bc
from bayescensor import files
from bayescensor.analyses.base.decisions import Judged
from bayescensor.errors import InputError
from bayescensor.priors.stored import NAMED, to_table
from bayescensor.silence import quiet
from bayescensor.web import answers
from bayescensor.web.answers import Flags
from bayescensor.web.uploads import Upload

MOST_GROUPS = 200
STACKED = "before-and-after.csv"


@dataclass(frozen=True)
class Analysis:
    """Two are equal when they give the same numbers."""

    upload: Upload
    flags: Flags
    prior: bc.priors.Prior
    oel: float | None
    data: bc.CensoredData = field(compare=False)

    @property
    def command(self) -> str:
        return (
            "mixture" if "mixed" in self.flags else "compare" if "compare" in self.flags else "fit"
        )

    def stacked(self) -> "Analysis":
        """Columns that stand side by side become one, with a column that tells them apart."""
        if "before" not in self.flags:
            return self
        data, sides = self.data.in_one_unit("A comparison"), {}
        for side in ("before", "after"):
            name = self.flags[side]
            sides[name] = name if name.lower().startswith(side) else f"{side} ({name})"
        if set(data.table().text("analyte")) != set(sides) or len(sides) < 2:
            raise InputError("Choose two different columns of results for before and after.")
        # A column of limits would not follow a conversion of the results.
        dropped = {*data.reading.roles, *answers.oel_columns(data), "analyte"}
        frame = data.columns[[name for name in data.columns if name not in dropped]].assign(
            period=data.table().text("analyte").map(sides), result=data.to_strings()
        )
        flags = {key: value for key, value in self.flags.items() if key not in answers.READING}
        del flags["before"], flags["after"]
        flags |= {"value": "result", "layout": "notation", "decimal": "."}
        flags["by"] = ["period", *self.flags.get("by", [])]
        if data.unit:
            flags["unit"] = data.unit
        if self.flags.get("scale") == "db":
            flags["scale"] = "db"
        upload = Upload(STACKED, files.to_csv(frame).encode())
        found = [each for each in data.findings if each.kind != "pooled-column"]
        with quiet():
            data = answers.read(upload, flags).with_findings(found)
        return Analysis(upload, flags, self.prior, self.oel, data)

    def options(self, engine: str) -> dict[str, Any]:
        """What the analysis takes beside the data and the prior."""
        found = {key: value for key, value in self.flags.items() if key in answers.ANALYSING}
        if "oels" in self.flags:
            pairs = (text.rpartition("=") for text in self.flags["oels"])
            found["oel"] = {name: limit for name, _, limit in pairs}
        if self.oel is not None and found.setdefault("oel", self.oel) != self.oel:
            raise InputError("The OEL is given twice: at the top, and by an answer. Remove one.")
        return found | ({"engine": engine} if self.command == "fit" else {})

    def fit(self, engine: str) -> Judged:
        by = [self.data.table().find(name) for name in self.flags.get("by", [])]
        if by and (count := len(self.data.columns[by].drop_duplicates())) > MOST_GROUPS:
            raise InputError(
                f"There are {count:,} groups, and the page shows up to {MOST_GROUPS}. "
                "Group by another column, or use the command line."
            )
        with quiet():  # the page shows the warnings itself
            found: Judged = getattr(bc, self.command)(
                self.data, prior=self.prior, by=by, **self.options(engine)
            )
        return found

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
            **answers.for_reading(self.flags),
            **self.options(engine),
            **heading,
            "prior": to_table(prior),
        }
        return (
            "# Keep this file beside the file of results that it names, and run:\n"
            f"#   bayescensor {self.command} --model model.toml --report report.html\n"
        ) + tomli_w.dumps(document)
