"""Trace each mass's footprint around exactly the cells whose centres it covers."""

import math

import numpy as np

from slipmap.arrays import Array, Floats, Ints
from slipmap.jit import hot, inline
from slipmap.screening import lattice as lat
from slipmap.screening import record
from slipmap.screening.fields import GroundArrays
from slipmap.screening.footprints import Footprints
from slipmap.screening.lattice import Lattice, Workspace
from slipmap.screening.mass import SCARP_LEEWAY, cell_depth, cell_span, cut_mass, in_piece, local_bounds
from slipmap.screening.pieces import keep_piece
from slipmap.screening.trials import MEASURING_COLUMNS
from slipmap.solvers import reasons

#: A ring keeps this share of a cell away from every centre, so that no centre lies on it.
_CLEARANCE = 0.02

Room = tuple[Floats, Array, Array]  #: per cell of a square: depth, whether visited, and room for runs


@inline
def _fill_depths(
    ground: GroundArrays,
    work: Workspace,
    surface: Floats,
    lattice: Lattice,
    top: int,
    left: int,
    depths: Floats,
) -> None:
    """Write the mass's depth at the cells of a square window whose border stays outside it."""
    quadric, (rows, columns) = lat.quadric_of(surface), ground.inside.shape
    size = depths.shape[0]
    for j in range(size):
        for i in range(size):
            row, column, depth = top + j, left + i, -surface[record.DEPTH]
            if 0 <= row < rows and 0 <= column < columns:
                depth = cell_depth(ground, surface, quadric, row, column)
            if depth > 0.0:
                x, y = lat.to_frame(surface, column * ground.cell_width, -row * ground.cell_height)
                within = 0 < j < size - 1 and 0 < i < size - 1 and ground.inside[row, column]
                depth = depth if within and in_piece(work, lattice, x, y) else -depth
            depths[j, i] = depth


@inline
def _trace_ring(depths: Floats, seen: Array, j: int, i: int, points: Array, count: int) -> int:
    """Follow the boundary that passes west of covered cell (j, i), by marching squares; return the new count."""
    start_j, start_i, out_j, out_i = j, i, 0, -1
    while True:
        share = depths[j, i] / (depths[j, i] - depths[j + out_j, i + out_i])
        share = min(max(share, _CLEARANCE), 1.0 - _CLEARANCE)
        points[count, 0], points[count, 1] = i + share * out_i, j + share * out_j
        count += 1
        if out_i == -1:
            if seen[j, i] and j == start_j and i == start_i:
                return count
            seen[j, i] = True
        ahead_j, ahead_i = -out_i, out_j
        if depths[j + ahead_j + out_j, i + ahead_i + out_i] > 0.0:
            j, i, out_j, out_i = j + ahead_j + out_j, i + ahead_i + out_i, -ahead_j, -ahead_i
        elif depths[j + ahead_j, i + ahead_i] > 0.0:
            j, i = j + ahead_j, i + ahead_i
        else:
            out_j, out_i = ahead_j, ahead_i


@inline
def _cell_box(ground: GroundArrays, surface: Floats) -> tuple[int, int, int]:
    """Return the first row and column, and the side, of a square of cells around a mass with a border to spare."""
    west, south, east, north = local_bounds(surface)
    left, right = cell_span(west, east, ground.cell_width, ground.inside.shape[1])
    top, bottom = cell_span(-north, -south, ground.cell_height, ground.inside.shape[0])
    return top - 1, left - 1, max(right - left, bottom - top, 0) + 2


@hot
def _trace_all(
    ground: GroundArrays,
    work: Workspace,
    surfaces: Floats,
    room: Room,
    points: Floats,
    starts: Ints,
    firsts: Ints,
) -> int:
    """Trace surfaces until `points` or `starts` may be too short for the next; return how many were traced."""
    count = rings = 0
    for index in range(surfaces.shape[0]):
        surface = surfaces[index]
        columns = max(int(surface[record.COLUMNS]), MEASURING_COLUMNS)
        code, lattice = cut_mass(ground, work, surface, columns, SCARP_LEEWAY, math.inf)
        top, left, size = _cell_box(ground, surface)
        if count + 3 * size * size > points.shape[0] or rings + size * size >= starts.size:
            return index
        depths, seen = room[0][: size * size].reshape(size, size), room[1][: size * size].reshape(size, size)
        _fill_depths(ground, work, surface, lattice, top, left, depths)
        keep_piece(room[0], size, room[2], math.nan, math.nan)
        for k in range(size * size):
            room[1][k] = False
        for j in range(1, size - 1 if code == reasons.OK else 0):
            for i in range(1, size - 1):
                if depths[j, i] > 0.0 and depths[j, i - 1] <= 0.0 and not seen[j, i]:
                    count = _trace_ring(depths, seen, j, i, points, count)
                    rings += 1
                    starts[rings] = count
        for k in range(starts[firsts[index]], count):
            points[k, 0] += left
            points[k, 1] += top
        firsts[index + 1] = rings
    return surfaces.shape[0]


def trace(ground: GroundArrays, work: Workspace, surfaces: Floats) -> Footprints:
    """Return the footprints of checked surfaces, in cells of the ground's window."""
    cells = (max(ground.inside.shape) + 2) ** 2
    room = np.empty(cells), np.empty(cells, bool), np.empty((4, cells + 2), np.int32)
    parts, surfaces = [], surfaces.copy()
    while len(surfaces):
        points, starts = np.empty((4 * cells, 2)), np.zeros(2 * cells, np.int64)
        firsts = np.zeros(len(surfaces) + 1, np.int64)
        done = _trace_all(ground, work, surfaces, room, points, starts, firsts)
        rings = firsts[done]
        parts.append(
            Footprints(points[: starts[rings]].copy(), starts[: rings + 1].copy(), firsts[: done + 1])
        )
        surfaces = surfaces[done:]
    return Footprints.joined(parts)
