"""Turn the depths and ground fields at a lattice's nodes into a table of columns.

A column is a cell of the lattice. Whatever vanishes on the rim (depth, weight) is averaged over its four
corners; its share inside the mass, or under a layer boundary, follows from linear interpolation between
them. F then varies smoothly with the surface, and no layer is too thin to count.
"""

import numpy as np

from slipmap.arrays import Floats
from slipmap.jit import hot, inner, view
from slipmap.screening import fields, record
from slipmap.screening import lattice as lat
from slipmap.screening.fields import GroundArrays
from slipmap.screening.lattice import Lattice, Workspace, table_of
from slipmap.solvers import columns as col
from slipmap.solvers import reasons

# Rows of the workspace's scratch array. The first four are per node, the rest per cell.
_TOP, _STRESS, _MOMENT, _MARGIN, _PER_SHARE, _BELOW, _RU = range(lat.SPARE, lat.SPARE + 7)
_TINY = 1e-30

Corners = tuple[Floats, Floats, Floats, Floats]


@inner
def _positive(value: float) -> float:
    return value if value > 0.0 else 0.0


@inner
def _lesser(a: float, b: float) -> float:
    return a if a < b else b


@view
def _corners(values: Floats, size: int) -> Corners:
    """Return views whose kth entries are the values at the four corners of cell k."""
    return values, values[1:], values[size:], values[size + 1 :]


@inner
def _mean(at: Corners, k: int) -> float:
    return 0.25 * (at[0][k] + at[1][k] + at[2][k] + at[3][k])


@inner
def _positive_mean(at: Corners, k: int) -> float:
    return 0.25 * (_positive(at[0][k]) + _positive(at[1][k]) + _positive(at[2][k]) + _positive(at[3][k]))


@inner
def _positive_share(at: Corners, k: int) -> float:
    """Return the share of a cell over which a field is positive; exact where its zero line is parallel to a side."""
    positive = _positive_mean(at, k)
    return positive / (2.0 * positive - _mean(at, k) + _TINY)


@view
def _layer(work: Workspace, layer: int, field: int) -> Floats:
    return work.nodes[fields.FIRST_LAYER + layer * fields.LAYER_FIELDS + field]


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
        corner_base[k] = elevation[k] - _lesser(whole[k], floor[k])
    for k in range(count, count + size + 1):
        depth[k] = -1.0
    # The last row of cells has no far corners, so it is left level and empty.
    z, h, closed = _corners(corner_base, size), _corners(depth, size), count - size - 1
    base, slope_x, slope_y = cells[col.BASE], cells[col.SLOPE_X], cells[col.SLOPE_Y]
    per_dx, per_dy = 0.5 / lattice.dx, 0.5 / lattice.dy
    for k in range(closed):
        base[k] = _mean(z, k)
        slope_x[k] = (z[1][k] - z[0][k] + z[3][k] - z[2][k]) * per_dx
        slope_y[k] = (z[2][k] - z[0][k] + z[3][k] - z[1][k]) * per_dy
    for k in range(closed, count):
        base[k], slope_x[k], slope_y[k] = corner_base[k], 0.0, 0.0
    area, height, per_share = cells[col.AREA], cells[col.HEIGHT], work.scratch[_PER_SHARE]
    volume = plan = overhang = 0.0
    for k in range(count):
        share = _positive_share(h, k)
        inverse = 1.0 / share if share > 0.0 else 0.0
        mean_depth = _positive_mean(h, k)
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
    return np.int64(greatest).view(np.float64)  # type: ignore[return-value]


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
        below = work.scratch[_TOP][: xs.size]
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


@inner
def _weigh_layers(ground: GroundArrays, work: Workspace, count: int) -> None:
    """Sum, per node, the vertical stress on the surface (kPa) and its moment about the ground (kN/m)."""
    top, stress, moment = work.scratch[_TOP], work.scratch[_STRESS], work.scratch[_MOMENT]
    depth, water = work.scratch[lat.DEPTH], work.nodes[fields.WATER_DEPTH]
    for k in range(count):
        top[k] = stress[k] = moment[k] = 0.0
    for layer in range(ground.layers):
        bottom = _layer(work, layer, fields.BOTTOM_DEPTH)
        moist, saturated = (
            _layer(work, layer, fields.UNIT_WEIGHT),
            _layer(work, layer, fields.SATURATED_WEIGHT),
        )
        for k in range(count):
            upper = top[k]
            lower = upper + _positive(_lesser(bottom[k], depth[k]) - upper)
            level = upper + _positive(_lesser(water[k], lower) - upper)
            dry, wet = moist[k] * (level - upper), saturated[k] * (lower - level)
            stress[k] += dry + wet
            moment[k] += 0.5 * (dry * (level + upper) + wet * (lower + level))
            top[k] = lower


