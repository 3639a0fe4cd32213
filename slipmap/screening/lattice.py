"""A slide-aligned lattice of nodes: the ground sampled on it, and the depth of a surface beneath them.

Nodes are the corners of the columns. They are stored flat, row after row, with x running fastest.
"""

import math
from typing import NamedTuple

import numpy as np

from slipmap.arrays import Array, Floats
from slipmap.jit import hot, inline, view
from slipmap.screening import fields, record
from slipmap.screening.fields import GroundArrays
from slipmap.solvers import columns as col

#: Nodes that a lattice has beyond its count of columns: one to close it, one for each margin.
EXTRA_NODES = 3
#: The depth given to a node where the surface overhangs.
OVERHANGING = 1e12

# Rows of Workspace.scratch.
DEPTH = 0  #: of the surface after truncation, m; positive in the mass
WHOLE_DEPTH = 1  #: before truncation
FLOOR_DEPTH = 2
EAST_SHARE = 3  #: bilinear weights
SOUTH_SHARE = 4
SPARE = 5  #: the first of the rows that filling the columns may use
_SCRATCH_ROWS = 12


class Lattice(NamedTuple):
    """`size` by `size` nodes, the first at (x, y) in the surface's frame, m."""

    x: float
    y: float
    dx: float
    dy: float
    size: int


class Workspace(NamedTuple):
    """Arrays that one thread reuses from surface to surface."""

    nodes: Floats  #: (field, node); the rows of constant fields are filled once
    scratch: Floats
    indices: Array  #: per node, the ground cell to its north-west
    runs: Array  #: (4, run), for finding connected pieces
    table: Floats  #: flat room for a table of columns
    frame: Floats


def workspace(ground: GroundArrays, columns: int) -> Workspace:
    """Return a workspace for masses of up to `columns` columns a side on this ground."""
    size = columns + EXTRA_NODES
    room = size * (size + 1) + 8  # Views of the next row's nodes run past the last node.
    return Workspace(
        np.repeat(ground.constants[:, None], room, axis=1),
        np.zeros((_SCRATCH_ROWS, room)),
        np.zeros(room, np.uint32),
        np.zeros((4, room), np.int32),
        np.zeros(col.FIELD_COUNT * size * size),
        np.zeros(col.FRAME_COUNT),
    )


@inline
def lattice_over(surface: Floats, columns: int) -> Lattice:
    """Return the lattice with `columns` columns across the surface's box, and a margin of one."""
    dx = (surface[record.X_MAX] - surface[record.X_MIN]) / columns
    dy = (surface[record.Y_MAX] - surface[record.Y_MIN]) / columns
    return Lattice(surface[record.X_MIN] - dx, surface[record.Y_MIN] - dy, dx, dy, columns + EXTRA_NODES)


@inline
def to_local(surface: Floats, x: float, y: float) -> tuple[float, float]:
    """Return metres east and north in the ground window, for a point in the surface's frame."""
    up_x, up_y = surface[record.UPHILL_X], surface[record.UPHILL_Y]
    return surface[record.CENTER_X] + x * up_x - y * up_y, surface[record.CENTER_Y] + x * up_y + y * up_x


@inline
def to_frame(surface: Floats, east: float, north: float) -> tuple[float, float]:
    """Return the inverse of `to_local`."""
    up_x, up_y = surface[record.UPHILL_X], surface[record.UPHILL_Y]
    east, north = east - surface[record.CENTER_X], north - surface[record.CENTER_Y]
    return east * up_x + north * up_y, north * up_x - east * up_y


@inline
def _split(position: float, cells: int) -> tuple[int, float]:
    """Return the cell before a position given in cells, and the share beyond it, held within the window."""
    position = position if position > 0.0 else 0.0
    position = position if position < cells - 1.000001 else cells - 1.000001
    cell = np.int32(position)
    return cell, position - cell  # type: ignore[return-value]


@inline
def _blend(a: float, b: float, c: float, d: float, east: float, south: float) -> float:
    upper = a + east * (b - a)
    return upper + south * (c + east * (d - c) - upper)


@inline
def sample_point(ground: GroundArrays, plane: int, east: float, north: float) -> float:
    """Return a plane's bilinear value at a local position."""
    cells = ground.planes
    i, east_share = _split(east / ground.cell_width, cells.shape[2])
    j, south_share = _split(-north / ground.cell_height, cells.shape[1])
    a, b, c, d = (
        cells[plane, j, i],
        cells[plane, j, i + 1],
        cells[plane, j + 1, i],
        cells[plane, j + 1, i + 1],
    )
    return _blend(a, b, c, d, east_share, south_share)


@view
def table_of(work: Workspace, size: int) -> Floats:
    """Return the workspace's table as (field, cell)."""
    return work.table[: col.FIELD_COUNT * size * size].reshape(col.FIELD_COUNT, size * size)


