"""The slip surfaces that users can give."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from slipmap.arrays import Array, Floats
from slipmap.errors import InputError, suggestion
from slipmap.grid import Grid
from slipmap.io.config.values import Raster
from slipmap.io.read.planes import PlaneSource
from slipmap.screening.columns import ground_fields as fields
from slipmap.screening.columns.ellipsoid import (
    half_chord_squared,
    plane_height,
    quadric_of,
    to_frame,
    to_local,
)
from slipmap.screening.columns.surface_record import Surface, Surfaces, blank_surface
from slipmap.screening.ground.model import GroundModel
from slipmap.screening.ground.profiles import Profiles
from slipmap.screening.single.loads import Force, Loads

#: What the fields of a record's planes start with.
_ORDINALS = ("first", "second")
_PLANE_KEYS = ("z", "dip", "dip_direction")
_NO_LOADS = Loads()


@dataclass(frozen=True)
class Ellipsoid:
    """The lower half of an ellipsoid.

    Attributes
    ----------
    center : (x, y, z)
        Map coordinates, and elevation in metres.
    semi_axes : (along, across, vertical)
        In metres, before tilting.
    azimuth : float or None
        Direction of sliding, degrees clockwise from grid north. A sphere may leave it out, and then
        slides the way that its weight turns it.
    tilt : float
        Dip of the first axis in the direction of sliding, degrees.
    floor : float or str, optional
        The elevation, or the name of the layer whose bottom, truncates the surface.
    through : (x, y), optional
        Where the ellipsoid cuts several masses from the ground, the one nearest this point is meant.
        By default it is the one over the lower end of a tilted ellipsoid's third axis, else the largest.
    cylinder_length : float
        Length of a cylinder set between the two halves, across the slide, m (Hungr 1987: twice his lc).
    planes : tuple of (z, dip, dip_direction)
        One or two planes that truncate it, each with its elevation at the centre's x and y.
    loads : Loads
        Anchors, walls and other loads on this mass alone.
    """

    center: tuple[float, float, float]
    semi_axes: tuple[float, float, float]
    azimuth: float | None = None
    tilt: float = 0.0
    floor: float | str | None = None
    through: tuple[float, float] | None = None
    cylinder_length: float = 0.0
    planes: tuple[tuple[float, float, float], ...] = ()
    loads: Loads = _NO_LOADS

    def __post_init__(self) -> None:
        numbers = [*self.center, *self.semi_axes, self.azimuth or 0.0, self.tilt, self.cylinder_length]
        if len(numbers) != 9 or len(self.center) != 3 or not np.isfinite(numbers).all():
            raise InputError("center and semi_axes need three finite numbers each.")
        if min(self.semi_axes) <= 0 or self.cylinder_length < 0:
            raise InputError(f"semi_axes must be positive, not {list(self.semi_axes)}.")
        if len(self.planes) > 2 or not all(0 <= dip < 90 for _, dip, _ in self.planes):
            raise InputError("planes: give one or two, each with a dip from 0 to under 90.")
        if self.azimuth is None and (len(set(self.semi_axes)) > 1 or self.cylinder_length or self.planes):
            raise InputError("azimuth is missing. Only a sphere with no planes can do without one.")

    def elevation(self, x: Floats, y: Floats, unit: float = 1.0) -> Floats:
        """Return its elevation at map coordinates, with its planes but not its floor; NaN outside its outline.

        `unit` is the metres in a map unit.
        """
        record = self._centred()
        along, across = to_frame(record, (x - self.center[0]) * unit, (y - self.center[1]) * unit)
        quadric = quadric_of(record)
        chord = half_chord_squared(quadric, along, across)
        z = quadric.z0 + quadric.lean * along - np.sqrt(np.where(chord >= 0, chord, np.nan))
        return np.maximum(z, quadric.z0 + plane_height(record, along, across)) if self.planes else z

    def frame_to_map(self, x: Floats, y: Floats, unit: float = 1.0) -> tuple[Floats, Floats]:
        """Return the map coordinates of points in the frame of its columns."""
        east, north = to_local(self._centred(), x, y)
        return self.center[0] + east / unit, self.center[1] + north / unit

    def _centred(self) -> Surface:
        """Return its record, whole, with local positions measured from its own centre."""
        record = replace(self, floor=None).to_record(Grid(0.0, 0.0, 1.0, 1.0, 1, 1), [])
        record.center_x = record.center_y = 0.0
        return record

    def to_record(self, grid: Grid, layer_names: list[str]) -> Surface:
        """Return the kernels' form of it, local to a grid, with a box around its whole outline."""
        record = blank_record(grid, self.center, self.azimuth or 0.0, self.floor, layer_names, self.through)
        along, across, vertical = self.semi_axes
        record.along, record.across, record.vertical = along, across, vertical
        tilt = record.tilt = math.radians(self.tilt)
        record.straight = self.cylinder_length / 2
        reach = math.hypot(along * math.cos(tilt), vertical * math.sin(tilt))
        side = across + self.cylinder_length / 2
        record.x_min = -1.05 * reach
        record.x_max = 1.05 * reach
        record.y_min = -1.05 * side
        record.y_max = 1.05 * side
        record.planes = len(self.planes)
        for name, (z, dip, direction) in zip(_ORDINALS, 2 * tuple(self.planes), strict=False):
            turn = math.radians((self.azimuth or 0.0) - direction)
            record[f"{name}_height"] = z - self.center[2]
            record[f"{name}_slope_x"] = math.tan(math.radians(dip)) * math.cos(turn)
            record[f"{name}_slope_y"] = math.tan(math.radians(dip)) * math.sin(turn)
        return record


