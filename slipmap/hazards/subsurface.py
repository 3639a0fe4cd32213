"""Maps of the least F beneath the ground: of the surfaces that pass at least so deep under each cell."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from slipmap.arrays import Floats
from slipmap.io.write.geotiff import RasterKind, RasterPart
from slipmap.screening.columns.surface_record import joined
from slipmap.screening.search.block_result import SurfaceSet
from slipmap.screening.search.block_search import Measure
from slipmap.screening.search.footprints import Footprints
from slipmap.screening.search.slide_sizes import typical_depth
from slipmap.screening.tiles.overlay import Overlay
from slipmap.screening.tiles.study import BlockTask, SearchingStudy


def default_depths(volume: tuple[float, float]) -> tuple[float, ...]:
    """Return a half, once and one and a half times the depth of an ordinary slide amid these volumes, m."""
    usual = typical_depth(np.sqrt(volume[0] * volume[1]))
    return tuple(float(f"{share * usual:.2g}") for share in (0.5, 1.0, 1.5))


@dataclass(frozen=True)
class SubsurfaceStudy(SearchingStudy):
    """Searches each depth in its own right, since the surfaces that govern the ground are mostly shallow."""

    depths: tuple[float, ...]
    method: str
    name: ClassVar[str] = "subsurface"

    def measures(self, task: BlockTask) -> tuple[Measure, ...]:
        return tuple(replace(task.measure(self.method), burial=depth) for depth in self.depths)

    def surfaces(self, task: BlockTask, measures: tuple[Measure, ...]) -> SurfaceSet:
        records, footprints = [], []
        for measure in measures:
            search = task.pool.started(measure)
            records.append(search.checked.governing())
            footprints.append(search.footprints(records[-1]))
        return SurfaceSet(
            records=joined(*records),
            footprints=Footprints.joined(footprints),
            totals={"counts": task.pool.counts(*measures)},
            extras={
                "level": np.repeat(np.arange(len(records), dtype=np.int8), [len(each) for each in records])
            },
        )

    def raster_names(self) -> list[str]:
        return [f"fos_below_{depth:.10g}m" for depth in self.depths]

    def paint(self, surfaces: Overlay, values: Floats | float) -> Iterator[RasterPart]:
        for level, (name, depth) in enumerate(zip(self.raster_names(), self.depths, strict=True)):

            def reaching(found: SurfaceSet, level: int = level) -> Floats:
                return np.where(found.extras["level"] >= level, found.records.score, np.nan)

            kind = RasterKind(f"Least factor of safety {depth:g} m under the ground", overviews="least")
            yield name, kind, surfaces.least(reaching)[0]

    def describe(self) -> dict[str, Any]:
        return {"method": self.method, "maps": dict(zip(self.raster_names(), self.depths, strict=True))}
