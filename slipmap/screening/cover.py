"""Which cells a mass covers.

An ellipsoid can enter the ground on both sides of a gully that is narrower than a column. What belongs to
one mass is therefore settled on the DEM's own cells, never on columns: it is one connected piece of the
cell centres under which the surface lies in the ground.
"""

import math
from typing import NamedTuple

import numpy as np

from slipmap.arrays import Array, Floats
from slipmap.jit import inner
from slipmap.screening import record
from slipmap.screening.pieces import ROW, RUN_FIELDS, START, STOP, find_piece
from slipmap.screening.shape import half_chord_squared, quadric_of, to_frame, to_local
from slipmap.solvers import reasons


class Sheet(NamedTuple):
    """The cell centres of a ground window, or every `stride`-th of them, with room to work on them."""

    elevation: Floats
    outcrop: Array  #: the first layer whose bottom lies under the ground
    barred: Array  #: per row, how many points before each column no mass may cover
    east: float  #: local position of the first point, m
    north: float
    dx: float  #: spacing, m
    dy: float
    covered: Array  #: room for one byte per point
    runs: Array  #: the runs of the last piece found, in rows and columns of the sheet


def sheet_of(
    elevation: Floats,
    outcrop: Array,
    barred: Array,
    spacing: tuple[float, float],
    first: tuple[int, int],
    stride: int,
) -> Sheet:
    """Return the sheet of every `stride`-th cell, starting at the row and column `first`."""
    pick = np.s_[first[0] :: stride, first[1] :: stride]
    rows, columns = elevation[pick].shape
    padded, half = np.pad(barred, stride), stride // 2
    near = np.zeros((rows, columns), bool)
    for j, i in np.ndindex(stride, stride):  # A point stands for the cells around it.
        near |= padded[first[0] + stride - half + j :: stride, first[1] + stride - half + i :: stride][
            :rows, :columns
        ]
    near[[0, -1]] = near[:, [0, -1]] = True
    return Sheet(
        np.ascontiguousarray(elevation[pick]),
        np.ascontiguousarray(outcrop[pick]),
        np.cumsum(np.pad(near, ((0, 0), (1, 0))), axis=1, dtype=np.int32),
        first[1] * spacing[0],
        -first[0] * spacing[1],
        stride * spacing[0],
        stride * spacing[1],
        np.empty((rows + 2) * (columns + 2), np.uint8),
        np.empty((rows * (columns + 2) // 2 + 1, RUN_FIELDS), np.int32),
    )


@inner
def _mark_covered(sheet: Sheet, surface: Floats, top: int, bottom: int, left: int, right: int) -> None:
    """Mark, in a box of points, those under which the surface lies in the ground."""
    quadric, width = quadric_of(surface), right - left
    layer = int(surface[record.FLOOR_LAYER]) if surface[record.FLOOR_LAYER] >= 0 else 2**15
    floor, step_x, step_y = (
        surface[record.FLOOR_Z],
        sheet.dx * surface[record.UPHILL_X],
        -sheet.dx * surface[record.UPHILL_Y],
    )
    for j in range(top, bottom):
        ground, outcrop = sheet.elevation[j, left:right], sheet.outcrop[j, left:right]
        marks = sheet.covered[(j - top) * width : (j - top + 1) * width]
        first_x, first_y = to_frame(surface, sheet.east + left * sheet.dx, sheet.north - j * sheet.dy)
        for i in range(width):
            along = float(np.int32(i))
            x = first_x + along * step_x
            chord = half_chord_squared(quadric, x, first_y + along * step_y)
            rise = ground[i] - quadric.z0 - quadric.lean * x
            under = rise if rise < 0.0 else 0.0
            marks[i] = (under * under < chord) & (ground[i] > floor) & (outcrop[i] <= layer)


@inner
def find_cover(sheet: Sheet, surface: Floats, longest: float) -> tuple[int, int]:
    """Find the covered piece nearest the surface's anchor, starting from its box.

    Returns a reason code and the number of `sheet.runs`. A piece that is longer than about `longest`
    metres is too large.
    """
    rows, columns = sheet.elevation.shape
    half_length = 0.5 * (surface[record.X_MAX] - surface[record.X_MIN])
    half_width = 0.5 * (surface[record.Y_MAX] - surface[record.Y_MIN])
    east, north = to_local(surface, surface[record.X_MIN] + half_length, surface[record.Y_MIN] + half_width)
    column, row = (east - sheet.east) / sheet.dx, (sheet.north - north) / sheet.dy
    up_x, up_y = surface[record.UPHILL_X], surface[record.UPHILL_Y]
    across = math.sqrt((half_length * up_x) ** 2 + (half_width * up_y) ** 2) / sheet.dx + 1.5
    down = math.sqrt((half_length * up_y) ** 2 + (half_width * up_x) ** 2) / sheet.dy + 1.5
    if not (-across < column < columns + across and -down < row < rows + down):
        return reasons.OFF_DATA, 0
    left, right = int(max(column - across, 0.0)), int(min(column + across + 2.0, columns))
    top, bottom = int(max(row - down, 0.0)), int(min(row + down + 2.0, rows))
    east, north = to_local(surface, surface[record.ANCHOR_X], surface[record.ANCHOR_Y])
    column, row, runs = (east - sheet.east) / sheet.dx, (sheet.north - north) / sheet.dy, sheet.runs
    while True:
        _mark_covered(sheet, surface, top, bottom, left, right)
        count = find_piece(sheet.covered, bottom - top, right - left, runs, row - top, column - left)
        if count == 0:
            return reasons.NO_MASS, 0
        first, last, barred = right, left, 0
        for run in range(count):
            j, start, stop = runs[run, ROW] + top, runs[run, START] + left, runs[run, STOP] + left
            runs[run, ROW], runs[run, START], runs[run, STOP] = j, start, stop
            first, last = min(first, start), max(last, stop)
            barred += sheet.barred[j, stop] - sheet.barred[j, start]
        highest, lowest = runs[0, ROW], runs[count - 1, ROW] + 1
        if barred:
            return reasons.OFF_DATA, count
        if max((last - first - 1) * sheet.dx, (lowest - highest - 1) * sheet.dy) > longest:
            return reasons.TOO_LARGE, count
        if first > left and last < right and highest > top and lowest < bottom:
            return reasons.OK, count
        # The sheet's own rim is barred, so the box never has to grow beyond it.
        growth = 2 + max(right - left, bottom - top) // 3
        left, right = max(left - growth * (first == left), 0), min(right + growth * (last == right), columns)
        top, bottom = max(top - growth * (highest == top), 0), min(bottom + growth * (lowest == bottom), rows)


@inner
def box_cover(sheet: Sheet, surface: Floats, count: int) -> float:
    """Set the surface's box around all ground within one point of its runs, and anchor it in the longest.

    Returns the number of points along the box's shorter side.
    """
    x_min = y_min = math.inf
    x_max = y_max = -math.inf
    longest = 0
    for run in range(count):
        north, start, stop = (
            sheet.north - sheet.runs[run, ROW] * sheet.dy,
            sheet.runs[run, START],
            sheet.runs[run, STOP],
        )
        x0, y0 = to_frame(surface, sheet.east + start * sheet.dx, north)
        x1, y1 = to_frame(surface, sheet.east + (stop - 1) * sheet.dx, north)
        x_min, x_max, y_min, y_max = (
            min(x_min, x0, x1),
            max(x_max, x0, x1),
            min(y_min, y0, y1),
            max(y_max, y0, y1),
        )
        if stop - start > longest:
            longest = stop - start
            middle = sheet.east + (start + longest // 2) * sheet.dx
            surface[record.ANCHOR_X], surface[record.ANCHOR_Y] = to_frame(surface, middle, north)
    cosine, sine = 1.001 * abs(surface[record.UPHILL_X]), 1.001 * abs(surface[record.UPHILL_Y])
    along, across = sheet.dx * cosine + sheet.dy * sine, sheet.dx * sine + sheet.dy * cosine
    surface[record.X_MIN], surface[record.X_MAX] = x_min - along, x_max + along
    surface[record.Y_MIN], surface[record.Y_MAX] = y_min - across, y_max + across
    return min(x_max - x_min, y_max - y_min) / max(sheet.dx, sheet.dy) + 1.0


@inner
def mark_runs(sheet: Sheet, count: int, spread: int) -> tuple[int, int, int, int]:
    """Mark the points of the runs in a box with a clear border; return its first row and column and its shape.

    With a `spread` of 1, the points to the north and west are marked too: each mark then stands for the
    square between four points that has a covered corner.
    """
    runs = sheet.runs
    left, right = runs[0, START], runs[0, STOP]
    for run in range(count):
        left, right = min(left, runs[run, START]), max(right, runs[run, STOP])
    top, left = runs[0, ROW] - 1 - spread, left - 1 - spread
    rows, columns = runs[count - 1, ROW] + 2 - top, right + 1 - left
    marks = sheet.covered[: rows * columns]
    for k in range(marks.size):
        marks[k] = 0
    for run in range(count):
        for j in range(runs[run, ROW] - top - spread, runs[run, ROW] - top + 1):
            line = marks[
                j * columns + runs[run, START] - left - spread : j * columns + runs[run, STOP] - left
            ]
            for i in range(line.size):
                line[i] = 1
    return top, left, rows, columns
