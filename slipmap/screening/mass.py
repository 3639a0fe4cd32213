"""Find the mass that an ellipsoid cuts from the ground, on a lattice fitted around it."""

import math

import numpy as np

from slipmap.arrays import Floats
from slipmap.jit import hot, inline, kernel
from slipmap.screening import fields, record
from slipmap.screening import lattice as lat
from slipmap.screening.fields import GroundArrays
from slipmap.screening.fill import fill_geometry, measure_base
from slipmap.screening.lattice import Lattice, Workspace, lattice_over, to_frame, to_local
from slipmap.screening.pieces import keep_piece
from slipmap.solvers import reasons

#: Height of vertical scarp allowed above an ellipsoid's widest level, as a share of its vertical semi-axis.
SCARP_LEEWAY = 0.1
#: What `fit_piece` returns when the lattice must be laid again.
REFIT = -1


@inline
def _refit_side(
    surface: Floats, low: int, origin: float, step: float, first: int, last: int, size: int
) -> bool:
    """Set one side of the box to the piece's extent; return whether the lattice suited the piece."""
    growth = 0.3 * size
    surface[low] = origin + step * (first - (0.6 if first > 0 else growth))
    surface[low + 1] = origin + step * (last + (0.6 if last < size - 1 else growth))
    return first > 0 and last < size - 1 and last - first + 1 >= 0.65 * (size - lat.EXTRA_NODES)


@hot
def fit_piece(work: Workspace, surface: Floats, lattice: Lattice) -> int:
    """Keep the anchored piece of the depths, and update the surface's box, anchor and depth.

    Returns a reason code, or REFIT if the piece runs off the lattice or fills too little of it.
    """
    size, depth = lattice.size, work.scratch[lat.DEPTH]
    anchor_i = (surface[record.ANCHOR_X] - lattice.x) / lattice.dx
    anchor_j = (surface[record.ANCHOR_Y] - lattice.y) / lattice.dy
    i_min, i_max, j_min, j_max, deepest = keep_piece(depth, size, work.runs, anchor_i, anchor_j)
    if deepest < 0:
        return reasons.NO_MASS
    if depth[deepest] == lat.OVERHANGING:
        return reasons.OVERHANG
    surface[record.DEPTH] = depth[deepest]
    surface[record.ANCHOR_X] = lattice.x + deepest % size * lattice.dx
    surface[record.ANCHOR_Y] = lattice.y + deepest // size * lattice.dy
    fits_along = _refit_side(surface, record.X_MIN, lattice.x, lattice.dx, i_min, i_max, size)
    fits_across = _refit_side(surface, record.Y_MIN, lattice.y, lattice.dy, j_min, j_max, size)
    return reasons.OK if fits_along and fits_across else REFIT


@hot
def cut_mass(
    ground: GroundArrays, work: Workspace, surface: Floats, columns: int, leeway: float, longest: float
) -> tuple[int, Lattice]:
    """Fill the geometry of the surface's columns, starting from its box; return a reason code and the lattice.

    A mass that is longer or wider than `longest` metres is too large.
    """
    lattice = lattice_over(surface, columns)
    for _ in range(12):
        lattice = lattice_over(surface, columns)
        lat.sample_ground(ground, work, surface, lattice)
        lat.sink_ellipsoid(work, surface, lattice, leeway)
        lat.truncate(work, surface, lattice.size * lattice.size)
        code = fit_piece(work, surface, lattice)
        if code > reasons.OK:
            return code, lattice
        length = surface[record.X_MAX] - surface[record.X_MIN]
        width = surface[record.Y_MAX] - surface[record.Y_MIN]
        if max(length, width) > (longest if code == reasons.OK else 1.6 * longest):
            return reasons.TOO_LARGE, lattice
        if code == reasons.OK:
            fill_geometry(work, surface, lattice)
            measure_base(work, surface, lattice)
            return reasons.OK, lattice
    return reasons.UNRESOLVED, lattice


@inline
def local_bounds(surface: Floats) -> tuple[float, float, float, float]:
    """Return the west, south, east and north limits of the surface's box, with a margin, in local metres."""
    half_length = 0.55 * (surface[record.X_MAX] - surface[record.X_MIN])
    half_width = 0.55 * (surface[record.Y_MAX] - surface[record.Y_MIN])
    middle_x = 0.5 * (surface[record.X_MAX] + surface[record.X_MIN])
    east, north = to_local(surface, middle_x, 0.5 * (surface[record.Y_MAX] + surface[record.Y_MIN]))
    cosine, sine = abs(surface[record.UPHILL_X]), abs(surface[record.UPHILL_Y])
    reach_x, reach_y = half_length * cosine + half_width * sine, half_length * sine + half_width * cosine
    return east - reach_x, north - reach_y, east + reach_x, north + reach_y


@inline
def cell_span(low: float, high: float, step: float, count: int) -> tuple[int, int]:
    """Return the range of the `count` points, `step` apart from zero, that lie between two positions."""
    return max(math.ceil(low / step), 0), min(math.floor(high / step) + 1, count)


