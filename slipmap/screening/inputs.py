"""The inputs of a ground model: each config value as something that yields checked cells."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from slipmap.arrays import Bools, Floats
from slipmap.errors import InputError
from slipmap.io.config import Config, Layer
from slipmap.io.grid import Grid
from slipmap.io.polygons import VECTOR_SUFFIXES, PolygonFile, PolygonSource
from slipmap.io.rasters import RasterSource, open_raster
from slipmap.io.sources import ArraySource, OpenFiles, Source
from slipmap.io.values import Range, Raster

#: Gaps up to this many cells from data (slivers between polygons, the edge of a reprojected input) are closed.
SLIVER_CELLS = 2
Value = float | Floats


@dataclass
class Reading:
    """One part of the grid being read.

    Attributes
    ----------
    needed : array of bool
        Cells at which every input must have a value.
    gaps : Counter
        Per note, the needed cells at which an input's missing data was given a meaning.
    """

    part: Grid
    files: OpenFiles
    needed: Bools
    gaps: Counter[str] = field(default_factory=Counter)

    def place(self, cells: Bools) -> str:
        """Name the first of some cells."""
        x, y = self.part.coordinates(*np.argwhere(cells)[0])
        return f"x = {x:.1f}, y = {y:.1f}"

    def closed(self, source: Source) -> Floats:
        """Read a source, closing slivers with the nearest values."""
        outer = self.part.window.padded(SLIVER_CELLS)
        cells = source.read(self.part.part(outer), self.files)
        for _ in range(SLIVER_CELLS):
            inner = cells[1:-1, 1:-1]
            for beside in (cells[1:-1, :-2], cells[1:-1, 2:], cells[:-2, 1:-1], cells[2:, 1:-1]):
                inner = np.where(np.isnan(inner), beside, inner)
            cells = inner
        return cells


@dataclass(frozen=True)
class Input:
    """A quantity that varies in plan.

    Attributes
    ----------
    label : str
        The config file and key, for messages.
    gap_note : str or None
        What missing data within the source's extent means ("" to say nothing of it); None to refuse it.
    """

    label: str
    source: Source
    allowed: Range
    gap_note: str | None = None

    def read(self, reading: Reading) -> Floats:
        """Return its cells, with NaN where it has none."""
        if self.gap_note is None:
            cells = reading.closed(self.source)
            beyond = np.isnan(cells) & reading.needed
        else:
            cells, beyond = self._read_with_gaps(reading)
        if beyond.any():
            name = self.source.paths[0] if self.source.paths else "the array"
            raise InputError(
                f"{self.label}: {name} does not cover the DEM, for instance at {reading.place(beyond)}. "
                "Extend it, check its CRS, or limit the run with terrain.area."
            )
        wrong = ((cells < self.allowed.low - 1e-9) | (cells > self.allowed.high + 1e-9)) & np.isfinite(cells)
        if (refused := wrong & reading.needed).any():
            complaint = self.allowed.complaint(cells[refused][0])
            raise InputError(f"{self.label}, at {reading.place(refused)}: {complaint}")
        return np.where(wrong, np.nan, cells)

    def _read_with_gaps(self, reading: Reading) -> tuple[Floats, Bools]:
        """Return the cells, with −∞ in gaps and NaN beyond the source, and the needed cells that are beyond it."""
        cells = self.source.read(reading.part, reading.files)
        gaps = np.isnan(cells)
        if gaps.any() and isinstance(self.source, RasterSource):
            # The rim of a raster on another grid may fall just short of the DEM's; that is no gap.
            outside = np.zeros_like(gaps)
            outside[gaps] = ~self.source.reaches(reading.part, *np.nonzero(gaps))
            if outside.any():
                cells, gaps = np.where(outside, reading.closed(self.source), cells), gaps & ~outside
        if self.gap_note and (count := int(np.count_nonzero(gaps & reading.needed))):
            reading.gaps[f"{self.label}: {self.gap_note}"] += count
        return np.where(gaps, -np.inf, cells), np.isnan(cells) & ~gaps & reading.needed


def read_value(value: float | Input, reading: Reading) -> Value:
    """Return a number as it is, and an input as its cells."""
    return value.read(reading) if isinstance(value, Input) else value


def unit_key(name: Any) -> str:
    """Return the form in which a geological unit's name is matched to a material's."""
    text = " ".join(str(name).split()).casefold()
    try:
        return f"{float(text):.15g}"
    except ValueError:
        return text


@dataclass(frozen=True)
class UnitMap:
    """Which material lies where. The source gives indices into `names` or, if `classes`, class numbers."""

    label: str
    source: Source
    names: tuple[str, ...]
    classes: bool
    default: str | None

    def read(self, reading: Reading) -> Floats:
        """Return each cell's index into `names`, with NaN where it has none."""
        if self.default is None:
            cells = reading.closed(self.source)
        else:
            cells = self.source.read(reading.part, reading.files)
        gaps = np.isnan(cells)
        if self.classes:
            cells = self._from_classes(cells, reading)
        if self.default is not None:
            return np.where(gaps, self.names.index(self.default), cells)
        if (gaps & reading.needed).any():
            raise InputError(
                f"{self.label}: the map does not cover the DEM, for instance at "
                f"{reading.place(gaps & reading.needed)}. Extend it, check its CRS, or name a material "
                "for the gaps with 'default'."
            )
        return cells

    def _from_classes(self, cells: Floats, reading: Reading) -> Floats:
        known = {unit_key(name): index for index, name in enumerate(self.names)}
        found, inverse = np.unique(cells, return_inverse=True)
        indices = np.array([known.get(unit_key(number), np.nan) for number in found])[inverse].reshape(
            cells.shape
        )
        if (unknown := np.isnan(indices) & ~np.isnan(cells) & reading.needed).any():
            number = unit_key(cells[unknown][0])
            raise InputError(
                f"{self.label}: class {number}, at {reading.place(unknown)}, has no material. "
                f'Add [materials."{number}"].'
            )
        return indices


