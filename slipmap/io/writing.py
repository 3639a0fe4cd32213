"""Write files that the user has named, replacing none unasked, and none until all are complete."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from slipmap.errors import InputError


def check_targets(paths: Iterable[Path], overwrite: bool) -> None:
    """Refuse paths that exist or cannot be written. Call it before any long work."""
    for path in paths:
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists. Choose another name, or add --overwrite.")
        with _reporting(path):
            tempfile.TemporaryFile(
                dir=next(each for each in path.absolute().parents if each.exists())
            ).close()


@contextmanager
def writing_beside(paths: list[Path], overwrite: bool) -> Iterator[Path]:
    """Yield a folder in which to write files of these names. If the block ends well, they are moved to the paths.

    A path whose file was not written is removed, so that an earlier result cannot pass for this one.
    """
    check_targets(paths, overwrite)
    with _reporting(paths[0]):
        paths[0].parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=paths[0].parent, prefix=".slipmap") as draft:
            yield Path(draft)
            for path in paths:
                if Path(draft, path.name).exists():
                    Path(draft, path.name).replace(path)
                else:
                    path.unlink(missing_ok=True)


def write_files(contents: Mapping[Path, bytes | None], overwrite: bool) -> None:
    """Write files of one folder through `writing_beside`; None stands for no file."""
    with writing_beside(list(contents), overwrite) as draft:
        for path, content in contents.items():
            if content is not None:
                (draft / path.name).write_bytes(content)


@contextmanager
def _reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path} ({error.strerror or error}). Choose another place.") from None
