"""`reconstruct`: from results, or from a saved matrix, to subjects' exposures."""

from pathlib import Path

import bayescensor as bc
from bayescensor import files
from bayescensor.cli.check import read
from bayescensor.cli.command import Given, command
from bayescensor.cli.flags import BAYES, FILE, OUT, READING, SHIFTS
from bayescensor.cli.streams import TERMS, effects, points, show, wrote
from bayescensor.data.examples import HISTORIES
from bayescensor.errors import InputError
from bayescensor.reading.assignments import by_name, values_by_name

_MODEL = f"{SHIFTS} by formula worker ordered cells extrapolate gm_spread gsd_spread jobs scheduler"
_HISTORIES = "index_date lag within fraction inclusive_years fallback date_order"
_EXPORTS = "export_draws", "export_exposures", "by_year"
_NETCDF = b"\x89HDF"


def _is_saved(given: Given) -> bool:
    if not Path(given.get("file", "")).is_file():
        return False
    with Path(given["file"]).open("rb") as file:
        return file.read(len(_NETCDF)) == _NETCDF


def _fitted_or_loaded(given: Given) -> bc.Reconstruction:
    options = given.pick(_HISTORIES)
    if "unexposed" in given:
        options["unexposed"] = values_by_name("--unexposed", given["unexposed"], "job=office")
    if _is_saved(given):
        saved = bc.load(given["file"], kind=bc.Reconstruction)
        of_the_fit = f"{_MODEL} {TERMS} {BAYES} at method {' '.join(READING)}"
        given.idle(of_the_fit, "on a saved reconstruction, which is not fitted again")
        if "histories" not in given and options:
            raise InputError("To change how the histories count, give them again with --histories.")
        return (
            saved.with_histories(given["histories"], **options) if "histories" in given else saved
        )

    data, of_example = read(given), ["job", "period"]
    if given.get("example") == "shipyard" and given.setdefault("by", of_example) == of_example:
        given.setdefault("histories", HISTORIES)
    _check_exports(given)
    stated = [f"{name}={value}" for point in points(given) for name, value in point.items()]
    options |= {"at": by_name("--at", stated, "minutes=480"), "effects": effects(given)}
    return bc.reconstruct(data, **given.taken_by(bc.reconstruct, **options))


def _check_exports(given: Given) -> None:
    for name in _EXPORTS:
        if name in given and "histories" not in given:
            flag = "--" + name.replace("_", "-")
            raise InputError(f"{flag} needs work histories. Give --histories FILE.")


@command(
    f"file {_MODEL} at histories unexposed {_HISTORIES} {' '.join(_EXPORTS)} export_count",
    f"save_prior method {TERMS}",
    BAYES,
    OUT,
    "save",
    FILE,
)
def reconstruct(given: Given) -> None:
    """Pool many sparse groups into a job-exposure matrix, and on to subjects' exposures.

    FILE may be a saved reconstruction, to which other histories or another lag are applied.
    """
    if "export_draws" not in given:
        given.idle("export_count", "without --export-draws")
    result = _fitted_or_loaded(given)
    show(result, given)
    if "export_draws" in given:
        draws = result.exposure_draws(**given.pick("", count="export_count"))
        wrote(files.write_text(given["export_draws"], files.to_csv(draws)))
    if "export_exposures" in given:
        wrote(files.write_text(given["export_exposures"], files.to_csv(result.exposures())))
    if "by_year" in given:
        wrote(files.write_text(given["by_year"], files.to_csv(result.exposure_by_year())))
    if "save_prior" in given:
        wrote(result.new_group_prior().save(given["save_prior"]))