@inner
def _mix_strengths(ground: GroundArrays, work: Workspace, size: int) -> None:
    """Give each base the mean cohesion, tan φ and ru of the layers it crosses, by their share of it."""
    cells, count = table_of(work, size), size * size
    cohesion, tan_phi, ru = cells[col.COHESION], cells[col.TAN_PHI], work.scratch[_RU]
    below, top, margin = work.scratch[_BELOW], work.scratch[_TOP], work.scratch[_MARGIN]
    whole, floor = work.scratch[lat.WHOLE_DEPTH], work.scratch[lat.FLOOR_DEPTH]
    for k in range(count):
        cohesion[k] = tan_phi[k] = ru[k] = top[k] = 0.0
        below[k] = 1.0
    whole_at, margin_at = _corners(whole, size), _corners(margin, size)
    for layer in range(ground.layers):
        last = layer == ground.layers - 1
        if not last:
            # The untruncated depth places the crossing best; a floor keeps the base in the layer above it.
            bottom = _layer(work, layer, fields.BOTTOM_DEPTH)
            for k in range(count):
                top[k] = bottom[k] if bottom[k] > top[k] else top[k]
                under = whole[k] - top[k]
                margin[k] = under if floor[k] - top[k] > 1e-6 else _lesser(under, 0.0)
        cohesion_at = _corners(_layer(work, layer, fields.COHESION), size)
        tan_phi_at = _corners(_layer(work, layer, fields.TAN_PHI), size)
        ru_at = _corners(_layer(work, layer, fields.RU), size)
        if last:
            for k in range(count):
                cohesion[k] += below[k] * _mean(cohesion_at, k)
                tan_phi[k] += below[k] * _mean(tan_phi_at, k)
                ru[k] += below[k] * _mean(ru_at, k)
            break
        for k in range(count):
            rest = _lesser(_positive_share(margin_at, k) / (_positive_share(whole_at, k) + _TINY), below[k])
            share, below[k] = below[k] - rest, rest
            cohesion[k] += share * _mean(cohesion_at, k)
            tan_phi[k] += share * _mean(tan_phi_at, k)
            ru[k] += share * _mean(ru_at, k)


@inner
def _apply_weights(work: Workspace, surface: Floats, lattice: Lattice) -> None:
    """Write weight, seismic load and the pore pressure due to ru, and the mass's centre of gravity."""
    size, cells, cell_area = lattice.size, table_of(work, lattice.size), lattice.dx * lattice.dy
    stress, moment, elevation = work.scratch[_STRESS], work.scratch[_MOMENT], work.nodes[fields.ELEVATION]
    weight, pressure, area = cells[col.WEIGHT], cells[col.PORE_PRESSURE], cells[col.AREA]
    push, push_moment, push_y = cells[col.PUSH], cells[col.PUSH_MOMENT], cells[col.PUSH_Y]
    ru, per_share, xs, ys = work.scratch[_RU], work.scratch[_PER_SHARE], cells[col.X], cells[col.Y]
    stress_at, surcharge_at = _corners(stress, size), _corners(work.nodes[fields.SURCHARGE], size)
    total = x = y = 0.0
    for k in range(weight.size):
        mean_stress = _mean(stress_at, k)
        load = mean_stress * cell_area + _mean(surcharge_at, k) * area[k]
        weight[k], pressure[k] = load, ru[k] * mean_stress * per_share[k]
        total, x, y = total + load, x + load * xs[k], y + load * ys[k]
    surface[record.WEIGHT_X], surface[record.WEIGHT_Y] = x / total, y / total
    kh = work.nodes[fields.KH]
    for k in range(weight.size + size + 1):
        moment[k] = kh[k] * cell_area * (stress[k] * elevation[k] - moment[k])
    force = work.scratch[_MARGIN]
    for k in range(weight.size + size + 1):
        force[k] = kh[k] * cell_area * stress[k]
    force_at, moment_at = _corners(force, size), _corners(moment, size)
    for k in range(weight.size):
        push[k], push_moment[k], push_y[k] = _mean(force_at, k), _mean(moment_at, k), 0.0


@inner
def _apply_water_table(ground: GroundArrays, work: Workspace, lattice: Lattice) -> None:
    """Add the pore pressure under the water table, and the effect of water above the ground.

    Standing water of pressure p(x, y) is taken off the top, the sides and the base of every column alike.
    What remains of it is a horizontal body force −∇p, however deep the water.
    """
    size, cells = lattice.size, table_of(work, lattice.size)
    water, gradient = work.nodes[fields.WATER_DEPTH], work.nodes[fields.WATER_GRADIENT]
    depth, hydrostatic, excess = work.scratch[lat.DEPTH], work.scratch[_MARGIN], work.scratch[_MOMENT]
    flooded = 0.0
    for k in range(size * size + size + 1):
        hydrostatic[k] = gradient[k] * _positive(depth[k] - _positive(water[k]))
        excess[k] = ground.water_weight * _positive(-water[k])
        flooded += excess[k]
    pressure, per_share = cells[col.PORE_PRESSURE], work.scratch[_PER_SHARE]
    hydrostatic_at, p = _corners(hydrostatic, size), _corners(excess, size)
    for k in range(pressure.size):
        pressure[k] += _mean(hydrostatic_at, k) * per_share[k]
    if flooded == 0.0:
        return
    for k in range(pressure.size):
        volume = cells[col.AREA, k] * cells[col.HEIGHT, k]
        if ground.artesian:
            pressure[k] += _mean(p, k)
        elif volume > 0.0:
            push = volume * (p[1][k] - p[0][k] + p[3][k] - p[2][k]) * 0.5 / lattice.dx
            cells[col.PUSH, k] += push
            cells[col.PUSH_MOMENT, k] += push * (cells[col.BASE, k] + 0.5 * _mean(_corners(depth, size), k))
            cells[col.PUSH_Y, k] = -volume * (p[2][k] - p[0][k] + p[3][k] - p[1][k]) * 0.5 / lattice.dy


