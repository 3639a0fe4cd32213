"""Read any window of a raster file onto the working grid."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from rasterio.crs import CRS
from rasterio.enums import Resampling
from rasterio.errors import CRSError
from rasterio.io import MemoryFile
from rasterio.vrt import WarpedVRT
from rasterio.warp import transform

from slipmap.arrays import Bools, Floats
from slipmap.errors import InputError
from slipmap.io import units
from slipmap.io.datasets import read_headers
from slipmap.io.grid import Grid, Window
from slipmap.io.sources import OpenFiles
from slipmap.io.tiles import RasterTile, lay_tiles
from slipmap.io.values import Raster

#: GDAL warps only between named systems; this stands for both where the data have none.
_LOCAL = CRS.from_wkt('LOCAL_CS["local",UNIT["metre",1]]').to_wkt()
#: The most source cells read at once when resampling; a larger window is read in halves.
_MOST_CELLS = 4_000_000


@dataclass(frozen=True)
class RasterSource:
    """One band of a raster file, or of a set of tiles.

    Attributes
    ----------
    z_unit : float or None
        Metres per unit of its values, if it or the config says that they are lengths.
    scale : float
        Turns its values into slipmap's units.
    classes : bool
        Whether the values are class numbers, which are never interpolated.
    """

    path: str
    tiles: tuple[RasterTile, ...]
    crs: str | None
    transform: Affine
    extent: Window
    z_unit: float | None = None
    scale: float = 1.0
    classes: bool = False

    @property
    def paths(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(path for tile in self.tiles for path in tile.header.paths))

    def read(self, part: Grid, files: OpenFiles) -> Floats:
        """Return the values on `part`: copied where the cells coincide, else resampled."""
        relative = ~self.transform @ part.transform
        whole = Affine.translation(round(relative.c), round(relative.f))
        drift = (abs(relative.a - 1) + abs(relative.e - 1)) * max(part.rows, part.columns)
        if self._shares_crs(part) and relative.almost_equals(whole, 1e-4) and drift < 1e-4:
            return self._read_window(Window(round(relative.f), round(relative.c), *part.window.shape), files)
        return self._resample(part, files)

    def reaches(self, part: Grid, rows: Any, columns: Any) -> Bools:
        """Return whether each of the cells of `part` lies within the raster's extent."""
        row, column = self._locate(part, rows, columns)
        return (abs(row - self.extent.rows / 2) <= self.extent.rows / 2) & (
            abs(column - self.extent.columns / 2) <= self.extent.columns / 2
        )

    def _shares_crs(self, part: Grid) -> bool:
        return self.crs is None or part.crs is None or self.crs == part.crs

    def _locate(self, part: Grid, rows: Any, columns: Any) -> tuple[Floats, Floats]:
        """Return where cells of `part` lie in the raster, in cells from its outer corner."""
        x, y = part.coordinates(np.asarray(rows, float), np.asarray(columns, float))
        if not self._shares_crs(part):
            try:
                x, y = map(np.array, transform(part.crs, self.crs, x, y))
            except Exception:  # rasterio passes GDAL's errors on in private classes
                raise InputError(
                    f"{self.path} cannot be put into the DEM's CRS. Correct its 'crs'."
                ) from None
        column, row = applied(~self.transform, x, y)
        return row, column

    def _read_window(self, window: Window, files: OpenFiles) -> Floats:
        values = np.full(window.shape, np.nan)
        for tile in self.tiles:
            if shared := window.intersection(tile.window):
                held = values[shared.within(window)]
                np.copyto(held, tile.read(shared, files) * self.scale, where=np.isnan(held))
        return values

    def _resample(self, part: Grid, files: OpenFiles) -> Floats:
        rows, columns = np.meshgrid(np.linspace(-1, part.rows, 5), np.linspace(-1, part.columns, 5))
        row, column = self._locate(part, rows.ravel(), columns.ravel())
        if not np.isfinite(row + column).all():
            return np.full(part.window.shape, np.nan)
        top, left = math.floor(row.min()), math.floor(column.min())
        needed = Window(top, left, math.ceil(row.max()) - top, math.ceil(column.max()) - left)
        window = needed.padded(2).intersection(self.extent)
        if window is None:
            return np.full(part.window.shape, np.nan)
        if window.rows * window.columns > _MOST_CELLS and part.rows > 1:
            half = part.rows // 2
            halves = Window(0, 0, half, part.columns), Window(half, 0, part.rows - half, part.columns)
            return np.vstack([self._resample(part.part(each), files) for each in halves])
        source_crs, target_crs = (_LOCAL, _LOCAL) if self._shares_crs(part) else (self.crs, part.crs)
        # Left alone, GDAL takes its kernel's width from each window's shape, and chunks would show.
        row, column = self._locate(part, [0, 0, 1], [0, 1, 0])
        scales = [
            min(1.0, round(1 / math.hypot(*(along[1:] - along[0])), 2) or 0.005) for along in (column, row)
        ]
        profile = {"driver": "GTiff", "count": 1, "dtype": "float64", "nodata": np.nan, "crs": source_crs}
        place = self.transform @ Affine.translation(window.column, window.row)
        with MemoryFile() as memory:
            with memory.open(height=window.rows, width=window.columns, transform=place, **profile) as held:
                held.write(self._read_window(window, files), 1)
            with (
                memory.open() as held,
                WarpedVRT(
                    held,
                    crs=target_crs,
                    transform=part.transform,
                    width=part.columns,
                    height=part.rows,
                    resampling=Resampling.nearest if self.classes else Resampling.bilinear,
                    tolerance=1e-4,
                    XSCALE=scales[0],
                    YSCALE=scales[1],
                ) as warped,
            ):
                return warped.read(1)


