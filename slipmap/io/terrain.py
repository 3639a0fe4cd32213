"""Open the DEM, and choose the grid to work on: its own if that is true to scale, else the local UTM zone."""

import math
import warnings
from dataclasses import replace

import numpy as np
from rasterio.crs import CRS
from rasterio.warp import transform

from slipmap.arrays import Floats
from slipmap.errors import InputError, SlipmapWarning
from slipmap.io.config import Terrain
from slipmap.io.grid import Grid
from slipmap.io.rasters import RasterSource, open_raster, parse_crs
from slipmap.io.sources import ArraySource, Source
from slipmap.io.values import Raster

METRES_PER = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937, "cm": 0.01}
#: A projection whose scale is further than this from 1 would falsify slopes and volumes.
SCALE_TOLERANCE = 0.01


def open_terrain(terrain: Terrain) -> tuple[Source, Grid]:
    """Return the DEM, in metres, and the working grid."""
    if isinstance(terrain.dem, np.ndarray):
        return _from_array(terrain)
    dem = open_raster(Raster(file=terrain.dem, band=terrain.band, nodata=terrain.nodata, crs=terrain.crs))
    metres = METRES_PER[terrain.z_unit or "m"]
    dem = replace(dem, scale=dem.scale * metres, offset=dem.offset * metres)
    if dem.crs is None:
        warnings.warn(
            f"{dem.path} has no CRS; its coordinates are taken as metres.", SlipmapWarning, stacklevel=2
        )
        return dem, _own_grid(dem, 1.0, terrain.cell_size)
    crs = CRS.from_wkt(dem.crs)
    if not crs.is_geographic and not crs.is_projected:
        return dem, _own_grid(dem, crs.units_factor[1], terrain.cell_size)
    if crs.is_projected and "Pseudo-Mercator" not in dem.crs and _is_true_to_scale(dem, crs):
        return dem, _own_grid(dem, crs.linear_units_factor[1], terrain.cell_size)
    return dem, _utm_grid(dem, terrain.cell_size)


def _from_array(terrain: Terrain) -> tuple[Source, Grid]:
    cells, size = np.asarray(terrain.dem), terrain.cell_size or 1.0
    crs = None if terrain.crs is None else parse_crs(terrain.crs)
    if crs and (CRS.from_wkt(crs).units_factor[1] != 1.0 or "Pseudo-Mercator" in crs):
        raise InputError(
            "an array's CRS must be in true metres. Give the DEM as a file to have it reprojected."
        )
    if terrain.nodata is not None:
        cells = np.where(cells == terrain.nodata, np.nan, cells)
    if terrain.z_unit:
        cells = cells * METRES_PER[terrain.z_unit]
    west, north = terrain.origin or (0.0, cells.shape[0] * size)
    grid = Grid(west, north, size, size, cells.shape[0], cells.shape[1], crs)
    return ArraySource(cells, grid), grid


def _points(dem: RasterSource, count: int) -> tuple[Floats, Floats]:
    """Return the coordinates of `count` by `count` points spread from edge to edge of the DEM."""
    columns, rows = np.meshgrid(
        np.linspace(0, dem.extent.columns, count), np.linspace(0, dem.extent.rows, count)
    )
    x, y = dem.transform * (columns.ravel(), rows.ravel())
    return x, y


def _transformed(dem: RasterSource, target: str, x: Floats, y: Floats) -> Floats:
    """Return points of the DEM's CRS in another, as (axis, point)."""
    try:
        points = np.array(transform(dem.crs, target, x, y, np.zeros_like(x)))
    except Exception:  # rasterio passes GDAL's errors on in private classes
        points = np.array(np.nan)
    if not np.isfinite(points).all():
        raise InputError(f"the coordinates of {dem.path} do not fit its CRS. Give the right one as 'crs'.")
    return points


def _is_true_to_scale(dem: RasterSource, crs: CRS) -> bool:
    x, y = _points(dem, 3)
    step = 1000.0 / crs.linear_units_factor[1]  # Long, so that a coarse datum shift does not matter.
    here, east, north = (_transformed(dem, "EPSG:4978", *at) for at in ((x, y), (x + step, y), (x, y + step)))
    lengths = np.linalg.norm([east - here, north - here, (east - north) / math.sqrt(2)], axis=1)
    return bool(np.all(abs(lengths / 1000.0 - 1) <= SCALE_TOLERANCE))


def _grid_around(x: Floats, y: Floats, size: float, crs: str | None, unit: float) -> Grid:
    rows, columns = (math.ceil(np.ptp(along) / size - 1e-6) for along in (y, x))
    return Grid(float(x.min()), float(y.max()), size, size, rows, columns, crs, unit)


def _own_grid(dem: RasterSource, unit: float, cell_size: float | None) -> Grid:
    """Return the DEM's own cells, north up; a rotated grid, or a new cell size, needs new ones."""
    x, y = _points(dem, 2)
    place = dem.transform
    if cell_size is None and place.b == 0 and place.d == 0:
        return Grid(
            float(x.min()), float(y.max()), abs(place.a), abs(place.e), *dem.extent.shape, dem.crs, unit
        )
    size = cell_size / unit if cell_size else math.sqrt(abs(place.determinant))
    return _grid_around(x, y, size, dem.crs, unit)


def _utm_grid(dem: RasterSource, cell_size: float | None) -> Grid:
    x, y = _points(dem, 21)
    longitude, latitude, _ = _transformed(dem, "EPSG:4326", x, y)[:, x.size // 2]
    code = (32601 if latitude >= 0 else 32701) + int((longitude + 180) // 6) % 60
    east, north, _ = _transformed(dem, f"EPSG:{code}", x, y)
    if np.max(abs(east - 500_000)) > 900_000:  # There, UTM's scale is 1% off.
        raise InputError(f"{dem.path} is too wide for one UTM zone. Split it, or project it true to scale.")
    if cell_size is None:
        middle, across, down = x.size // 2, x.size // 2 + 1, x.size // 2 + 21
        sides = [math.hypot(east[at] - east[middle], north[at] - north[middle]) * 20 for at in (across, down)]
        cell_size = float(f"{math.sqrt(sides[0] / dem.extent.columns * sides[1] / dem.extent.rows):.2g}")
    corner = math.floor(east.min() / cell_size) * cell_size, math.ceil(north.max() / cell_size) * cell_size
    warnings.warn(
        f"{dem.path} is not true to scale; working and writing in UTM zone {code % 100}"
        f"{'N' if latitude >= 0 else 'S'} (EPSG:{code}) with {cell_size:g} m cells.",
        SlipmapWarning,
        stacklevel=3,
    )
    return _grid_around(
        np.append(east, corner[0]), np.append(north, corner[1]), cell_size, parse_crs(code), 1.0
    )
