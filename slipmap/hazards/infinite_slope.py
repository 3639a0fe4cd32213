"""The infinite-slope map: each cell on its own, sliding on a plane parallel to the ground."""

import numpy as np

from slipmap.arrays import Floats
from slipmap.io.geotiff import RasterKind
from slipmap.io.grid import Window
from slipmap.io.sources import OpenFiles
from slipmap.screening.ground import gradient_of
from slipmap.screening.model import GroundModel
from slipmap.screening.plan import volume_limits
from slipmap.screening.profiles import Profiles

KIND = RasterKind("Factor of safety of the infinite slope", overviews="least")
#: Level ground has no finite F; the map stops at this value.
GREATEST = 100.0


def sliding_depth(model: GroundModel) -> float | None:
    """Return the depth of the deepest plane tried, m; None where it is the top layer's bottom.

    Unless it is given, and with no soil of a given thickness, it is that of the smallest slides searched.
    """
    config = model.config
    if config.infinite_slope.depth or (len(config.strata) > 1 and config.strata[0].bottom is None):
        return config.infinite_slope.depth
    return float(f"{0.2 * volume_limits(config.search, model.grid)[0] ** (1 / 3):.2g}")


def factor_on_plane(profiles: Profiles, slope: Floats, depth: Floats) -> Floats:
    """Return F on a plane at a vertical depth (m) under ground of that gradient; NaN where the depth is zero."""
    z = profiles.ground - depth
    layer = profiles.layer_at(z)[None]
    cohesion, friction = (
        np.take_along_axis(each, layer, 0)[0] for each in (profiles.cohesion, profiles.friction)
    )
    soil, pressure = profiles.overburden(z), profiles.pore_pressure(z)
    push, cosine_squared = profiles.kh * soil, 1 / (1 + slope**2)
    if not profiles.artesian:  # Standing water is taken off as it is for columns.
        pond = np.maximum(profiles.water_table - profiles.ground, 0.0)
        pressure = pressure - profiles.water_weight * pond
        push = push - (pond > 0) * profiles.water_weight * depth * slope
    load = soil + profiles.surcharge
    normal, shear = (load - push * slope) * cosine_squared - pressure, (load * slope + push) * cosine_squared
    strength = cohesion + np.maximum(normal, 0.0) * np.tan(np.radians(friction))
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(
            depth > 0, np.where(shear > 0, np.minimum(strength / shear, GREATEST), GREATEST), np.nan
        )


def infinite_slope(model: GroundModel, window: Window, files: OpenFiles) -> Floats:
    """Return the least F over the deepest plane and every layer boundary above it."""
    cells, deepest = model.read(window.padded(1), files), sliding_depth(model)
    slope, cells = np.hypot(*gradient_of(cells[0], model.grid))[1:-1, 1:-1], cells[:, 1:-1, 1:-1]
    fos, known = np.full(window.shape, np.nan), np.flatnonzero((cells[-1] > 0) & np.isfinite(slope))
    for part in np.array_split(known, 1 + known.size * model.constants.size // 1_000_000):
        rows, columns = np.unravel_index(part, window.shape)
        profiles = model.profiles_of(cells[:-1, rows, columns])
        depths = profiles.ground - profiles.bottoms
        depths = np.minimum(depths, deepest) if deepest else depths[:1]
        fos[rows, columns] = np.fmin.reduce(
            [factor_on_plane(profiles, slope[rows, columns], each) for each in depths]
        )
    return fos
