"""Merge columns into the vertical blocks of the generalized Janbu method.

The method treats x and y alike, so whatever has a direction is stored twice: at index `FIELD` for x and at
`FIELD + 1` for y. A line is an unbroken run of blocks in one direction, with no force on its two ends.
"""

import math
from typing import NamedTuple

import numpy as np

from slipmap.arrays import Floats, Ints
from slipmap.jit import inner, kernel
from slipmap.solvers import columns as col
from slipmap.solvers.bands import band_edges

WEIGHT = 0  #: kN
AREA = 1  #: in plan, m²
COHESION = 2  #: cohesion times the true area of the base, kN
UPLIFT = 3  #: pore pressure times AREA, kN
TAN_PHI = 4
BASE = 5  #: elevation, m
NORMAL_Z = 6  #: cosine of the base's true dip
CENTER = 7  #: of gravity, m. This field and those below have a direction.
WIDTH = 9  #: m
SLOPE = 11  #: of the base
SINE = 13  #: of the base's apparent dip
COSINE = 15
PUSH = 17  #: horizontal load toward −x or −y, kN
RAISED_PUSH = 19  #: PUSH times the share of the height at which it acts, kN
FACE_HEIGHT = 21  #: mean height of the face toward +x or +y, m; zero at the end of a line
THRUST_SLOPE = 23  #: of the line of thrust at that face
FIELD_COUNT = 25

#: Height of the line of thrust over that of the face (Zhang 2005, assumption 3).
THRUST_HEIGHT = 1.0 / 3.0


class Blocks(NamedTuple):
    """A grid of blocks, stored flat with x running fastest. Those outside the mass have no AREA."""

    values: Floats  #: (field, block)
    lines: Ints  #: (line, 4): direction, first block, end (exclusive) and stride; lines along x come first
    x_edges: Ints  #: where the blocks divide the table of columns
    y_edges: Ints


@inner
def _merge(table: Floats, frame: Floats, span: tuple[int, int, int, int], block: Floats) -> None:
    """Fill a block from the columns in `span`. Slopes are means by weight, which keeps the driving force.

    A base that is creased along the slide wedges its load, and has more friction than its mean plane. TAN_PHI
    is raised to match.
    """
    first_i, end_i, first_j, end_j = span
    for j in range(first_j, end_j):
        for i in range(first_i, end_i):
            area, weight, push = table[col.AREA, j, i], table[col.WEIGHT, j, i], table[col.PUSH, j, i]
            if not (area > 0.0 and weight > 0.0):
                continue
            slope_x, slope_y = table[col.SLOPE_X, j, i], table[col.SLOPE_Y, j, i]
            secant = math.sqrt(1.0 + slope_x**2 + slope_y**2)
            block[WEIGHT] += weight
            block[AREA] += area
            block[COHESION] += table[col.COHESION, j, i] * area * secant
            block[UPLIFT] += min(table[col.PORE_PRESSURE, j, i] * area, weight)
            block[TAN_PHI] += weight * table[col.TAN_PHI, j, i] * secant / math.sqrt(1.0 + slope_x**2)
            block[BASE] += weight * table[col.BASE, j, i]
            block[CENTER] += weight * table[col.X, j, i]
            block[CENTER + 1] += weight * table[col.Y, j, i]
            block[SLOPE] += weight * slope_x
            block[SLOPE + 1] += weight * slope_y
            block[PUSH + 1] -= table[col.PUSH_Y, j, i]
            if push != 0.0:
                arm = table[col.PUSH_MOMENT, j, i] / push - table[col.BASE, j, i]
                block[PUSH] += push
                block[RAISED_PUSH] += push * min(max(arm / table[col.HEIGHT, j, i], 0.0), 1.0)
    if block[AREA] == 0.0:
        return
    for field in (TAN_PHI, BASE, CENTER, CENTER + 1, SLOPE, SLOPE + 1):
        block[field] /= block[WEIGHT]
    block[RAISED_PUSH + 1] = 0.5 * block[PUSH + 1]
    block[NORMAL_Z] = 1.0 / math.sqrt(1.0 + block[SLOPE] ** 2 + block[SLOPE + 1] ** 2)
    block[WIDTH], block[WIDTH + 1] = (end_i - first_i) * frame[col.DX], (end_j - first_j) * frame[col.DY]
    for axis in range(2):
        block[COSINE + axis] = 1.0 / math.sqrt(1.0 + block[SLOPE + axis] ** 2)
        block[SINE + axis] = block[SLOPE + axis] * block[COSINE + axis]
    block[TAN_PHI] *= block[NORMAL_Z] / block[COSINE]
    corners = table[col.CORNER_HEIGHT]
    block[FACE_HEIGHT] = _mean_height(corners[first_j : end_j + 1, end_i])
    block[FACE_HEIGHT + 1] = _mean_height(corners.T[first_i : end_i + 1, end_j])


@inner
def _mean_height(corners: Floats) -> float:
    """Return the mean height of the part of a face that is inside the mass, m."""
    total = length = 0.0
    for k in range(corners.size - 1):
        height = max(corners[k], 0.0) + max(corners[k + 1], 0.0)
        if height > 0.0:
            total += 0.5 * height
            length += height / (abs(corners[k]) + abs(corners[k + 1]))
    return total / length if length > 0.0 else 0.0


@inner
def _find_lines(values: Floats, per_row: int, lines: Ints) -> int:
    """Write the lines and the slope of the line of thrust at each face within them; return their count."""
    count, total = 0, values.shape[1]
    for axis in range(2):
        stride = 1 if axis == 0 else per_row
        height, width, slope = values[FACE_HEIGHT + axis], values[WIDTH + axis], values[SLOPE + axis]
        for k in range(total):
            last = k % per_row == per_row - 1 if axis == 0 else k + stride >= total
            if last or values[AREA, k + stride] == 0.0:
                height[k] = 0.0
        for first in range(total):
            if values[AREA, first] == 0.0 or (first >= stride and height[first - stride] > 0.0):
                continue
            k, before = first, 0.0
            while height[k] > 0.0:
                beyond = k + stride
                rise = slope[k] * width[k] + slope[beyond] * width[beyond]
                rise += THRUST_HEIGHT * (height[beyond] - before)
                values[THRUST_SLOPE + axis, k] = rise / (width[k] + width[beyond])
                k, before = beyond, height[k]
            lines[count, 0], lines[count, 1], lines[count, 2], lines[count, 3] = axis, first, k + 1, stride
            count += 1
    return count


@kernel
def merge_columns(table: Floats, frame: Floats, along: int, across: int) -> Blocks:
    """Return the mass as at most `along` by `across` blocks."""
    x_edges, y_edges = band_edges(table[col.AREA].T, along), band_edges(table[col.AREA], across)
    per_row, rows = x_edges.size - 1, y_edges.size - 1
    values = np.zeros((FIELD_COUNT, per_row * rows))
    for j in range(rows):
        for i in range(per_row):
            span = x_edges[i], x_edges[i + 1], y_edges[j], y_edges[j + 1]
            _merge(table, frame, span, values[:, j * per_row + i])
    lines = np.empty((2 * per_row * rows, 4), np.int64)
    return Blocks(values, lines[: _find_lines(values, per_row, lines)], x_edges, y_edges)
