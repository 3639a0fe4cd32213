"""Generalized Janbu's local F and sliding direction, carried from each surface's blocks to the map's cells."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from slipmap.arrays import Array, Floats, Ints
from slipmap.io.geotiff import Piece, RasterKind
from slipmap.io.grid import Grid
from slipmap.jit import by_address, hot
from slipmap.screening import record
from slipmap.screening.mosaic import Overlay
from slipmap.screening.surfaces import azimuth_of, local_to_frame
from slipmap.screening.trials import Bench, Steps, fill_columns
from slipmap.solvers import columns as col
from slipmap.solvers import reasons

#: Local values are kept on this many squares a side, about as many as the method has blocks.
_SQUARES = 12
LOCAL_FOS = RasterKind("Local factor of safety of the governing surface's block (janbu)", overviews="least")
LOCAL_AZIMUTH = RasterKind("Sliding direction of the governing surface's block (janbu)", "degrees")


@hot
def _solve_all(
    bench: Bench,
    steps: Steps,
    solver: Callable[..., tuple[float, int]],
    surfaces: Floats,
    values: Floats,
    boxes: Floats,
) -> None:
    """Write each surface's local F and direction per column, and its lattice's corner and extent."""
    for index in range(surfaces.shape[0]):
        code, lattice = fill_columns(bench, steps, surfaces[index], bench.map_columns)
        size = lattice.size
        boxes[index, 0], boxes[index, 1] = lattice.x, lattice.y
        boxes[index, 2], boxes[index, 3] = size * lattice.dx, size * lattice.dy
        if code == reasons.OK:
            bench.work.frame[col.GUESS] = surfaces[index, record.FOS]
            table = bench.work.table[: col.FIELD_COUNT * size * size].reshape(col.FIELD_COUNT, size, size)
            solver(table, bench.work.frame, values[index, 0], values[index, 1])


def _pooled(values: Floats) -> Floats:
    """Return, for each square, the value of its middle column or else of the nearest one in the mass."""
    size = values.shape[-1]
    middles = ((np.arange(_SQUARES) + 0.5) * size / _SQUARES).astype(int)
    pooled = values[..., middles[:, None], middles]
    reach = math.ceil(size / _SQUARES)
    for j, i in sorted(
        np.ndindex(2 * reach + 1, 2 * reach + 1), key=lambda at: math.dist(at, (reach, reach))
    ):
        rows, columns = ((middles + shift - reach).clip(0, size - 1) for shift in (j, i))
        pooled = np.where(np.isnan(pooled), values[..., rows[:, None], columns], pooled)
    return pooled


def local_extras(bench: Bench, steps: Steps, surfaces: Floats) -> dict[str, Array]:
    """Return what a block stores so that its surfaces' local values can be mapped."""
    from slipmap.solvers.janbu import local_fields

    size, plane = bench.map_columns + 3, np.zeros((1, 1))
    solver = by_address(local_fields, np.zeros((1, 1, 1)), np.zeros(1), plane, plane)
    values, boxes = np.full((len(surfaces), 2, size, size), np.nan), np.zeros((len(surfaces), 4))
    _solve_all(bench, steps, solver, surfaces.copy(), values, boxes)
    return {"local_values": _pooled(values).clip(-1e4, 1e4).astype(np.float16), "local_boxes": boxes}


def local_pieces(surfaces: Overlay, owner: Ints, grid: Grid) -> Iterator[Piece]:
    """Yield the two rasters for one window."""
    fos, azimuth = np.full((2, *owner.shape), np.nan)
    for found, start, stop in zip(surfaces.sets.values(), surfaces.starts, surfaces.starts[1:], strict=False):
        rows, columns = np.nonzero((owner >= start) & (owner < stop))
        index = owner[rows, columns] - start
        records, boxes = found.records[index], found.extras["local_boxes"][index]
        east, north = grid.to_local(
            *grid.coordinates(rows + surfaces.window.row, columns + surfaces.window.column)
        )
        frame = np.column_stack(local_to_frame(records, east, north))
        i, j = ((frame - boxes[:, :2]) / boxes[:, 2:] * _SQUARES).astype(int).clip(0, _SQUARES - 1).T
        fos[rows, columns], turn = found.extras["local_values"][index, :, j, i].T.astype(float)
        # A turn from -x toward +y is clockwise on the map.
        azimuth[rows, columns] = (azimuth_of(records) + np.degrees(turn)) % 360.0
    yield "janbu_local_fos", LOCAL_FOS, fos
    yield "janbu_local_azimuth", LOCAL_AZIMUTH, azimuth
