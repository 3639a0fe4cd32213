"""Maps of the soil and its water: depth, wetness, upslope area, and the recharge that brings it to failure."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from slipmap.arrays import Floats
from slipmap.io.write.geotiff import RasterKind, RasterPart
from slipmap.physics.water import seepage_gradient
from slipmap.screening.ground.inputs import Reading
from slipmap.screening.ground.profiles import Gradient, Profiles
from slipmap.screening.maps.infinite_slope import stresses_on_plane
from slipmap.screening.tiles.study import MapWindow, Study

DEPTH = RasterKind("Vertical thickness of the top layer", "m", overviews="average")
WETNESS = RasterKind("Saturated share of the top layer", overviews="greatest")
AREA = RasterKind("Area that drains through the cell", "m2", overviews="greatest")
CRITICAL = RasterKind("Steady recharge at which the infinite slope has F = 1", "mm/day", overviews="least")


def critical_wetness(profiles: Profiles, gradient: Gradient) -> Floats:
    """Return the saturated share of the soil at which the infinite slope on its base has F = 1.

    It is zero where dry soil fails, and infinite where saturated soil stands.
    """
    soil, slope = profiles.soil_depth, np.hypot(*gradient)
    flowing = replace(
        profiles, water_gradient=seepage_gradient(profiles.water_weight, slope), ru=0 * profiles.ru
    )

    def reserve(wetness: Floats | float) -> Floats:
        # Measured from the ground, a full table cannot round to above it, where it would count as a pond.
        wet = replace(flowing, water_table=profiles.ground - (1 - wetness) * soil)
        stresses = stresses_on_plane(wet, slope, soil, gradient=gradient)
        return stresses.strength - stresses.pull - stresses.shaking

    dry, saturated = reserve(0.0), reserve(1.0)
    with np.errstate(invalid="ignore", divide="ignore"):
        wetness = np.clip(dry / (dry - saturated), 0.0, 1.0)
        # That is exact where strength is linear in the pore pressure. False position mends it elsewhere.
        for _ in range(2):
            left = reserve(wetness)
            wetness += np.nan_to_num(
                np.where(left > 0, (1 - wetness) / (left - saturated), wetness / (dry - left)) * left
            )
    return np.select([~(soil > 0), dry <= 0, saturated >= 0], [np.nan, 0.0, np.inf], wetness)


@dataclass(frozen=True)
class SoilStudy(Study):
    """Maps the soil's depth; its wetness if it is `wet`; and what flow from upslope does to it if it `drains`."""

    wet: bool
    drains: bool
    flow_length: float | None
    name: ClassVar[str] = "soil"

    def raster_names(self) -> list[str]:
        names = ["soil_depth"]
        names += ["wetness"] if self.wet else []
        names += ["upslope_area"] if self.flow_length else []
        return [*names, "critical_recharge"] if self.drains else names

    def rasters(self, where: MapWindow) -> Iterator[RasterPart]:
        def mapped(cells: Floats) -> Floats:
            return np.where(where.unwanted, np.nan, cells.reshape(where.window.shape))

        strata = where.model.strata
        part = where.model.grid.part(where.window)
        profiles = where.model.profiles_in(where.window, where.files)
        soil = np.where(profiles.soil_depth > 0, profiles.soil_depth, np.nan)
        yield "soil_depth", DEPTH, mapped(profiles.soil_depth)
        if self.wet:
            yield "wetness", WETNESS, mapped(np.clip(1 - profiles.water_depth / soil, 0.0, 1.0))
        if self.flow_length:
            yield "upslope_area", AREA, mapped(strata.hillslope.upslope(part, where.files).area)
        if self.drains:
            reading = Reading(part, where.files, ~where.unwanted)
            saturating = strata.saturating_recharge(reading, soil.reshape(where.window.shape))
            east, north = strata.hillslope.gradient(part, where.files)
            wetness = mapped(critical_wetness(profiles, (east.ravel(), north.ravel())))
            yield "critical_recharge", CRITICAL, wetness * np.where(np.isinf(wetness), 1.0, saturating)

    def describe(self) -> dict[str, Any]:
        return {"flow_length": self.flow_length}
