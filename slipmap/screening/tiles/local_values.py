"""The local F and direction of sliding that some methods give each column, carried to the map's cells."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from slipmap.arrays import Array, Floats, Ints
from slipmap.grid import Grid
from slipmap.io.write.geotiff import RasterKind, RasterPart
from slipmap.jit import by_address, hot
from slipmap.screening.columns.ellipsoid import to_frame
from slipmap.screening.columns.surface_record import Surfaces
from slipmap.screening.search.evaluation import Steps, TrialContext, fill_columns
from slipmap.screening.single.surfaces import azimuth_of
from slipmap.screening.tiles.overlay import Overlay
from slipmap.solvers import columns as col
from slipmap.solvers import reasons

#: Local values are kept on this many squares a side, about as many as such a method resolves.
_SQUARES = 12


@hot
def _solve_all(
    context: TrialContext,
    steps: Steps,
    solver: Callable[..., tuple[float, int]],
    surfaces: Surfaces,
    values: Floats,
    boxes: Floats,
) -> None:
    """Write each surface's local F and direction per column, and its lattice's corner and extent."""
    for index in range(surfaces.shape[0]):
        code, lattice = fill_columns(context, steps, surfaces[index], context.columns)
        size = lattice.size
        boxes[index, 0], boxes[index, 1] = lattice.x, lattice.y
        boxes[index, 2], boxes[index, 3] = size * lattice.dx, size * lattice.dy
        if code == reasons.OK:
            context.work.frame[col.GUESS] = surfaces[index].score
            table = context.work.table[: col.FIELD_COUNT * size * size].reshape(col.FIELD_COUNT, size, size)
            solver(table, context.work.frame, values[index, 0], values[index, 1])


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


def local_extras(
    kernel: Callable[..., tuple[float, int]], context: TrialContext, steps: Steps, surfaces: Surfaces
) -> dict[str, Array]:
    """Return what a block stores so that its surfaces' local values can be mapped."""
    size = context.columns + 3
    plane = np.zeros((1, 1))
    solver = by_address(kernel, np.zeros((1, 1, 1)), np.zeros(1), plane, plane)
    values = np.full((len(surfaces), 2, size, size), np.nan)
    boxes = np.zeros((len(surfaces), 4))
    _solve_all(context, steps, solver, surfaces.copy(), values, boxes)
    return {"local_values": _pooled(values).clip(-1e4, 1e4).astype(np.float16), "local_boxes": boxes}


def local_raster_names(method: str) -> tuple[str, str]:
    return f"{method}_local_fos", f"{method}_local_azimuth"


def local_rasters(method: str, surfaces: Overlay, owner: Ints, grid: Grid) -> Iterator[RasterPart]:
    """Yield the two rasters for one window."""
    fos, azimuth = np.full((2, *owner.shape), np.nan)
    for found, start, stop in zip(surfaces.sets.values(), surfaces.starts, surfaces.starts[1:], strict=False):
        rows, columns = np.nonzero((owner >= start) & (owner < stop))
        index = owner[rows, columns] - start
        records = found.records[index]
        boxes = found.extras["local_boxes"][index]
        east, north = grid.to_local(
            *grid.coordinates(rows + surfaces.window.row, columns + surfaces.window.column)
        )
        frame = np.column_stack(to_frame(records, east, north))
        i, j = ((frame - boxes[:, :2]) / boxes[:, 2:] * _SQUARES).astype(int).clip(0, _SQUARES - 1).T
        fos[rows, columns], turn = found.extras["local_values"][index, :, j, i].T.astype(float)
        # A turn from -x toward +y is clockwise on the map.
        azimuth[rows, columns] = (azimuth_of(records) + np.degrees(turn)) % 360.0
    fos_name, azimuth_name = local_raster_names(method)
    yield (
        fos_name,
        RasterKind(f"Local factor of safety on the governing surface ({method})", overviews="least"),
        fos,
    )
    yield (
        azimuth_name,
        RasterKind(f"Local sliding direction on the governing surface ({method})", "degrees"),
        azimuth,
    )
