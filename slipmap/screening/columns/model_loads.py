"""Ask the models of `slipmap.physics.models` about each column, once it has been loaded."""

import math
from collections.abc import Callable

from slipmap.arrays import Floats
from slipmap.elementwise import lesser, positive
from slipmap.jit import hot, inner
from slipmap.lanes import lane_sum, spans
from slipmap.physics import models, points
from slipmap.physics.strength import base_stress
from slipmap.physics.stress import part_above
from slipmap.physics.water import table_suction
from slipmap.screening.columns import ground_fields as fields
from slipmap.screening.columns import workspace as ws
from slipmap.screening.columns.axis import fit_axis
from slipmap.screening.columns.corners import (
    TINY,
    corner_mean,
    corners,
    open_cells,
    positive_parts,
    rises,
)
from slipmap.screening.columns.ground_fields import GroundArrays
from slipmap.screening.columns.lattice import Lattice
from slipmap.screening.columns.loads import share_above
from slipmap.screening.columns.surface_record import Surface
from slipmap.screening.columns.workspace import Workspace, layer_field, table_of
from slipmap.solvers import columns as col

#: The models' pore pressure is averaged over so many depths of a column's sides.
_SIDE_DEPTHS = 4
#: A curved envelope's tangent on a side is taken at this share of the effective vertical stress.
_SIDE_STRESS = 0.5
#: How often the stresses on the bases are corrected for a curved envelope: in single precision, and in double.
_TRIAL_CORRECTIONS, _CORRECTIONS = 1, 3


@inner
def _sample_parameters(ground: GroundArrays, work: Workspace, size: int) -> None:
    """Give each column the mean, over its corners, of every parameter that varies in plan."""
    first = fields.first_parameter(ground.layers)
    for field in ground.plane_fields:
        if field >= first:
            at_nodes = corners(work.nodes[field], size)
            at_columns = work.parameters[field - first]
            for k in spans(work.table, open_cells(size)):
                at_columns[k] = corner_mean(at_nodes, k)


@inner
def _ask_water(work: Workspace, size: int) -> None:
    """Write the suction at the points' depths, and the pore pressure and drained weight that the models add."""
    table = work.points
    water_at = corners(work.nodes[fields.WATER_DEPTH], size)
    gradient_at = corners(work.nodes[fields.WATER_GRADIENT], size)
    rise_at = corners(work.scratch[ws.STORM_RISE], size)
    for k in spans(work.table, open_cells(size)):
        table[points.PORE_PRESSURE][k] = table[points.DRAINED_WEIGHT][k] = 0.0
        table[points.SUCTION][k] = table_suction(
            table[points.DEPTH][k],
            corner_mean(water_at, k),
            corner_mean(gradient_at, k),
            corner_mean(rise_at, k),
        )
    models.add_water(work.parameters, table, open_cells(size))


@inner
def _place_on_bases(work: Workspace, size: int) -> None:
    """Put the points on the bases, and add the models' water to the columns."""
    cells, table = table_of(work, size), work.points
    depth_at = corners(work.scratch[ws.DEPTH], size)
    for k in spans(work.table, open_cells(size)):
        along, across = rises(depth_at, k)
        height = cells[col.HEIGHT][k]
        table[points.DEPTH][k] = height
        table[points.DEPTH_RANGE][k] = lesser(0.5 * math.sqrt(along * along + across * across), 2.0 * height)
    _ask_water(work, size)
    kh_at = corners(work.nodes[fields.KH], size)
    for k in spans(work.table, open_cells(size)):
        cells[col.PORE_PRESSURE][k] += table[points.PORE_PRESSURE][k]
        drained = table[points.DRAINED_WEIGHT][k] * cells[col.AREA][k]
        push = drained * corner_mean(kh_at, k)
        cells[col.WEIGHT][k] -= drained
        cells[col.PUSH][k] -= push
        cells[col.PUSH_MOMENT][k] -= push * (cells[col.BASE][k] + 0.5 * cells[col.HEIGHT][k])


@inner
def _effective_load(cells: Floats, k: int) -> float:
    """Return a column's weight per plan area, less its pore pressure, kPa."""
    return positive(cells[col.WEIGHT][k] / (cells[col.AREA][k] + TINY) - cells[col.PORE_PRESSURE][k])


@inner
def _secant_squared(cells: Floats, k: int) -> float:
    along, across = cells[col.SLOPE_X][k], cells[col.SLOPE_Y][k]
    return 1.0 + along * along + across * across


