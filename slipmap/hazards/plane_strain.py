"""The 2D F of each governing surface: that of its section along the sliding, through its deepest column."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from slipmap.arrays import Floats
from slipmap.io.write.geotiff import RasterKind, RasterPart
from slipmap.jit import hot
from slipmap.screening.columns.surface_record import Surfaces
from slipmap.screening.columns.workspace import table_of
from slipmap.screening.search.block_result import SurfaceSet
from slipmap.screening.search.block_search import Measure
from slipmap.screening.search.evaluation import Steps, TrialContext, fill_columns, solve_table
from slipmap.screening.tiles.overlay import Overlay, field
from slipmap.screening.tiles.study import BlockTask, SearchingStudy
from slipmap.solvers import columns as col
from slipmap.solvers import reasons

KIND = RasterKind("Factor of safety of the governing surface's deepest section, in 2D", overviews="least")
#: A section has this many slices.
_COLUMNS = 60


@hot
def _solve_sections(context: TrialContext, steps: Steps, surfaces: Surfaces, fos: Floats) -> None:
    """Write each surface's 2D F, by emptying every row of its columns but one."""
    for index in range(surfaces.shape[0]):
        fos[index] = math.nan
        code, lattice = fill_columns(context, steps, surfaces[index], _COLUMNS)
        if code != reasons.OK:
            continue
        cells = table_of(context.work, lattice.size)
        deepest = 0
        for k in range(cells.shape[1]):
            if (
                cells[col.HEIGHT, k] * cells[col.AREA, k]
                > cells[col.HEIGHT, deepest] * cells[col.AREA, deepest]
            ):
                deepest = k
        for k in range(cells.shape[1]):
            cells[col.SLOPE_Y, k] = cells[col.PUSH_Y, k] = 0.0
            if k // lattice.size != deepest // lattice.size:
                cells[col.AREA, k] = cells[col.WEIGHT, k] = cells[col.PUSH, k] = cells[col.PUSH_MOMENT, k] = (
                    0.0
                )
        fos[index], _ = solve_table(context.work, steps, lattice.size, surfaces[index].score)


@dataclass(frozen=True)
class PlaneStrainStudy(SearchingStudy):
    method: str
    name: ClassVar[str] = "fos_2d"

    def surfaces(self, task: BlockTask, measures: tuple[Measure, ...]) -> SurfaceSet:
        measure = task.measure(self.method)
        found, search = task.pool.surface_set(measure), task.pool.searcher(measure)
        fos = np.empty(len(found.records))
        _solve_sections(search.context, search.steps, found.records.copy(), fos)
        return replace(found, totals={}, extras={"fos_2d": fos})

    def raster_names(self) -> list[str]:
        return ["fos_2d"]

    def paint(self, surfaces: Overlay, values: Floats | float) -> Iterator[RasterPart]:
        owner = surfaces.least(field("score"))[1]
        yield (
            "fos_2d",
            KIND,
            np.concatenate([*(each.extras["fos_2d"] for each in surfaces.sets.values()), [np.nan]])[owner],
        )

    def describe(self) -> dict[str, Any]:
        return {"method": self.method}
