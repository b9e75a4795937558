"""Saved fits: versioned netCDF that holds numbers and JSON, and nothing that could be run."""

import json
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayescensor import files
from bayescensor.bayes import compat
from bayescensor.bayes.fitted import Fit
from bayescensor.bayes.reconstruction import Reconstruction
from bayescensor.bayes.regression import Regression
from bayescensor.bayes.trace import BayesResult, Trace
from bayescensor.bayes.trends import Trend
from bayescensor.bayes.workers import WorkerFit
from bayescensor.data.censored import CensoredData, Reading
from bayescensor.data.table import as_text
from bayescensor.errors import InputError
from bayescensor.lognormal import Array
from bayescensor.text import printable

VERSION = 1
KINDS: dict[str, type[BayesResult]] = {
    "fit": Fit,
    "workers": WorkerFit,
    "reconstruction": Reconstruction,
    "regression": Regression,
    "trend": Trend,
}
_NOT_IN_JSON = ("lines", "path", "skipped", "skipped_columns")


def _packed(value: Any) -> Array:
    return np.frombuffer(json.dumps(value, default=lambda v: v.tolist()).encode(), np.uint8)


def _unpacked(variable: Any) -> Any:
    return json.loads(variable.values.tobytes())


def _from_frame(frame: pd.DataFrame) -> Any:
    """Columns go by position, so any heading is safe. Text is stored once, with codes."""
    import xarray

    variables, columns = {}, []
    for position, (name, column) in enumerate(frame.items()):
        about: dict[str, Any] = {"name": name, "dtype": str(column.dtype)}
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


def _to_frame(node: Any) -> pd.DataFrame:
    about, columns = _unpacked(node["about"]), {}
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

    result.compare()  # the baselines are stored too, so that a later release shows the same ones
    data, reading, groups = result.data, result.data.reading, result._datasets()
    trace = result._stored
    about = {
        "kind": next(name for name, kind in KINDS.items() if isinstance(result, kind)),
        "settings": result.settings,
        "warnings": result.warnings,
        "diagnostics": result.diagnostics,
        "versions": result._versions,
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
        "bayescensor_version": result._versions["bayescensor"],
    }
    groups["/"] = xarray.Dataset(attrs=attributes)
    groups["analysis"] = xarray.Dataset({"about": ("byte", _packed(about))})
    bounds = {"lower": data.lower, "upper": data.upper, "line": reading.lines}
    groups["constant_data"] = xarray.Dataset(
        {name: ("row", values) for name, values in bounds.items()}
    )
    source = {
        "columns": data.columns,
        "skipped": reading.skipped,
        "skipped_columns": reading.skipped_columns,
    }
    groups |= {f"source/{name}": _from_frame(frame) for name, frame in source.items()}
    groups |= {f"tables/{name}": _from_frame(frame) for name, frame in result._tables.items()}
    for name, group in groups.items():
        for variable in group.data_vars.values():
            if variable.size:  # a checksum, so that damage is an error and never a wrong number
                packed = {} if name == "posterior" else {"zlib": True, "complevel": 1}
                variable.encoding = {"fletcher32": True} | packed
    with files.atomic(path, [reading.path]) as partial, compat.quiet():
        xarray.DataTree.from_dict(groups).to_netcdf(partial, engine="h5netcdf")
    return Path(path)


def _rebuilt(tree: Any) -> BayesResult:
    about, bounds = _unpacked(tree["analysis"]["about"]), tree["constant_data"]
    source = {name: _to_frame(node) for name, node in tree["source"].children.items()}
    columns = source.pop("columns")
    reading = Reading(bounds["line"].values, **about["reading"], **source)
    data = CensoredData(
        bounds["lower"].values, bounds["upper"].values, about["unit"], columns, reading
    )
    trace = None
    if draws := about["draws"]:
        stats = tree["sample_stats"].data_vars if "sample_stats" in tree.children else {}
        values = {name: tree["posterior"][name].values for name in draws["names"]}
        trace = Trace(
            values, {name: v.values for name, v in stats.items()}, draws["dims"], draws["coords"]
        )
    tables = {name: _to_frame(node) for name, node in tree["tables"].children.items()}
    return KINDS[about["kind"]](
        data,
        about["settings"],
        about["warnings"],
        about["diagnostics"],
        tables,
        _stored=trace,
        _versions=about["versions"],
    )


def load(path: files.PathLike) -> Any:
    """Open what `save` wrote: a fit, reconstruction, regression or trend."""
    import xarray

    if not isinstance(path, str | os.PathLike) or not Path(path).is_file():
        raise InputError(f"There is no file {str(path)!r}. Give the path of a saved fit.")
    try:
        with compat.quiet(), xarray.open_datatree(Path(path).resolve(), engine="h5netcdf") as tree:
            files.check_version(path, int(tree.attrs["bayescensor_format"]), VERSION)
            return _rebuilt(tree)
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in the libraries
        raise InputError(
            f"{str(path)!r} is damaged, or is not a fit saved by bayescensor. Restore it from a "
            "copy, or run the analysis again."
        ) from error
