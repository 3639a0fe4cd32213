"""Steps from one spheroid to a similar one. The search tries spheroids about the axis across the slide.

With y divided by the stretch such a spheroid is a sphere, and each step is made there. Steps are built to
leave the volume alone, or to set it, so that surfaces at a size limit can still move freely.
"""

import math

from slipmap.arrays import Array, Floats
from slipmap.jit import inner
from slipmap.screening import record
from slipmap.screening.chance import bell, uniform
from slipmap.screening.rules import Rules, growth_limits
from slipmap.screening.shape import to_frame, to_local, turn_frame

#: Trials aim this share inside the size limits, so that finer columns still find them inside.
AIM_MARGIN = 0.025


@inner
def stretch_of(surface: Floats) -> float:
    return surface[record.ACROSS] / surface[record.ALONG]


@inner
def half_length(surface: Floats) -> float:
    """Return the radius of the mass in plan, with y divided by the stretch, m."""
    return math.sqrt(surface[record.AREA] / (math.pi * stretch_of(surface)))


@inner
def set_shape(surface: Floats, radius: float, stretch: float) -> None:
    surface[record.ALONG] = surface[record.VERTICAL] = radius
    surface[record.ACROSS] = radius * stretch


@inner
def _carry(surface: Floats, x: float, y: float, z: float) -> None:
    """Move the centre by a vector of the frame; the mass goes with it."""
    surface[record.CENTER_X], surface[record.CENTER_Y] = to_local(surface, x, y)
    surface[record.CENTER_Z] += z


@inner
def _scale_box(surface: Floats, along: float, across: float) -> None:
    for low, scale in ((record.X_MIN, along), (record.Y_MIN, across)):
        change = 0.5 * (scale - 1.0) * (surface[low + 1] - surface[low])
        surface[low] -= change
        surface[low + 1] += change


@inner
def grow(surface: Floats, factor: float) -> None:
    """Change the radius so that the volume changes by about `factor`."""
    root = math.sqrt(factor)
    sinking = 2.0 * (root - 1.0) * surface[record.VOLUME] / surface[record.FREE_AREA]
    sinking = min(sinking, 2.0 * (surface[record.DEPTH] + surface[record.CUT_OFF]))
    squared = surface[record.ALONG] ** 2 - 2.0 * surface[record.BASE_Z] * sinking
    set_shape(surface, math.sqrt(max(squared, 0.25 * surface[record.ALONG] ** 2)), stretch_of(surface))
    _scale_box(surface, math.sqrt(root), math.sqrt(root))


@inner
def _bend(surface: Floats, scale: float) -> None:
    """Move the centre along the base's mean normal, keeping the base's mean position and so the volume."""
    x, y, z = surface[record.BASE_X], surface[record.BASE_Y], surface[record.BASE_Z]
    stretch = stretch_of(surface)
    squared = surface[record.ALONG] ** 2 + (scale * scale - 1.0) * (x * x + (y / stretch) ** 2 + z * z)
    set_shape(surface, math.sqrt(squared), stretch)
    x, y, z = (scale - 1.0) * x, (scale - 1.0) * y, (scale - 1.0) * z
    _carry(surface, -x, -y, -z)
    for at in (record.ANCHOR_X, record.WEIGHT_X, record.BASE_X):
        surface[at] += x
        surface[at + 1] += y
    surface[record.BASE_Z] += z
    for at in range(2):
        surface[record.X_MIN + at] += x
        surface[record.Y_MIN + at] += y
    _scale_box(surface, 0.75 + 0.25 * scale, 0.75 + 0.25 * scale)


@inner
def _slide(surface: Floats, x: float, y: float) -> None:
    """Move the surface by (x, y) in plan, along the plane at right angles to the base's mean normal."""
    rise = x * surface[record.BASE_X] + y * surface[record.BASE_Y] / stretch_of(surface) ** 2
    _carry(surface, x, y, -rise / surface[record.BASE_Z])


@inner
def _restretch(surface: Floats, stretch: float) -> None:
    """Give the surface a new stretch, keeping the volume."""
    ratio = stretch / stretch_of(surface)
    off_centre = surface[record.BASE_Y] ** 2 * (1.0 - ratio * ratio) / stretch**2
    set_shape(surface, math.sqrt(max(surface[record.ALONG] ** 2 + off_centre, 1e-12)), stretch)
    _scale_box(surface, 1.0, ratio)
    grow(surface, 1.0 / ratio)


