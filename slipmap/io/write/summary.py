"""summary.json: what a run found, and all that is needed to repeat it."""

import hashlib
import json
import os
import platform
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from slipmap.errors import InputError
from slipmap.io.config.schema import Config, describe
from slipmap.io.write.known_faults import warn_of_faults
from slipmap.io.write.run_folder import SUMMARY
from slipmap.urls import HIDDEN, bare_url, is_url, public_names
from slipmap.version import __version__

FORMAT_VERSION = 1
#: Holds the inputs that were given as arrays, so that the run can be inspected later.
ARRAYS = "inputs.npz"
#: The environment variable that gives the whole URLs of a finished run's inputs.
URLS_VARIABLE = "SLIPMAP_URLS"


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
    whole = {"format_version": FORMAT_VERSION, **without_secrets(content), "files": files}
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
    warn_of_faults(folder, content)
    return content


def relocated(path: str, folder: Path, summary: dict[str, Any]) -> str:
    """Return where an input is now: where it was, or as far from the run's folder as it was."""
    try:
        moved = os.path.normpath(folder.absolute() / os.path.relpath(path, summary["folder"]))
    except ValueError:  # It was on another drive.
        return path
    return moved if not Path(path).exists() and Path(moved).exists() else path


def with_texts(value: Any, change: Callable[[str], str]) -> Any:
    """Return a copy of plain data in which every text, keys included, has been put through `change`."""
    if isinstance(value, dict):
        return {with_texts(key, change): with_texts(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [with_texts(item, change) for item in value]
    return change(value) if isinstance(value, str) else value


def urls_in(value: Any) -> Iterator[str]:
    """Yield the URLs in plain data, in order."""
    if isinstance(value, str) and is_url(value):
        yield value
    elif isinstance(value, dict | list):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            yield from urls_in(item)


def without_secrets(content: Any) -> Any:
    """Return a copy of plain data in which no URL has its credentials or its query string."""
    names = public_names(urls_in(content))
    return with_texts(content, lambda text: names.get(text, text))


def _whole_urls(config: dict[str, Any], folder: Path, given: Iterable[str]) -> dict[str, str]:
    """Return the URL to read for each one that a summary holds in part."""
    offered = [*given, *os.environ.get(URLS_VARIABLE, "").split()]
    whole = {}
    for name in dict.fromkeys(url for url in urls_in(config) if HIDDEN in url):
        fitting = [url for url in offered if bare_url(url) == bare_url(name)]
        if not fitting:
            raise InputError(
                f"{folder}: the credentials or query string of its input {bare_url(name)} were not stored. Put "
                f"the whole URL in the environment variable {URLS_VARIABLE}, with spaces between several; in "
                "Python, give open_run its 'urls'."
            )
        whole[name] = fitting[0]
        offered.remove(fitting[0])
    return whole


def stored_inputs(folder: Path, summary: dict[str, Any], urls: Iterable[str] = ()) -> dict[str, Any]:
    """Return a summary's config, inputs and rasters, with arrays, present paths, and URLs made whole by `urls`."""
    # Scenarios have runs of their own, so their URLs are not needed here.
    whole = _whole_urls(summary["config"] | {"scenarios": {}}, folder, urls)

    def located(text: str) -> str:
        if is_url(text):
            return whole.get(text, text)
        return relocated(text, folder, summary) if Path(text).is_absolute() else text

    def with_arrays(value: Any) -> Any:
        if isinstance(value, dict) and value.keys() == {"array"}:
            with np.load(folder / ARRAYS) as arrays:
                return arrays[value["array"]]
        if isinstance(value, dict):
            return {key: with_arrays(item) for key, item in value.items()}
        return [with_arrays(item) for item in value] if isinstance(value, list) else value

    return {
        key: with_arrays(with_texts(summary.get(key), located)) for key in ("config", "inputs", "rasters")
    }
