"""Which cells a mass covers.

An ellipsoid can enter the ground on both sides of a gully that is narrower than a column. What belongs to
one mass is therefore settled on the DEM's own cells, never on columns: it is one connected part of the
cell centres under which the surface lies in the ground.
"""

import math
from typing import NamedTuple

import numpy as np

from slipmap.arrays import Array, Floats, Ints
from slipmap.by_reference import by_reference
from slipmap.elementwise import lesser
from slipmap.jit import copy_record, hot, inner, shaped, view
from slipmap.lanes import MOST_LANES, bits_at, moved, positions, spans
from slipmap.screening.columns.connectivity import (
    COVERED,
    RUN,
    WORD,
    connected_runs,
    room_for_bits,
    steps_to,
    words_for,
    write_runs,
)
from slipmap.screening.columns.ellipsoid import (
    half_chord_squared,
    plane_height,
    quadric_of,
    to_frame,
    to_local,
)
from slipmap.screening.columns.ground_fields import DEEP
from slipmap.screening.columns.surface_record import Surface
from slipmap.solvers import reasons


@by_reference
class CellCentres(NamedTuple):
    """The cell centres of a ground window, or every `stride`-th of them, with room to work on them."""

    elevation: Array  #: above the datum, m; rows are padded by MOST_LANES
    datum: float
    outcrop: Array  #: the first layer whose bottom lies under the ground
    barred: Array  #: per row, how many points before each column no mass may cover
    row: int  #: the window's cell at the first point
    column: int
    stride: int
    east: float  #: local position of the first point, m
    north: float
    dx: float  #: spacing, m
    dy: float
    covered: Array  #: room for one byte per point
    bits: Ints  #: room for one bit per point
    runs: Array  #: the runs of the last connected part found, in rows and columns of the centres


