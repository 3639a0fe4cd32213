"""Read ESRI ASCII grids strictly: GDAL takes a damaged value for zero, and overlooks extra ones."""

import math
import tempfile
import threading
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TextIO

import numpy as np
from affine import Affine
from rasterio.errors import CRSError, RasterioError
from rasterio.io import MemoryFile

from slipmap.arrays import Floats
from slipmap.errors import InputError
from slipmap.io.grid import Window
from slipmap.io.paths import find_file
from slipmap.io.text import marked_encoding, read_text

_KEYS = ("ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy")
_SPELLINGS = {"xllcentre": "xllcenter", "yllcentre": "yllcenter", "nodata": "nodata_value"}
#: Characters parsed at a time, and bytes of parsed cells beyond which they go to a temporary file.
_PIECE, _IN_MEMORY = 2**20, 2**21
_PARSING = threading.Lock()


def _open(path: str) -> TextIO:
    with Path(path).open("rb") as file:
        encoding = marked_encoding(file.read(200))
    return Path(path).open(encoding=encoding or "utf-8", errors="replace")


def is_ascii_grid(path: str) -> bool:
    """Return whether a file begins as an ESRI ASCII grid does."""
    try:
        with _open(path) as file:
            words = file.read(200).lower().split()
    except (OSError, UnicodeError):
        return False
    # The header of a binary .flt grid has the same keys.
    return bool(words) and words[0] in _KEYS and not path.lower().endswith(".hdr")


def _number(word: str) -> float:
    return float(word.replace(",", ".").lower().replace("d", "e").replace("_", "?"))


def _read_header(path: str, file: TextIO) -> tuple[dict[str, float], str]:
    """Return the header's values, and the text that was read beyond it."""
    header: dict[str, float] = {}
    rest = file.read(_PIECE)
    while len(words := rest.split(maxsplit=2)) > 1:
        key = _SPELLINGS.get(words[0].lower(), words[0].lower())
        if key not in (*_KEYS, "nodata_value") or key in header:
            break
        try:
            header[key], rest = _number(words[1]), "".join(words[2:])
        except ValueError:
            raise InputError(f"{path}: its header has '{words[1][:20]}' for {key}. Give a number.") from None
    return header, rest


@dataclass(frozen=True)
class AsciiHeader:
    transform: Affine
    extent: Window
    nodata: float | None

    @classmethod
    def read(cls, path: str) -> "AsciiHeader":
        with _open(path) as file:
            header = _read_header(path, file)[0]

        def value(*keys: str) -> float:
            found = next((header[key] for key in keys if key in header), math.nan)
            if not math.isfinite(found):
                raise InputError(f"{path}: its header gives no {keys[0]}. Add that line.")
            return found

        rows, columns = value("nrows"), value("ncols")
        width, height = value("cellsize", "dx"), value("cellsize", "dy")
        if (
            min(rows, columns) < 1
            or rows % 1
            or columns % 1
            or not all(1e-9 < s < 1e9 for s in (width, height))
        ):
            raise InputError(f"{path}: its header has an impossible ncols, nrows or cellsize. Correct it.")
        if rows * columns > Path(path).stat().st_size:
            raise InputError(f"{path} is too short for {rows:g} rows of {columns:g} values. Export it again.")
        west = value("xllcorner", "xllcenter") - ("xllcorner" not in header) * width / 2
        south = value("yllcorner", "yllcenter") - ("yllcorner" not in header) * height / 2
        place = Affine(width, 0.0, west, 0.0, -height, south + rows * height)
        return cls(place, Window(0, 0, int(rows), int(columns)), header.get("nodata_value"))


def _pieces(path: str, columns: int) -> Iterator[Floats]:
    """Yield a grid's values in order, a piece at a time."""
    with _open(path) as file:
        text, count = _read_header(path, file)[1], 0
        while text:
            more = file.read(_PIECE)
            words = text.replace(",", ".").replace("_", "?").replace("\x1a", " ").split()
            text = (words.pop() if more and words and not text[-1].isspace() else "")[:_PIECE] + more
            try:
                numbers = np.array(words, float)
            except ValueError:
                numbers = np.empty(len(words))
                for index, word in enumerate(words):
                    try:
                        numbers[index] = _number(word)
                    except ValueError:
                        row, column = divmod(count + index, columns)
                        raise InputError(
                            f"{path}: '{word[:20]}', at row {row + 1} and column {column + 1} of its cells, "
                            "is not a number. Correct it; values are separated by spaces or tabs."
                        ) from None
            count += len(words)
            yield numbers


class _Cells:
    """A grid parsed once, into memory or an unnamed temporary file, for reading by windows."""

    def __init__(self, path: str) -> None:
        self.extent, self.lock = AsciiHeader.read(path).extent, threading.Lock()
        self.store = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 - it lives as long as this
        weakref.finalize(self, self.store.close)
        for piece in _pieces(path, self.extent.columns):
            self.store.write(piece.tobytes())
        rows, columns = self.extent.shape
        if (count := self.store.tell() // 8) != rows * columns:
            raise InputError(
                f"{path} has {count:,} values, but its header promises {rows} rows of {columns}. "
                "Correct nrows and ncols, or export it again."
            )

    def read(self, window: Window) -> Floats:
        cells = np.empty(window.shape)
        with self.lock:
            for index, row in enumerate(cells):
                self.store.seek(8 * ((window.row + index) * self.extent.columns + window.column))
                row[:] = np.frombuffer(self.store.read(8 * window.columns))
        return cells


@lru_cache(maxsize=160)
def _parsed(path: str, *stamp: int) -> _Cells:
    return _Cells(path)


def read_cells(path: str, window: Window) -> Floats:
    """Return the values in a window of a grid, as they are written."""
    try:
        status = Path(path).stat()
        with _PARSING:
            cells = _parsed(path, status.st_mtime_ns, status.st_size)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot read this grid ({error}).") from None
    return cells.read(window)


@dataclass(frozen=True)
class Projection:
    """What the .prj file beside a grid says.

    Attributes
    ----------
    xy_scale : float
        Turns the grid's coordinates into those of the CRS: old files may give seconds of arc.
    """

    path: str
    crs: str | None
    xy_scale: float
    z_unit: str | None

    @classmethod
    def beside(cls, grid: str) -> "Projection | None":
        path = find_file(Path(grid).with_suffix(".prj").name, Path(grid).parent)
        if path is None or not (text := read_text(Path(path)).strip()):
            return None
        # Only GDAL's grid reader knows ArcInfo's old form, so it is shown the text beside a grid of one cell.
        stub = b"ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n0\n"
        folder = f"slipmap-prj-{threading.get_ident()}"
        with (
            MemoryFile(text.encode(), dirname=folder, filename="stub.prj"),
            MemoryFile(stub, dirname=folder, filename="stub.asc") as held,
        ):
            try:
                with held.open() as dataset:
                    crs, scale = dataset.crs.to_wkt() if dataset.crs else None, dataset.transform.a
            except (CRSError, RasterioError):
                crs, scale = None, 1.0
        lines = [line.lower().split() for line in text.splitlines()]
        z_unit = next((line[1] for line in lines if len(line) > 1 and line[0] == "zunits"), None)
        return cls(path, crs, scale, z_unit)
