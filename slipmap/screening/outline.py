"""Trace each mass's footprint around exactly the cells whose centres it covers."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from slipmap.arrays import Array, Floats, Ints
from slipmap.jit import hot, inner
from slipmap.screening import record
from slipmap.screening.cover import Sheet, mark_runs
from slipmap.screening.fields import GroundArrays
from slipmap.screening.footprints import Footprints
from slipmap.screening.lattice import floor_depth
from slipmap.screening.pieces import ROW, START
from slipmap.screening.shape import half_chord_squared, quadric_of, to_frame
from slipmap.solvers import reasons

#: A ring keeps this share of a cell away from every centre, so that no centre lies on it.
_CLEARANCE = 0.02
#: Marks a covered cell whose west side a ring has passed.
_PASSED = 2


@inner
def _depth_at(ground: GroundArrays, surface: Floats, row: int, column: int) -> float:
    """Return the surface's depth under a cell's centre, m; not positive where it is not in the ground."""
    quadric = quadric_of(surface)
    x, y = to_frame(surface, column * ground.cell_width, -row * ground.cell_height)
    chord, rise = (
        half_chord_squared(quadric, x, y),
        ground.planes[0, row, column] - quadric.z0 - quadric.lean * x,
    )
    depth = rise + math.sqrt(chord) if chord > 0.0 else -abs(rise)
    if surface[record.FLOOR_LAYER] < 0:
        return depth
    floor = floor_depth(ground, int(surface[record.FLOOR_LAYER]), row, column)
    return depth if floor > 0.0 else min(depth, floor)


@inner
def _trace_ring(
    ground: GroundArrays, surface: Floats, marks: Array, top: int, left: int, j: int, i: int, points: Floats
) -> int:
    """Follow the boundary that passes west of a covered cell, by marching squares; return its number of points."""
    out_j, out_i, count = 0, -1, 0
    while True:
        within = abs(_depth_at(ground, surface, top + j, left + i))
        beyond = abs(_depth_at(ground, surface, top + j + out_j, left + i + out_i))
        share = min(max(within / (within + beyond + 1e-30), _CLEARANCE), 1.0 - _CLEARANCE)
        points[count, 0], points[count, 1] = left + i + share * out_i, top + j + share * out_j
        count += 1
        if out_i == -1:
            if marks[j, i] == _PASSED:
                return count
            marks[j, i] = _PASSED
        ahead_j, ahead_i = -out_i, out_j
        if marks[j + ahead_j + out_j, i + ahead_i + out_i]:
            j, i, out_j, out_i = j + ahead_j + out_j, i + ahead_i + out_i, -ahead_j, -ahead_i
        elif marks[j + ahead_j, i + ahead_i]:
            j, i = j + ahead_j, i + ahead_i
        else:
            out_j, out_i = ahead_j, ahead_i


@hot
def _trace_all(
    ground: GroundArrays, sheet: Sheet, cover: Callable[..., Any], surfaces: Floats, shapes: Footprints
) -> int:
    """Trace surfaces until `shapes` may have no room for the next; return how many were traced."""
    points, starts, firsts = shapes
    rings = 0
    for index in range(surfaces.shape[0]):
        code, count, _ = cover(sheet, surfaces[index], math.inf)
        if code == reasons.OK:
            top, left, rows, columns = mark_runs(sheet, count, 0)
            if starts[rings] + 3 * rows * columns > points.shape[0] or rings + count >= starts.size:
                return index
            marks = sheet.covered[: rows * columns].reshape(rows, columns)
            for run in range(count):
                j, i = sheet.runs[run, ROW] - top, sheet.runs[run, START] - left
                if marks[j, i] != _PASSED:
                    ring = points[starts[rings] :]
                    starts[rings + 1] = starts[rings] + _trace_ring(
                        ground, surfaces[index], marks, top, left, j, i, ring
                    )
                    rings += 1
        firsts[index + 1] = rings
    return surfaces.shape[0]


def trace(ground: GroundArrays, sheet: Sheet, cover: Any, surfaces: Floats) -> Footprints:
    """Return the footprints of checked surfaces, in cells of the ground's window. `cover` is that of `Steps`."""
    room, parts, surfaces = 4 * sheet.covered.size, [], surfaces.copy()
    while len(surfaces):
        firsts: Ints = np.zeros(len(surfaces) + 1, np.int64)
        shapes = Footprints(np.empty((room, 2)), np.zeros(room // 4, np.int64), firsts)
        done = _trace_all(ground, sheet, cover, surfaces, shapes)
        parts.append(shapes.take(np.arange(done)))
        surfaces = surfaces[done:]
    return Footprints.joined(parts)
