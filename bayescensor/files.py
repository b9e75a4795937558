"""Reading and writing files safely."""

import os
import stat
import tomllib
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from bayescensor.errors import InputError
from bayescensor.text import printable

PathLike = str | os.PathLike[str]

# What a spreadsheet would run as a formula. A signed number is harmless.
_FORMULA = r"'*\s*[=+\-@\t\r]"
_SIGNED_NUMBER = r"[+-](?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?"


def check_output(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> Path:
    """Refuse a path that cannot be written, or that would replace an input."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"The output {str(path)!r} is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise InputError(f"The folder {str(target.parent)!r} does not exist. Create it first.")
    if target.exists() and not target.is_file():
        raise InputError(f"The output {str(path)!r} is not an ordinary file. Choose another name.")
    for source in inputs:
        if source and target.exists() and Path(source).exists() and target.samefile(source):
            raise InputError(
                f"The output {str(path)!r} would overwrite an input file. Choose another name."
            )
    return target


def _inherit_access(partial: Path, target: Path) -> None:
    """Give a replacement the owner and permissions of the file that it replaces."""
    if not target.exists():
        return
    old = target.stat()
    if hasattr(os, "chown"):
        for owner in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):  # only root may give a file away
                os.chown(partial, *owner)
    with suppress(OSError):  # some network drives have no permissions
        partial.chmod(stat.S_IMODE(old.st_mode))


@contextmanager
def atomic(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> Iterator[BinaryIO]:
    """Yield a file that replaces `path` only once all of it is on the disk."""
    target = check_output(path, inputs).resolve()
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("xb") as file:
            _inherit_access(partial, target)
            yield file
            file.flush()
            os.fsync(file.fileno())  # some systems report a full disk only now
        partial.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {str(path)!r}: {error.strerror or error}. Any earlier file is kept. "
            "Make room, close any program that has it open, or choose another place."
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: PathLike, text: str, inputs: Iterable[PathLike | None] = ()) -> Path:
    with atomic(path, inputs) as file:
        file.write(text.encode())
    return Path(path)


def read_toml(path: PathLike) -> dict[str, Any]:
    try:
        raw = Path(path).read_bytes()
        wide = raw[:2] in (b"\xff\xfe", b"\xfe\xff")
        return tomllib.loads(raw.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot open {str(path)!r}: {error.strerror}. Check the path.") from error
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(
            f"{str(path)!r} is not valid TOML: {error}. Correct it, and save it as UTF-8."
        ) from error


def check_version(path: PathLike, found: object, newest: int) -> None:
    if isinstance(found, bool) or not isinstance(found, int) or found < 1:
        raise InputError(
            f"{str(path)!r} has the format version {found!r}. Expected version = {newest}."
        )
    if found > newest:
        raise InputError(
            f"{str(path)!r} has format version {found}, which is newer than this release reads "
            f"({newest}). Upgrade bayescensor."
        )


def _guarded(column: pd.Series, for_terminal: bool) -> pd.Series:
    if column.dtype.kind in "biufmM":
        return column
    codes, values = pd.factorize(column)
    spell = printable if for_terminal else str
    texts = pd.Series([spell(value) for value in values] + [""], dtype=object)
    risky = texts.str.match(_FORMULA) & ~texts.str.fullmatch(_SIGNED_NUMBER)
    return pd.Series(texts.mask(risky, "'" + texts).to_numpy()[codes], index=column.index)


def to_csv(frame: pd.DataFrame, *, header: bool = True, for_terminal: bool = False) -> str:
    """CSV at full precision, with an apostrophe before text that a spreadsheet would run.

    For a terminal, control characters are spelt out.
    """
    columns = range(frame.shape[1])
    safe = pd.DataFrame({i: _guarded(frame.iloc[:, i], for_terminal) for i in columns})
    safe.columns = _guarded(pd.Series(frame.columns, dtype=object), for_terminal)
    return str(safe.to_csv(index=False, header=header, lineterminator="\n"))


def unguarded(column: pd.Series) -> pd.Series:
    """Undo the apostrophe that `to_csv` adds."""
    marked = column.str.startswith("'")
    if not marked.any():
        return column
    return column.mask(column.str.match("'" + _FORMULA), column.str.slice(1))