@inner
def aim_error(surface: Floats) -> float:
    """Return the angle from the frame's x axis to the centre of gravity: zero if weight turns the mass squarely."""
    return math.atan2(surface[record.WEIGHT_Y], surface[record.WEIGHT_X])


@inner
def is_sphere(surface: Floats) -> bool:
    """Return whether the surface is a whole sphere, which can slide in any direction."""
    return surface[record.ACROSS] == surface[record.ALONG] and surface[record.CUT_OFF] == 0.0


@inner
def _swing(surface: Floats, angle: float) -> None:
    """Turn the surface about the vertical through its centre, or a sphere's frame alone."""
    turn_frame(surface, angle)
    stretch = stretch_of(surface)
    if stretch != 1.0:
        before = (surface[record.BASE_X] * math.sin(angle) + surface[record.BASE_Y] * math.cos(angle)) ** 2
        change = (surface[record.BASE_Y] ** 2 - before) * (1.0 / stretch**2 - 1.0)
        set_shape(surface, math.sqrt(max(surface[record.ALONG] ** 2 + change, 1e-12)), stretch)


@inner
def reach(surface: Floats, east: float, north: float, z: float, by_sliding: float, pull: bool) -> bool:
    """Change the surface so that it passes through a point; return whether it was changed.

    A share `by_sliding` of the gap is closed by moving it, the rest by its radius. A point already covered
    is brought to the rim only if `pull`, and if it is near.
    """
    stretch, radius = stretch_of(surface), surface[record.ALONG]
    x, y = to_frame(surface, east, north)
    y, z = y / stretch, z - surface[record.CENTER_Z]
    excess = x * x + y * y + z * z - radius * radius
    if excess < 0.0 and not pull:
        return False
    nx, ny, nz = surface[record.BASE_X], surface[record.BASE_Y] / stretch, surface[record.BASE_Z]
    normal = (x * nx + y * ny + z * nz) / (nx * nx + ny * ny + nz * nz)
    tx, ty, tz = x - normal * nx, y - normal * ny, z - normal * nz
    offset = math.sqrt(tx * tx + ty * ty + tz * tz) + 1e-12
    share = 1.0 - math.sqrt(max(offset * offset - excess, 0.0)) / offset
    if share < -0.3:
        return False
    share *= by_sliding
    _carry(surface, share * tx, share * ty * stretch, share * tz)
    x, y, z = x - share * tx, y - share * ty, z - share * tz
    set_shape(surface, math.sqrt(x * x + y * y + z * z), stretch)
    return True


@inner
def straddle(surface: Floats, a: tuple[float, float, float], b: tuple[float, float, float]) -> None:
    """Move the surface along the line between two local positions, until it is equally near to both."""
    stretch, (ax, ay), (bx, by) = (
        stretch_of(surface),
        to_frame(surface, a[0], a[1]),
        to_frame(surface, b[0], b[1]),
    )
    x, y, z = bx - ax, (by - ay) / stretch, b[2] - a[2]
    middle = (ax + bx) * x + (ay + by) / stretch * y + (a[2] + b[2] - 2.0 * surface[record.CENTER_Z]) * z
    share = 0.5 * middle / (x * x + y * y + z * z + 1e-12)
    _carry(surface, share * x, share * y * stretch, share * z)


@inner
def perturb(surface: Floats, rules: Rules, step: float, state: Array) -> None:
    """Move, bend and resize a surface at random, by about `step` times its half-length."""
    sphere = is_sphere(surface)
    if sphere:
        _swing(surface, aim_error(surface))
    elif uniform(state) < 0.5:
        _swing(surface, 0.5 * uniform(state) * aim_error(surface) + 0.7 * step * bell(state))
    if rules.stretch_max > rules.stretch_min and (sphere or uniform(state) < 0.5):
        wanted = stretch_of(surface) * math.exp(2.0 * step * (bell(state) + (1.0 if sphere else 0.3)))
        _restretch(surface, min(max(wanted, rules.stretch_min), rules.stretch_max))
    least, most = growth_limits(rules, surface)
    factor = math.exp(2.2 * step * bell(state)) if uniform(state) < 0.5 else 1.0
    grow(surface, min(max(factor, least * (1.0 + AIM_MARGIN)), most * (1.0 - AIM_MARGIN)))
    _bend(surface, math.exp(step * bell(state)))
    length = step * half_length(surface)
    _slide(surface, length * bell(state), length * bell(state) * stretch_of(surface))
    if rules.floors > 0 and uniform(state) < 0.1:
        surface[record.FLOOR_LAYER] = int(uniform(state) * (rules.floors + 1)) - 1
