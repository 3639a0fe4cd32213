"""Fill in each column's weight, strength, pore pressure and horizontal loads."""

from slipmap.arrays import Floats
from slipmap.jit import hot, inner
from slipmap.screening import fields, record
from slipmap.screening import lattice as lat
from slipmap.screening.corners import (
    BELOW,
    MARGIN,
    MOMENT,
    PER_SHARE,
    RU,
    SHARE,
    STRESS,
    TINY,
    TOP,
    corner_mean,
    corners,
    layer_field,
    lesser,
    positive,
    positive_parts,
)
from slipmap.screening.fields import GroundArrays
from slipmap.screening.lattice import Lattice, Workspace, table_of
from slipmap.solvers import columns as col


@inner
def weigh_layers(ground: GroundArrays, work: Workspace, count: int) -> None:
    """Sum, per node, the vertical stress on the surface (kPa) and its moment about the ground (kN/m)."""
    top, stress, moment = work.scratch[TOP], work.scratch[STRESS], work.scratch[MOMENT]
    depth, water = work.scratch[lat.DEPTH], work.nodes[fields.WATER_DEPTH]
    for k in range(count):
        top[k] = stress[k] = moment[k] = 0.0
    for layer in range(ground.layers):
        bottom = layer_field(work, layer, fields.BOTTOM_DEPTH)
        moist, saturated = (
            layer_field(work, layer, fields.UNIT_WEIGHT),
            layer_field(work, layer, fields.SATURATED_WEIGHT),
        )
        deeper = 0.0
        for k in range(count):
            upper = top[k]
            lower = upper + positive(lesser(bottom[k], depth[k]) - upper)
            level = upper + positive(lesser(water[k], lower) - upper)
            dry, wet = moist[k] * (level - upper), saturated[k] * (lower - level)
            stress[k] += dry + wet
            moment[k] += 0.5 * (dry * (level + upper) + wet * (lower + level))
            top[k] = lower
            deeper += positive(depth[k] - lower - 1e-9)
        if deeper == 0.0:
            break


@inner
def _add_share(
    ground: GroundArrays, work: Workspace, size: int, field: int, share: Floats, total: Floats
) -> None:
    """Add, to each column's total, its share times its value of a field."""
    values, value = corners(work.nodes[field], size), ground.constants[field]
    if ground.field_planes[field] >= 0 or ground.units.size:  # Draws vary even constants from node to node.
        for k in range(size * size):
            total[k] += share[k] * corner_mean(values, k)
    elif value != 0.0:
        for k in range(size * size):
            total[k] += share[k] * value


@inner
def _share_above(work: Workspace, size: int, layer: int) -> float:
    """Move, from BELOW to SHARE, the part of each base that lies above a layer's bottom; return what is left.

    The untruncated depth places the crossing best; a floor keeps the base in the layer above it.
    """
    below, top, margin, share = (
        work.scratch[BELOW],
        work.scratch[TOP],
        work.scratch[MARGIN],
        work.scratch[SHARE],
    )
    whole, floor = work.scratch[lat.WHOLE_DEPTH], work.scratch[lat.FLOOR_DEPTH]
    bottom, area = layer_field(work, layer, fields.BOTTOM_DEPTH), table_of(work, size)[col.AREA]
    for k in range(size * size):
        top[k] = bottom[k] if bottom[k] > top[k] else top[k]
        under = whole[k] - top[k]
        margin[k] = under if floor[k] - top[k] > 1e-6 else lesser(under, 0.0)
    whole_at, margin_at, left = corners(whole, size), corners(margin, size), 0.0
    for k in range(size * size):
        under, under_total = positive_parts(margin_at, k)
        within, within_total = positive_parts(whole_at, k)
        rest = lesser(under * within_total / (under_total * within + TINY), below[k])
        share[k], below[k] = below[k] - rest, rest
        left += rest * area[k]
    return left


@inner
def _mix_strengths(ground: GroundArrays, work: Workspace, size: int) -> None:
    """Give each base the mean cohesion, tan φ and ru of the layers it crosses, by their share of it."""
    cells, below = table_of(work, size), work.scratch[BELOW]
    cohesion, tan_phi, ru, top = cells[col.COHESION], cells[col.TAN_PHI], work.scratch[RU], work.scratch[TOP]
    for k in range(size * size):
        cohesion[k] = tan_phi[k] = ru[k] = top[k] = 0.0
        below[k] = 1.0
    for layer in range(ground.layers):
        last = layer == ground.layers - 1 or _share_above(work, size, layer) == 0.0
        share = below if layer == ground.layers - 1 else work.scratch[SHARE]
        first = fields.FIRST_LAYER + layer * fields.LAYER_FIELDS
        for offset, total in ((fields.COHESION, cohesion), (fields.TAN_PHI, tan_phi), (fields.RU, ru)):
            _add_share(ground, work, size, first + offset, share, total)
        if last:
            break


@inner
def _apply_weights(work: Workspace, surface: Floats, lattice: Lattice) -> None:
    """Write weight and the pore pressure due to ru, and the mass's centre of gravity."""
    size, cells, cell_area = lattice.size, table_of(work, lattice.size), lattice.dx * lattice.dy
    weight, pressure, area = cells[col.WEIGHT], cells[col.PORE_PRESSURE], cells[col.AREA]
    ru, per_share, xs, ys = work.scratch[RU], work.scratch[PER_SHARE], cells[col.X], cells[col.Y]
    stress_at, surcharge_at = corners(work.scratch[STRESS], size), corners(work.nodes[fields.SURCHARGE], size)
    total = x = y = 0.0
    for k in range(weight.size):
        mean_stress = corner_mean(stress_at, k)
        load = mean_stress * cell_area + corner_mean(surcharge_at, k) * area[k]
        weight[k], pressure[k] = load, ru[k] * mean_stress * per_share[k]
        total, x, y = total + load, x + load * xs[k], y + load * ys[k]
    surface[record.WEIGHT_X], surface[record.WEIGHT_Y] = x / total, y / total


