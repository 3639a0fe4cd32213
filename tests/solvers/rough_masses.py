"""Seeded masses with everything that the rigorous methods must handle, and changes to make to them."""

from functools import cache

import numpy as np

from slipmap import Columns, Ellipsoid, GroundModel, cut_columns
from slipmap.solvers import columns as col


@cache
def _problem(seed, weak):
    random = np.random.default_rng(seed)
    x, y = np.meshgrid(np.arange(-100, 100, 2.0) + 1, np.arange(100, -100, -2.0) - 1)
    phases = random.uniform(0, 6.28, 3)
    ground = (0.8 if weak else 0.5) * x + random.uniform(0.05, 0.12) * y
    ground += (
        1.5 * np.sin(x / 17 + phases[0]) + 2 * np.sin(y / 13 + phases[1]) + np.sin((x + y) / 9 + phases[2])
    )
    model = GroundModel.from_arrays(
        ground,
        2.0,
        origin=(-100, 100),
        materials={
            "soil": {"cohesion": 8, "friction": 42 if weak else 28, "unit_weight": 18},
            "rock": {"cohesion": 20, "friction": 40 if weak else 24, "unit_weight": 21},
        },
        layers=[
            {"material": "soil", "thickness": 4},
            {"material": "rock", "thickness": 10},
            {"material": "soil"},
        ],
        water={"depth": 4 if weak else 8},
        seismic={"kh": 0.08},
    )
    center = (-56.0, 0.0, 70.0) if weak else (-40.0, 0.0, 80.0)
    return model, Ellipsoid(center, (102.0, 85.0, 102.0), 270.0, floor="rock" if seed % 2 else None)


def rough_mass(seed, columns=66, weak=False):
    """Return an asymmetric, layered, wet and shaken mass; truncated for odd seeds, steep if `weak`."""
    mass = cut_columns(*_problem(seed, weak), columns)
    mass.table[col.PUSH_Y] = -0.02 * mass.table[col.WEIGHT]
    return mass


def slab(cohesion, friction, dip, ru=0.0, size=22):
    """Return a slab 2 m deep with free sides, and the infinite slope's F."""
    slope, tan_phi = np.tan(np.radians(dip)), np.tan(np.radians(friction))
    table = np.zeros((col.FIELD_COUNT, size + 1, size + 1))
    table[col.Y], table[col.X] = 10.0 * (np.indices(table.shape[1:]) + 0.5)
    table[col.BASE], table[col.SLOPE_X] = slope * table[col.X], slope
    table[col.CORNER_BASE], table[col.CORNER_HEIGHT] = slope * (table[col.X] - 5.0), 2.0
    table[[col.COHESION, col.SIDE_COHESION]], table[[col.TAN_PHI, col.SIDE_TAN_PHI]] = cohesion, tan_phi
    table[col.PORE_PRESSURE], table[col.SIDE_PORE_PRESSURE] = 40.0 * ru, 20.0 * ru
    for field, value in ((col.AREA, 100.0), (col.HEIGHT, 2.0), (col.WEIGHT, 4000.0)):
        table[field, :-1, :-1] = value
    frame = np.zeros(col.FRAME_COUNT)
    frame[[col.DX, col.DY, col.AXIS_X, col.AXIS_Z]] = 10.0, 10.0, -1e6 * slope, 1e6
    normal = 40.0 / (1 + slope**2)
    return Columns(table, frame), (cohesion + (normal - 40.0 * ru) * tan_phi) / (normal * slope)


def changed(mass, factors):
    """Return the mass with fields of its table multiplied by `factors`, a dict from tuples of fields."""
    table = mass.table.copy()
    for fields, factor in factors.items():
        table[list(fields)] *= factor
    return Columns(table, mass.frame.copy())


def mirrored(mass):
    """Return the mass reflected in y = 0."""
    table = mass.table.copy()
    table[:, :-1] = mass.table[:, -2::-1]
    table[[col.CORNER_BASE, col.CORNER_HEIGHT]] = mass.table[[col.CORNER_BASE, col.CORNER_HEIGHT], ::-1]
    return changed(Columns(table, mass.frame), {(col.Y, col.SLOPE_Y, col.PUSH_Y): -1.0})


def shifted(mass, x, y, z):
    """Return the mass moved by these distances."""
    table, frame = mass.table.copy(), mass.frame.copy()
    for field, distance in ((col.X, x), (col.Y, y), (col.BASE, z), (col.CORNER_BASE, z)):
        table[field] += distance
    table[col.PUSH_MOMENT] += z * table[col.PUSH]
    frame[[col.AXIS_X, col.AXIS_Z]] += x, z
    return Columns(table, frame)


def enlarged(mass, scale):
    """Return the mass with lengths and stresses `scale` times as great."""
    lengths = (col.X, col.Y, col.BASE, col.HEIGHT, col.CORNER_BASE, col.CORNER_HEIGHT)
    stresses = (col.COHESION, col.SIDE_COHESION, col.PORE_PRESSURE, col.SIDE_PORE_PRESSURE)
    powers = {
        lengths + stresses: 1,
        (col.AREA,): 2,
        (col.WEIGHT, col.PUSH, col.PUSH_Y): 3,
        (col.PUSH_MOMENT,): 4,
    }
    larger = changed(mass, {fields: scale**power for fields, power in powers.items()})
    larger.frame[[col.DX, col.DY, col.AXIS_X, col.AXIS_Z]] *= scale
    return larger
