"""A run's folder: who may write to it, and how new results replace old ones without a moment of loss."""

import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from slipmap.errors import InputError

#: The file that appears last, and so marks a complete run.
MAIN_MAP = "fos.tif"
SUMMARY = "summary.json"
_WORK = ".slipmap"
_LOCK = "lock"


@dataclass(frozen=True)
class RunFolder:
    """Results lie in `path`; unfinished work lies in a hidden folder within it."""

    path: Path

    @property
    def checkpoints(self) -> Path:
        return self.path / _WORK / "checkpoints"

    @property
    def _staging(self) -> Path:
        return self.path / _WORK / "staging"

    @property
    def _previous(self) -> Path:
        """Where old results wait while new ones are moved in. It exists only during that swap."""
        return self.path / _WORK / "previous"

    def refuse_existing(self, names: list[str] | None = None) -> None:
        """Raise InputError if the folder holds results, or any file of these names."""
        for name in names or (MAIN_MAP, SUMMARY):
            if (self.path / name).exists() and not self._previous.exists():
                raise InputError(
                    f"{self.path} already holds {name}. Choose another folder, or add --overwrite."
                )

    @contextmanager
    def held(self) -> Iterator[None]:
        """Hold the folder against other runs. The operating system lets go if this process dies."""
        try:
            (self.path / _WORK).mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.path / _WORK / _LOCK, timeout=0)
            lock.acquire()
        except Timeout:
            raise InputError(
                f"Another run is writing to {self.path}. Wait for it, or choose another folder."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot write to {self.path} ({error.strerror}). Choose another folder."
            ) from None
        try:
            self._undo_swap()
            yield
        finally:
            lock.release()

    @contextmanager
    def publishing(self, overwrite: bool, inputs: Iterable[str] = ()) -> Iterator[Path]:
        """Yield an empty folder. If the block ends well, its content replaces the results, but never an input."""
        shutil.rmtree(self._staging, ignore_errors=True)
        self._staging.mkdir()
        try:
            yield self._staging
            names = sorted(path.name for path in self._staging.iterdir())
            replaced = {(self.path / name).resolve() for name in {*names, *self._listed_files()}}
            for path in (Path(each).resolve() for each in inputs):
                if replaced & {path, *path.parents}:
                    raise InputError(
                        f"The results would replace the input {path}. Move it, or choose another folder."
                    )
            if not overwrite:
                self.refuse_existing(names)
            for path in self._staging.rglob("*"):
                _flush(path)
            self._swap(names)
        finally:
            self._undo_swap()
            shutil.rmtree(self._staging, ignore_errors=True)
        shutil.rmtree(self.checkpoints, ignore_errors=True)

    def _swap(self, names: list[str]) -> None:
        old = {*names, *self._listed_files()}
        # A GIS's sidecars describe the old files, and would be believed of the new.
        old |= {name + suffix for name in old for suffix in (".aux.xml", ".ovr", "-wal", "-shm")}
        self._previous.mkdir()
        for name in sorted(old, key=lambda name: name != MAIN_MAP):
            with suppress(FileNotFoundError):
                (self.path / name).replace(self._previous / name)
        (self._previous / ".incoming").write_text(json.dumps(names), encoding="utf-8")
        for name in sorted(names, key=lambda name: name == MAIN_MAP):
            (self._staging / name).replace(self.path / name)
        self._discard_previous()

    def _discard_previous(self) -> None:
        discarded = self._previous.with_name("discarded")
        shutil.rmtree(discarded, ignore_errors=True)
        self._previous.replace(discarded)
        shutil.rmtree(discarded, ignore_errors=True)

    def _undo_swap(self) -> None:
        """Put the old results back if a swap was cut short."""
        if not self._previous.exists():
            return
        incoming = self._previous / ".incoming"
        with suppress(FileNotFoundError, ValueError):
            for name in sorted(
                json.loads(incoming.read_text(encoding="utf-8")), key=lambda name: name != MAIN_MAP
            ):
                with suppress(FileNotFoundError):
                    (self.path / name).replace(self._staging / name)
        incoming.unlink(missing_ok=True)
        for path in sorted(self._previous.iterdir(), key=lambda path: path.name == MAIN_MAP):
            path.replace(self.path / path.name)
        self._previous.rmdir()

    def _listed_files(self) -> set[str]:
        """Return what the results now in the folder consist of; users' own files are not among them."""
        try:
            listed = set(json.loads((self.path / SUMMARY).read_text(encoding="utf-8"))["files"])
        except (OSError, ValueError, KeyError, TypeError):
            return set()
        return listed & {path.name for path in self.path.iterdir()} - {_WORK}


def _flush(path: Path) -> None:
    if path.is_file():
        with path.open("rb+") as file:
            os.fsync(file.fileno())
