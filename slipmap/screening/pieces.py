"""Pick one connected piece from a grid of covered points.

Covered points are grouped into runs along each row, and runs that touch, corners included, are joined.
"""

import math

from slipmap.arrays import Array
from slipmap.jit import inner

#: Columns of an array of runs: the row, the first point, and the point after the last.
ROW, START, STOP = range(3)
_PARENT, _POINTS = 3, 4
RUN_FIELDS = 5


@inner
def _root(runs: Array, run: int) -> int:
    while runs[run, _PARENT] != run:
        run = runs[run, _PARENT]
    return run


@inner
def find_piece(
    covered: Array, rows: int, columns: int, runs: Array, anchor_row: float, anchor_column: float
) -> int:
    """Write the runs of the piece nearest the anchor, or of the largest if that is NaN; return their number.

    `covered` is flat, and `runs` has room for every run and one more.
    """
    count = previous = 0
    for j in range(rows):
        line, first, i = covered[j * columns : (j + 1) * columns], count, 0
        while True:
            while i < columns and not line[i]:
                i += 1
            if i == columns:
                break
            start = i
            while i < columns and line[i]:
                i += 1
            runs[count, ROW], runs[count, START], runs[count, STOP] = j, start, i
            runs[count, _PARENT], runs[count, _POINTS] = count, 0
            for other in range(previous, first):
                if runs[other, START] <= i and start <= runs[other, STOP]:
                    runs[_root(runs, count), _PARENT] = _root(runs, other)
            count += 1
        previous = first
    best, chosen = math.inf, -1
    for run in range(count):
        root = runs[run, _PARENT] = _root(runs, run)
        runs[root, _POINTS] += runs[run, STOP] - runs[run, START]
        gap = max(runs[run, START] - anchor_column, anchor_column - runs[run, STOP] + 1.0, 0.0)
        score = (
            -1.0 * runs[root, _POINTS]
            if math.isnan(anchor_row)
            else gap**2 + (runs[run, ROW] - anchor_row) ** 2
        )
        if score < best:
            best, chosen = score, root
    kept = 0
    for run in range(count):
        if runs[run, _PARENT] == chosen:
            runs[kept, ROW], runs[kept, START], runs[kept, STOP] = (
                runs[run, ROW],
                runs[run, START],
                runs[run, STOP],
            )
            kept += 1
    return kept
