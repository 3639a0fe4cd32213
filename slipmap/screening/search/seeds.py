"""First trials: caps of a given volume, laid on the plane that fits the terrain at their own scale."""

import math

from slipmap.arrays import Array
from slipmap.jit import clear_record, inner
from slipmap.screening.columns import ground_fields as fields
from slipmap.screening.columns.ground_fields import GroundArrays
from slipmap.screening.columns.lattice import floor_depth, sample_elevation
from slipmap.screening.columns.surface_record import Surface
from slipmap.screening.search.joint_seeds import choose_planes, place_planes
from slipmap.screening.search.perturbations import AIM_MARGIN, Position, set_shape
from slipmap.screening.search.random_stream import between, uniform
from slipmap.screening.search.size_limits import SearchLimits

#: A cap of ordinary depth is about this many times the cube root of its volume long.
TYPICAL_LENGTH = 2.5
#: The plane is fitted on a ring of this share of that length, which lies just inside the cap's rim.
_RING = 0.4
#: The share of seeds that are laid on joints, where some dip out of the slope. They then mostly govern.
_ON_JOINTS = 0.8
#: The same of those that lie on a layer's bottom, where a slab of their volume fits on it.
_ON_LAYERS = 0.9
#: A cap's half-angle lies between these shares of that at which its head would be vertical: from the flat slides of
#: frictional ground to the deep ones of cohesive ground.
_HALF_ANGLES = (0.12, 0.82)
#: A slab's cap is between these many times as deep as its layer, which spans what `DEEPEST_CUT_OFF` allows.
_SLAB_DEPTHS = (1.3, 2.5)
#: A slab fills about this share of the prism over its footprint.
_SLAB_FILL = 0.75
#: A seed's box is this many times the size of its cap, since real ground is no plane.
_BOX = 1.2
#: The middle of a seed for a point lies between these many cube roots of its volume away, so its rim is near the point.
_DISTANCES = (0.7, 1.7)
#: It is the highest of so many places at that distance: a point that is hard to cover is at the foot of its slide.
_PLACES = 2


@inner
def _fit_plane(ground: GroundArrays, east: float, north: float, radius: float) -> tuple[float, float, float]:
    """Return the mean elevation on a ring of eight points, and the slopes east and north that fit it best."""
    mean = slope_east = slope_north = 0.0
    cosine = 1.0
    sine = 0.0
    half = math.sqrt(0.5)
    for _ in range(8):
        z = sample_elevation(ground, east + radius * cosine, north + radius * sine)
        mean = mean + z
        slope_east = slope_east + z * cosine
        slope_north = slope_north + z * sine
        cosine, sine = half * (cosine - sine), half * (cosine + sine)
    return mean / 8.0, slope_east / (4.0 * radius), slope_north / (4.0 * radius)


@inner
def _lay_cap(
    surface: Surface, middle: Position, slope: float, half: float, depth: float, stretch: float
) -> None:
    """Write a cap of this half-length and depth, m, both along and square to a plane through its middle.

    What an evaluation would find is estimated, so that the seed can be changed before it has had one.
    """
    cosine = 1.0 / math.sqrt(1.0 + slope * slope)
    radius = (half * half + depth * depth) / (2.0 * depth)
    back = (radius - depth) * slope * cosine
    surface.center_x = middle[0] - back * surface.uphill_x
    surface.center_y = middle[1] - back * surface.uphill_y
    surface.center_z = middle[2] + (radius - depth) * cosine
    set_shape(surface, radius, stretch)
    surface.floor_z = -fields.DEEP
    surface.anchor_x = surface.weight_x = surface.cut_off_x = back
    surface.base_x = (radius - 0.5 * depth) * slope * cosine
    surface.base_z = -(radius - 0.5 * depth) * cosine
    surface.x_min, surface.x_max = back - _BOX * half * cosine, back + _BOX * half * cosine
    surface.y_min, surface.y_max = -_BOX * half * stretch, _BOX * half * stretch
    surface.area = surface.free_area = math.pi * half * half * cosine * stretch
    surface.depth = depth / cosine


