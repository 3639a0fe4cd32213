"""Lay a lattice of columns over the mass that a surface cuts from the ground."""

from slipmap.jit import hot, inner
from slipmap.lanes import bits_at, gather_flags, positions, spans, where
from slipmap.screening.columns import lattice as lat
from slipmap.screening.columns import workspace as ws
from slipmap.screening.columns.connectivity import COVERED, WORD, connected_runs, words_for
from slipmap.screening.columns.covered_cells import CellCentres, box_cover, find_cover, mark_runs
from slipmap.screening.columns.geometry import fill_geometry, measure_base
from slipmap.screening.columns.ground_fields import GroundArrays
from slipmap.screening.columns.lattice import Lattice, lattice_over
from slipmap.screening.columns.surface_record import Surface
from slipmap.screening.columns.workspace import Workspace
from slipmap.solvers import reasons

#: Height of vertical scarp allowed above an ellipsoid's widest level, as a share of its vertical semi-axis.
SCARP_LEEWAY = 0.1
#: A mass with fewer cells than this along a side is outlined by its columns, which are then finer than cells.
FEWEST_CELLS = 6.0


@inner
def _keep_near_cover(
    centres: CellCentres, count: int, work: Workspace, surface: Surface, lattice: Lattice
) -> None:
    """Leave in the mass only the nodes that lie beside a covered point of the centres."""
    top, left, rows, columns = mark_runs(centres, count, 1)
    depth = work.scratch[ws.DEPTH]
    xs, ys = work.scratch[ws.NODE_X], work.scratch[ws.NODE_Y]
    up_x, up_y = surface.uphill_x, surface.uphill_y
    east = surface.center_x - centres.east - left * centres.dx
    north = surface.center_y - centres.north + top * centres.dy
    per_dx, per_dy = 1.0 / centres.dx, -1.0 / centres.dy
    for k in spans(depth, lattice.size * lattice.size):
        column, _ = lat.split((east + xs[k] * up_x - ys[k] * up_y) * per_dx, columns + 1)
        row, _ = lat.split((north + xs[k] * up_y + ys[k] * up_x) * per_dy, rows + 1)
        depth[k] = where(gather_flags(centres.covered, row * columns + column), depth[k], -abs(depth[k]))


@inner
def _fitted_side(origin: float, step: float, first: int, last: int, size: int) -> tuple[float, float, bool]:
    """Return the ends of a box's side around the nodes from `first` to `last`, and whether the lattice suited them."""
    growth = 0.3 * size
    low = origin + step * (first - (1.5 if first > 0 else growth))
    high = origin + step * (last + (1.5 if last < size - 1 else growth))
    return low, high, first > 0 and last < size - 1 and last - first + 1 >= 0.65 * (size - ws.EXTRA_NODES)


@inner
def _keep_connected_nodes(work: Workspace, surface: Surface, lattice: Lattice) -> int:
    """Leave in the mass only the connected nodes nearest the anchor, and fit the box to them.

    Returns a reason code, which is UNRESOLVED if the connected part runs off the lattice or fills too little of it.
    """
    size = lattice.size
    depth = work.scratch[ws.DEPTH]
    runs = work.runs
    words = words_for(size)
    for word in range(words):
        width = min(WORD, size - word * WORD)
        for j in range(size):
            line = depth[j * size + word * WORD :]
            bits = 0
            for k in spans(line, width):
                bits |= bits_at(line[k] > 0.0, k)
            work.bits[COVERED, word, j] = bits & ((1 << width) - 1)
    for k in spans(depth, size * size):
        depth[k] = -abs(depth[k])
    row = (surface.anchor_y - lattice.y) / lattice.dy
    column = (surface.anchor_x - lattice.x) / lattice.dx
    count = connected_runs(work.bits, words, size, 0, 0, row, column, runs)
    if count == 0:
        return reasons.NO_MASS
    first, last = size, 0
    for run in range(count):
        first, last = min(first, runs[run].start), max(last, runs[run].stop - 1)
        line, width = depth[runs[run].row * size + runs[run].start :], runs[run].stop - runs[run].start
        for k in spans(line, width):
            line[k] = where(positions(k) < width, -line[k], line[k])
    surface.x_min, surface.x_max, fits_along = _fitted_side(lattice.x, lattice.dx, first, last, size)
    first, last = runs[0].row, runs[count - 1].row
    surface.y_min, surface.y_max, fits_across = _fitted_side(lattice.y, lattice.dy, first, last, size)
    return reasons.OK if fits_along and fits_across else reasons.UNRESOLVED


@hot
def cover_mass(centres: CellCentres, surface: Surface, longest: float) -> tuple[int, int, float]:
    """Find the points that a mass covers, and box them.

    Returns a reason code, the number of the centres' runs, and the points along the box's shorter side.
    """
    code, count = find_cover(centres, surface, longest)
    return code, count, box_cover(centres, surface, count) if code == reasons.OK else 0.0


@hot
def cut_mass(
    ground: GroundArrays,
    centres: CellCentres,
    count: int,
    work: Workspace,
    surface: Surface,
    columns: int,
    leeway: float,
) -> tuple[int, Lattice]:
    """Fill the geometry of a mass's columns; return a reason code and the lattice.

    The mass is that of the first `count` of `centres.runs` or, if `count` is zero, the connected part of the
    lattice's own nodes that is nearest the anchor.

    A surface with no semi-axes takes its depths from `ground.given_depth`.
    """
    code = reasons.UNRESOLVED
    lattice = lattice_over(surface, columns)
    for _ in range(12):
        lattice = lattice_over(surface, columns)
        lat.place_nodes(work, lattice)
        lat.sample_ground(ground, work, surface, lattice)
        if surface.along > 0.0:
            lat.sink_ellipsoid(work, surface, lattice.size**2, ground.datum, leeway)
        else:
            lat.interpolate(ground.given_depth, work, lattice.size**2, work.scratch[ws.WHOLE_DEPTH])
        lat.truncate(work, surface, lattice.size**2, ground.datum)
        if count > 0:
            _keep_near_cover(centres, count, work, surface, lattice)
        code = reasons.OK if count > 0 else _keep_connected_nodes(work, surface, lattice)
        if code != reasons.UNRESOLVED:
            break
    if code == reasons.OK:
        code = fill_geometry(work, surface, lattice)
    if code == reasons.OK:
        measure_base(work, surface, lattice.size, ground.datum)
    return code, lattice
