"""A dipping plane as an input."""

import math
from dataclasses import dataclass

import numpy as np
from rasterio.warp import transform

from slipmap.arrays import Floats
from slipmap.errors import InputError
from slipmap.io.grid import Grid
from slipmap.io.rasters import parse_crs
from slipmap.io.sources import OpenFiles
from slipmap.io.values import ELEVATION, Plane


@dataclass(frozen=True)
class PlaneSource:
    """A plane through a point of the working grid, with its fall in metres per map unit east and north."""

    point: tuple[float, float, float]
    fall: tuple[float, float]
    paths: tuple[str, ...] = ()

    @classmethod
    def on(cls, grid: Grid, plane: Plane, default_crs: str | None) -> "PlaneSource":
        """Place a plane whose point is in its own CRS, else in `default_crs`."""
        (x, y, z), crs = plane.point, default_crs if plane.crs is None else parse_crs(plane.crs)
        if crs and grid.crs and crs != grid.crs:
            try:
                (x,), (y,) = transform(crs, grid.crs, [x], [y])
            except Exception:  # rasterio passes GDAL's errors on in private classes
                x = y = math.inf
        west, south, east, north = grid.bounds
        if not max(west - x, x - east, south - y, y - north) * grid.unit < 1e5:
            raise InputError("its point is over 100 km from the DEM. Give it in the DEM's CRS, or add 'crs'.")
        slope, direction = math.tan(math.radians(plane.dip)) * grid.unit, math.radians(plane.dip_direction)
        return cls((x, y, z), (slope * math.sin(direction), slope * math.cos(direction)))

    def read(self, part: Grid, files: OpenFiles) -> Floats:
        x, y = part.coordinates(*np.indices(part.window.shape, sparse=True))
        z = self.point[2] - self.fall[0] * (x - self.point[0]) - self.fall[1] * (y - self.point[1])
        return np.clip(z, ELEVATION.low, ELEVATION.high)
