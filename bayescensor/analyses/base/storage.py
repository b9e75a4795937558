"""Saved fits: versioned netCDF that holds numbers and JSON, and nothing that could be run."""

import io
import json
import os
from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, overload

import numpy as np
import pandas as pd

from bayescensor import files
from bayescensor.analyses.base.result import BayesResult
from bayescensor.analyses.base.settings import density_of
from bayescensor.analyses.fit import Fit
from bayescensor.analyses.fit.workers import WorkerFit
from bayescensor.analyses.mixture import Mixture
from bayescensor.analyses.reconstruct import Reconstruction
from bayescensor.analyses.regress import Regression
from bayescensor.analyses.trend import Trend
from bayescensor.bayes.draws import Trace
from bayescensor.classical.limits import en689
from bayescensor.data.censored import CensoredData
from bayescensor.data.provenance import Reading
from bayescensor.data.table import as_text
from bayescensor.errors import InputError, announce
from bayescensor.findings import Finding, Remedy, Severity, from_text, grave
from bayescensor.lognormal import Array
from bayescensor.results import oel_of
from bayescensor.silence import quiet
from bayescensor.text import printable

if TYPE_CHECKING:
    import xarray

VERSION = 4
KINDS: dict[str, type[BayesResult]] = {
    "fit": Fit,
    "workers": WorkerFit,
    "reconstruction": Reconstruction,
    "regression": Regression,
    "trend": Trend,
    "mixture": Mixture,
}
Kind = TypeVar("Kind", bound=BayesResult)
_MOST_POINTWISE = 8_000_000  # rows times draws whose log-likelihood is saved, for ArviZ's LOO
_NOT_IN_JSON = ("lines", "path", "skipped", "skipped_columns")


def _plain(value: Finding | Array | np.generic) -> object:
    return asdict(value) if isinstance(value, Finding) else value.tolist()


def _findings(stored: dict[str, Any], before: str) -> list[Finding]:
    """Up to format 3 they were bare sentences, under the key `before`."""
    return list(map(from_text, stored.pop(before, []))) + [
        Finding(f["kind"], Severity(f["severity"]), f["text"], [Remedy(**r) for r in f["remedies"]])
        for f in stored.pop("findings", [])
    ]


def _packed(value: object) -> Array:
    return np.frombuffer(json.dumps(value, default=_plain).encode(), np.uint8)


def _unpacked(group: "xarray.Dataset") -> Any:
    return json.loads(group["about"].values.tobytes())


def _from_frame(frame: pd.DataFrame) -> "xarray.Dataset":
    """Columns go by position, so any heading is safe. Text is stored once, with codes."""
    import xarray

    variables, columns = {}, []
    for position, (name, column) in enumerate(frame.items()):
        about: dict[str, object] = {"name": name, "dtype": str(column.dtype)}
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biufmM":
            values = column.to_numpy()
            values = values.view("int64") if column.dtype.kind in "mM" else values
        else:
            try:
                values, distinct = pd.factorize(column)
            except TypeError:  # cells that hold lists or the like
                values, distinct = pd.factorize(as_text(column))
            cells = pd.Series(distinct).astype(object)
            plain = [type(cell) in (str, int, float, bool) for cell in cells]
            about["values"] = cells.where(plain, as_text(cells).astype(object)).tolist()
        variables[f"column_{position}"] = "row", values
        columns.append(about)
    return xarray.Dataset(
        variables | {"about": ("byte", _packed({"rows": len(frame), "columns": columns}))}
    )


def _to_frame(node: "xarray.Dataset") -> pd.DataFrame:
    about, columns = _unpacked(node), {}
    for position, column in enumerate(about["columns"]):
        values, dtype = node[f"column_{position}"].values, column["dtype"]
        if "values" in column:
            values = np.array([*column["values"], None], object)[values]
            kept = dtype in ("category", "string", "boolean") or dtype.startswith(
                ("Int", "UInt", "Float")
            )
            columns[column["name"]] = pd.Series(values, dtype=dtype if kept else object)
        else:
            columns[column["name"]] = pd.Series(values.astype(dtype))
    return pd.DataFrame(columns, index=range(about["rows"]))


def save(result: BayesResult, path: files.PathLike) -> Path:
    import xarray

    data, reading, trace = result.data, result.data.reading, result.trace_to_save()
    files.check_output(path, [reading.path])
    groups = result.datasets(_MOST_POINTWISE) if trace else {}
    about = {
        "kind": next(name for name, kind in KINDS.items() if isinstance(result, kind)),
        "settings": result.settings,
        "findings": result.findings,
        "diagnostics": result.diagnostics,
        "versions": result.versions,
        "unit": data.unit,
        "reading": {
            f.name: getattr(reading, f.name) for f in fields(reading) if f.name not in _NOT_IN_JSON
        },
        "draws": trace
        and {"names": list(trace.values), "dims": trace.dims, "coords": trace.coords},
    }
    for name, group in groups.items():  # netCDF cannot hold every character; `about` has them all
        labels = {
            d: list(map(printable, v.values))
            for d, v in group.coords.items()
            if v.dtype.kind in "UO"
        }
        groups[name] = group.assign_coords(labels)
    attributes = {
        "bayescensor_format": VERSION,
        "bayescensor_version": result.versions["bayescensor"],
    }
    groups["/"] = xarray.Dataset(attrs=attributes)
    groups["analysis"] = xarray.Dataset({"about": ("byte", _packed(about))})
    bounds = {"lower": data.lower, "upper": data.upper, "line": reading.lines}
    groups["constant_data"] = xarray.Dataset(
        {name: ("row", values) for name, values in bounds.items()}
    )
    if data.completed is not None:
        groups["constant_data"]["completed"] = ("set", "row"), data.completed
    source = {
        "columns": data.columns,
        "skipped": reading.skipped,
        "skipped_columns": reading.skipped_columns,
    }
    groups |= {f"source/{name}": _from_frame(frame) for name, frame in source.items()}
    groups |= {
        f"tables/{name}": _from_frame(frame) for name, frame in result.tables_to_save().items()
    }
    for name, group in groups.items():
        for variable in group.data_vars.values():
            if variable.size:  # a checksum, so that damage is an error and never a wrong number
                packed = (
                    {}
                    if name in ("posterior", "log_likelihood")
                    else {"zlib": True, "complevel": 1}
                )
                variable.encoding = {"fletcher32": True} | packed
    # HDF5 does not survive a write that fails, so it writes only to memory.
    content = io.BytesIO()
    with quiet():
        xarray.DataTree.from_dict(groups).to_netcdf(content, engine="h5netcdf")
    with files.atomic(path, [reading.path]) as file:
        file.write(content.getbuffer())
    return Path(path)


