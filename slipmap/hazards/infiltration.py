"""Add a storm's pore pressure to a table of columns, and solve surfaces through the storm.

The kernels read the rise of pressure from a table of (stage, kind of cell, knot). A stage is a time, or whatever else a
study varies.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slipmap.arrays import Bools, Floats, Ints
from slipmap.elementwise import greater, lesser, logarithm, positive
from slipmap.hazards.storm import soaking_of
from slipmap.io.sources import OpenFiles
from slipmap.jit import hot, inner, shaped
from slipmap.lanes import gather_pairs, spans, where
from slipmap.physics.water import storm_pressure
from slipmap.screening.columns import ground_fields as fields
from slipmap.screening.columns import workspace as ws
from slipmap.screening.columns.corners import TINY, corner_count, corner_mean, corners, open_cells
from slipmap.screening.columns.ground_fields import GroundArrays
from slipmap.screening.columns.lattice import Lattice, nearest_cell
from slipmap.screening.columns.surface_record import Surfaces
from slipmap.screening.columns.workspace import StudyArrays, Workspace, layer_field, table_of
from slipmap.screening.ground.model import GroundModel
from slipmap.screening.ground.soaking import EVEN_KNOTS, KNOT_RATIO, ON_BASE, RainCells, Soaking, Storm
from slipmap.screening.ground.window import Ground, fill_voids
from slipmap.screening.search.evaluation import Steps, TrialContext, fill_columns, solve_table
from slipmap.solvers import columns as col
from slipmap.solvers import reasons

# This study's rows of the workspace: per node, where its base lies in a stage of the table (negative for nowhere), its
# share of the way to the next knot, and the pore pressure that the storm has added; per column, that before the storm.
_KNOT, _SHARE, _ADDED, _STEADY = range(ws.FIRST_STUDY_ROW, ws.FIRST_STUDY_ROW + 4)
SCRATCH_ROWS = 4
#: The study's vector starts with the stage to take, which may lie between two. Then come, for each cell of the
#: window, the index of its kind in the table and the scale of its knots, which is zero where that is the soil's depth.
STAGE = 0
_KNOTS_PER_E_FOLD = 1 / math.log(KNOT_RATIO)
#: Rises are found for about so many values at a time.
_BATCH_VALUES = 2_000_000


class BlockSoaking(NamedTuple):
    """A storm over a block's ground."""

    kinds: Soaking  #: over one cell of each kind
    kind_of_cell: Ints


def block_soaking(
    model: GroundModel, storm: Storm, ground: Ground, level: int, files: OpenFiles
) -> BlockSoaking:
    """Return a storm over every cell of a block's ground. Cells that lack an input take their nearest neighbour's."""
    cells = model.strata.rain_cells(model.reading(ground.window, files, level))
    planes = np.vstack(cells).reshape(-1, *ground.window.shape)
    fill_voids(planes, np.isfinite(planes.sum(axis=0)))
    parts = np.split(
        planes.reshape(len(planes), -1), np.cumsum([len(np.atleast_2d(part)) for part in cells])[:-1]
    )
    filled = RainCells(*(part.reshape(before.shape) for part, before in zip(parts, cells, strict=True)))
    profiles = model.profiles_of(ground.arrays.planes.reshape(len(ground.arrays.planes), -1))
    return BlockSoaking(*soaking_of(model, storm, profiles, filled).kinds())


def rise_table(soaking: Soaking, stages: Callable[[Floats], Floats]) -> Floats:
    """Return the rises at each cell's knots, given what makes (cell, knot, stage) of (cell, knot, time)."""
    depths = soaking.knot_depths()
    batches = np.array_split(
        np.arange(len(depths)), 1 + depths.size * soaking.storm.times.size // _BATCH_VALUES
    )
    parts = [np.moveaxis(stages(soaking.take(each).rises(depths[each])), -1, 0) for each in batches]
    return np.maximum(np.ascontiguousarray(np.concatenate(parts, axis=1)), 0.0)


def worst_rises(soaking: Soaking) -> Floats:
    """Return the table of one stage, with the greatest rise that the storm ever gives each knot."""
    return rise_table(soaking, lambda rises: rises.max(axis=-1, keepdims=True))


def storm_arrays(soaking: BlockSoaking, table: Floats) -> StudyArrays:
    """Return a table of the soaking's kinds of cell, as the kernels below take it."""
    kinds, kind_of_cell = soaking
    scale = np.zeros(kind_of_cell.size) if kinds.on_base else kinds.knot_scale()[kind_of_cell]
    return StudyArrays(table, np.append(0.0, np.column_stack([kind_of_cell, scale])), SCRATCH_ROWS)


