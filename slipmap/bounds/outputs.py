"""Write a set of result files into a folder, replacing none until all are complete."""

import io
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from slipmap.errors import InputError


def check_folder(folder: Path, names: Iterable[str], overwrite: bool) -> None:
    """Refuse, before any solving, a folder that cannot take these files."""
    for name in names:
        if (folder / name).exists() and not overwrite:
            raise InputError(f"{folder} already holds {name}. Choose another with --out, or add --overwrite.")
    try:
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise _unwritable(folder, error) from None


def write_files(folder: Path, contents: Mapping[str, bytes | None]) -> None:
    """Write the files. One with no content is removed, so that an earlier result cannot pass for this one."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".") as staging:
            for name, content in contents.items():
                if content is not None:
                    Path(staging, name).write_bytes(content)
            for name, content in contents.items():
                if content is None:
                    (folder / name).unlink(missing_ok=True)
                else:
                    Path(staging, name).replace(folder / name)
    except OSError as error:
        raise _unwritable(folder, error) from None


def png(figure: Any) -> bytes:
    """Return a matplotlib figure as the content of a PNG file."""
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=130)
    return content.getvalue()


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write to {folder} ({error.strerror}). Choose another folder with --out.")
