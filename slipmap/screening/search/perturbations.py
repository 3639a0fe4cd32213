"""Ways to change one spheroid into a similar one. The search tries spheroids about the axis across the slide.

With y divided by the stretch such a spheroid is a sphere, and each change is made there. The best surfaces lie at
a limit of size or of cut-off, so each change leaves the volume alone, or sets it.
"""

import math

from slipmap.jit import inner
from slipmap.screening.columns.ellipsoid import plane_height, to_frame, to_local, turn_frame
from slipmap.screening.columns.surface_record import Surface

#: Trials aim this share inside the size limits, so that finer columns still find them inside.
AIM_MARGIN = 0.025
#: One change never shrinks a radius below this share, which would turn the surface inside out.
_LEAST_RADIUS = 0.5
#: A mass's length grows by about this share of the growth of its radius, when it is bent at one volume.
_LENGTH_PER_RADIUS = 0.25
#: A covered point is brought to the rim only if that moves the surface by less than this share of the way to it.
_FURTHEST_PULL = 0.3
#: Planes are raised to a covered point only if it lies above them by less than this share of the mass's depth.
_HIGHEST_PULL = 0.2

#: Metres east and north in the ground window, and an elevation.
Position = tuple[float, float, float]


@inner
def stretch_of(surface: Surface) -> float:
    return surface.across / surface.along


@inner
def half_length(surface: Surface) -> float:
    """Return the radius of the mass in plan, with y divided by the stretch, m."""
    return math.sqrt(surface.area / (math.pi * stretch_of(surface)))


@inner
def set_shape(surface: Surface, radius: float, stretch: float) -> None:
    surface.along = surface.vertical = radius
    surface.across = radius * stretch


@inner
def _carry(surface: Surface, x: float, y: float, z: float) -> None:
    """Move the centre by a vector of the frame; the mass goes with it."""
    surface.center_x, surface.center_y = to_local(surface, x, y)
    surface.center_z += z


@inner
def _shift_mass(surface: Surface, x: float, y: float, z: float) -> None:
    """Move what is known of the mass by a vector of the frame."""
    surface.anchor_x, surface.anchor_y = surface.anchor_x + x, surface.anchor_y + y
    surface.weight_x, surface.weight_y = surface.weight_x + x, surface.weight_y + y
    surface.base_x, surface.base_y, surface.base_z = (
        surface.base_x + x,
        surface.base_y + y,
        surface.base_z + z,
    )
    surface.first_height += z - surface.first_slope_x * x - surface.first_slope_y * y
    surface.second_height += z - surface.second_slope_x * x - surface.second_slope_y * y
    surface.x_min, surface.x_max = surface.x_min + x, surface.x_max + x
    surface.y_min, surface.y_max = surface.y_min + y, surface.y_max + y


@inner
def _scale_box(surface: Surface, along: float, across: float) -> None:
    longer = 0.5 * (along - 1.0) * (surface.x_max - surface.x_min)
    surface.x_min -= longer
    surface.x_max += longer
    wider = 0.5 * (across - 1.0) * (surface.y_max - surface.y_min)
    surface.y_min -= wider
    surface.y_max += wider


@inner
def _sink_planes(surface: Surface, depth: float) -> None:
    surface.first_height -= depth
    surface.second_height -= depth


@inner
def grow(surface: Surface, factor: float) -> None:
    """Change the radius so that the volume changes by about `factor`."""
    root = math.sqrt(factor)
    sinking = 2.0 * (root - 1.0) * surface.volume / surface.free_area
    sinking = min(sinking, 2.0 * (surface.depth + surface.cut_off))
    squared = surface.along**2 - 2.0 * surface.base_z * sinking
    set_shape(surface, math.sqrt(max(squared, (_LEAST_RADIUS * surface.along) ** 2)), stretch_of(surface))
    _sink_planes(surface, sinking)
    _scale_box(surface, math.sqrt(root), math.sqrt(root))


@inner
def bend(surface: Surface, scale: float) -> None:
    """Move the centre along the base's mean normal, keeping the base's mean position and so the volume."""
    x, y, z = surface.base_x, surface.base_y, surface.base_z
    stretch = stretch_of(surface)
    squared = surface.along**2 + (scale * scale - 1.0) * (x * x + (y / stretch) ** 2 + z * z)
    set_shape(surface, math.sqrt(squared), stretch)
    x, y, z = (scale - 1.0) * x, (scale - 1.0) * y, (scale - 1.0) * z
    _carry(surface, -x, -y, -z)
    _shift_mass(surface, x, y, z)
    longer = 1.0 + _LENGTH_PER_RADIUS * (scale - 1.0)
    _scale_box(surface, longer, longer)


@inner
def slide(surface: Surface, x: float, y: float) -> None:
    """Move the surface by (x, y) in plan, along the plane at right angles to the base's mean normal."""
    rise = x * surface.base_x + y * surface.base_y / stretch_of(surface) ** 2
    _carry(surface, x, y, -rise / surface.base_z)


@inner
def restretch(surface: Surface, stretch: float) -> None:
    """Give the surface a new stretch, keeping the volume."""
    ratio = stretch / stretch_of(surface)
    off_centre = surface.base_y**2 * (1.0 - ratio * ratio) / stretch**2
    set_shape(surface, math.sqrt(max(surface.along**2 + off_centre, 1e-12)), stretch)
    _scale_box(surface, 1.0, ratio)
    grow(surface, 1.0 / ratio)


