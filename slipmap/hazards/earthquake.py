"""The critical acceleration, searched for in its own right, and Newmark displacement."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from slipmap.arrays import Floats
from slipmap.io.write.geotiff import RasterKind, RasterPart
from slipmap.jit import hot, kernel
from slipmap.screening.columns import ground_fields as fields
from slipmap.screening.columns import workspace as ws
from slipmap.screening.columns.corners import corner_count, open_cells
from slipmap.screening.columns.ground_fields import GroundArrays
from slipmap.screening.columns.lattice import Lattice
from slipmap.screening.columns.loads import shake
from slipmap.screening.columns.workspace import NO_STUDY, Workspace
from slipmap.screening.ground.inputs import Reading, read_value
from slipmap.screening.search.block_result import SurfaceSet
from slipmap.screening.search.block_search import Measure
from slipmap.screening.tiles.overlay import Overlay
from slipmap.screening.tiles.study import BlockTask, MapWindow, SearchingStudy
from slipmap.solvers import columns as col
from slipmap.solvers import reasons
from slipmap.solvers.balance import resistance
from slipmap.solvers.bishop import moments
from slipmap.solvers.method import Method

CRITICAL = RasterKind("Least horizontal acceleration at which F = 1 (bishop)", "g", overviews="least")
DISPLACEMENT = RasterKind("Newmark displacement (Jibson 2007)", "cm", overviews="greatest")
# This study's rows of the workspace.
_ONES, _PUSH, _PUSH_MOMENT = range(ws.FIRST_STUDY_ROW, ws.FIRST_STUDY_ROW + 3)
_ARRAYS = NO_STUDY._replace(scratch_rows=3, fos=1.0)
#: The search lowers a positive score by shares. exp(2·kc) changes about as F does, so its tolerances fit.
_SCORE_RATE = 2.0


def newmark_displacement(critical: Floats, peak: Floats | float) -> Floats:
    """Return the median displacement in cm, by equation 6 of Jibson (2007), for accelerations in g.

    It is zero where the peak acceleration does not exceed the critical one, and infinite where the slope
    fails with no shaking at all.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.where(critical == 0, 0.0, np.minimum(critical / peak, 1.0))
        return 10**0.215 * (1 - ratio) ** 2.341 * ratio**-1.438


@hot
def _add_moment_per_g(ground: GroundArrays, work: Workspace, lattice: Lattice) -> None:
    """Write the moment, about the axis, that a horizontal acceleration of 1 g would add."""
    ones = work.scratch[_ONES]
    push = work.scratch[_PUSH]
    push_moment = work.scratch[_PUSH_MOMENT]
    for k in range(corner_count(lattice.size)):
        ones[k] = 1.0
    shake(work, lattice, ones, push, push_moment)
    moment = 0.0
    for k in range(open_cells(lattice.size)):
        moment += push[k] * work.frame[col.AXIS_Z] - push_moment[k]
    work.frame[col.MOMENT_PER_G] = moment


@kernel
def _score(table: Floats, frame: Floats) -> tuple[float, int]:
    """Return exp(2·kc). At F = 1, Bishop's resisting moment is known and the driving one is linear in kc."""
    cells = table.reshape(col.FIELD_COUNT, table.size // col.FIELD_COUNT)
    terms = np.empty((2, cells.shape[1]), table.dtype)
    driving, _ = moments(cells, frame, terms[0], terms[1])
    resisting, _, admissible = resistance(terms[0], terms[1], cells[col.AREA], 1.0)
    per_g = frame[col.MOMENT_PER_G]
    if not (per_g > 0.0 and resisting - driving < 100.0 * per_g):
        return math.nan, reasons.NO_DRIVING_FORCE
    if not admissible:
        return math.nan, reasons.SMALL_M_ALPHA
    return math.exp(_SCORE_RATE * (resisting - driving) / per_g), reasons.OK


_METHOD = Method.simple(_score)


def critical_acceleration(found: SurfaceSet) -> Floats:
    """Return each surface's critical acceleration in g; 0 if it fails without shaking."""
    return np.log(np.maximum(found.records.score, 1.0)) / _SCORE_RATE


@dataclass(frozen=True)
class EarthquakeStudy(SearchingStudy):
    """Searches for the least acceleration. The config's own kh plays no part."""

    displacement: bool = False
    name: ClassVar[str] = "earthquake"

    def measures(self, task: BlockTask) -> tuple[Measure, ...]:
        return (Measure(task.ground.changed({fields.KH: 0.0}), _METHOD, _add_moment_per_g, _ARRAYS),)

    def surfaces(self, task: BlockTask, measures: tuple[Measure, ...]) -> SurfaceSet:
        return task.pool.surface_set(measures[0])

    def raster_names(self) -> list[str]:
        return ["critical_acceleration", *(["newmark_displacement"] if self.displacement else [])]

    def cell_values(self, where: MapWindow) -> Floats | float:
        """Return the peak ground acceleration, g."""
        if (shaking := where.model.strata.pga) is None:
            return 0.0
        return read_value(shaking, Reading(where.model.grid.part(where.window), where.files, ~where.unwanted))

    def paint(self, surfaces: Overlay, values: Floats | float) -> Iterator[RasterPart]:
        critical = surfaces.least(critical_acceleration)[0]
        yield "critical_acceleration", CRITICAL, critical
        if self.displacement:
            yield "newmark_displacement", DISPLACEMENT, newmark_displacement(critical, values)

    def describe(self) -> dict[str, Any]:
        return {"method": "bishop"}
