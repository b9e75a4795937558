"""A result as text, JSON, a notebook's HTML, or a report."""

import json
import math
import shutil
import sys
from pathlib import Path

import numpy as np

from bayescensor import files
from bayescensor._version import __version__
from bayescensor.analyses import decisions
from bayescensor.analyses.fit import Fit
from bayescensor.analyses.reconstruct import Reconstruction
from bayescensor.analyses.workers import WorkerFit
from bayescensor.data.censored import CensoredData
from bayescensor.priors.prior import Prior
from bayescensor.report import as_read, tables
from bayescensor.report.outline import outline
from bayescensor.report.shown import WithData, data_of
from bayescensor.results import FIELDS, Result

_MOST_IN_A_REPORT = 5000


def warnings_of(result: WithData | Prior) -> list[str]:
    if isinstance(result, CensoredData):
        return result.notes
    return result.warnings if isinstance(result, Result) else []


def as_text(result: WithData | Prior, most: int, *, with_warnings: bool = True) -> str:
    room = shutil.get_terminal_size().columns if sys.stdout and sys.stdout.isatty() else None
    shown = outline(result, most)
    cautions = [f"Warning: {text}" for text in warnings_of(result)] if with_warnings else []
    blocks = []
    for texts, sheets in ((shown.verdict, shown.decisions), (shown.lead, shown.sheets)):
        blocks += [tables.wrapped(text, room) for text in texts]
        blocks += [sheet.text(room) for sheet in sheets]
    blocks.append("\n".join(tables.wrapped(text, room) for text in (*shown.closing, *cautions)))
    return "\n\n".join(filter(None, blocks))


def _strict(value: object) -> object:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_strict, value))
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(result: WithData) -> str:
    if isinstance(result, CensoredData):
        data, rows, diagnostics = result, [], as_read.diagnostics(result)
    else:
        data, diagnostics = result.data, dict(result.diagnostics)
        rows = result.compare()[list(FIELDS)].to_dict("records")
        if data.reading.units:
            diagnostics["units"] = data.reading.units
        if isinstance(result, Reconstruction):
            diagnostics["groups"] = result.groups.set_index("group").to_dict("index")
    document = {
        "data": data.counts(),
        "rows": rows,
        "warnings": warnings_of(result),
        "diagnostics": diagnostics,
    }
    if isinstance(result, Fit | WorkerFit) and result.settings["oel"] is not None:
        document["decisions"] = result.decisions()[list(decisions.FIELDS)].to_dict("records")
    return json.dumps(_strict(document), allow_nan=False)


def _render(template: str, result: WithData | Prior, most: int, **more: object) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayescensor.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value.replace("\0", "") if type(value) is str else value,
    )
    found = {
        "outline": outline(result, most),
        "warnings": warnings_of(result),
        "version": __version__,
    }
    return environment.get_template(template).render(found | more)


def as_html(result: WithData | Prior) -> str:
    return _render("notebook.html", result, 20)


def write_report(result: WithData, path: files.PathLike) -> Path:
    from bayescensor.report.sections import sections

    inputs = [data_of(result).reading.path]
    files.check_output(path, inputs)
    page = _render("report.html", result, _MOST_IN_A_REPORT, sections=sections(result))
    return files.write_text(path, page, inputs)
