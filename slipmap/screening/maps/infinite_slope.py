"""The infinite-slope map: each cell on its own, sliding on a plane parallel to the ground."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from slipmap.arrays import Floats, Ints
from slipmap.grid import Window
from slipmap.io.sources import OpenFiles
from slipmap.io.write.geotiff import RasterKind
from slipmap.screening.ground.model import GroundModel
from slipmap.screening.ground.profiles import JUST_UNDER, Gradient, Profiles
from slipmap.screening.ground.window import gradient_of
from slipmap.screening.search.slip_planes import SlipPlanes

KIND = RasterKind("Factor of safety of the infinite slope", overviews="least")
#: Level ground has no finite F; the map stops at this value.
GREATEST = 100.0


class PlaneStresses(NamedTuple):
    """Shear stresses on a plane, kPa."""

    strength: Floats
    pull: Floats  #: of the weight, down the plane
    shaking: Floats  #: of the earthquake, likewise


def stresses_on_plane(
    profiles: Profiles,
    slope: Floats,
    depth: Floats,
    rise: Floats | float = 0.0,
    gradient: Gradient | None = None,
) -> PlaneStresses:
    """Return the stresses on a plane of a slope (tan θ) at a vertical depth (m), under a storm's rise (kPa).

    A plane on a boundary slips in the weaker of its two layers. Joints count only if its `gradient` is given too.
    """
    z = profiles.ground - depth
    soil = profiles.overburden(z)
    quake = profiles.kh * soil
    # Standing water is taken off, as it is for columns.
    pond: Floats | float = 0.0 if profiles.artesian else profiles.pond_pressure
    buoyancy = (pond > 0) * profiles.water_weight * depth * slope
    load = soil + profiles.surcharge
    cosine_squared = 1 / (1 + slope**2)
    normal = (load - (quake - buoyancy) * slope) * cosine_squared

    def strength_at(level: Floats) -> Floats:
        pressure = profiles.pore_pressure(level, rise) - pond
        return profiles.shear_strength(level, normal, pressure, rise=rise, gradient=gradient)

    strength = strength_at(z)
    if np.any(may_weaken := profiles.may_weaken_under(z)):
        strength = np.where(may_weaken, np.minimum(strength, strength_at(z - JUST_UNDER)), strength)
    return PlaneStresses(strength, (load * slope - buoyancy) * cosine_squared, quake * cosine_squared)


def factor_on_plane(
    profiles: Profiles, gradient: Gradient, depth: Floats, rise: Floats | float = 0.0
) -> Floats:
    """Return F on such a plane; NaN where the depth is zero."""
    strength, pull, shaking = stresses_on_plane(profiles, np.hypot(*gradient), depth, rise, gradient)
    shear = pull + shaking
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(
            depth > 0, np.where(shear > 0, np.minimum(strength / shear, GREATEST), GREATEST), np.nan
        )


class SlopeCells(NamedTuple):
    """Some of a window's cells that are to be mapped: their rows and columns, profiles, and the ground's gradient."""

    at: tuple[Ints, ...]
    profiles: Profiles
    gradient: Gradient

    def take(self, chosen: Ints) -> "SlopeCells":
        east, north = self.gradient
        return SlopeCells(
            tuple(each[chosen] for each in self.at), self.profiles.take(chosen), (east[chosen], north[chosen])
        )


def slope_cells(
    model: GroundModel, window: Window, files: OpenFiles, most: int = 1_000_000
) -> Iterator[SlopeCells]:
    """Yield all such cells, in batches of about `most` values of the ground's fields."""
    cells = model.read(window.padded(1), files)
    east, north = (each[1:-1, 1:-1] for each in gradient_of(cells[0], model.grid))
    cells = cells[:, 1:-1, 1:-1]
    known = np.flatnonzero((cells[-1] > 0) & np.isfinite(east + north))
    for part in np.array_split(known, 1 + known.size * model.constants.size // most) if known.size else ():
        at = np.unravel_index(part, window.shape)
        yield SlopeCells(at, model.profiles_of(cells[:-1, at[0], at[1]]), (east[at], north[at]))


def infinite_slope(model: GroundModel, planes: SlipPlanes, window: Window, files: OpenFiles) -> Floats:
    """Return each cell's least F over the planes."""
    fos = np.full(window.shape, np.nan)
    for at, profiles, gradient in slope_cells(model, window, files):
        fos[at] = np.fmin.reduce(
            [factor_on_plane(profiles, gradient, each) for each in planes.under(profiles)]
        )
    return fos
