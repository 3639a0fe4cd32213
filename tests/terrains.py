"""Small synthetic terrains and configs."""

import numpy as np
import rasterio
import tomli_w
from affine import Affine
from scipy import ndimage

import slipmap

SOIL = {"cohesion": 20.0, "friction": 30.0, "unit_weight": 19.0}
UTM = "EPSG:32717"
AWKWARD_NAME = '<b>=1+1 & "x"'
CORNER = (700_000.0, 9_560_000.0)


def hills(size=48, seed=1, relief=35.0):
    """Return rough hills for 10 m cells, with slopes of up to about 45°."""
    noise = np.random.default_rng(seed).normal(size=(2, size, size))
    broad, fine = (ndimage.gaussian_filter(each, sigma) for each, sigma in zip(noise, (7, 2), strict=True))
    return 500 + relief * (broad / broad.std() + 0.08 * fine / fine.std())


def plane(slope, azimuth=270.0, half=60.0, cell=1.0, center=(0.0, 0.0), **tables):
    """Return the model of a plane through (center, 0) that falls toward an azimuth."""
    offsets = np.arange(-half, half + cell / 2, cell)
    east, north = np.meshgrid(offsets, offsets[::-1])
    downhill = east * np.sin(np.radians(azimuth)) + north * np.cos(np.radians(azimuth))
    origin = center[0] - half - cell / 2, center[1] + half + cell / 2
    tables = tables if "materials" in tables else SOIL | tables
    return slipmap.GroundModel.from_arrays(
        -downhill * np.tan(np.radians(slope)), cell, origin=origin, **tables
    )


def cap(slope, radius, depth, azimuth=270.0, center=(0.0, 0.0), stretch=1.0, floor=None):
    """Return the spheroid that cuts a cap of that depth from `plane`."""
    out, direction = (radius - depth) * np.sin(np.radians(slope)), np.radians(azimuth)
    x, y = center[0] + out * np.sin(direction), center[1] + out * np.cos(direction)
    z = (radius - depth) * np.cos(np.radians(slope))
    return slipmap.Ellipsoid((x, y, z), (radius, stretch * radius, radius), azimuth, floor=floor)


def hill_model(dem=None, search=None, **tables):
    tables = tables if "materials" in tables else SOIL | tables
    search = {"volume": [2e4, 2e5], "shape": "sphere", "effort": "low"} | (search or {})
    dem = hills() if dem is None else dem
    return slipmap.GroundModel.from_arrays(dem, 10.0, origin=CORNER, crs=UTM, search=search, **tables)


def write_raster(path, cells, cell=10.0, corner=CORNER, crs=UTM):
    place = Affine(cell, 0, corner[0], 0, -cell, corner[1])
    shape = {"height": cells.shape[0], "width": cells.shape[1], "count": 1, "dtype": cells.dtype}
    with rasterio.open(path, "w", driver="GTiff", transform=place, crs=crs, **shape) as dataset:
        dataset.write(cells, 1)
    return path


def write_project(folder, dem=None, **tables):
    """Write a DEM and its config into a folder; return the config's path."""
    folder.mkdir(parents=True, exist_ok=True)
    write_raster(folder / "dem.tif", hills() if dem is None else dem)
    search = {"volume": [2e4, 2e5], "shape": "sphere", "effort": "low"} | tables.pop("search", {})
    config = {"terrain": {"dem": "dem.tif"}, "materials": {"soil": SOIL}, "search": search} | tables
    (folder / "config.toml").write_text(tomli_w.dumps(config), encoding="utf-8")
    return folder / "config.toml"


def raster_bytes(folder):
    """Return the content of every raster of a run, by its path within the folder."""
    found = {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.tif")}
    assert len(found) >= 7
    return found
