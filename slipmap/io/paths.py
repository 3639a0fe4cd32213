"""Find the files that a config names, also when it was written on another system."""

import os
import re
from pathlib import Path

_SUBDATASET = re.compile(r'(?i)(?:netcdf|hdf5):"?(.+?)"?:/*([^:"]+)')
_MEMBER = re.compile(r"(?i)(?:zip://)?(.+?\.zip)[!/\\]+(.+)")


def is_remote(path: str) -> bool:
    """Return whether a path is a URL or one of GDAL's virtual paths, which only GDAL can resolve."""
    return "://" in path or path.startswith("/vsi")


def split_subdataset(text: str) -> tuple[str, str | None]:
    """Return the file and the part of it in `NETCDF:"topo.nc":dem` or `tiles.zip/dem.tif`."""
    found = _SUBDATASET.fullmatch(text) or _MEMBER.fullmatch(text)
    if found is None or is_remote(found[1]) or "\0" in text:
        return text, None
    return found[1], found[2].replace("\\", "/")


def find_file(text: str, folder: Path) -> str | None:
    """Return the absolute path of a file. Backslashes and letter case may be as Windows allows them."""
    for spelling in (text, text.strip().replace("\\", "/")):
        path = Path(os.path.normpath(folder / os.path.expanduser(spelling)))  # noqa: PTH111 - never raises
        if os.path.exists(path):  # noqa: PTH110 - likewise
            return str(path)
    found = Path(path.anchor)
    for part in path.parts[1:]:
        try:
            names = [each.name for each in found.iterdir() if each.name.casefold() == part.casefold()]
        except (OSError, ValueError):
            names = [part]
        if part not in names and len(names) != 1:
            return None
        found /= part if part in names else names[0]
    return str(found) if os.path.exists(found) else None  # noqa: PTH110


def resolve(text: str, folder: Path) -> str:
    """Return the absolute path of an input, raising ValueError if there is none."""
    if is_remote(text):
        return text
    if not text.strip():
        raise ValueError("the path is empty. Name a file.")
    if "\0" not in text and (found := find_file(text, folder)):
        return found
    if os.name != "nt" and re.match(r"[A-Za-z]:[\\/]|\\\\", text):
        raise ValueError(f"'{text}' is a path on a Windows drive. Give it relative to the config file.")
    if re.fullmatch(r"\s*[-+]?\d+([.,]\d*)?\s*", text):
        raise ValueError(
            f"'{text}' is in quotes, so it names a file. Write a number as in 12.5, without them."
        )
    raise ValueError(
        f"there is no file '{os.path.normpath(folder / text)}'. Paths are relative to the config file."
    )