@inner
def add_profile_pressure(
    ground: GroundArrays, work: Workspace, size: int, depth_share: float, weight: float, pressure: Floats
) -> None:
    """Add `weight` times the profile's pore pressure at a share of each column's height. Suction is ignored."""
    first = fields.FIRST_LAYER + ground.layers * fields.LAYER_FIELDS
    height, value = table_of(work, size)[col.HEIGHT], work.scratch[_MARGIN]
    surface_at = _corners(work.nodes[first + fields.KNOT_PRESSURE], size)
    for k in range(height.size):
        value[k] = _mean(surface_at, k)
    for knot in range(first, first + (ground.knots - 1) * fields.KNOT_FIELDS, fields.KNOT_FIELDS):
        upper, lower = _corners(work.nodes[knot], size), _corners(work.nodes[knot + fields.KNOT_FIELDS], size)
        start = _corners(work.nodes[knot + fields.KNOT_PRESSURE], size)
        end = _corners(work.nodes[knot + fields.KNOT_FIELDS + fields.KNOT_PRESSURE], size)
        for k in range(height.size):
            top = _mean(upper, k)
            share = _lesser(_positive(depth_share * height[k] - top) / (_mean(lower, k) - top + _TINY), 1.0)
            value[k] += share * (_mean(end, k) - _mean(start, k))
    for k in range(height.size):
        pressure[k] += weight * _positive(value[k])


@hot
def fill_loads(ground: GroundArrays, work: Workspace, surface: Floats, lattice: Lattice) -> None:
    """Write each column's weight, strength, pore pressure and horizontal loads, after `fill_geometry`."""
    size = lattice.size
    _weigh_layers(ground, work, size * size + size + 1)
    _mix_strengths(ground, work, size)
    _apply_weights(work, surface, lattice)
    if ground.constants[fields.WATER_DEPTH] != fields.DEEP:
        _apply_water_table(ground, work, lattice)
    if ground.knots > 0:
        add_profile_pressure(ground, work, size, 1.0, 1.0, table_of(work, size)[col.PORE_PRESSURE])


@hot
def fill_sides(ground: GroundArrays, work: Workspace, lattice: Lattice) -> None:
    """Write the means over each column's height that the rigorous methods need, after `fill_loads`."""
    size, cells = lattice.size, table_of(work, lattice.size)
    depth, water = work.scratch[lat.DEPTH], work.nodes[fields.WATER_DEPTH]
    cohesion, tan_phi, pressure = work.scratch[_BELOW], work.scratch[_RU], work.scratch[_MOMENT]
    for k in range(size * size + size + 1):
        upper = stress = cohesion[k] = tan_phi[k] = 0.0
        height = _positive(depth[k])
        pressure[k] = (
            0.5 * work.nodes[fields.WATER_GRADIENT, k] * _positive(height - _positive(water[k])) ** 2
        )
        if ground.artesian:
            pressure[k] += ground.water_weight * _positive(-water[k]) * height
        for layer in range(ground.layers):
            thickness = _positive(_lesser(_layer(work, layer, fields.BOTTOM_DEPTH)[k], height) - upper)
            dry = _positive(_lesser(water[k] - upper, thickness))
            added = _layer(work, layer, fields.UNIT_WEIGHT)[k] * dry
            added += _layer(work, layer, fields.SATURATED_WEIGHT)[k] * (thickness - dry)
            cohesion[k] += thickness * _layer(work, layer, fields.COHESION)[k]
            tan_phi[k] += thickness * _layer(work, layer, fields.TAN_PHI)[k]
            pressure[k] += thickness * _layer(work, layer, fields.RU)[k] * (stress + 0.5 * added)
            upper, stress = upper + thickness, stress + added
    for k in range(size * size):
        per_height = 1.0 / (_positive_mean(_corners(depth, size), k) + _TINY)
        cells[col.SIDE_COHESION, k] = _mean(_corners(cohesion, size), k) * per_height
        cells[col.SIDE_TAN_PHI, k] = _mean(_corners(tan_phi, size), k) * per_height
        cells[col.SIDE_PORE_PRESSURE, k] = _mean(_corners(pressure, size), k) * per_height
    if ground.knots > 0:
        for part in range(4):
            add_profile_pressure(ground, work, size, (part + 0.5) / 4, 0.25, cells[col.SIDE_PORE_PRESSURE])