@inline
def in_piece(work: Workspace, lattice: Lattice, x: float, y: float) -> bool:
    """Return whether a point of the frame lies in a column of the kept piece."""
    i, j, size = (x - lattice.x) / lattice.dx, (y - lattice.y) / lattice.dy, lattice.size
    if not (0.0 <= i < size - 1 and 0.0 <= j < size - 1):
        return False
    depth, k = work.scratch[lat.DEPTH], int(j) * size + int(i)
    return (depth[k] > 0.0) | (depth[k + 1] > 0.0) | (depth[k + size] > 0.0) | (depth[k + size + 1] > 0.0)


@inline
def cell_depth(ground: GroundArrays, surface: Floats, quadric: lat.Quadric, row: int, column: int) -> float:
    """Return the surface's depth under a cell's centre, m; not positive where it is not in the ground."""
    x, y = to_frame(surface, column * ground.cell_width, -row * ground.cell_height)
    elevation, chord = ground.planes[0, row, column], lat.half_chord_squared(quadric, x, y)
    rise = elevation - quadric.z0 - quadric.lean * x
    depth = rise + math.sqrt(chord) if chord > 0.0 else -abs(rise)
    if surface[record.FLOOR_LAYER] < 0:
        return min(depth, elevation - surface[record.FLOOR_Z])
    floor = floor_depth(ground, int(surface[record.FLOOR_LAYER]), row, column)
    return depth if floor > 0.0 else min(depth, floor)


@inline
def floor_depth(ground: GroundArrays, layer: int, row: int, column: int) -> float:
    """Return the depth of a layer's bottom under a cell's centre, m; not positive where it has worn away."""
    deepest = -fields.DEEP
    for above in range(layer + 1):
        field = fields.FIRST_LAYER + above * fields.LAYER_FIELDS + fields.BOTTOM_DEPTH
        plane = ground.field_planes[field]
        deepest = max(deepest, ground.planes[plane, row, column] if plane >= 0 else ground.constants[field])
    return deepest


@hot
def leaves_data(ground: GroundArrays, work: Workspace, surface: Floats, lattice: Lattice) -> bool:
    """Return whether the mass covers a cell of the fence around valid data, or lies beyond it."""
    rows, columns = ground.inside.shape
    east, north = to_local(surface, surface[record.ANCHOR_X], surface[record.ANCHOR_Y])
    row, column = round(-north / ground.cell_height), round(east / ground.cell_width)
    if not (0 <= row < rows and 0 <= column < columns and ground.inside[row, column]):
        return True
    west, south, east, north = local_bounds(surface)
    first, last = cell_span(west, east, ground.cell_width, columns)
    top, bottom = cell_span(-north, -south, ground.cell_height, rows)
    quadric = lat.quadric_of(surface)
    for row in range(top, bottom):
        for entry in range(ground.fence_starts[row], ground.fence_starts[row + 1]):
            column = ground.fence_columns[entry]
            if first <= column < last and cell_depth(ground, surface, quadric, row, column) > 0.0:
                x, y = to_frame(surface, column * ground.cell_width, -row * ground.cell_height)
                if in_piece(work, lattice, x, y):
                    return True
    return False


@kernel
def depths_at_cells(ground: GroundArrays, surface: Floats) -> Floats:
    """Return `cell_depth` for every cell of the ground."""
    depths, quadric = np.empty(ground.inside.shape), lat.quadric_of(surface)
    for row in range(depths.shape[0]):
        for column in range(depths.shape[1]):
            depths[row, column] = cell_depth(ground, surface, quadric, row, column)
    return depths


@inline
def _turn_point(surface: Floats, at: int, cosine: float, sine: float) -> None:
    x, y = surface[at], surface[at + 1]
    surface[at], surface[at + 1] = x * cosine + y * sine, y * cosine - x * sine


@hot
def turn_frame(surface: Floats, angle: float) -> None:
    """Turn the frame anticlockwise about the centre by `angle` radians; points of the mass stay where they are."""
    cosine, sine = math.cos(angle), math.sin(angle)
    _turn_point(surface, record.UPHILL_X, cosine, -sine)
    for point in (record.ANCHOR_X, record.WEIGHT_X, record.BASE_X):
        _turn_point(surface, point, cosine, sine)
    x = 0.5 * (surface[record.X_MAX] + surface[record.X_MIN])
    y = 0.5 * (surface[record.Y_MAX] + surface[record.Y_MIN])
    length, width = surface[record.X_MAX] - x, surface[record.Y_MAX] - y
    x, y = x * cosine + y * sine, y * cosine - x * sine
    length, width = math.hypot(length * cosine, width * sine), math.hypot(length * sine, width * cosine)
    surface[record.X_MIN], surface[record.X_MAX] = x - length, x + length
    surface[record.Y_MIN], surface[record.Y_MAX] = y - width, y + width
