"""A surface's frame, and the equation of its ellipsoid."""

import math
from typing import NamedTuple

from slipmap.arrays import Floats
from slipmap.jit import inline, inner
from slipmap.screening import record


@inline
def to_local(surface: Floats, x: float, y: float) -> tuple[float, float]:
    """Return metres east and north in the ground window, for a point in the surface's frame."""
    up_x, up_y = surface[record.UPHILL_X], surface[record.UPHILL_Y]
    return surface[record.CENTER_X] + x * up_x - y * up_y, surface[record.CENTER_Y] + x * up_y + y * up_x


@inline
def to_frame(surface: Floats, east: float, north: float) -> tuple[float, float]:
    """Return the inverse of `to_local`."""
    up_x, up_y = surface[record.UPHILL_X], surface[record.UPHILL_Y]
    east, north = east - surface[record.CENTER_X], north - surface[record.CENTER_Y]
    return east * up_x + north * up_y, north * up_x - east * up_y


class Quadric(NamedTuple):
    """An ellipsoid's lower half: z = z0 + lean·x − √(top − along·x² − across·y²), in its frame."""

    z0: float
    lean: float
    top: float
    along: float
    across: float
    straight: float


@inner
def quadric_of(surface: Floats) -> Quadric:
    """Solve the tilted ellipsoid's equation for z."""
    a2, c2 = surface[record.ALONG] ** 2, surface[record.VERTICAL] ** 2
    lean, top = 0.0, c2
    if a2 != c2:
        sine, cosine = math.sin(surface[record.TILT]), math.cos(surface[record.TILT])
        top = 1.0 / (sine * sine / a2 + cosine * cosine / c2)
        lean = sine * cosine * (1.0 / c2 - 1.0 / a2) * top
    across = top / surface[record.ACROSS] ** 2
    return Quadric(
        surface[record.CENTER_Z], lean, top, top * top / (a2 * c2), across, surface[record.STRAIGHT]
    )


@inner
def half_chord_squared(quadric: Quadric, x: float, y: float) -> float:
    """Return the square of half the ellipsoid's vertical chord, m²; negative outside its outline."""
    beyond = abs(y) - quadric.straight
    beyond = beyond if beyond > 0.0 else 0.0
    return quadric.top - quadric.along * x * x - quadric.across * beyond * beyond


@inner
def _turn_point(surface: Floats, at: int, cosine: float, sine: float) -> None:
    x, y = surface[at], surface[at + 1]
    surface[at], surface[at + 1] = x * cosine + y * sine, y * cosine - x * sine


@inline
def turn_frame(surface: Floats, angle: float) -> None:
    """Turn the frame anticlockwise about the centre by `angle` radians; points of the mass stay where they are."""
    cosine, sine = math.cos(angle), math.sin(angle)
    _turn_point(surface, record.UPHILL_X, cosine, -sine)
    for point in (record.ANCHOR_X, record.WEIGHT_X, record.BASE_X, record.TOE_X):
        _turn_point(surface, point, cosine, sine)
    x = 0.5 * (surface[record.X_MAX] + surface[record.X_MIN])
    y = 0.5 * (surface[record.Y_MAX] + surface[record.Y_MIN])
    length, width = surface[record.X_MAX] - x, surface[record.Y_MAX] - y
    x, y = x * cosine + y * sine, y * cosine - x * sine
    length, width = math.hypot(length * cosine, width * sine), math.hypot(length * sine, width * cosine)
    surface[record.X_MIN], surface[record.X_MAX] = x - length, x + length
    surface[record.Y_MIN], surface[record.Y_MAX] = y - width, y + width
