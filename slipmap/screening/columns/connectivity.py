"""Pick one connected part from a grid of covered points.

Points are held as bits, as (word, row), and a part is flooded from one of them, a whole word at a time. Points are
connected if they share a side. A corner alone is no connection: it is narrower than the DEM can tell from a gap.
"""

import math

import numpy as np

from slipmap.arrays import Array, Ints
from slipmap.jit import hot, inner, trailing_zeros

#: A run of points in a row, up to but not including `stop`.
RUN = np.dtype([(name, "i4") for name in ("row", "start", "stop")], align=True)
#: The points of a row are held so many to an integer, which is a whole number of spans and leaves room for a carry.
WORD = 56
# The grids of `room_for_bits`: all the covered points, those of the part in hand, and those of the parts measured.
COVERED, _FLOODED, _MEASURED = range(3)


def room_for_bits(rows: int, columns: int) -> Ints:
    """Return the (grid, word, row) bits in which a part of so many points can be found."""
    return np.zeros((3, columns // WORD + 1, rows), np.int64)


@inner
def words_for(columns: int) -> int:
    return (columns + WORD - 1) // WORD


@inner
def _spread(seeds: int, covered: int) -> int:
    """Return the runs of a word that hold a seed. A carry fills them upward, and shifts that double downward."""
    filled = ((covered + seeds) ^ covered) & covered | seeds
    for shift in (1, 2, 4, 8, 16, 32):
        filled |= covered & (filled >> shift)
        covered &= covered >> shift
    return filled


@inner
def _flood_rows(bits: Ints, words: int, first: int, stop: int, step: int) -> bool:
    """Pass the flood on from row to row in one direction, and between words; return whether it grew."""
    grew = False
    for word in range(words):
        covered, flooded = bits[COVERED, word], bits[_FLOODED, word]
        reaching = 0
        for j in range(first, stop, step):
            if word > 0:
                reaching |= bits[_FLOODED, word - 1, j] >> (WORD - 1)
            if word + 1 < words:
                reaching |= (bits[_FLOODED, word + 1, j] & 1) << (WORD - 1)
            seeds = reaching & covered[j] & ~flooded[j]
            if seeds:
                flooded[j] |= _spread(seeds, covered[j])
                grew = True
            reaching = flooded[j]
    return grew


@inner
def _flood(bits: Ints, words: int, rows: int, row: int, column: int) -> None:
    """Flood the part that holds one covered point."""
    for word in range(words):
        for j in range(rows):
            bits[_FLOODED, word, j] = 0
    word, bit = divmod(column, WORD)
    bits[_FLOODED, word, row] = _spread(1 << bit, bits[COVERED, word, row])
    _flood_rows(bits, words, row, rows, 1)
    _flood_rows(bits, words, rows - 1, -1, -1)
    while _flood_rows(bits, words, 0, rows, 1) and _flood_rows(bits, words, rows - 1, -1, -1):
        pass


@inner
def write_runs(grid: Ints, words: int, rows: int, top: int, left: int, runs: Array) -> int:
    """Write the runs of a grid of bits in order, numbered from a first row and column; return how many there are."""
    count = 0
    for j in range(rows):
        for word in range(words):
            remaining = grid[word, j]
            while remaining:
                lowest = trailing_zeros(remaining)
                carried = remaining + (1 << lowest)
                start, stop = left + word * WORD + lowest, left + word * WORD + trailing_zeros(carried)
                remaining &= carried
                if not (word and count and runs[count - 1].row == top + j and runs[count - 1].stop == start):
                    runs[count].row, runs[count].start = top + j, start
                    count += 1
                runs[count - 1].stop = stop
    return count


@inner
def steps_to(runs: Array, count: int, row: int, column: int) -> int:
    """Return how many steps from side to side lead from a point to the nearest run."""
    steps = 2**30
    for run in range(count):
        gap = max(runs[run].start - column, column + 1 - runs[run].stop, 0)
        steps = min(steps, abs(runs[run].row - row) + gap)
        if steps == 0:
            break
    return steps


@inner
def _nearest(bits: Ints, words: int, rows: int, row: float, column: float, runs: Array) -> tuple[int, int]:
    """Return a covered point of the run nearest a position; its row is -1 if there is none."""
    j, i = round(row), round(column)
    if 0 <= j < rows and 0 <= i < words * WORD and bits[COVERED, i // WORD, j] >> (i % WORD) & 1:
        return j, i
    least = math.inf
    j = -1
    for run in range(write_runs(bits[COVERED], words, rows, 0, 0, runs)):
        gap = max(runs[run].start - column, column - runs[run].stop + 1.0, 0.0)
        distance = gap**2 + (runs[run].row - row) ** 2
        if distance < least:
            least, j, i = distance, runs[run].row, runs[run].start
    return j, i


@hot
def _in_largest(bits: Ints, words: int, rows: int, runs: Array) -> tuple[int, int]:
    """Return a point of the largest part; its row is -1 if there is none."""
    for place in range(words * rows):
        bits[_MEASURED, place // rows, place % rows] = 0
    most = 0
    found = -1, 0
    for place in range(words * rows):
        j, word = divmod(place, words)
        while bits[COVERED, word, j] != bits[_MEASURED, word, j]:
            i = word * WORD + trailing_zeros(bits[COVERED, word, j] & ~bits[_MEASURED, word, j])
            _flood(bits, words, rows, j, i)
            points = 0
            for run in range(write_runs(bits[_FLOODED], words, rows, 0, 0, runs)):
                points += runs[run].stop - runs[run].start
            if points > most:
                most, found = points, (j, i)
            for other in range(words * rows):
                bits[_MEASURED, other // rows, other % rows] |= bits[_FLOODED, other // rows, other % rows]
    return found


@inner
def connected_runs(
    bits: Ints,
    words: int,
    rows: int,
    top: int,
    left: int,
    anchor_row: float,
    anchor_column: float,
    runs: Array,
) -> int:
    """Write the runs of the connected part nearest the anchor, or of the largest if that is NaN; return their number.

    The bits' first point is at the row `top` and the column `left`, as the runs and the anchor are numbered.
    """
    if math.isnan(anchor_row):
        row, column = _in_largest(bits, words, rows, runs)
    else:
        row, column = _nearest(bits, words, rows, anchor_row - top, anchor_column - left, runs)
    if row < 0:
        return 0
    _flood(bits, words, rows, row, column)
    return write_runs(bits[_FLOODED], words, rows, top, left, runs)
