"""Give the columns of one surface its own loads, and the joints that cross them."""

import numpy as np

from slipmap.arrays import Floats
from slipmap.errors import warn
from slipmap.physics import joints
from slipmap.screening.columns.ellipsoid import to_frame, to_local
from slipmap.screening.columns.ground_fields import value_at
from slipmap.screening.ground.model import GroundModel
from slipmap.screening.single.cutting import Cutter
from slipmap.screening.single.loads import Loads, add_force, add_thrusts
from slipmap.solvers import columns as col
from slipmap.solvers.columns import Columns
from slipmap.solvers.given_columns import BALANCED_SIDEWAYS, GivenColumns

#: A method with no sideways balance warns if the point forces' part across the slide is over this share of them.
_SIDEWAYS = 0.2


def _axes(cutter: Cutter) -> Floats:
    """Return the matrix that takes a vector's east, north and up to the frame of the columns."""
    east, north = cutter.record.uphill_x, cutter.record.uphill_y
    return np.array([[east, north, 0.0], [-north, east, 0.0], [0.0, 0.0, 1.0]])


def check_loads(model: GroundModel, cutter: Cutter, loads: Loads, method: str) -> None:
    """Refuse, or warn of, loads that a method cannot take."""
    if method in BALANCED_SIDEWAYS:
        return
    others = f"{method} has no balance across the slide. Use one of: {', '.join(BALANCED_SIDEWAYS)}."
    if loads.sideways:
        raise model.config.refuse("surface", f"it has loads across the slide, but {others}")
    across = sum((_axes(cutter) @ each.parts)[1] for each in loads.forces)
    if abs(across) > _SIDEWAYS * sum(abs(each.force) for each in loads.forces):
        warn(f"{model.config.origin}: surface.forces: {abs(across):.0f} kN of them is left out, as {others}")


def with_loads(model: GroundModel, cutter: Cutter, loads: Loads, mass: Columns) -> GivenColumns:
    """Add the loads to a mass's table, and return it with its joints."""
    table, axes = mass.table, _axes(cutter)
    inside = table[col.AREA] > 0

    def on_map(points: Floats) -> tuple[Floats, Floats]:
        return cutter.grid.to_map(*to_local(cutter.record, points[0], points[1]))

    def strength_on(points: Floats, normal: Floats) -> tuple[Floats, Floats]:
        profiles, z = model.profiles(*on_map(points)), points[2]
        east, north, up = np.copysign(1.0, normal[2]) * normal @ axes
        gradient = np.full(z.size, -east / max(up, 1e-4)), np.full(z.size, -north / max(up, 1e-4))
        stress = np.maximum(profiles.overburden(z) - profiles.pore_pressure(z), 0.0)
        return profiles.strength_parameters(z, profiles.layer_at(z), normal_stress=stress, gradient=gradient)

    if loads.kh_across:
        surcharge = model.profiles(*on_map(table[[col.X, col.Y]][:, inside])).surcharge
        soil = table[col.WEIGHT][inside] - np.nan_to_num(surcharge) * table[col.AREA][inside]
        table[col.PUSH_Y][inside] -= loads.kh_across * soil  # Looking downhill, +y is to the right.
    for force in loads.forces:
        at = np.array([*to_frame(cutter.record, *cutter.grid.to_local(*force.at[:2])), force.at[2]])
        add_force(mass, at, axes @ force.parts)
    add_thrusts(mass, loads)

    normals = []
    middle = np.average(table[[col.X, col.Y]], axis=(1, 2), weights=table[col.AREA])
    row, column = cutter.grid.cells_at(*on_map(middle))
    for first in cutter.ground.joint_sets.ravel():
        parts = (joints.EAST, joints.NORTH, joints.UP)
        normal = axes @ np.array([value_at(cutter.ground, int(first) + part, row, column) for part in parts])
        normals += [normal / np.linalg.norm(normal)] if normal.any() else []
    given = model.config.surface
    asymmetry = (given.asymmetry or 1.0) if given and given.lateral_angle == "linear" else None
    return GivenColumns(
        table, mass.frame, asymmetry, tuple(np.unique(np.round(normals, 6), axis=0)), strength_on
    )
