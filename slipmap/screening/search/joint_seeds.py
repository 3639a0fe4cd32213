"""Truncate a seed on one set of joints, as a planar slide, or on two, as a wedge."""

import math

from slipmap.arrays import Array
from slipmap.jit import inner
from slipmap.physics import joints
from slipmap.screening.columns.ellipsoid import to_local, turn_frame
from slipmap.screening.columns.ground_fields import GroundArrays, value_at
from slipmap.screening.columns.lattice import sample_elevation
from slipmap.screening.columns.surface_record import Surface
from slipmap.screening.search.perturbations import widen
from slipmap.screening.search.random_stream import between, uniform

#: Columns cannot follow a plane steeper than this, as a tangent (80°).
_STEEPEST = 5.7
#: A plane or a keel is tried if the cosine of the angle between its dip direction and the slope's exceeds this.
_FACING = 0.35
#: Where one set could slide alone, this share of seeds still try it with a second, since wedges are harder to find.
_WEDGES = 0.7
#: Planes that are flatter than the slope come out between these many half-lengths of the seed below its middle.
_DAYLIGHT = (0.3, 1.0)
#: This share of them come out exactly there, and the rest lie deeper.
_AT_THE_GROUND = 0.8
#: The ellipsoid is widened by up to so many half-lengths, which is enough for the planes alone to bound the mass.
_MOST_WIDENING = 4.0


@inner
def _gradient(
    ground: GroundArrays, field: int, row: int, column: int, surface: Surface
) -> tuple[float, float]:
    """Return the gradient, in a surface's frame, of the set whose fields start there; NaN if it cannot be used."""
    east = value_at(ground, field + joints.EAST, row, column)
    north = value_at(ground, field + joints.NORTH, row, column)
    up = value_at(ground, field + joints.UP, row, column)
    if value_at(ground, field + joints.SHARE, row, column) < 0.5 or math.hypot(east, north) > _STEEPEST * up:
        return math.nan, math.nan
    up_x, up_y = surface.uphill_x, surface.uphill_y
    return -(east * up_x + north * up_y) / up, (east * up_y - north * up_x) / up


@inner
def _keel(surface: Surface) -> tuple[float, float]:
    """Return a vector in plan along the line in which the two planes meet, with a positive x."""
    x, y = surface.first_slope_y - surface.second_slope_y, surface.second_slope_x - surface.first_slope_x
    return (x, y) if x > 0.0 else (-x, -y)


@inner
def _holds_wedge(surface: Surface) -> bool:
    """Return whether the planes form a trough that plunges out of the slope."""
    x, y = _keel(surface)
    plunge = surface.first_slope_x * x + surface.first_slope_y * y
    first = surface.first_slope_y * x - surface.first_slope_x * y
    second = surface.second_slope_y * x - surface.second_slope_x * y
    return x > _FACING * math.hypot(x, y) and plunge > 0.0 and first * second < 0.0


@inner
def choose_planes(ground: GroundArrays, row: int, column: int, random: Array, surface: Surface) -> None:
    """Give a surface, whose frame points uphill, the gradients of a random set or pair of sets that could slide."""
    layers, sets = ground.joint_sets.shape
    fields = ground.joint_sets[int(uniform(random) * layers)]
    first = int(uniform(random) * sets)
    x, y = _gradient(ground, fields[first], row, column, surface)
    surface.first_slope_x, surface.first_slope_y = x, y
    may_slide = x >= _FACING * math.hypot(x, y)
    if sets > 1 and (not may_slide or uniform(random) < _WEDGES):
        second = (first + 1 + int(uniform(random) * (sets - 1))) % sets
        surface.second_slope_x, surface.second_slope_y = _gradient(
            ground, fields[second], row, column, surface
        )
        if _holds_wedge(surface):
            surface.planes = 2
            return
    surface.planes = 1 if may_slide else 0
    surface.first_slope_x = surface.second_slope_x = x if may_slide else 0.0
    surface.first_slope_y = surface.second_slope_y = y if may_slide else 0.0


@inner
def place_planes(
    ground: GroundArrays, surface: Surface, half_length: float, depth: float, slope: float, random: Array
) -> None:
    """Pass a seed's planes through its toe if they are flatter than the slope, and else under its middle.

    Its ellipsoid is then widened, at times so far that the planes and the ground alone bound the mass.
    """
    daylights = surface.first_slope_x < slope or surface.planes == 2
    x = surface.anchor_x - (half_length * between(random, _DAYLIGHT) if daylights else 0.0)
    east, north = to_local(surface, x, 0.0)
    z = sample_elevation(ground, east, north) - surface.center_z
    z -= 0.0 if daylights and uniform(random) < _AT_THE_GROUND else depth * uniform(random)
    surface.first_height = z - surface.first_slope_x * x
    surface.second_height = z - surface.second_slope_x * x
    widening = half_length * _MOST_WIDENING * uniform(random) ** 2
    widen(surface, widening)
    surface.x_max += widening
    surface.y_min, surface.y_max = surface.y_min - 0.5 * widening, surface.y_max + 0.5 * widening
    if surface.planes == 2:
        along, across = _keel(surface)
        turn_frame(surface, math.atan2(across, along))
