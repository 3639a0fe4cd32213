"""What the search may try, as kernels see it."""

import math
from typing import NamedTuple

from slipmap.jit import inner
from slipmap.screening.columns.surface_record import Surface
from slipmap.solvers import reasons

#: A surface may pass below a layer's bottom by this many times its own depth. More would leave walls too steep
#: for columns to follow.
DEEPEST_CUT_OFF = 2.0
#: The flattest mass tried, as its greatest depth over its length. A flatter one is a skin that no DEM resolves.
FLATTEST = 0.004
#: A mass's mean depth is at least this share of its greatest. A bowl has a half and a cone a third; far less is a deep
#: block with a thin skin attached, which would not move as one.
THINNEST = 0.15
#: Coarse columns miss the deepest point of a cut-off by so many times as much as they miss a volume.
_CUT_OFF_ERROR = 4.0


class SearchLimits(NamedTuple):
    """Size limits (m³, m², m) and the freedom of shape."""

    volume_min: float
    volume_max: float
    area_min: float
    area_max: float
    depth_min: float
    depth_max: float
    longest: float  #: the greatest length or width, m
    stretch_min: float  #: limits of the semi-axis across over that along
    stretch_max: float
    floors: int  #: how many layers, from the top, may truncate a surface
    on_joints: bool  #: whether joints may
    flat: float  #: tangent of the least slope that is seeded
    m_alpha_min: float


@inner
def with_volumes(limits: SearchLimits, least: float, most: float) -> SearchLimits:
    """Return the same freedom of shape, with these limits of volume and none of area or depth."""
    return SearchLimits(least, most, 0.0, math.inf, 0.0, math.inf, *limits[6:])


@inner
def growth_limits(limits: SearchLimits, surface: Surface) -> tuple[float, float]:
    """Return the least and greatest factor on a mass's volume that keeps it within the limits.

    A cap of a given radius has an area and a depth that grow as the square root of its volume.
    """
    per_volume = 1.0 / surface.volume
    per_area, per_depth = 1.0 / surface.area, 1.0 / surface.depth
    least = max(
        limits.volume_min * per_volume, (limits.area_min * per_area) ** 2, (limits.depth_min * per_depth) ** 2
    )
    most = min(
        limits.volume_max * per_volume, (limits.area_max * per_area) ** 2, (limits.depth_max * per_depth) ** 2
    )
    return least, most


@inner
def size_code(limits: SearchLimits, surface: Surface, margin: float) -> int:
    """Return a reason code that says whether a mass lies within the limits of size and shape, by a share of them."""
    deepest_cut_off = DEEPEST_CUT_OFF * surface.depth * (1.0 - _CUT_OFF_ERROR * margin)
    if not surface.planes and surface.cut_off > deepest_cut_off:
        return reasons.UNRESOLVED
    least, most = growth_limits(limits, surface)
    if most * (1.0 - margin) < 1.0:
        return reasons.TOO_LARGE
    flat = surface.depth < FLATTEST * (surface.x_max - surface.x_min)
    flat = flat or surface.volume < THINNEST * surface.area * surface.depth
    return reasons.TOO_SMALL if flat or least * (1.0 + margin) > 1.0 else reasons.OK
