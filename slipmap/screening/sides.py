"""Fill in what acts between columns, which only the rigorous methods need."""

from slipmap.jit import hot
from slipmap.screening import fields
from slipmap.screening import lattice as lat
from slipmap.screening.corners import (
    BELOW,
    MOMENT,
    RU,
    TINY,
    corner_mean,
    corners,
    layer_field,
    lesser,
    positive,
    positive_mean,
)
from slipmap.screening.fields import GroundArrays
from slipmap.screening.lattice import Lattice, Workspace, table_of
from slipmap.screening.loads import add_profile_pressure
from slipmap.solvers import columns as col


@hot
def fill_sides(ground: GroundArrays, work: Workspace, lattice: Lattice) -> None:
    """Write the means over each column's height that the rigorous methods need, after `fill_loads`."""
    size, cells = lattice.size, table_of(work, lattice.size)
    depth, water = work.scratch[lat.DEPTH], work.nodes[fields.WATER_DEPTH]
    cohesion, tan_phi, pressure = work.scratch[BELOW], work.scratch[RU], work.scratch[MOMENT]
    for k in range(size * size + size + 1):
        upper = stress = cohesion[k] = tan_phi[k] = 0.0
        height = positive(depth[k])
        pressure[k] = 0.5 * work.nodes[fields.WATER_GRADIENT, k] * positive(height - positive(water[k])) ** 2
        if ground.artesian:
            pressure[k] += ground.water_weight * positive(-water[k]) * height
        for layer in range(ground.layers):
            thickness = positive(lesser(layer_field(work, layer, fields.BOTTOM_DEPTH)[k], height) - upper)
            dry = positive(lesser(water[k] - upper, thickness))
            added = layer_field(work, layer, fields.UNIT_WEIGHT)[k] * dry
            added += layer_field(work, layer, fields.SATURATED_WEIGHT)[k] * (thickness - dry)
            cohesion[k] += thickness * layer_field(work, layer, fields.COHESION)[k]
            tan_phi[k] += thickness * layer_field(work, layer, fields.TAN_PHI)[k]
            pressure[k] += thickness * layer_field(work, layer, fields.RU)[k] * (stress + 0.5 * added)
            upper, stress = upper + thickness, stress + added
    for k in range(size * size):
        per_height = 1.0 / (positive_mean(corners(depth, size), k) + TINY)
        cells[col.SIDE_COHESION, k] = corner_mean(corners(cohesion, size), k) * per_height
        cells[col.SIDE_TAN_PHI, k] = corner_mean(corners(tan_phi, size), k) * per_height
        cells[col.SIDE_PORE_PRESSURE, k] = corner_mean(corners(pressure, size), k) * per_height
    if ground.knots > 0:
        for part in range(4):
            add_profile_pressure(ground, work, size, (part + 0.5) / 4, 0.25, cells[col.SIDE_PORE_PRESSURE])
