"""Each cell on its own under rain, as in TRIGRS: pressure head, the infinite slope's F, and rainfall thresholds."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from slipmap.arrays import Floats
from slipmap.hazards.storm import soaking_of
from slipmap.io.write.geotiff import RasterKind, RasterPart
from slipmap.physics.water import signed_pressure
from slipmap.screening.ground.soaking import Soaking, Storm
from slipmap.screening.maps.infinite_slope import SlopeCells, factor_on_plane, slope_cells
from slipmap.screening.tiles.study import MapWindow, Study

FOS = RasterKind("Factor of safety of the infinite slope", overviews="least")
HEAD = RasterKind("Pressure head on the infinite slope's plane", "m", overviews="greatest")
THRESHOLD = RasterKind("Steady rain that brings the infinite slope to F = 1", "mm/h", overviews="least")

#: Rain wets the ground from the top, so the main plane's depth is also tried in so many equal parts.
_PARTS = 10
#: Cells are taken in batches of about so many of the ground's values.
_BATCH_VALUES = 100_000
#: A threshold's rain is followed to these multiples of its duration, since pressure at depth peaks after it ends.
_FOLLOWED = np.array([1, 1.05, 1.12, 1.25, 1.5, 2, 3, 5, 10, 30])
#: A threshold is bracketed between the conductivity and this share of it, and that ratio is halved so many times.
_LEAST_SHARE, _HALVINGS = 1e-6, 14


def _depths(where: MapWindow, cells: SlopeCells) -> Floats:
    """Return the planes to try as (cell, plane). The last is the main one: the given depth, or the soil's bottom."""
    planes = where.planes.under(cells.profiles)
    main = np.where(planes[-1] > 0, planes[-1], planes[0])
    others = [plane for plane in planes if np.any((plane > 0) & (plane != main))]
    return np.column_stack([*others, *(main * part / _PARTS for part in range(1, _PARTS + 1))])


def _least_fos(cells: SlopeCells, depths: Floats, rises: Floats) -> Floats:
    """Return each cell's least F over its planes, given their rises of pressure as (cell, plane)."""
    planes = zip(depths.T, np.maximum(rises.T, 0.0), strict=True)
    return np.fmin.reduce([factor_on_plane(cells.profiles, cells.gradient, *plane) for plane in planes])


def _soaked_cells(where: MapWindow, storm: Storm) -> Iterator[tuple[SlopeCells, Soaking]]:
    model = where.model
    rain = model.strata.rain_cells(model.reading(where.window, where.files))
    for cells in slope_cells(model, where.window, where.files, _BATCH_VALUES):
        own = rain.take(np.ravel_multi_index(cells.at, where.window.shape))
        yield cells, soaking_of(model, storm, cells.profiles, own)


@dataclass(frozen=True)
class SlopeRainStudy(Study):
    """Maps the infinite slope and its pressure head at a storm's chosen times, and its least F."""

    storm: Storm
    name: ClassVar[str] = "rain_infinite_slope"

    def raster_names(self) -> list[str]:
        return [
            *self._maps("rain_infinite_slope"),
            *self._maps("rain_pressure_head"),
            "rain_infinite_slope_min",
        ]

    def rasters(self, where: MapWindow) -> Iterator[RasterPart]:
        chosen = np.searchsorted(self.storm.times, self.storm.chosen)
        fos, heads = np.full((2, chosen.size, *where.window.shape), np.nan, np.float32)
        least = np.full(where.window.shape, np.nan)
        for cells, soaking in _soaked_cells(where, self.storm):
            depths = _depths(where, cells)
            rises = soaking.rises(depths)
            least[cells.at] = _least_fos(cells, depths, rises.max(axis=-1))
            before = signed_pressure(depths[:, -1], soaking.water_depth, soaking.gradient)
            for index, time in enumerate(chosen):
                fos[index][cells.at] = _least_fos(cells, depths, rises[..., time])
                pressure = np.minimum(before + rises[:, -1, time], soaking.gradient * depths[:, -1])
                head = (pressure + cells.profiles.pond_pressure) / soaking.water_weight
                heads[index][cells.at] = np.where(np.isinf(cells.profiles.water_table), np.nan, head)
        for stem, kind, maps in (("rain_infinite_slope", FOS, fos), ("rain_pressure_head", HEAD, heads)):
            for (name, hours), values in zip(self._maps(stem).items(), maps, strict=True):
                yield (
                    name,
                    replace(kind, description=f"{kind.description}, {hours:g} h into the storm"),
                    values,
                )
        yield "rain_infinite_slope_min", replace(FOS, description=f"{FOS.description}, at its least"), least

    def describe(self) -> dict[str, Any]:
        return {"maps": self._maps("rain_infinite_slope"), "heads": self._maps("rain_pressure_head")}

    def _maps(self, stem: str) -> dict[str, float]:
        return {f"{stem}_{hours:.10g}h": hours for hours in self.storm.chosen}


def _threshold(cells: SlopeCells, soaking: Soaking, depths: Floats) -> Floats:
    """Return the least intensity at which each cell fails, mm/h: zero if it does unaided, infinite if it never does."""

    def fails(intensity: Floats) -> Any:
        trial = replace(soaking, cells=soaking.cells._replace(patterns=intensity[None]))
        return _least_fos(cells, depths, trial.rises(depths).max(axis=-1)) < 1.0

    high = 3.6e6 * soaking.at_ground(soaking.cells.conductivity)  # More would run off.
    ever, unaided = fails(high), fails(0.0 * high)
    open_ = np.flatnonzero(ever & ~unaided)
    found = np.where(unaided, 0.0, np.inf)
    if open_.size:
        cells, soaking, depths, high = cells.take(open_), soaking.take(open_), depths[open_], high[open_]
        low = _LEAST_SHARE * high
        for _ in range(_HALVINGS):
            middle = np.sqrt(low * high)
            failed = fails(middle)
            low, high = np.where(failed, low, middle), np.where(failed, middle, high)
        found[open_] = np.sqrt(low * high)
    return found


@dataclass(frozen=True)
class ThresholdStudy(Study):
    """Maps, for each of some durations in hours, the steady rain that brings the infinite slope to failure."""

    durations: tuple[float, ...]
    name: ClassVar[str] = "thresholds"

    def raster_names(self) -> list[str]:
        return [f"rain_threshold_{hours:.10g}h" for hours in self.durations]

    def rasters(self, where: MapWindow) -> Iterator[RasterPart]:
        for name, hours in zip(self.raster_names(), self.durations, strict=True):
            storm = Storm(np.array([hours]), np.ones(1), np.zeros(1, int), hours * _FOLLOWED)
            found = np.full(where.window.shape, np.nan)
            for cells, soaking in _soaked_cells(where, storm):
                found[cells.at] = _threshold(cells, soaking, _depths(where, cells))
            yield (
                name,
                replace(THRESHOLD, description=f"{THRESHOLD.description}, if it lasts {hours:g} h"),
                found,
            )

    def describe(self) -> dict[str, Any]:
        return {"maps": dict(zip(self.raster_names(), self.durations, strict=True))}