@dataclass
class InputOpener:
    """Opens the inputs of one config on one grid, and lists their sources."""

    config: Config
    grid: Grid
    default_crs: str | None
    sources: list[Source] = field(default_factory=list)

    @contextmanager
    def blaming(self, key: str) -> Iterator[str]:
        """Put the config file and key before the message of any InputError, and yield that label."""
        try:
            yield f"{self.config.origin}: {key}"
        except InputError as error:
            raise self.config.refuse(key, str(error)) from None

    def open_source(self, value: Any, *, classes: bool = False) -> Source:
        """Return the source for a raster or an array, without listing it."""
        if not isinstance(value, np.ndarray):
            return open_raster(value, default_crs=self.default_crs, classes=classes)
        if value.shape != self.grid.window.shape:
            raise InputError(f"the array has shape {value.shape}, but the DEM has {self.grid.window.shape}.")
        return ArraySource(value, self.grid)

    def quantity(self, key: str, value: Any, allowed: Range, gap_note: str | None = None) -> float | Input:
        """Return a number as it is, and anything else as an input."""
        if isinstance(value, float):
            return value
        with self.blaming(key) as label:
            return Input(label, self._listed(self.open_source(value)), allowed, gap_note)

    def polygons(self, path: str, values: Callable[[PolygonFile], list[float]]) -> Source:
        """Return the source that gives each polygon of a file its value."""
        file = PolygonFile(path, self.grid.crs, self.default_crs)
        return self._listed(PolygonSource(file, tuple(values(file))))

    def unit_map(self, key: str, layer: Layer) -> UnitMap:
        """Return the map of a layer's materials."""
        with self.blaming(f"{key}.map") as label:
            given, names = layer.map, tuple(self.config.materials)
            if isinstance(given, str) and (layer.field or Path(given).suffix.lower() in VECTOR_SUFFIXES):
                source = self.polygons(given, lambda file: self._material_indices(file, layer.field))
                return UnitMap(label, source, names, False, layer.default)
            source = self.open_source(Raster(file=given) if isinstance(given, str) else given, classes=True)
            return UnitMap(label, self._listed(source), names, True, layer.default)

    def _material_indices(self, file: PolygonFile, name_field: str | None) -> list[float]:
        import shapely

        if name_field is None:
            raise InputError(f"say which attribute of {file.path} names the material, with 'field'.")
        known = {unit_key(name): float(index) for index, name in enumerate(self.config.materials)}
        units = file.column(name_field)
        on_dem = file.features().sindex.query(shapely.box(*self.grid.bounds), predicate="intersects")
        if unknown := sorted({str(units[index]) for index in on_dem if unit_key(units[index]) not in known}):
            listed = ", ".join(f"'{name}'" for name in unknown[:20])
            raise InputError(f"{file.path} has units with no material: {listed}. Add each under [materials].")
        return [known.get(unit_key(unit), np.nan) for unit in units]

    def _listed(self, source: Source) -> Source:
        self.sources.append(source)
        return source
