"""One pass over every input before any search: it refuses bad cells, and finds where there is work."""

import hashlib
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from slipmap.arrays import Ints
from slipmap.io.grid import Window
from slipmap.io.sources import OpenFiles
from slipmap.screening.ground import gradient_of, interior
from slipmap.screening.inputs import Input, Reading
from slipmap.screening.model import CHUNK, GroundModel, checksum

#: Cells are counted in squares of this side.
PATCH = 32


@dataclass(frozen=True)
class Survey:
    """Counts of cells to map and of steep cells, per patch, and a digest of every input's cells."""

    wanted: Ints
    steep: Ints
    checksums: dict[Window, int]

    @property
    def digest(self) -> str:
        return hashlib.sha256(str(list(self.checksums.values())).encode()).hexdigest()

    @staticmethod
    def count(counts: Ints, window: Window, level: int) -> float:
        """Return about how many counted cells lie in a window of a level; zero only if none does."""
        shares = []
        for start, length in ((window.row, window.rows), (window.column, window.columns)):
            low, high = start * 2**level / PATCH, (start + length) * 2**level / PATCH
            edges = np.arange(math.floor(low), math.ceil(high) + 1)
            shares.append((edges[0], np.diff(edges.clip(low, high))))
        (top, down), (left, across) = shares
        part = counts[top : top + down.size, left : left + across.size]
        return float(down[: part.shape[0]] @ part @ across[: part.shape[1]])


def survey(model: GroundModel, workers: int) -> Survey:
    """Read the whole model once, a chunk at a time.

    Raises
    ------
    InputError
        If an input does not cover the DEM or holds an impossible value, or the DEM has too few cells.
    """
    grid, flat = model.grid, math.tan(math.radians(model.config.search.min_slope))
    squares, per_chunk = list(grid.window.chunks(CHUNK)), CHUNK // PATCH
    shape = math.ceil(grid.rows / CHUNK) * per_chunk, math.ceil(grid.columns / CHUNK) * per_chunk
    found = Survey(np.zeros(shape, np.int64), np.zeros(shape, np.int64), dict.fromkeys(squares, 0))

    def read_all(batch: list[Window]) -> int:
        roomy = 0
        with OpenFiles() as files:
            for square in batch:
                cells = model.read(square, files)
                found.checksums[square] = checksum(cells)
                if isinstance(model.strata.pga, Input):
                    model.strata.pga.read(Reading(grid.part(square), files, cells[-1] > 0))
                patches = Window(*(number // PATCH for number in square)).within(Window(0, 0, *shape))
                for counts, marked in (
                    (found.wanted, cells[-1] > 0),
                    (found.steep, np.hypot(*gradient_of(cells[0], grid)) > flat),
                ):
                    counts[patches] = marked.reshape(per_chunk, PATCH, per_chunk, PATCH).sum(axis=(1, 3))
                roomy += int(interior(interior(np.isfinite(cells[0]))).sum())
        return roomy

    size = min(64, math.ceil(len(squares) / workers))
    with ThreadPoolExecutor(workers) as pool:
        try:
            roomy = sum(pool.map(read_all, (squares[at : at + size] for at in range(0, len(squares), size))))
        finally:
            pool.shutdown(cancel_futures=True)
    if not roomy:
        raise model.config.refuse(
            "terrain.dem",
            f"the DEM is too small or empty: of its {grid.rows} by {grid.columns} cells, no 5 by 5 all have data. "
            "Give a larger DEM, or check 'nodata'.",
        )
    if not found.wanted.any():
        raise model.config.refuse("terrain.area", "its polygons cover no cell of the DEM. Check their CRS.")
    return found