@dataclass(frozen=True, eq=False)
class RasterSurface:
    """A slip surface given by its elevation, such as a surveyed slide or a wedge.

    Attributes
    ----------
    elevation : path or array
        In metres. An array lies on the DEM's grid. The mass is where it lies below the ground; where it
        has no data, there is no mass.
    azimuth : float or None
        Direction of sliding, degrees clockwise from grid north. By default, the direction in which the
        base's normal forces push the mass.
    floor, through, loads
        As for an `Ellipsoid`.
    grid : Grid, optional
        That of an array which does not lie on the DEM's.
    """

    elevation: str | os.PathLike[str] | Raster | Array
    azimuth: float | None = None
    floor: float | str | None = None
    through: tuple[float, float] | None = None
    loads: Loads = _NO_LOADS
    grid: Grid | None = None


SlipSurface = Ellipsoid | RasterSurface


def plane_attributes(records: Surfaces) -> dict[str, Floats]:
    """Return the elevation, dip and dip direction of each plane of some records; NaN where there is none."""
    found = {}
    for number, name in enumerate(_ORDINALS, 1):
        along, across = records[f"{name}_slope_x"], records[f"{name}_slope_y"]
        values = (
            records.center_z + records[f"{name}_height"],
            np.degrees(np.arctan(np.hypot(along, across))),
            (azimuth_of(records) - np.degrees(np.arctan2(across, along))) % 360.0,
        )
        for key, value in zip(_PLANE_KEYS, values, strict=True):
            found[f"plane{number}_{key}"] = np.where(records.planes >= number, value, np.nan)
    return found


def planes_of(attributes: Mapping[str, Any]) -> tuple[tuple[float, float, float], ...]:
    """Return the planes of one surface, given its fields of `plane_attributes` if it has any."""
    planes = ([attributes.get(f"plane{number}_{key}", math.nan) for key in _PLANE_KEYS] for number in (1, 2))
    return tuple((z, dip, direction) for z, dip, direction in planes if not math.isnan(z))


def _configured_planes(model: GroundModel, given: Any) -> tuple[tuple[float, float, float], ...]:
    planes = []
    for plane in given.planes or ():
        source = PlaneSource.on(
            model.grid, plane, model.opener.default_crs, f"{model.config.origin}: surface.planes"
        )
        direction = math.degrees(math.atan2(*source.fall)) % 360.0
        planes.append((float(source.elevation(*given.center[:2])), plane.dip, direction))
    return tuple(planes)


def loads_of(table: Mapping[str, Any]) -> Loads:
    """Return the loads of a [surface] table, as a config or a summary holds it."""
    forces = tuple(Force(**dict(each)) for each in table.get("forces") or ())
    return Loads(forces, **dict(table.get("thrusts") or {}), kh_across=table.get("kh_across") or 0.0)


def configured_surface(model: GroundModel) -> SlipSurface:
    """Return the surface of a model's [surface] table."""
    config = model.config
    given: Any = config.surface
    if given is None:
        raise config.refuse(
            "surface", "there is no [surface] table. Add one with center, semi_axes and azimuth."
        )
    loads = loads_of(dict(given))
    if given.raster is not None:
        return RasterSurface(given.raster, given.azimuth, given.floor, given.through, loads)
    try:
        return Ellipsoid(
            given.center,
            given.semi_axes,
            given.azimuth,
            given.tilt,
            given.floor,
            given.through,
            given.cylinder_length,
            _configured_planes(model, given),
            loads,
        )
    except InputError as error:
        raise config.refuse("surface", str(error)) from None


def blank_record(
    grid: Grid,
    center: tuple[float, float, float],
    azimuth: float,
    floor: float | str | None,
    layer_names: list[str],
    through: tuple[float, float] | None,
) -> Surface:
    """Return a record with a frame, a floor and an anchor, but no shape."""
    record = blank_surface()
    record.center_x, record.center_y = grid.to_local(*center[:2])
    record.center_z = center[2]
    record.uphill_x = -math.sin(math.radians(azimuth))
    record.uphill_y = -math.cos(math.radians(azimuth))
    record.floor_layer = floor_layer(floor, layer_names) if isinstance(floor, str) else -1
    record.floor_z = -fields.DEEP if floor is None or isinstance(floor, str) else floor
    record.anchor_x, record.anchor_y = to_frame(record, *grid.to_local(*through or (np.nan, np.nan)))
    return record


def azimuth_of(records: Surfaces) -> Floats:
    """Return the direction of sliding of one record or many, degrees clockwise from grid north."""
    return np.degrees(np.arctan2(-records.uphill_x, -records.uphill_y)) % 360.0


def floor_layer(name: str, layer_names: list[str]) -> int:
    """Return the index of the layer that a floor names."""
    found = [index for index, each in enumerate(layer_names) if name in (each, f"layer {index + 1}")]
    if not found:
        raise InputError(f"floor: there is no layer '{name}'. {suggestion(name, layer_names)}")
    if len(found) > 1:
        raise InputError(
            f"floor: several layers are called '{name}'. Say which, as in \"layer {found[0] + 1}\"."
        )
    if found[0] == len(layer_names) - 1:
        raise InputError(f"floor: '{name}' is the last layer and has no bottom. Name one above it.")
    return found[0]


def base_under(model: GroundModel, surface: Ellipsoid, x: Floats, y: Floats, profiles: Profiles) -> Floats:
    """Return the elevation of a truncated ellipsoid at some points, given their profiles; NaN outside its outline."""
    z = surface.elevation(x, y, model.grid.unit)
    if isinstance(surface.floor, str):
        return np.maximum(z, profiles.bottoms[floor_layer(surface.floor, model.layer_names)])
    return z if surface.floor is None else np.maximum(z, surface.floor)
