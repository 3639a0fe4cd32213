"""Read any window of a raster file onto the working grid."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from rasterio.crs import CRS
from rasterio.enums import Resampling
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.vrt import WarpedVRT
from rasterio.warp import transform

from slipmap.arrays import Bools, Floats
from slipmap.errors import InputError
from slipmap.io.grid import Grid, Window
from slipmap.io.sources import OpenFiles
from slipmap.io.values import Raster

#: GDAL warps only between named systems; this stands for both where the data have none.
_LOCAL = CRS.from_wkt('LOCAL_CS["local",UNIT["metre",1]]').to_wkt()
#: The most source cells read at once when resampling; a larger window is read in halves.
_MOST_CELLS = 4_000_000


@dataclass(frozen=True)
class RasterSource:
    """One band of a raster file.

    Attributes
    ----------
    scale, offset : float
        Turn stored values into slipmap's units.
    classes : bool
        Whether the values are class numbers, which are never interpolated.
    """

    path: str
    paths: tuple[str, ...]
    band: int
    crs: str | None
    transform: Affine
    extent: Window
    nodata: tuple[float, ...]
    scale: float = 1.0
    offset: float = 0.0
    classes: bool = False

    def read(self, part: Grid, files: OpenFiles) -> Floats:
        """Return the values on `part`: copied where the cells coincide, else resampled."""
        relative = ~self.transform * part.transform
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
            x, y = map(np.array, transform(part.crs, self.crs, x, y))
        column, row = ~self.transform * (x, y)
        return row, column

    def _read_window(self, window: Window, files: OpenFiles) -> Floats:
        values = np.full(window.shape, np.nan)
        if shared := window.intersection(self.extent):
            span = tuple((part.start, part.stop) for part in shared.within(self.extent))
            try:
                stored = files.get(self.path, open_dataset).read(self.band, window=span, masked=True)
            except RasterioError as error:
                raise InputError(f"{self.path}: the file is damaged ({error.__cause__ or error}).") from None
            cells = stored.astype(float).filled(np.nan)
            cells[np.isinf(cells) | np.isin(cells, self.nodata)] = np.nan
            values[shared.within(window)] = cells * self.scale + self.offset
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
        profile = {"driver": "MEM", "count": 1, "dtype": "float64", "nodata": np.nan, "crs": source_crs}
        place = self.transform * Affine.translation(window.column, window.row)
        with rasterio.open(
            "", "w+", height=window.rows, width=window.columns, transform=place, **profile
        ) as held:
            held.write(self._read_window(window, files), 1)
            with WarpedVRT(
                held,
                crs=target_crs,
                transform=part.transform,
                width=part.columns,
                height=part.rows,
                resampling=Resampling.nearest if self.classes else Resampling.bilinear,
                tolerance=1e-4,
                XSCALE=scales[0],
                YSCALE=scales[1],
            ) as warped:
                return warped.read(1)


def open_dataset(path: str) -> Any:
    """Open a raster for reading."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.Env(AAIGRID_DATATYPE="Float64"):
                return rasterio.open(path)
    except RasterioError as error:
        raise InputError(f"{path}: this is not a raster that GDAL can read ({error}).") from None


def parse_crs(value: str | int) -> str:
    """Return a CRS as WKT."""
    try:
        return str(CRS.from_user_input(value).to_wkt())
    except CRSError:
        raise InputError(f"'{value}' is not a known CRS. Give a code such as \"EPSG:32717\".") from None


def open_raster(spec: Raster, *, default_crs: str | None = None, classes: bool = False) -> RasterSource:
    """Look at a raster's header, and return the source that reads it."""
    with open_dataset(spec.file) as dataset:
        band = spec.band or 1
        if spec.band is None and dataset.count > 1:
            raise InputError(f"{spec.file} has {dataset.count} bands. Say which with 'band'.")
        if not 1 <= band <= dataset.count:
            raise InputError(f"{spec.file} has no band {band}: it has {dataset.count}. Correct 'band'.")
        own_crs = dataset.crs.to_wkt() if dataset.crs else default_crs
        return RasterSource(
            path=spec.file,
            paths=tuple(dataset.files) or (spec.file,),
            band=band,
            crs=own_crs if spec.crs is None else parse_crs(spec.crs),
            transform=dataset.transform,
            extent=Window(0, 0, dataset.height, dataset.width),
            nodata=() if spec.nodata is None else (spec.nodata, float(np.float32(spec.nodata))),
            scale=dataset.scales[band - 1],
            offset=dataset.offsets[band - 1],
            classes=classes,
        )