@inner
def shake(work: Workspace, lattice: Lattice, kh: Floats, push: Floats, push_moment: Floats) -> None:
    """Write each column's seismic force and its moment, after `weigh_layers`. A surcharge is not shaken."""
    size, cell_area, elevation = lattice.size, lattice.dx * lattice.dy, work.nodes[fields.ELEVATION]
    stress, moment, force = work.scratch[STRESS], work.scratch[MOMENT], work.scratch[MARGIN]
    for k in range(push.size + size + 1):
        force[k] = kh[k] * cell_area * stress[k]
        moment[k] = kh[k] * cell_area * (stress[k] * elevation[k] - moment[k])
    force_at, moment_at = corners(force, size), corners(moment, size)
    for k in range(push.size):
        push[k], push_moment[k] = corner_mean(force_at, k), corner_mean(moment_at, k)


@inner
def _apply_water_table(ground: GroundArrays, work: Workspace, lattice: Lattice) -> None:
    """Add the pore pressure under the water table, and the effect of water above the ground.

    Standing water of pressure p(x, y) is taken off the top, the sides and the base of every column alike.
    What remains of it is a horizontal body force −∇p, however deep the water.
    """
    size, cells = lattice.size, table_of(work, lattice.size)
    water, gradient = work.nodes[fields.WATER_DEPTH], work.nodes[fields.WATER_GRADIENT]
    depth, hydrostatic, excess = work.scratch[lat.DEPTH], work.scratch[MARGIN], work.scratch[MOMENT]
    flooded = 0.0
    for k in range(size * size + size + 1):
        hydrostatic[k] = gradient[k] * positive(depth[k] - positive(water[k]))
        excess[k] = ground.water_weight * positive(-water[k])
        flooded += excess[k]
    pressure, per_share = cells[col.PORE_PRESSURE], work.scratch[PER_SHARE]
    hydrostatic_at, p = corners(hydrostatic, size), corners(excess, size)
    for k in range(pressure.size):
        pressure[k] += corner_mean(hydrostatic_at, k) * per_share[k]
    if flooded == 0.0:
        return
    for k in range(pressure.size):
        volume = cells[col.AREA, k] * cells[col.HEIGHT, k]
        if ground.artesian:
            pressure[k] += corner_mean(p, k)
        elif volume > 0.0:
            push = volume * (p[1][k] - p[0][k] + p[3][k] - p[2][k]) * 0.5 / lattice.dx
            cells[col.PUSH, k] += push
            cells[col.PUSH_MOMENT, k] += push * (
                cells[col.BASE, k] + 0.5 * corner_mean(corners(depth, size), k)
            )
            cells[col.PUSH_Y, k] = -volume * (p[2][k] - p[0][k] + p[3][k] - p[1][k]) * 0.5 / lattice.dy


@inner
def add_profile_pressure(
    ground: GroundArrays, work: Workspace, size: int, depth_share: float, weight: float, pressure: Floats
) -> None:
    """Add `weight` times the profile's pore pressure at a share of each column's height. Suction is ignored."""
    first = fields.FIRST_LAYER + ground.layers * fields.LAYER_FIELDS
    height, value = table_of(work, size)[col.HEIGHT], work.scratch[MARGIN]
    surface_at = corners(work.nodes[first + fields.KNOT_PRESSURE], size)
    for k in range(height.size):
        value[k] = corner_mean(surface_at, k)
    for knot in range(first, first + (ground.knots - 1) * fields.KNOT_FIELDS, fields.KNOT_FIELDS):
        upper, lower = corners(work.nodes[knot], size), corners(work.nodes[knot + fields.KNOT_FIELDS], size)
        start = corners(work.nodes[knot + fields.KNOT_PRESSURE], size)
        end = corners(work.nodes[knot + fields.KNOT_FIELDS + fields.KNOT_PRESSURE], size)
        for k in range(height.size):
            top = corner_mean(upper, k)
            share = lesser(
                positive(depth_share * height[k] - top) / (corner_mean(lower, k) - top + TINY), 1.0
            )
            value[k] += share * (corner_mean(end, k) - corner_mean(start, k))
    for k in range(height.size):
        pressure[k] += weight * positive(value[k])


@hot
def fill_loads(ground: GroundArrays, work: Workspace, surface: Floats, lattice: Lattice) -> None:
    """Write each column's weight, strength, pore pressure and horizontal loads, after `fill_geometry`."""
    size = lattice.size
    weigh_layers(ground, work, size * size + size + 1)
    _mix_strengths(ground, work, size)
    _apply_weights(work, surface, lattice)
    cells = table_of(work, size)
    pushes = cells.reshape(cells.size)[col.PUSH * size * size : (col.PUSH_Y + 1) * size * size]
    for k in range(pushes.size):
        pushes[k] = 0.0
    if ground.field_planes[fields.KH] >= 0 or ground.constants[fields.KH] != 0.0:
        shake(work, lattice, work.nodes[fields.KH], cells[col.PUSH], cells[col.PUSH_MOMENT])
    if ground.constants[fields.WATER_DEPTH] != fields.DEEP:
        _apply_water_table(ground, work, lattice)
    if ground.knots > 0:
        add_profile_pressure(ground, work, size, 1.0, 1.0, cells[col.PORE_PRESSURE])