@inner
def make_seed(
    ground: GroundArrays,
    limits: SearchLimits,
    east: float,
    north: float,
    volume: float,
    random: Array,
    surface: Surface,
) -> bool:
    """Write a cap of about that volume (m³) at a local position; return False where the ground is flat."""
    cube_root = volume ** (1.0 / 3.0)
    ring, slope_east, slope_north = _fit_plane(ground, east, north, _RING * TYPICAL_LENGTH * cube_root)
    slope = math.sqrt(slope_east * slope_east + slope_north * slope_north)
    if not slope > limits.flat:
        return False
    stretch = limits.stretch_min * (limits.stretch_max / limits.stretch_min) ** uniform(random)
    row = min(max(round(-north / ground.cell_height), 0), ground.inside.shape[0] - 1)
    column = min(max(round(east / ground.cell_width), 0), ground.inside.shape[1] - 1)
    clear_record(surface)
    surface.uphill_x, surface.uphill_y = slope_east / slope, slope_north / slope
    if limits.on_joints and uniform(random) < _ON_JOINTS:
        choose_planes(ground, row, column, random, surface)
    if surface.planes == 2:  # It will be turned to its keel, which moves any cap but a sphere's.
        stretch = min(max(1.0, limits.stretch_min), limits.stretch_max)
    depth_ratio = math.tan(0.5 * between(random, _HALF_ANGLES) * (0.5 * math.pi - math.atan(slope)))
    half = cube_root * (6.0 / (math.pi * stretch * depth_ratio * (3.0 + depth_ratio**2))) ** (1.0 / 3.0)
    depth = depth_ratio * half
    cosine = 1.0 / math.sqrt(1.0 + slope * slope)
    surface.floor_layer = -1
    thickness = 0.0
    if limits.floors > 0 and not surface.planes and uniform(random) < _ON_LAYERS:
        layer = int(uniform(random) * limits.floors)
        thickness = floor_depth(ground, layer, row, column) * cosine
        slab = (
            math.sqrt(volume / (_SLAB_FILL * math.pi * stretch * thickness)) if thickness > 0.0 else math.inf
        )
        if thickness < depth and 2.0 * slab * max(stretch, 1.0) < limits.longest:
            surface.floor_layer = layer
            half = slab
            depth = min(thickness * between(random, _SLAB_DEPTHS), depth_ratio * slab)
    if depth > limits.depth_max * cosine:
        half = half * math.sqrt(depth / (limits.depth_max * cosine))
        depth = limits.depth_max * cosine
    middle = sample_elevation(ground, east, north)
    z = min(0.5 * (ring + middle), middle + 0.5 * depth)
    _lay_cap(surface, (east, north, z), slope, half, depth, stretch)
    surface.volume = volume
    if surface.floor_layer >= 0 and depth > thickness:
        surface.depth, surface.cut_off = thickness / cosine, (depth - thickness) / cosine
    if surface.planes:
        place_planes(ground, surface, half * cosine, depth / cosine, slope, random)
    return True


@inner
def seed_beside(
    ground: GroundArrays, limits: SearchLimits, east: float, north: float, random: Array, surface: Surface
) -> bool:
    """Write a seed of a random volume whose rim passes near a local position; return False on flat ground.

    Small volumes are likelier, since more of them fit on the ground.
    """
    least, most = limits.volume_min * (1.0 + AIM_MARGIN), limits.volume_max * (1.0 - AIM_MARGIN)
    volume = least * (most / least) ** (uniform(random) ** 2)
    distance = between(random, _DISTANCES) * volume ** (1.0 / 3.0)
    highest = east, north, -math.inf
    for _ in range(_PLACES):
        angle = 2.0 * math.pi * uniform(random)
        x, y = east + distance * math.cos(angle), north + distance * math.sin(angle)
        z = sample_elevation(ground, x, y)
        highest = (x, y, z) if z > highest[2] else highest
    return make_seed(ground, limits, highest[0], highest[1], volume, random, surface)