def _rebuilt(groups: "dict[str, xarray.Dataset]") -> BayesResult:
    def frames(folder: str) -> dict[str, pd.DataFrame]:
        inside = (path for path in groups if path.startswith(folder))
        return {path.removeprefix(folder): _to_frame(groups[path]) for path in inside}

    about = _unpacked(groups["/analysis"])
    bounds = groups["/constant_data"]
    source = frames("/source/")
    columns = source.pop("columns")
    of_reading, findings = _findings(about["reading"], "notes"), _findings(about, "warnings")
    reading = Reading(bounds["line"].values, findings=of_reading, **about["reading"], **source)
    if "/tables/histories" in groups:  # formats 1 and 2 did not list these apart
        of_histories = [each.text for each in findings if "history row" in each.text]
        about["diagnostics"].setdefault("history_warnings", of_histories)
    completed = bounds["completed"].values if "completed" in bounds else None
    data = CensoredData(
        bounds["lower"].values, bounds["upper"].values, about["unit"], columns, reading, completed
    )
    trace = None
    if draws := about["draws"]:
        values = {name: groups["/posterior"][name].values for name in draws["names"]}
        stats = groups["/sample_stats"].items() if "/sample_stats" in groups else {}
        trace = Trace(values, {str(k): v.values for k, v in stats}, draws["dims"], draws["coords"])
    return KINDS[about["kind"]](
        data,
        about["settings"],
        findings,
        about["diagnostics"],
        frames("/tables/"),
        trace,
        about["versions"],
    )


def _outdated(result: BayesResult) -> list[Finding]:
    """A result keeps its numbers, even those that a later release corrected."""
    groups, found = result.grouping, []
    below = groups.one_sided()[0] & ("no_detects_rule" not in result.settings)
    if below.any() and density_of(result.data, result.settings).lacks_the_rule:
        found.append(
            grave(
                "outdated",
                f"{groups.naming(below)}This result was saved before the no-detects rule. With no "
                "detects, its unpooled upper limits and risks are too low. Run the analysis again.",
            )
        )
    if isinstance(result, Reconstruction) and result.lacks_its_trend():
        text = "This result was saved before a trend reached the jobs. Apply the histories again."
        found.append(grave("outdated", text))
    if (
        "decisions" in result.tables
        and (oel := oel_of(result.settings))
        and not isinstance(result, Mixture)
    ):
        today = en689.of_groups(groups, oel)
        changed = (result.tables["decisions"]["en689"] != [o["verdict"] for o in today]).to_numpy()
        if changed.any():
            found.append(
                grave(
                    "outdated",
                    f"{groups.naming(changed)}This result was saved before EN 689's test was "
                    "corrected, and that verdict is now another. Run the analysis again.",
                )
            )
    return found


def _opened(path: files.PathLike) -> BayesResult:
    import xarray

    if not isinstance(path, str | os.PathLike) or not Path(path).is_file():
        raise InputError(f"There is no file {str(path)!r}. Give the path of a saved fit.")
    try:
        with quiet(), xarray.open_datatree(Path(path).resolve(), engine="h5netcdf") as tree:
            files.check_version(path, int(tree.attrs["bayescensor_format"]), VERSION)
            return _rebuilt(tree.to_dict())
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in the libraries
        raise InputError(
            f"{str(path)!r} is damaged, or is not a fit saved by bayescensor. Restore it from a "
            "copy, or run the analysis again."
        ) from error


@overload
def load(
    path: files.PathLike,
) -> Fit | WorkerFit | Reconstruction | Regression | Trend | Mixture: ...
@overload
def load(path: files.PathLike, *, kind: type[Kind]) -> Kind: ...
def load(path: files.PathLike, *, kind: type[BayesResult] = BayesResult) -> BayesResult:
    """Open what `save` wrote: a fit, reconstruction, regression, trend or mixture.

    With a `kind`, such as `bayescensor.Fit`, any other kind is refused.
    """
    result = _opened(path)
    if not isinstance(result, kind):
        raise InputError(
            f"{str(path)!r} holds a {type(result).__name__}, not a {kind.__name__}. Check the path."
        )
    announce(_outdated(result))
    return result