@inner
def _rough_fos(work: Workspace, size: int) -> float:
    """Return the bases' strength at their present stresses, over the forces along them."""
    cells, stress = table_of(work, size), work.points[points.NORMAL_STRESS]
    resisting = driving = 0.0
    for k in spans(work.table, open_cells(size)):
        slope = cells[col.SLOPE_X][k]
        strength = positive(cells[col.COHESION][k] + stress[k] * cells[col.TAN_PHI][k])
        resisting += strength * cells[col.AREA][k] * math.sqrt(_secant_squared(cells, k))
        driving += (cells[col.WEIGHT][k] * slope + cells[col.PUSH][k]) / math.sqrt(1.0 + slope * slope)
    return (lane_sum(resisting) + TINY) / max(lane_sum(driving), TINY)


@inner
def _correct_stresses(work: Workspace, size: int) -> None:
    """Find each base's normal stress from its column's vertical equilibrium, under its present strength."""
    cells, stress = table_of(work, size), work.points[points.NORMAL_STRESS]
    mobilised = 1.0 / max(work.study.fos if work.study.fos else _rough_fos(work, size), 0.01)
    for k in spans(work.table, open_cells(size)):
        slope = cells[col.SLOPE_X][k]
        lift = mobilised * slope * math.sqrt(_secant_squared(cells, k) / (1.0 + slope * slope))
        stress[k] = base_stress(
            _effective_load(cells, k), cells[col.COHESION][k], cells[col.TAN_PHI][k], lift
        )


@inner
def _choose_face(work: Workspace, surface: Surface, lattice: Lattice, on_floor: bool) -> None:
    """Turn the points to the whole surface or to its floor, and write how much of each base lies there.

    A base that spans the crease between the two has a mean slope that is neither's, and would miss a joint.
    """
    size = lattice.size
    cells = table_of(work, size)
    whole, floor = work.scratch[ws.WHOLE_DEPTH], work.scratch[ws.FLOOR_DEPTH]
    base, below = work.scratch[ws.FACE_BASE], work.scratch[ws.BELOW_FLOOR]
    depth = floor if on_floor else whole
    for k in spans(work.table, size * size):
        base[k] = work.nodes[fields.ELEVATION][k] - depth[k]
        below[k] = whole[k] - floor[k]
    base_at, below_at, whole_at = corners(base, size), corners(below, size), corners(whole, size)
    for k in spans(work.table, open_cells(size)):
        along, across = rises(base_at, k)
        points.orient(
            work.points,
            k,
            along * (0.5 / lattice.dx),
            across * (0.5 / lattice.dy),
            surface.uphill_x,
            surface.uphill_y,
        )
        beneath, beneath_total = positive_parts(below_at, k)
        within, within_total = positive_parts(whole_at, k)
        floored = lesser(beneath * within_total / (beneath_total * within + TINY), 1.0)
        share = floored if on_floor else 1.0 - floored
        steepness = 1.0 / (work.points[points.NORMAL_UP][k] * math.sqrt(_secant_squared(cells, k)))
        work.scratch[ws.FACE_SHARE][k] = share if surface.cut_off > 0.0 else 1.0
        work.scratch[ws.FACE_AREA][k] = share * steepness if surface.cut_off > 0.0 else 1.0


@inner
def _ask_layer(ground: GroundArrays, work: Workspace, size: int, layer: int) -> None:
    """Give the points a layer's cohesion and tan φ in each column, as the models change them."""
    cohesion_at = corners(layer_field(work, layer, fields.COHESION), size)
    tan_phi_at = corners(layer_field(work, layer, fields.TAN_PHI), size)
    for k in spans(work.table, open_cells(size)):
        work.points[points.COHESION][k] = corner_mean(cohesion_at, k)
        work.points[points.TAN_PHI][k] = corner_mean(tan_phi_at, k)
    models.adjust_strength(work.parameters, layer, ground.layers, work.points, open_cells(size))


@inner
def _add_face(ground: GroundArrays, work: Workspace, size: int) -> None:
    """Add, to each base's strength, that of the chosen face in the layers that the base crosses."""
    cells, below = table_of(work, size), work.scratch[ws.SHARE_BELOW]
    face_area, face_share = work.scratch[ws.FACE_AREA], work.scratch[ws.FACE_SHARE]
    for k in spans(work.table, open_cells(size)):
        below[k] = 1.0
    for layer in range(ground.layers):
        last = layer == ground.layers - 1 or share_above(work, size, layer) == 0.0
        share = below if layer == ground.layers - 1 else work.scratch[ws.LAYER_SHARE]
        _ask_layer(ground, work, size, layer)
        for k in spans(work.table, open_cells(size)):
            cells[col.COHESION][k] += share[k] * face_area[k] * work.points[points.COHESION][k]
            cells[col.TAN_PHI][k] += share[k] * face_share[k] * work.points[points.TAN_PHI][k]
        if last:
            break