def applied(place: Affine, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Return points put through a transform."""
    return place.a * x + place.b * y + place.c, place.d * x + place.e * y + place.f


def parse_crs(value: str | int) -> str:
    """Return a CRS as WKT."""
    try:
        with rasterio.Env():  # Outside one, GDAL prints its errors too.
            return str(CRS.from_user_input(int(value) if str(value).isdecimal() else value).to_wkt())
    except (CRSError, ValueError, OverflowError):
        raise InputError(f"'{value}' is not a known CRS. Give a code such as \"EPSG:32717\".") from None


def _split_crs(crs: str | None) -> tuple[str | None, float | None]:
    """Return the horizontal part of a CRS, and the metres per unit of its vertical part if it has one."""
    if crs is None or not crs.startswith(("COMPD_CS", "COMPOUNDCRS")):
        return crs, None
    import pyproj

    horizontal, vertical = pyproj.CRS.from_wkt(crs).sub_crs_list[:2]
    return parse_crs(horizontal.to_wkt()), vertical.axis_info[0].unit_conversion_factor


def open_raster(
    spec: Raster,
    *,
    default_crs: str | None = None,
    classes: bool = False,
    likely: tuple[str, ...] = (),
    unplaced: Affine | None = None,
) -> RasterSource:
    """Look at a raster's header, and return the source that reads it.

    `likely` names the band or subdataset to take unasked; `unplaced` is the transform of a file with none.
    """
    headers = read_headers(spec, likely)
    tiles, place, extent = lay_tiles(spec.file, headers, spec.nodata, unplaced)
    crs, z_unit = _split_crs(headers[0].crs or default_crs)
    if spec.crs is not None:
        crs, given_unit = _split_crs(parse_crs(spec.crs))
        z_unit = given_unit or z_unit
    z_unit = units.factor(spec.z_unit or headers[0].unit or "", units.LENGTHS) or z_unit
    if crs and place.c >= 180 and CRS.from_wkt(crs).is_geographic:  # Longitudes from 0 to 360.
        place = Affine.translation(-360, 0) @ place
    return RasterSource(spec.file, tiles, crs, place, extent, z_unit, classes=classes)
