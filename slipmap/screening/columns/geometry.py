"""Fill in the shape of each column from the depths at a lattice's nodes."""

from slipmap.elementwise import lesser
from slipmap.jit import inner
from slipmap.lanes import at_lane_max, lane_max, lane_sum, positions, spans, where
from slipmap.screening.columns import ground_fields as fields
from slipmap.screening.columns import lattice as lat
from slipmap.screening.columns import workspace as ws
from slipmap.screening.columns.corners import (
    TINY,
    any_corner_is,
    corner_mean,
    corners,
    open_cells,
    positive_parts,
    rises,
)
from slipmap.screening.columns.lattice import Lattice
from slipmap.screening.columns.surface_record import Surface
from slipmap.screening.columns.workspace import Workspace, table_of
from slipmap.solvers import columns as col
from slipmap.solvers import reasons


@inner
def _close_table(work: Workspace, lattice: Lattice) -> None:
    """Write the table's last row of cells. They have no far corners, so they are level and empty."""
    size = lattice.size
    cells = table_of(work, size)
    last = open_cells(size)
    if work.table_size[0] != size:
        work.table_size[0] = size
        for field in range(col.FIELD_COUNT):
            for k in range(last, size * size):
                cells[field, k] = 0.0
    for k in range(last, size * size):
        cells[col.X, k] = work.scratch[ws.NODE_X, k] + 0.5 * lattice.dx
        cells[col.Y, k] = work.scratch[ws.NODE_Y, k] + 0.5 * lattice.dy
        cells[col.CORNER_HEIGHT, k] = work.scratch[ws.DEPTH, k]
        cells[col.CORNER_BASE, k] = cells[col.BASE, k] = work.scratch[ws.NODE_BASE, k]


@inner
def _fill_bases(work: Workspace, lattice: Lattice) -> None:
    """Write where each column stands, and its base."""
    size = lattice.size
    cells = table_of(work, size)
    elevation, depth = work.nodes[fields.ELEVATION], work.scratch[ws.DEPTH]
    whole, floor = work.scratch[ws.WHOLE_DEPTH], work.scratch[ws.FLOOR_DEPTH]
    xs, ys, zs = work.scratch[ws.NODE_X], work.scratch[ws.NODE_Y], work.scratch[ws.NODE_BASE]
    for k in spans(zs, size * size):
        zs[k] = elevation[k] - lesser(whole[k], floor[k])
    _close_table(work, lattice)
    base_at = corners(zs, size)
    per_dx, per_dy = 0.5 / lattice.dx, 0.5 / lattice.dy
    for k in spans(zs, open_cells(size)):
        along, across = rises(base_at, k)
        cells[col.X][k] = xs[k] + 0.5 * lattice.dx
        cells[col.Y][k] = ys[k] + 0.5 * lattice.dy
        cells[col.CORNER_HEIGHT][k] = depth[k]
        cells[col.CORNER_BASE][k] = zs[k]
        cells[col.BASE][k] = corner_mean(base_at, k)
        cells[col.SLOPE_X][k] = along * per_dx
        cells[col.SLOPE_Y][k] = across * per_dy


@inner
def fill_geometry(work: Workspace, surface: Surface, lattice: Lattice) -> int:
    """Write each column's area, height and base, and the mass's size into `surface`; return a reason code."""
    size = lattice.size
    depth = work.scratch[ws.DEPTH]
    beyond = depth[size * size :]
    for k in spans(depth, size + 1):
        beyond[k] = -1.0
    _fill_bases(work, lattice)
    cells = table_of(work, size)
    area, height = cells[col.AREA], cells[col.HEIGHT]
    per_share = work.scratch[ws.PER_SHARE]
    depth_at = corners(depth, size)
    cell_area = lattice.dx * lattice.dy
    volume = plan = overhang = 0.0
    for k in spans(depth, open_cells(size)):
        mean_depth, mean_size = positive_parts(depth_at, k)
        share = mean_depth / (mean_size + TINY)
        inverse = where(share > 0.0, 1.0 / share, 0.0)
        area[k] = share * cell_area
        height[k] = mean_depth * inverse
        per_share[k] = inverse
        volume += mean_depth
        plan += share
        overhang += where(any_corner_is(depth_at, k, lat.OVERHANGING), share, 0.0)
    surface.volume = lane_sum(volume) * cell_area
    surface.area = lane_sum(plan) * cell_area
    work.frame[col.DX], work.frame[col.DY] = lattice.dx, lattice.dy
    return (
        reasons.NO_MASS
        if surface.area == 0.0
        else (reasons.OVERHANG if lane_sum(overhang) > 0.0 else reasons.OK)
    )


@inner
def measure_base(work: Workspace, surface: Surface, size: int, datum: float) -> None:
    """Write where the untruncated part of the base lies and how much is cut off, and the axis of rotation."""
    whole, depth = work.scratch[ws.WHOLE_DEPTH], work.scratch[ws.DEPTH]
    xs, ys, zs = work.scratch[ws.NODE_X], work.scratch[ws.NODE_Y], work.scratch[ws.NODE_BASE]
    following = fields.DEEP if surface.planes else 0.0  # Planes move with the ellipsoid; a layer does not.
    nodes = free = floored = x = y = z = deepest = cut_off = cut_off_node = 0.0
    for k in spans(depth, size * size):
        inside = depth[k] > 0.0
        untouched = where(inside & (whole[k] - depth[k] <= following), 1.0, 0.0)
        nodes += where(inside, 1.0, 0.0)
        free += untouched
        x, y, z = x + untouched * xs[k], y + untouched * ys[k], z + untouched * zs[k]
        deepest = where(depth[k] > deepest, depth[k], deepest)
        below = where(inside, whole[k] - depth[k], 0.0)
        floored += where(below > 0.0, 1.0, 0.0)
        cut_off_node = where(below > cut_off, positions(k), cut_off_node)
        cut_off = where(below > cut_off, below, cut_off)
    free_nodes = lane_sum(free)
    surface.depth = lane_max(deepest)
    surface.cut_off = lane_max(cut_off)
    node = int(at_lane_max(cut_off, cut_off_node))
    surface.cut_off_x, surface.cut_off_y = xs[node], ys[node]
    surface.plane_share = lane_sum(floored) / lane_sum(nodes) if surface.planes else 0.0
    surface.free_area = surface.area * free_nodes / lane_sum(nodes)
    surface.base_x = lane_sum(x) / free_nodes
    surface.base_y = lane_sum(y) / free_nodes
    surface.base_z = lane_sum(z) / free_nodes + datum - surface.center_z
    work.frame[col.AXIS_X] = 0.0
    work.frame[col.AXIS_Z] = surface.center_z - datum
    work.frame[col.ROTATIONAL] = surface.cut_off == 0.0 and surface.along == surface.vertical
