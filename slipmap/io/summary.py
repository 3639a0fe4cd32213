"""summary.json: what a run found, and all that is needed to repeat it."""

import hashlib
import json
import os
import platform
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from slipmap import __version__
from slipmap.errors import InputError
from slipmap.io.config import Config, describe, load_config
from slipmap.io.folder import SUMMARY

FORMAT_VERSION = 1
#: Holds the inputs that were given as arrays, so that the run can be inspected later.
ARRAYS = "inputs.npz"


def file_checksum(path: str) -> str | None:
    """Return a file's SHA-256; None for what is not a plain local file."""
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def versions() -> dict[str, str]:
    import dask
    import numba
    import rasterio

    libraries = {module.__name__: str(module.__version__) for module in (np, numba, rasterio, dask)}
    return {
        "slipmap": __version__,
        "python": platform.python_version(),
        **libraries,
        "gdal": rasterio.__gdal_version__,
    }


def _arrays_in(value: Any) -> Iterator[Any]:
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, BaseModel | dict | tuple):
        for item in value if isinstance(value, tuple) else dict(value).values():
            yield from _arrays_in(item)


def save_arrays(folder: Path, config: Config) -> None:
    """Store the arrays of a config, if it has any."""
    if arrays := {describe(array)["array"]: array for array in _arrays_in(config)}:
        np.savez(folder / ARRAYS, **arrays)


def write_summary(folder: Path, content: dict[str, Any]) -> None:
    """Write the summary, listing the files that lie beside it."""
    files = sorted({SUMMARY, *(path.name for path in folder.iterdir())})
    whole = {"format_version": FORMAT_VERSION, **content, "files": files}
    (folder / SUMMARY).write_text(json.dumps(whole, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def read_summary(folder: Path) -> dict[str, Any]:
    try:
        content: dict[str, Any] = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        version = content["format_version"]
    except OSError:
        raise InputError(
            f"{folder} holds no finished run: it has no {SUMMARY}. Give a run's --out folder."
        ) from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{folder / SUMMARY} is damaged, or is not slipmap's. Run the job again.") from None
    if version != FORMAT_VERSION:
        raise InputError(f"{folder} has format version {version}, from a later slipmap. Upgrade slipmap.")
    return content


def relocated(path: str, folder: Path, summary: dict[str, Any]) -> str:
    """Return where an input is now: where it was, or as far from the run's folder as it was."""
    try:
        moved = os.path.normpath(folder.absolute() / os.path.relpath(path, summary["folder"]))
    except ValueError:  # It was on another drive.
        return path
    return moved if not Path(path).exists() and Path(moved).exists() else path


def stored_config(folder: Path, summary: dict[str, Any]) -> Config:
    """Return the config of a run, refusing it if an input file has changed since."""

    def revive(value: Any) -> Any:
        if isinstance(value, dict) and value.keys() == {"array"}:
            with np.load(folder / ARRAYS) as arrays:
                return arrays[value["array"]]
        if isinstance(value, dict):
            return {key: revive(item) for key, item in value.items()}
        if isinstance(value, str) and Path(value).is_absolute():
            return relocated(value, folder, summary)
        return [revive(item) for item in value] if isinstance(value, list) else value

    for path, checksum in summary["inputs"].items():
        now = checksum and file_checksum(relocated(path, folder, summary))
        if now != checksum:
            fault = "has changed since the run" if now else "is no longer there"
            raise InputError(f"{folder}: its input {path} {fault}. Restore the file, or run the job again.")
    return load_config(revive(summary["config"]))