@hot
def sample_ground(ground: GroundArrays, work: Workspace, surface: Floats, lattice: Lattice) -> None:
    """Interpolate every plane of the ground at the nodes, and write the cells' X and Y."""
    size, count = lattice.size, lattice.size * lattice.size
    cells = table_of(work, size)
    xs, ys = cells[col.X], cells[col.Y]
    for j in range(size):
        row_x, row_y = xs[j * size :], ys[j * size :]
        for i in range(size):
            row_x[i] = lattice.x + (i + 0.5) * lattice.dx
            row_y[i] = lattice.y + (j + 0.5) * lattice.dy
    _, height, width = ground.planes.shape
    indices, east_shares, south_shares = work.indices, work.scratch[EAST_SHARE], work.scratch[SOUTH_SHARE]
    east, north = to_local(surface, -0.5 * lattice.dx, -0.5 * lattice.dy)
    up_x, up_y = surface[record.UPHILL_X], surface[record.UPHILL_Y]
    per_width, per_height = 1.0 / ground.cell_width, -1.0 / ground.cell_height
    for k in range(count):
        i, east_shares[k] = _split((east + xs[k] * up_x - ys[k] * up_y) * per_width, width)
        j, south_shares[k] = _split((north + xs[k] * up_y + ys[k] * up_x) * per_height, height)
        indices[k] = j * width + i
    for plane in range(ground.plane_fields.size):
        a = ground.planes[plane].reshape(-1)
        b, c, d = a[1:], a[width:], a[width + 1 :]
        values = work.nodes[ground.plane_fields[plane]]
        for k in range(count):
            at = indices[k]
            values[k] = _blend(a[at], b[at], c[at], d[at], east_shares[k], south_shares[k])


class Quadric(NamedTuple):
    """An ellipsoid's lower half: z = z0 + lean·x − √(top − along·x² − across·y²), in its frame."""

    z0: float
    lean: float
    top: float
    along: float
    across: float
    straight: float


@inline
def quadric_of(surface: Floats) -> Quadric:
    """Solve the tilted ellipsoid's equation for z."""
    a2, c2 = surface[record.ALONG] ** 2, surface[record.VERTICAL] ** 2
    lean, top = 0.0, c2
    if a2 != c2:
        sine, cosine = math.sin(surface[record.TILT]), math.cos(surface[record.TILT])
        top = 1.0 / (sine * sine / a2 + cosine * cosine / c2)
        lean = sine * cosine * (1.0 / c2 - 1.0 / a2) * top
    across = top / surface[record.ACROSS] ** 2
    return Quadric(
        surface[record.CENTER_Z], lean, top, top * top / (a2 * c2), across, surface[record.STRAIGHT]
    )


@inline
def half_chord_squared(quadric: Quadric, x: float, y: float) -> float:
    """Return the square of half the ellipsoid's vertical chord, m²; negative outside its outline."""
    beyond = abs(y) - quadric.straight
    beyond = beyond if beyond > 0.0 else 0.0
    return quadric.top - quadric.along * x * x - quadric.across * beyond * beyond


@hot
def sink_ellipsoid(work: Workspace, surface: Floats, lattice: Lattice, leeway: float) -> None:
    """Write the ellipsoid's depth at each node, as WHOLE_DEPTH.

    Outside its outline, ground above the widest level would overhang. Up to `leeway` times the vertical
    semi-axis, that counts as a vertical scarp; beyond it the node is marked OVERHANGING.
    """
    quadric, cells = quadric_of(surface), table_of(work, lattice.size)
    xs, ys = cells[col.X], cells[col.Y]
    elevation, depth = work.nodes[fields.ELEVATION], work.scratch[WHOLE_DEPTH]
    scarp = leeway * surface[record.VERTICAL]
    for k in range(xs.size):
        x = xs[k] - 0.5 * lattice.dx
        chord = half_chord_squared(quadric, x, ys[k] - 0.5 * lattice.dy)
        rise = elevation[k] - quadric.z0 - quadric.lean * x
        outside = OVERHANGING if rise > scarp else (rise if rise < 0.0 else 0.0)
        depth[k] = rise + math.sqrt(abs(chord)) if chord > 0.0 else outside


@hot
def truncate(work: Workspace, surface: Floats, count: int) -> None:
    """Write FLOOR_DEPTH, and DEPTH as the lesser of it and WHOLE_DEPTH."""
    floor, whole, depth = work.scratch[FLOOR_DEPTH], work.scratch[WHOLE_DEPTH], work.scratch[DEPTH]
    layer, floor_z = int(surface[record.FLOOR_LAYER]), surface[record.FLOOR_Z]
    elevation = work.nodes[fields.ELEVATION]
    for k in range(count):
        floor[k] = elevation[k] - floor_z if layer < 0 else -fields.DEEP
    for above in range(layer + 1):
        bottom = work.nodes[fields.FIRST_LAYER + above * fields.LAYER_FIELDS + fields.BOTTOM_DEPTH]
        for k in range(count):
            floor[k] = bottom[k] if bottom[k] > floor[k] else floor[k]
    for k in range(count):
        overhangs = (whole[k] == OVERHANGING) & (floor[k] > 0.0)
        depth[k] = whole[k] if (whole[k] < floor[k]) | overhangs else floor[k]
