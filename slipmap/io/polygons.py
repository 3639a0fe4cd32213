"""Read polygons, and burn them onto the working grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from slipmap.arrays import Floats
from slipmap.errors import InputError, suggestion
from slipmap.io.grid import Grid
from slipmap.io.sources import OpenFiles
from slipmap.io.values import is_remote

VECTOR_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".fgb", ".gml", ".kml", ".gdb", ".tab")


@dataclass(frozen=True)
class PolygonFile:
    """A vector file, with the CRS to read it in and the one to assume if it names none."""

    path: str
    crs: str | None
    default_crs: str | None = None

    @property
    def paths(self) -> tuple[str, ...]:
        """The file, and a Shapefile's companions."""
        path = Path(self.path)
        if is_remote(self.path) or path.suffix.lower() != ".shp":
            return (self.path,)
        suffixes = (".shp", ".shx", ".dbf", ".prj", ".cpg")
        found = [each for each in path.parent.iterdir() if each.stem == path.stem]
        return tuple(sorted(str(each) for each in found if each.suffix.lower() in suffixes))

    def features(self) -> Any:
        """Return the polygons as a GeoDataFrame, which callers must not change."""
        stamps = tuple(Path(path).stat().st_mtime_ns for path in self.paths if not is_remote(path))
        return _read(self, stamps)

    def column(self, field: str) -> list[Any]:
        """Return one attribute of every polygon."""
        features = self.features()
        known = [name for name in features.columns if name != features.geometry.name]
        if field not in known:
            raise InputError(f"{self.path} has no field '{field}'. {suggestion(field, known)}")
        return list(features[field])


@lru_cache(maxsize=8)
def _read(file: PolygonFile, stamps: tuple[int, ...]) -> Any:
    import geopandas
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        features = geopandas.read_file(file.path)
    except (DataSourceError, DataLayerError) as error:
        raise InputError(f"{file.path}: this is not a vector file that GDAL can read ({error}).") from None
    if (
        not isinstance(features, geopandas.GeoDataFrame)
        or not features.geom_type.str.endswith("Polygon").any()
    ):
        raise InputError(f"{file.path} holds no polygons.")
    features = features[features.geom_type.str.endswith("Polygon", na=False) & ~features.is_empty]
    if features.crs is None and file.default_crs:
        features = features.set_crs(file.default_crs)
    if features.crs is not None and file.crs:
        features = features.to_crs(file.crs)
    features.sindex  # noqa: B018 - built now, before threads share it
    return features


@dataclass(frozen=True)
class PolygonSource:
    """A number for each polygon of a file; where polygons overlap, the later one counts."""

    file: PolygonFile
    values: Sequence[float]

    @property
    def paths(self) -> tuple[str, ...]:
        return self.file.paths

    def read(self, part: Grid, files: OpenFiles) -> Floats:
        import shapely
        from rasterio.features import rasterize

        features, cells = self.file.features(), np.full(part.window.shape, np.nan)
        found = np.sort(features.sindex.query(shapely.box(*part.bounds)))
        if found.size:
            shapes = zip(features.geometry.array[found], (self.values[index] for index in found), strict=True)
            rasterize(shapes, out=cells, transform=part.transform)
        return cells