def at_worst(soaking: BlockSoaking) -> StudyArrays:
    """Return the one stage that has the greatest rise that the storm ever gives each knot."""
    return storm_arrays(soaking, worst_rises(soaking.kinds))


@inner
def _prepare(ground: GroundArrays, work: Workspace, size: int) -> None:
    """Find where each node's base lies in the table, and keep the steady pore pressure."""
    knots = work.study.table.shape[2]
    by_cell = work.study.vector[1:]
    depth, soil = work.scratch[ws.DEPTH], layer_field(work, 0, fields.BOTTOM_DEPTH)
    for k in spans(depth, corner_count(size)):
        kind, scale = gather_pairs(by_cell, 2.0 * nearest_cell(work, ground.inside.shape[1], k))
        ratio = positive(depth[k]) / where(scale > 0.0, scale, positive(soil[k]) + TINY)
        further = EVEN_KNOTS + _KNOTS_PER_E_FOLD * logarithm(greater(ratio, 1.0))
        place = lesser(where(ratio <= 1.0, EVEN_KNOTS * ratio, further), knots - 1.0)
        knot = lesser(math.floor(place), knots - 2.0)
        soaked = (depth[k] > 0.0) & ((scale > 0.0) | (ratio <= ON_BASE))
        work.scratch[_KNOT][k] = where(soaked, kind * knots + knot, -1.0)
        work.scratch[_SHARE][k] = place - knot
    steady = table_of(work, size)[col.PORE_PRESSURE]
    for k in spans(depth, open_cells(size)):
        work.scratch[_STEADY][k] = steady[k]


@inner
def _add_stage(work: Workspace, size: int, stage: int, weight: float) -> None:
    """Add a share of one stage's rises to the nodes."""
    table = work.study.table[stage]
    rises, rise = shaped(table, (table.size,)), work.scratch[ws.STORM_RISE]
    for k in spans(rise, corner_count(size)):
        knot = work.scratch[_KNOT][k]
        above, below = gather_pairs(rises, positive(knot))
        rise[k] += where(knot >= 0.0, weight * (above + work.scratch[_SHARE][k] * (below - above)), 0.0)


@inner
def _wet(work: Workspace, size: int, stage: float) -> None:
    """Set the pore pressure to that at a stage of the table. It never exceeds that of a water table at the ground."""
    rise, added, depth = work.scratch[ws.STORM_RISE], work.scratch[_ADDED], work.scratch[ws.DEPTH]
    water, gradient = work.nodes[fields.WATER_DEPTH], work.nodes[fields.WATER_GRADIENT]
    for k in spans(rise, corner_count(size)):
        rise[k] = 0.0
    for whole in range(math.floor(stage), math.ceil(stage) + 1):
        _add_stage(work, size, whole, 1.0 - abs(stage - whole))
    for k in spans(rise, corner_count(size)):
        added[k] = where(rise[k] > 0.0, storm_pressure(depth[k], water[k], gradient[k], rise[k]), 0.0)
    pressure = table_of(work, size)[col.PORE_PRESSURE]
    steady, per_share = work.scratch[_STEADY], work.scratch[ws.PER_SHARE]
    added_at = corners(added, size)
    for k in spans(rise, open_cells(size)):
        pressure[k] = steady[k] + corner_mean(added_at, k) * per_share[k]


@hot
def add_rain(ground: GroundArrays, work: Workspace, lattice: Lattice) -> None:
    """Give each column the pore pressure of the stage that the study has set."""
    _prepare(ground, work, lattice.size)
    _wet(work, lattice.size, work.study.vector[STAGE])


@hot
def solve_stages(
    context: TrialContext, steps: Steps, surfaces: Surfaces, columns: Ints, wanted: Bools, fos: Floats
) -> None:
    """Write each surface's F, on its number of columns, at the wanted stages. Both are (surface, stage)."""
    for index in range(surfaces.shape[0]):
        surface = surfaces[index]
        code, lattice = fill_columns(context, steps, surface, columns[index])
        if code != reasons.OK:
            continue
        _prepare(context.ground, context.work, lattice.size)
        guess = surface.score
        for stage in range(fos.shape[1]):
            if wanted[index, stage]:
                _wet(context.work, lattice.size, stage)
                steps.models(context.ground, context.work, surface, lattice)
                guess, code = solve_table(context.work, steps, lattice.size, guess)
                fos[index, stage] = guess
                context.counts[code] += 1
