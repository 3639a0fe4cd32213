"""Trace each mass's footprint around exactly the cells whose centres it covers."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from slipmap.arrays import Array, Floats, Ints
from slipmap.jit import by_address, hot, inner
from slipmap.screening.columns.covered_cells import CellCentres, cover_at_ground, cover_beneath, mark_runs
from slipmap.screening.columns.ellipsoid import half_chord_squared, plane_height, quadric_of, to_frame
from slipmap.screening.columns.ground_fields import GroundArrays, elevation_at
from slipmap.screening.columns.lattice import floor_depth
from slipmap.screening.columns.mass import cover_mass
from slipmap.screening.columns.surface_record import Surface, Surfaces, blank_surface, blank_surfaces
from slipmap.screening.search.footprints import Footprints
from slipmap.screening.search.gully_toe import add_toe
from slipmap.screening.search.simplify import CLEARANCE, thin
from slipmap.solvers import reasons

#: This finds the rim to 1/32 of a cell, and keeps it `CLEARANCE` from every centre.
_HALVINGS = 4
#: Marks a covered cell whose west side a ring has passed.
_PASSED = 2
#: Thinning may move an outline by this share of the mass's radius, which the eye cannot see.
_THINNING = 0.015
#: It never moves one by more cells than this, so a large mass still shows the gullies that it follows.
_MOST_THINNING = 0.25


@inner
def _rim(ground: GroundArrays, surface: Surface, row: int, column: int, down: int, across: int) -> float:
    """Return where the mass ends between a covered cell and one beside it, as a share of the way, by bisection."""
    quadric = quadric_of(surface)
    layer = surface.floor_layer
    x, y = to_frame(surface, column * ground.cell_width, -row * ground.cell_height)
    far_x, far_y = to_frame(
        surface, (column + across) * ground.cell_width, -(row + down) * ground.cell_height
    )
    rise = elevation_at(ground, row, column) - quadric.z0 - quadric.lean * x
    far_rise = elevation_at(ground, row + down, column + across) - quadric.z0 - quadric.lean * far_x
    floor = far_floor = 1.0
    if layer >= 0:
        floor = floor_depth(ground, layer, row, column)
        far_floor = floor_depth(ground, layer, row + down, column + across)
    if min(rise, 0.0) ** 2 >= half_chord_squared(quadric, x, y):
        return CLEARANCE  # The cell is the surface's toe.
    share = 0.5
    step = 0.25
    for _ in range(_HALVINGS):
        at_x, at_y, at_rise = (
            x + share * (far_x - x),
            y + share * (far_y - y),
            rise + share * (far_rise - rise),
        )
        covered = min(at_rise, 0.0) ** 2 < half_chord_squared(quadric, at_x, at_y)
        if surface.planes:
            covered &= at_rise + quadric.lean * at_x > plane_height(surface, at_x, at_y)
        share += step if covered & (floor + share * (far_floor - floor) > 0.0) else -step
        step *= 0.5
    return share


@inner
def _trace_ring(
    ground: GroundArrays, surface: Surface, marks: Array, top: int, left: int, j: int, i: int, points: Floats
) -> int:
    """Follow the boundary that passes west of a covered cell, by marching squares; return its number of points."""
    out_j = 0
    out_i = -1
    count = 0
    while True:
        share = _rim(ground, surface, top + j, left + i, out_j, out_i)
        points[count, 0], points[count, 1] = left + i + share * out_i, top + j + share * out_j
        count += 1
        if out_i == -1:
            if marks[j, i] == _PASSED:
                return count
            marks[j, i] = _PASSED
        ahead_j, ahead_i = -out_i, out_j
        if marks[j + ahead_j + out_j, i + ahead_i + out_i]:
            j = j + ahead_j + out_j
            i = i + ahead_i + out_i
            out_j = -ahead_j
            out_i = -ahead_i
        elif marks[j + ahead_j, i + ahead_i]:
            j, i = j + ahead_j, i + ahead_i
        else:
            out_j, out_i = ahead_j, ahead_i


@hot
def _trace_all(
    ground: GroundArrays,
    cells: CellCentres,
    centres: CellCentres,
    cover: Callable[..., Any],
    beneath: Callable[..., Any],
    surfaces: Surfaces,
    shapes: Footprints,
) -> int:
    """Trace surfaces until `shapes` may have no room for the next; return how many were traced."""
    points, starts, firsts = shapes
    rings = 0
    for index in range(surfaces.shape[0]):
        code, count, _ = cover(cells, surfaces[index], math.inf)
        if code == reasons.OK:
            count = beneath(cells, add_toe(ground, cells, surfaces[index], count), centres, surfaces[index])
        if code == reasons.OK and count > 0:
            top, left, rows, columns = mark_runs(centres, count, 0)
            if starts[rings] + 3 * rows * columns > points.shape[0] or rings + count >= starts.size:
                return index
            marks = centres.covered[: rows * columns].reshape(rows, columns)
            radius = math.sqrt(surfaces[index].area / (math.pi * ground.cell_width * ground.cell_height))
            tolerance = min(_THINNING * radius, _MOST_THINNING)
            for run in range(count):
                j, i = centres.runs[run].row - top, centres.runs[run].start - left
                if marks[j, i] != _PASSED and not marks[j, i - 1]:
                    ring = points[starts[rings] :]
                    length = _trace_ring(ground, surfaces[index], marks, top, left, j, i, ring)
                    starts[rings + 1] = starts[rings] + thin(ring, length, tolerance)
                    rings += 1
        firsts[index + 1] = rings
    return surfaces.shape[0]


def tracing_call(ground: GroundArrays, centres: CellCentres) -> tuple[Any, ...]:
    """Return the kernel of `trace`, followed by arguments of the types that it will get."""
    return (
        _trace_all,
        ground,
        centres,
        centres,
        *_covers(centres, False),
        blank_surfaces(0),
        Footprints.joined([]),
    )


def _covers(centres: CellCentres, buried: bool) -> tuple[Any, Any]:
    beneath = cover_beneath if buried else cover_at_ground
    surface = blank_surface()
    return by_address(cover_mass, centres, surface, 1.0), by_address(beneath, centres, 1, centres, surface)


def trace(
    ground: GroundArrays, centres: CellCentres, surfaces: Surfaces, lowered: CellCentres | None = None
) -> Footprints:
    """Return the footprints of checked surfaces, in cells of the ground's window.

    To outline only the deep parts of their masses, give a `ground` that has been lowered, and its centres as `lowered`.
    """
    room = 4 * centres.covered.size
    covers = _covers(centres, lowered is not None)
    parts = []
    surfaces = surfaces.copy()
    while len(surfaces):
        firsts: Ints = np.zeros(len(surfaces) + 1, np.int64)
        shapes = Footprints(np.empty((room, 2)), np.zeros(room // 4, np.int64), firsts)
        done = _trace_all(ground, centres, lowered or centres, *covers, surfaces, shapes)
        parts.append(shapes.take(np.arange(done)))
        surfaces = surfaces[done:]
    return Footprints.joined(parts)
