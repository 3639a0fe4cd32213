"""Find the rasters behind a path (a file, a part of one, a folder or an archive), and read their headers."""

import warnings
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import rasterio
from affine import Affine
from rasterio.enums import ColorInterp
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

from slipmap.errors import InputError, suggestion
from slipmap.io.ascii import AsciiHeader, Projection, is_ascii_grid
from slipmap.io.grid import Window
from slipmap.io.limits import MOST_TILES
from slipmap.io.paths import is_remote
from slipmap.io.values import Raster

_SUFFIXES = (".tif", ".tiff", ".asc", ".hgt", ".img", ".bil", ".flt", ".dem", ".dt1", ".dt2", ".sdat", ".nc")
#: A band or subdataset of one of these names is taken for the DEM.
ELEVATION_NAMES = ("dem", "dtm", "elevation", "elev", "height", "altitude", "topo", "topography", "z")


@dataclass(frozen=True)
class Header:
    """One band of one raster.

    Attributes
    ----------
    name : str
        What GDAL opens.
    band : int
        0 for an ESRI ASCII grid, which GDAL does not read for us.
    transform : Affine or None
        None if the raster has no place.
    alpha : int or None
        The band that is zero where there is no data.
    """

    name: str
    paths: tuple[str, ...]
    band: int
    crs: str | None
    transform: Affine | None
    extent: Window
    nodata: float | None
    dtype: str = "float64"
    scale: float = 1.0
    offset: float = 0.0
    unit: str | None = None
    alpha: int | None = None