def centres_of(
    elevation: Floats,
    outcrop: Array,
    barred: Array,
    spacing: tuple[float, float],
    first: tuple[int, int],
    stride: int,
) -> CellCentres:
    """Return the centres of every `stride`-th cell, starting at the row and column `first`."""
    ring = int(stride > 1)  # A mass may reach the last valid cell, so a sparse lattice gets points beyond it.
    rows, columns = (
        np.arange(start - ring * stride, cells + ring * stride, stride)
        for start, cells in zip(first, elevation.shape, strict=True)
    )
    pick = np.ix_(rows.clip(0, elevation.shape[0] - 1), columns.clip(0, elevation.shape[1] - 1))
    refused = barred[pick]
    refused[[0, -1]] = refused[:, [0, -1]] = True
    return CellCentres(
        elevation=np.pad((elevation[pick] - elevation[first]).astype(np.float32), ((0, 0), (0, MOST_LANES))),
        datum=float(elevation[first]),
        outcrop=np.pad(outcrop[pick].astype(np.float32), ((0, 0), (0, MOST_LANES))),
        barred=np.cumsum(np.pad(refused, ((0, 0), (1, 0))), axis=1, dtype=np.int32),
        row=int(rows[0]),
        column=int(columns[0]),
        stride=stride,
        east=float(columns[0] * spacing[0]),
        north=float(-rows[0] * spacing[1]),
        dx=stride * spacing[0],
        dy=stride * spacing[1],
        covered=np.empty((rows.size + 2) * (columns.size + 2), np.uint8),
        bits=room_for_bits(rows.size, columns.size),
        runs=np.empty(rows.size * (columns.size + 2) // 2 + 1, RUN),
    )


@inner
def nearest_point(centres: CellCentres, east: float, north: float) -> tuple[int, int]:
    """Return the row and column nearest a local position; they may lie off the centres."""
    return round((centres.north - north) / centres.dy), round((east - centres.east) / centres.dx)


@inner
def _columns_of(runs: Array, count: int) -> tuple[int, int]:
    """Return the first column of some runs, and the one after their last."""
    left, right = 2**30, 0
    for run in range(count):
        left, right = min(left, runs[run].start), max(right, runs[run].stop)
    return left, right


@view
def _from_point(values: Array, top: int, left: int) -> Array:
    """Return a flat view of the values at some centres, from one point on."""
    return shaped(values, (values.size,))[top * values.shape[1] + left :]


@inner
def _find_bits(centres: CellCentres, surface: Surface, top: int, left: int, count: int, bits: Ints) -> None:
    """Set a bit where the surface lies in the ground, for `count` points from `left` in each row from `top`."""
    quadric = quadric_of(surface)
    width = centres.elevation.shape[1]
    ground, outcrop = _from_point(centres.elevation, top, left), _from_point(centres.outcrop, top, left)
    first_x, first_y = to_frame(surface, centres.east + left * centres.dx, centres.north - top * centres.dy)
    down_x, down_y = -centres.dy * surface.uphill_y, -centres.dy * surface.uphill_x
    layer = surface.floor_layer if surface.floor_layer >= 0 else math.inf
    floor, level = surface.floor_z - centres.datum, quadric.z0 - centres.datum
    has_floor = surface.floor_layer >= 0 or surface.floor_z > -DEEP
    for j in range(bits.size):
        bits[j] = 0
    for k in spans(ground, count):
        top_x = first_x + positions(k) * (centres.dx * surface.uphill_x)
        top_y = first_y - positions(k) * (centres.dx * surface.uphill_y)
        in_box = bits_at(positions(k) < count, k)
        x, y = top_x, top_y
        for j in range(bits.size):
            under = lesser(ground[moved(k, j * width)] - level - quadric.lean * x, 0.0)
            bits[j] |= in_box & bits_at(under * under < half_chord_squared(quadric, x, y), k)
            x, y = x + down_x, y + down_y
        x, y = top_x, top_y
        for j in range(bits.size if surface.planes else 0):
            bits[j] &= ~bits_at(ground[moved(k, j * width)] - level <= plane_height(surface, x, y), k)
            x, y = x + down_x, y + down_y
        for j in range(bits.size if has_floor else 0):
            at = moved(k, j * width)
            bits[j] &= ~bits_at((ground[at] <= floor) | (outcrop[at] > layer), k)


@inner
def _mark_box(centres: CellCentres, surface: Surface, top: int, bottom: int, left: int, right: int) -> int:
    """Set the bits, in a box of points, of those under which the surface lies in the ground; return the words a row."""
    words = words_for(right - left)
    for word in range(words):
        i = left + word * WORD
        _find_bits(
            centres, surface, top, i, min(WORD, right - i), centres.bits[COVERED, word, : bottom - top]
        )
    return words


@inner
def find_cover(centres: CellCentres, surface: Surface, longest: float) -> tuple[int, int]:
    """Find the covered connected part nearest the surface's anchor, starting from its box.

    Returns a reason code and the number of `centres.runs`. A connected part that is longer than about `longest`
    metres is too large.
    """
    rows, columns = centres.barred.shape[0], centres.barred.shape[1] - 1
    half_length = 0.5 * (surface.x_max - surface.x_min)
    half_width = 0.5 * (surface.y_max - surface.y_min)
    east, north = to_local(surface, surface.x_min + half_length, surface.y_min + half_width)
    column, row = (east - centres.east) / centres.dx, (centres.north - north) / centres.dy
    up_x, up_y = surface.uphill_x, surface.uphill_y
    across = math.sqrt((half_length * up_x) ** 2 + (half_width * up_y) ** 2) / centres.dx + 1.5
    down = math.sqrt((half_length * up_y) ** 2 + (half_width * up_x) ** 2) / centres.dy + 1.5
    if not (-across < column < columns + across and -down < row < rows + down):
        return reasons.OFF_DATA, 0
    left, right = int(max(column - across, 0.0)), int(min(column + across + 2.0, columns))
    top, bottom = int(max(row - down, 0.0)), int(min(row + down + 2.0, rows))
    east, north = to_local(surface, surface.anchor_x, surface.anchor_y)
    column = (east - centres.east) / centres.dx
    row = (centres.north - north) / centres.dy
    runs = centres.runs
    while True:
        words = _mark_box(centres, surface, top, bottom, left, right)
        count = connected_runs(centres.bits, words, bottom - top, top, left, row, column, runs)
        if count == 0:
            return reasons.NO_MASS, 0
        first = right
        last = left
        for run in range(count):
            j, start, stop = runs[run].row, runs[run].start, runs[run].stop
            first, last = min(first, start), max(last, stop)
            if centres.barred[j, stop] != centres.barred[j, start]:
                return reasons.OFF_DATA, count
        highest, lowest = runs[0].row, runs[count - 1].row + 1
        if max((last - first - 1) * centres.dx, (lowest - highest - 1) * centres.dy) > longest:
            return reasons.TOO_LARGE, count
        if first > left and last < right and highest > top and lowest < bottom:
            return reasons.OK, count
        # The centres' own rim is barred, so the box never has to grow beyond it.
        growth = 2 + max(right - left, bottom - top) // 3
        left = max(left - growth * (first == left), 0)
        right = min(right + growth * (last == right), columns)
        top = max(top - growth * (highest == top), 0)
        bottom = min(bottom + growth * (lowest == bottom), rows)


@hot
def cover_beneath(centres: CellCentres, count: int, lowered: CellCentres, surface: Surface) -> int:
    """Write, as the runs of `lowered`, where the mass of `count` runs reaches under that lower ground.

    Returns their number. They need not be connected, since a mass can be deep in several places.
    """
    runs = centres.runs
    left, right = _columns_of(runs, count)
    kept = 0
    top, bottom = runs[0].row, runs[count - 1].row + 1
    words = _mark_box(lowered, surface, top, bottom, left, right)
    for run in range(write_runs(lowered.bits[COVERED], words, bottom - top, top, left, lowered.runs)):
        if steps_to(runs, count, lowered.runs[run].row, lowered.runs[run].start) == 0:
            copy_record(lowered.runs[run], lowered.runs[kept])
            kept += 1
    return kept


@hot
def cover_at_ground(centres: CellCentres, count: int, same: CellCentres, surface: Surface) -> int:
    """Stand in for `cover_beneath` on a map of the ground itself."""
    return count


@inner
def box_cover(centres: CellCentres, surface: Surface, count: int) -> float:
    """Set the surface's box around all ground within one point of its runs, and anchor it in the longest.

    Returns the number of points along the box's shorter side.
    """
    x_min = y_min = math.inf
    x_max = y_max = -math.inf
    longest = 0
    for run in range(count):
        north = centres.north - centres.runs[run].row * centres.dy
        start = centres.runs[run].start
        stop = centres.runs[run].stop
        x0, y0 = to_frame(surface, centres.east + start * centres.dx, north)
        x1, y1 = to_frame(surface, centres.east + (stop - 1) * centres.dx, north)
        x_min = min(x_min, x0, x1)
        x_max = max(x_max, x0, x1)
        y_min = min(y_min, y0, y1)
        y_max = max(y_max, y0, y1)
        if stop - start > longest:
            longest = stop - start
            middle = centres.east + (start + longest // 2) * centres.dx
            surface.anchor_x, surface.anchor_y = to_frame(surface, middle, north)
    cosine, sine = (1.001 * abs(surface.uphill_x), 1.001 * abs(surface.uphill_y))
    along = centres.dx * cosine + centres.dy * sine
    across = centres.dx * sine + centres.dy * cosine
    surface.x_min, surface.x_max = x_min - along, x_max + along
    surface.y_min, surface.y_max = y_min - across, y_max + across
    return min(x_max - x_min, y_max - y_min) / max(centres.dx, centres.dy) + 1.0


@inner
def mark_runs(centres: CellCentres, count: int, spread: int) -> tuple[int, int, int, int]:
    """Mark the points of the runs in a box with a clear border; return its first row and column and its shape.

    With a `spread` of 1, the points to the north and west are marked too: each mark then stands for the
    square between four points that has a covered corner.
    """
    runs = centres.runs
    left, right = _columns_of(runs, count)
    top, left = runs[0].row - 1 - spread, left - 1 - spread
    rows, columns = runs[count - 1].row + 2 - top, right + 1 - left
    marks = centres.covered[: rows * columns]
    for k in range(marks.size):
        marks[k] = 0
    for run in range(count):
        for j in range(runs[run].row - top - spread, runs[run].row - top + 1):
            line = marks[j * columns + runs[run].start - left - spread : j * columns + runs[run].stop - left]
            for i in range(line.size):
                line[i] = 1
    return top, left, rows, columns