@inner
def _mix_base_strengths(ground: GroundArrays, work: Workspace, surface: Surface, lattice: Lattice) -> None:
    """Give each base its mean strength by the models, at the points' normal stresses."""
    cells = table_of(work, lattice.size)
    for k in spans(work.table, open_cells(lattice.size)):
        cells[col.COHESION][k] = cells[col.TAN_PHI][k] = 0.0
        work.scratch[ws.FACE_SHARE][k] = work.scratch[ws.FACE_AREA][k] = 1.0
    jointed = models.uses(work.parameters, models.JOINTS)
    for face in range(2 if jointed and surface.cut_off > 0.0 else 1):
        if jointed:
            _choose_face(work, surface, lattice, face == 1)
        _add_face(ground, work, lattice.size)


@hot
def apply_models(ground: GroundArrays, work: Workspace, surface: Surface, lattice: Lattice) -> None:
    """Add the models' water to loaded columns, and give their bases the models' strength."""
    size = lattice.size
    cells = table_of(work, size)
    _sample_parameters(ground, work, size)
    _place_on_bases(work, size)
    for k in spans(work.table, open_cells(size)):
        pressing = (cells[col.WEIGHT][k] - cells[col.PUSH][k] * cells[col.SLOPE_X][k]) / _secant_squared(
            cells, k
        )
        stress = pressing / (cells[col.AREA][k] + TINY) - cells[col.PORE_PRESSURE][k]
        work.points[points.NORMAL_STRESS][k] = positive(stress)
    corrections = _TRIAL_CORRECTIONS if work.table.itemsize == 4 else _CORRECTIONS
    corrections *= not work.resolves_weight
    for done in range(1 + corrections * models.follows_stress(work.parameters)):
        if done:
            _correct_stresses(work, size)
        _mix_base_strengths(ground, work, surface, lattice)
    if surface.planes and surface.cut_off > 0.0:
        fit_axis(cells, work.frame, surface.plane_share)


@inner
def _mix_side_strengths(ground: GroundArrays, work: Workspace, size: int) -> None:
    """Give each column's sides the mean strength, by the models, over its height. Joints do not count."""
    cells, table = table_of(work, size), work.points
    top, share = work.scratch[ws.SIDE_TOP], work.scratch[ws.SIDE_SHARE]
    for k in spans(work.table, open_cells(size)):
        cells[col.SIDE_COHESION][k] = cells[col.SIDE_TAN_PHI][k] = top[k] = 0.0
        for row in range(points.NORMAL_EAST, points.SLIDING_UP + 1):
            table[row][k] = 0.0
    for layer in range(ground.layers):
        bottom_at = corners(layer_field(work, layer, fields.BOTTOM_DEPTH), size)
        for k in spans(work.table, open_cells(size)):
            per_height = 1.0 / (cells[col.HEIGHT][k] + TINY)
            end = part_above(top[k], corner_mean(bottom_at, k), cells[col.HEIGHT][k])
            middle = 0.5 * (top[k] + end)
            table[points.DEPTH][k] = middle
            table[points.DEPTH_RANGE][k] = end - top[k]
            table[points.NORMAL_STRESS][k] = _SIDE_STRESS * _effective_load(cells, k) * (middle * per_height)
            share[k] = (end - top[k]) * per_height
            top[k] = end
        _ask_water(work, size)
        _ask_layer(ground, work, size, layer)
        for k in spans(work.table, open_cells(size)):
            cells[col.SIDE_COHESION][k] += share[k] * table[points.COHESION][k]
            cells[col.SIDE_TAN_PHI][k] += share[k] * table[points.TAN_PHI][k]


@hot
def apply_models_with_sides(
    ground: GroundArrays, work: Workspace, surface: Surface, lattice: Lattice
) -> None:
    """Do the same for the columns' sides too, after `fill_sides`."""
    apply_models(ground, work, surface, lattice)
    size = lattice.size
    cells = table_of(work, size)
    _mix_side_strengths(ground, work, size)
    for part in range(_SIDE_DEPTHS):
        for k in spans(work.table, open_cells(size)):
            work.points[points.DEPTH][k] = (part + 0.5) / _SIDE_DEPTHS * cells[col.HEIGHT][k]
        _ask_water(work, size)
        for k in spans(work.table, open_cells(size)):
            cells[col.SIDE_PORE_PRESSURE][k] += work.points[points.PORE_PRESSURE][k] / _SIDE_DEPTHS


@hot
def no_models(ground: GroundArrays, work: Workspace, surface: Surface, lattice: Lattice) -> None:
    """Stand in for `apply_models` on plain ground, which is spared the compiling of the models."""


def models_kernel(
    ground: GroundArrays, sides: bool
) -> Callable[[GroundArrays, Workspace, Surface, Lattice], None]:
    """Return the kernel that applies this ground's models, to the columns' sides too if those are wanted."""
    if ground.constants.size == fields.first_parameter(ground.layers):
        return no_models
    return apply_models_with_sides if sides else apply_models
