"""A slide-aligned lattice of nodes: the ground sampled on it, and the depth of a surface beneath them."""

import math
from typing import Any, NamedTuple

from slipmap.arrays import Floats
from slipmap.elementwise import greater, lesser, positive
from slipmap.jit import inner, shaped
from slipmap.lanes import gather_pairs, positions, spans, where
from slipmap.screening.columns import ground_fields as fields
from slipmap.screening.columns import workspace as ws
from slipmap.screening.columns.ellipsoid import half_chord_squared, plane_height, quadric_of
from slipmap.screening.columns.ground_fields import GroundArrays
from slipmap.screening.columns.surface_record import Surface
from slipmap.screening.columns.workspace import Workspace

#: The depth that marks a node, outside the mass, where the surface overhangs.
OVERHANGING = -1e-9


class Lattice(NamedTuple):
    """`size` by `size` nodes, the first at (x, y) in the surface's frame, m."""

    x: float
    y: float
    dx: float
    dy: float
    size: int


@inner
def lattice_over(surface: Surface, columns: int) -> Lattice:
    """Return the lattice that fills the surface's box: `columns` columns each way, and one more on each side."""
    dx = (surface.x_max - surface.x_min) / (columns + 2)
    dy = (surface.y_max - surface.y_min) / (columns + 2)
    return Lattice(surface.x_min, surface.y_min, dx, dy, columns + ws.EXTRA_NODES)


@inner
def split(position: Any, cells: int) -> tuple[Any, Any]:
    """Return the cell before a position given in cells, and the share beyond it, held within the window."""
    position = lesser(positive(position), cells - 1.0)
    cell = lesser(math.floor(position), cells - 2.0)
    return cell, position - cell


@inner
def _blend(a: float, b: float, c: float, d: float, east: float, south: float) -> float:
    upper = a + east * (b - a)
    return upper + south * (c + east * (d - c) - upper)


@inner
def sample_elevation(ground: GroundArrays, east: float, north: float) -> float:
    """Return the ground's bilinear elevation at a local position, m."""
    cells = ground.planes[fields.ELEVATION]
    column, east_share = split(east / ground.cell_width, cells.shape[1])
    row, south_share = split(-north / ground.cell_height, cells.shape[0])
    j, i = int(row), int(column)
    return ground.datum + _blend(
        cells[j, i], cells[j, i + 1], cells[j + 1, i], cells[j + 1, i + 1], east_share, south_share
    )


@inner
def floor_depth(ground: GroundArrays, layer: int, row: int, column: int) -> float:
    """Return the depth of a layer's bottom under a cell's centre, m; not positive where it has worn away."""
    deepest = -fields.DEEP
    for above in range(layer + 1):
        deepest = max(
            deepest, fields.value_at(ground, fields.of_layer(above, fields.BOTTOM_DEPTH), row, column)
        )
    return deepest


@inner
def interpolate(plane: Floats, work: Workspace, count: int, values: Floats) -> None:
    """Write a plane's bilinear values at the nodes that `sample_ground` has placed."""
    upper = shaped(plane, (plane.size,))
    lower = upper[plane.shape[1] :]
    ground_cell = work.scratch[ws.GROUND_CELL]
    east_shares = work.scratch[ws.EAST_SHARE]
    south_shares = work.scratch[ws.SOUTH_SHARE]
    for k in spans(values, count):
        north_west, north_east = gather_pairs(upper, ground_cell[k])
        south_west, south_east = gather_pairs(lower, ground_cell[k])
        values[k] = _blend(north_west, north_east, south_west, south_east, east_shares[k], south_shares[k])


@inner
def nearest_cell(work: Workspace, width: int, node: Any) -> Any:
    """Return the flat index, as a float, of the ground cell nearest a node that `sample_ground` has placed."""
    east, south = work.scratch[ws.EAST_SHARE][node] > 0.5, work.scratch[ws.SOUTH_SHARE][node] > 0.5
    return work.scratch[ws.GROUND_CELL][node] + where(east, 1.0, 0.0) + where(south, 1.0 * width, 0.0)


