"""Pick one connected piece from the nodes at which a surface lies under the ground.

Nodes are grouped into runs along each row, and runs that touch, corners included, are joined.
"""

import math

from slipmap.arrays import Array, Floats
from slipmap.jit import hot, inline

_EDGES, _ROW, _PARENT, _WEIGHT = range(4)


@inline
def _root(parent: Array, run: int) -> int:
    while parent[run] != run:
        run = parent[run]
    return run


@inline
def _join_runs(depth: Floats, size: int, runs: Array) -> int:
    """Find and join the runs; return their number. Run r spans edges[2r] up to, not including, edges[2r+1]."""
    edges, parent = runs[_EDGES], runs[_PARENT]
    ends = previous = 0
    for j in range(size):
        row, first, within = depth[j * size :], ends // 2, False
        for i in range(size):
            now = row[i] > 0.0
            edges[ends] = i
            ends += now != within
            within = now
        edges[ends] = size
        ends += within
        for run in range(first, ends // 2):
            runs[_ROW, run], parent[run], runs[_WEIGHT, run] = j, run, 0
            for other in range(previous, first):
                if edges[2 * other] <= edges[2 * run + 1] and edges[2 * run] <= edges[2 * other + 1]:
                    parent[_root(parent, run)] = _root(parent, other)
        previous = first
    return ends // 2


@inline
def _choose(runs: Array, count: int, anchor_i: float, anchor_j: float) -> int:
    """Return the root of the piece nearest the anchor, or of the largest if the anchor is NaN."""
    edges, best, chosen = runs[_EDGES], math.inf, 0
    for run in range(count):
        root = runs[_PARENT, run] = _root(runs[_PARENT], run)
        runs[_WEIGHT, root] += edges[2 * run + 1] - edges[2 * run]
        if math.isnan(anchor_i):
            score = -float(runs[_WEIGHT, root])
        else:
            gap = max(edges[2 * run] - anchor_i, anchor_i - edges[2 * run + 1] + 1.0, 0.0)
            score = gap * gap + (runs[_ROW, run] - anchor_j) ** 2
        if score < best:
            best, chosen = score, root
    return chosen


@hot
def keep_piece(
    depth: Floats, size: int, runs: Array, anchor_i: float, anchor_j: float
) -> tuple[int, int, int, int, int]:
    """Make `depth` negative in every piece but one, and return that piece's extent.

    The result is its least and greatest node along x, the same along y, and its deepest node's flat
    index, which is -1 if there is no piece.
    """
    count = _join_runs(depth, size, runs)
    chosen = _choose(runs, count, anchor_i, anchor_j)
    i_min, i_max, j_min, j_max, deepest, greatest = size, -1, size, -1, -1, 0.0
    for run in range(count):
        j, start, stop = runs[_ROW, run], runs[_EDGES, 2 * run], runs[_EDGES, 2 * run + 1]
        part = depth[j * size + start : j * size + stop]
        if runs[_PARENT, run] != chosen:
            for i in range(part.size):
                part[i] = -1.0
            continue
        i_min, i_max, j_min, j_max = min(i_min, start), max(i_max, stop - 1), min(j_min, j), max(j_max, j)
        for i in range(part.size):
            deeper = part[i] > greatest
            deepest = j * size + start + i if deeper else deepest
            greatest = part[i] if deeper else greatest
    return i_min, i_max, j_min, j_max, deepest
