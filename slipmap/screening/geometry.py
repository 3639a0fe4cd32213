"""Fill in the shape of each column from the depths at a lattice's nodes."""

import numpy as np

from slipmap.arrays import Floats
from slipmap.jit import inner
from slipmap.screening import fields, record
from slipmap.screening import lattice as lat
from slipmap.screening.corners import (
    PER_SHARE,
    TINY,
    TOP,
    corner_mean,
    corners,
    lesser,
    positive_parts,
)
from slipmap.screening.lattice import Lattice, Workspace, table_of
from slipmap.solvers import columns as col
from slipmap.solvers import reasons


@inner
def fill_geometry(work: Workspace, surface: Floats, lattice: Lattice) -> int:
    """Write each column's area, height and base, and the mass's size into `surface`; return a reason code."""
    size, cells = lattice.size, table_of(work, lattice.size)
    count, cell_area = size * size, lattice.dx * lattice.dy
    depth, elevation = work.scratch[lat.DEPTH], work.nodes[fields.ELEVATION]
    corner_base, corner_height = cells[col.CORNER_BASE], cells[col.CORNER_HEIGHT]
    whole, floor = work.scratch[lat.WHOLE_DEPTH], work.scratch[lat.FLOOR_DEPTH]
    for k in range(count):
        corner_height[k] = depth[k]
        corner_base[k] = elevation[k] - lesser(whole[k], floor[k])
    for k in range(count, count + size + 1):
        depth[k] = -1.0
    # The last row of cells has no far corners, so it is left level and empty.
    z, h, closed = corners(corner_base, size), corners(depth, size), count - size - 1
    base, slope_x, slope_y = cells[col.BASE], cells[col.SLOPE_X], cells[col.SLOPE_Y]
    per_dx, per_dy = 0.5 / lattice.dx, 0.5 / lattice.dy
    for k in range(closed):
        base[k] = corner_mean(z, k)
        slope_x[k] = (z[1][k] - z[0][k] + z[3][k] - z[2][k]) * per_dx
        slope_y[k] = (z[2][k] - z[0][k] + z[3][k] - z[1][k]) * per_dy
    for k in range(closed, count):
        base[k], slope_x[k], slope_y[k] = corner_base[k], 0.0, 0.0
    area, height, per_share = cells[col.AREA], cells[col.HEIGHT], work.scratch[PER_SHARE]
    volume = plan = overhang = 0.0
    for k in range(count):
        mean_depth, mean_size = positive_parts(h, k)
        share = mean_depth / (mean_size + TINY)
        inverse = 1.0 / share if share > 0.0 else 0.0
        area[k], height[k], per_share[k] = share * cell_area, mean_depth * inverse, inverse
        volume += mean_depth
        plan += share
        mark = lat.OVERHANGING
        overhang += (
            share if (h[0][k] == mark) | (h[1][k] == mark) | (h[2][k] == mark) | (h[3][k] == mark) else 0.0
        )
    surface[record.VOLUME], surface[record.AREA] = volume * cell_area, plan * cell_area
    work.frame[col.DX], work.frame[col.DY] = lattice.dx, lattice.dy
    return reasons.NO_MASS if plan == 0.0 else (reasons.OVERHANG if overhang > 0.0 else reasons.OK)


@inner
def _greatest(values: Floats) -> float:
    """Return the greatest of some values that are not all negative, by their bits, which vectorises."""
    bits, greatest = values.view(np.int64), 0
    for k in range(bits.size):
        greatest = max(greatest, bits[k])
    return np.int64(greatest).view(np.float64)


@inner
def measure_base(work: Workspace, surface: Floats, lattice: Lattice) -> None:
    """Write where the untruncated part of the base lies and how much is cut off, and the axis of rotation."""
    cells, whole = table_of(work, lattice.size), work.scratch[lat.WHOLE_DEPTH]
    xs, ys, zs, depth = cells[col.X], cells[col.Y], cells[col.CORNER_BASE], cells[col.CORNER_HEIGHT]
    nodes = free = x = y = z = cut_off = 0.0
    for k in range(xs.size):
        untouched = 1.0 if (depth[k] > 0.0) & (depth[k] == whole[k]) else 0.0
        nodes += 1.0 if depth[k] > 0.0 else 0.0
        free += untouched
        x, y, z = x + untouched * xs[k], y + untouched * ys[k], z + untouched * zs[k]
    if free < nodes:
        below = work.scratch[TOP][: xs.size]
        for k in range(xs.size):
            below[k] = whole[k] - depth[k] if depth[k] > 0.0 else 0.0
        cut_off = _greatest(below)
    surface[record.DEPTH] = _greatest(depth)
    surface[record.CUT_OFF], surface[record.FREE_AREA] = cut_off, surface[record.AREA] * free / nodes
    surface[record.BASE_X] = x / free - 0.5 * lattice.dx
    surface[record.BASE_Y] = y / free - 0.5 * lattice.dy
    surface[record.BASE_Z] = z / free - surface[record.CENTER_Z]
    work.frame[col.AXIS_X], work.frame[col.AXIS_Z] = 0.0, surface[record.CENTER_Z]
    work.frame[col.ROTATIONAL] = cut_off == 0.0 and surface[record.ALONG] == surface[record.VERTICAL]