@inner
def place_nodes(work: Workspace, lattice: Lattice) -> None:
    """Write each node's position in the surface's frame."""
    xs, ys = work.scratch[ws.NODE_X], work.scratch[ws.NODE_Y]
    per_row = 1.0 / lattice.size
    for k in spans(xs, lattice.size * lattice.size):
        row = math.floor((positions(k) + 0.5) * per_row)
        xs[k] = lattice.x + (positions(k) - row * lattice.size) * lattice.dx
        ys[k] = lattice.y + row * lattice.dy


@inner
def sample_ground(ground: GroundArrays, work: Workspace, surface: Surface, lattice: Lattice) -> None:
    """Interpolate every plane of the ground at the nodes."""
    count = lattice.size * lattice.size
    xs, ys = work.scratch[ws.NODE_X], work.scratch[ws.NODE_Y]
    _, height, width = ground.planes.shape
    ground_cell = work.scratch[ws.GROUND_CELL]
    east_shares = work.scratch[ws.EAST_SHARE]
    south_shares = work.scratch[ws.SOUTH_SHARE]
    east, north = surface.center_x, surface.center_y
    up_x, up_y = surface.uphill_x, surface.uphill_y
    per_width = 1.0 / ground.cell_width
    per_height = -1.0 / ground.cell_height
    for k in spans(xs, count):
        column, east_shares[k] = split((east + xs[k] * up_x - ys[k] * up_y) * per_width, width)
        row, south_shares[k] = split((north + xs[k] * up_y + ys[k] * up_x) * per_height, height)
        ground_cell[k] = row * width + column
    for plane in range(ground.plane_fields.size):
        interpolate(ground.planes[plane], work, count, work.nodes[ground.plane_fields[plane]])


@inner
def sink_ellipsoid(work: Workspace, surface: Surface, count: int, datum: float, leeway: float) -> None:
    """Write the ellipsoid's depth at each node, as WHOLE_DEPTH.

    Outside its outline, ground above the widest level would overhang. Up to `leeway` times the vertical
    semi-axis, that counts as a vertical scarp; beyond it the node is marked OVERHANGING.
    """
    quadric = quadric_of(surface)
    xs, ys = work.scratch[ws.NODE_X], work.scratch[ws.NODE_Y]
    elevation, depth = work.nodes[fields.ELEVATION], work.scratch[ws.WHOLE_DEPTH]
    scarp = leeway * surface.vertical
    for k in spans(depth, count):
        chord = half_chord_squared(quadric, xs[k], ys[k])
        rise = elevation[k] - (quadric.z0 - datum) - quadric.lean * xs[k]
        outside = where(rise > scarp, OVERHANGING, lesser(rise, 0.0))
        depth[k] = where(chord > 0.0, rise + math.sqrt(abs(chord)), outside)


@inner
def truncate(work: Workspace, surface: Surface, count: int, datum: float) -> None:
    """Write FLOOR_DEPTH, and DEPTH as the lesser of it and WHOLE_DEPTH."""
    floor = work.scratch[ws.FLOOR_DEPTH]
    whole = work.scratch[ws.WHOLE_DEPTH]
    depth = work.scratch[ws.DEPTH]
    layer, floor_z = surface.floor_layer, surface.floor_z - datum
    elevation = work.nodes[fields.ELEVATION]
    for k in spans(depth, count):
        floor[k] = elevation[k] - floor_z
        depth[k] = lesser(whole[k], floor[k])
    for above in range(layer + 1):
        bottom = work.nodes[fields.of_layer(above, fields.BOTTOM_DEPTH)]
        for k in spans(depth, count):
            floor[k] = greater(bottom[k], floor[k]) if above else bottom[k]
            depth[k] = lesser(whole[k], floor[k])
    if surface.planes:
        xs, ys = work.scratch[ws.NODE_X], work.scratch[ws.NODE_Y]
        level = surface.center_z - datum
        for k in spans(depth, count):
            floor[k] = lesser(floor[k], elevation[k] - level - plane_height(surface, xs[k], ys[k]))
            depth[k] = lesser(whole[k], floor[k])