def open_dataset(path: str) -> Any:
    """Open a raster for reading."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.Env(AAIGRID_DATATYPE="Float64", CPL_VSIL_GZIP_WRITE_PROPERTIES="NO"):
                return rasterio.open(path)
    except (RasterioError, CRSError, UnicodeError) as error:
        raise InputError(f"{path}: this is not a raster that GDAL can read ({error}).") from None


def read_headers(spec: Raster, likely: tuple[str, ...] = ()) -> list[Header]:
    """Return the header of each tile of a raster. `likely` names the band or subdataset to take unasked."""
    path = Path(spec.file)
    if is_remote(spec.file) or not path.is_dir() or any(path.glob("[hH][dD][rR].[aA][dD][fF]")):
        return _of_file(spec.file, spec, likely)
    if path.suffix.lower() in (".zarr", ".gdb"):
        return [_of_dataset(spec.file, spec, spec.subdataset, likely)]
    found = [each for each in sorted(path.iterdir()) if _is_raster(each.name, ".zip", ".gz")]
    _check_count(spec.file, len(found))
    return [header for each in found for header in _of_file(str(each), spec, likely)]


def _is_raster(name: str, *more: str) -> bool:
    return name.lower().endswith(_SUFFIXES + more) and not PurePosixPath(name).name.startswith(".")


def _check_count(path: str, count: int) -> None:
    if not count:
        raise InputError(f"{path} holds no raster ({', '.join(_SUFFIXES)}). Name the raster itself.")
    if count > MOST_TILES:
        raise InputError(f"{path} holds over {MOST_TILES:,} rasters. Join them with gdalbuildvrt.")


def _of_file(path: str, spec: Raster, likely: tuple[str, ...]) -> list[Header]:
    if is_remote(path):
        return [_of_dataset(path, spec, spec.subdataset, likely)]
    if path.lower().endswith(".zip"):
        names = _members(path, spec.subdataset)
        return [_of_dataset(f"/vsizip/{{{path}}}/{name}", spec, None, likely, path) for name in names]
    if path.lower().endswith(".gz"):
        return [_of_dataset(f"/vsigzip/{path}", spec, spec.subdataset, likely, path)]
    return [
        _of_ascii(path, spec) if is_ascii_grid(path) else _of_dataset(path, spec, spec.subdataset, likely)
    ]


def _members(path: str, wanted: str | None) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            names = sorted(archive.namelist())
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path}: cannot read this archive ({error}). Fetch or pack it again.") from None
    if wanted is None:
        names = [name for name in names if _is_raster(name) or name.lower().endswith("hdr.adf")]
        _check_count(path, len(names))
        return names
    found = [name for name in names if wanted.lower() in (name.lower(), PurePosixPath(name.lower()).name)]
    if not found:
        raise InputError(f"{path} holds no '{wanted}'. {suggestion(wanted, names)}")
    return found


def _of_ascii(path: str, spec: Raster) -> Header:
    header, projection = AsciiHeader.read(path), Projection.beside(path)
    if spec.band not in (None, 1) or spec.subdataset:
        raise InputError(f"{path} is a single grid. Remove 'band' and 'subdataset'.")
    if projection is None:
        return Header(path, (path,), 0, None, header.transform, header.extent, header.nodata)
    if projection.crs is None and spec.crs is None:
        raise InputError(f"{projection.path} does not describe a CRS. Give the right one as 'crs'.")
    place, paths = Affine.scale(projection.xy_scale) @ header.transform, (path, projection.path)
    return Header(path, paths, 0, projection.crs, place, header.extent, header.nodata, unit=projection.z_unit)


def _of_dataset(
    name: str, spec: Raster, part: str | None, likely: tuple[str, ...], archive: str | None = None
) -> Header:
    with open_dataset(name) as dataset:
        paths = (archive,) if archive else tuple(dataset.files) or (name,)
        if not dataset.count or (part and dataset.subdatasets):
            return _of_dataset(_subdataset(name, dataset, part, likely), spec, None, likely, archive)
        if part and dataset.tags(1).get("NETCDF_VARNAME", "").lower() != part.lower():
            raise InputError(f"{name} has no subdataset '{part}'. Remove 'subdataset'.")
        bands = dict(enumerate(dataset.colorinterp, 1))
        alpha = next((band for band, kind in bands.items() if kind == ColorInterp.alpha), None)
        band = spec.band if spec.band is not None else _only_band(name, dataset, alpha, likely)
        if band not in bands:
            raise InputError(f"{name} has no band {band}: it has {dataset.count}. Correct 'band'.")
        if "complex" in dataset.dtypes[band - 1]:
            raise InputError(f"{name} holds complex numbers. Give a raster of real ones.")
        return Header(
            name=name,
            paths=paths,
            band=band,
            crs=dataset.crs.to_wkt() if dataset.crs else None,
            transform=None if dataset.transform.is_identity else dataset.transform,
            extent=Window(0, 0, dataset.height, dataset.width),
            nodata=dataset.nodatavals[band - 1],
            dtype=dataset.dtypes[band - 1],
            scale=dataset.scales[band - 1],
            offset=dataset.offsets[band - 1],
            unit=dataset.units[band - 1],
            alpha=None if alpha == band else alpha,
        )


def _subdataset(name: str, dataset: Any, wanted: str | None, likely: tuple[str, ...]) -> str:
    listed = [value for key, value in dataset.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")]
    parts = {each.rsplit(":", 1)[-1].strip('/"'): each for each in listed}
    found = [part for part in parts if part.lower() in ((wanted.lower(),) if wanted else likely)]
    if len(found) == 1:
        return str(parts[found[0]])
    if not parts:
        raise InputError(f"{name} holds no raster.")
    missing = f"no subdataset '{wanted}', but" if wanted else "the subdatasets"
    raise InputError(f"{name} has {missing} {', '.join(list(parts)[:30])}. Say which with 'subdataset'.")


def _only_band(name: str, dataset: Any, alpha: int | None, likely: tuple[str, ...]) -> int:
    bands = {band: text or "" for band, text in enumerate(dataset.descriptions, 1) if band != alpha}
    found = [band for band, text in bands.items() if len(bands) == 1 or text.lower() in likely]
    if len(found) != 1:
        named = "".join(f" {band} is '{text}'." for band, text in list(bands.items())[:20] if text)
        raise InputError(f"{name} has {dataset.count} bands.{named} Say which with 'band'.")
    return found[0]