@inner
def widen(surface: Surface, distance: float) -> None:
    """Move the ellipsoid out by a distance, m, and leave its planes where they are."""
    set_shape(surface, max(surface.along + distance, _LEAST_RADIUS * surface.along), stretch_of(surface))


@inner
def aim_error(surface: Surface) -> float:
    """Return the angle from the frame's x axis to the centre of gravity: zero if weight turns the mass squarely."""
    return math.atan2(surface.weight_y, surface.weight_x)


@inner
def is_sphere(surface: Surface) -> bool:
    """Return whether the surface is a whole sphere, which can slide in any direction."""
    return surface.across == surface.along and surface.cut_off == 0.0 and not surface.planes


@inner
def swing(surface: Surface, angle: float) -> None:
    """Turn the surface about the vertical through its centre, or a sphere's frame alone."""
    turn_frame(surface, angle)
    stretch = stretch_of(surface)
    if stretch != 1.0:
        before = (surface.base_x * math.sin(angle) + surface.base_y * math.cos(angle)) ** 2
        change = (surface.base_y**2 - before) * (1.0 / stretch**2 - 1.0)
        set_shape(surface, math.sqrt(max(surface.along**2 + change, 1e-12)), stretch)


@inner
def reach(surface: Surface, east: float, north: float, z: float, pull: bool) -> bool:
    """Change the surface so that it passes through a point; return whether its ellipsoid was changed.

    It is moved along the ground, which keeps its volume, and grows only by what that leaves of the gap. A point
    already covered is brought to the rim only if `pull`, and if it is near.
    """
    changed = _reach_with_ellipsoid(surface, east, north, z, pull and not surface.planes)
    if surface.planes:
        x, y = to_frame(surface, east, north)
        gap = surface.center_z + plane_height(surface, x, y) - z
        if gap > (-_HIGHEST_PULL * surface.depth if pull and not changed else 0.0):
            _sink_planes(surface, gap)
    return changed


@inner
def _reach_with_ellipsoid(surface: Surface, east: float, north: float, z: float, pull: bool) -> bool:
    stretch = stretch_of(surface)
    radius = surface.along
    x, y = to_frame(surface, east, north)
    y, z = y / stretch, z - surface.center_z
    excess = x * x + y * y + z * z - radius * radius
    if excess < 0.0 and not pull:
        return False
    nx, ny, nz = (surface.base_x, surface.base_y / stretch, surface.base_z)
    normal = (x * nx + y * ny + z * nz) / (nx * nx + ny * ny + nz * nz)
    tx, ty, tz = x - normal * nx, y - normal * ny, z - normal * nz
    offset = math.sqrt(tx * tx + ty * ty + tz * tz) + 1e-12
    share = 1.0 - math.sqrt(max(offset * offset - excess, 0.0)) / offset
    if share < -_FURTHEST_PULL:
        return False
    _carry(surface, share * tx, share * ty * stretch, share * tz)
    x, y, z = x - share * tx, y - share * ty, z - share * tz
    set_shape(surface, math.sqrt(x * x + y * y + z * z), stretch)
    return True


@inner
def straddle(surface: Surface, a: Position, b: Position) -> None:
    """Move the surface along the line between two local positions, until it is equally near to both."""
    stretch = stretch_of(surface)
    ax, ay = to_frame(surface, a[0], a[1])
    bx, by = to_frame(surface, b[0], b[1])
    x, y, z = bx - ax, (by - ay) / stretch, b[2] - a[2]
    middle = (ax + bx) * x + (ay + by) / stretch * y + (a[2] + b[2] - 2.0 * surface.center_z) * z
    share = 0.5 * middle / (x * x + y * y + z * z + 1e-12)
    _carry(surface, share * x, share * y * stretch, share * z)


@inner
def _in_sphere(surface: Surface, position: Position) -> Position:
    """Return a local position as seen from the centre, where the surface is a sphere."""
    x, y = to_frame(surface, position[0], position[1])
    return x, y / stretch_of(surface), position[2] - surface.center_z


@inner
def gap_to(surface: Surface, position: Position) -> float:
    """Return how far the ellipsoid passes above a local position, in its own depths; negative if below."""
    x, y, z = _in_sphere(surface, position)
    depth = surface.depth + (0.0 if surface.planes else surface.cut_off)
    return (x * x + y * y + z * z - surface.along**2) / (2.0 * abs(surface.base_z) * depth)


@inner
def flatten(surface: Surface, rim: Position, lowest: Position) -> None:
    """Flatten a surface that passes under the position `lowest`, until it passes through it.

    Its centre moves along the base's mean normal, and the circle about that normal through the position `rim` stays
    on it. The mass therefore keeps about the same outline.
    """
    stretch = stretch_of(surface)
    nx, ny, nz = surface.base_x, surface.base_y / stretch, surface.base_z
    x, y, z = _in_sphere(surface, lowest)
    rim_x, rim_y, rim_z = _in_sphere(surface, rim)
    inside = surface.along**2 - (x * x + y * y + z * z)
    rim_height = nx * rim_x + ny * rim_y + nz * rim_z
    below_rim = nx * x + ny * y + nz * z - rim_height
    if inside <= 0.0 or below_rim <= 0.0:
        return
    back = min(inside / (2.0 * below_rim), 1.0)
    squared = surface.along**2 + 2.0 * back * rim_height + back * back * (nx * nx + ny * ny + nz * nz)
    x, y, z = back * nx, back * ny * stretch, back * nz
    _carry(surface, -x, -y, -z)
    _shift_mass(surface, x, y, z)
    set_shape(surface, math.sqrt(squared), stretch)
