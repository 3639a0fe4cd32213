"""A block's private map of least F, with the surfaces that govern it."""

from typing import NamedTuple

import numpy as np

from slipmap.arrays import Array, Bools, Floats, Ints
from slipmap.jit import inner
from slipmap.screening import record
from slipmap.screening.pieces import ROW, START, STOP

#: A surface takes a point only if it lowers F there by this share; finer gains are noise.
LEAST_GAIN = 0.001


class Board(NamedTuple):
    """Map points are every `stride`-th cell of a ground window, starting at (`row`, `column`)."""

    fos: Floats  #: (point row, point column); infinite where nothing covers, negative where not wanted
    owner: Ints  #: the slot of the governing surface, or -1
    surfaces: Floats  #: (slot, record)
    holdings: Ints  #: points governed, per slot
    free: Ints  #: a stack of unused slots; its first entry is their number
    row: int
    column: int
    stride: int

    def governing(self) -> Floats:
        """Return the surfaces that govern at least one point, lowest F first."""
        rows = self.surfaces[self.holdings > 0]
        return rows[np.argsort(rows[:, record.FOS], kind="stable")]

    def copy(self) -> "Board":
        return Board(*(part.copy() if isinstance(part, np.ndarray) else part for part in self))  # type: ignore[arg-type]


def empty_board(wanted: Bools, row: int, column: int, stride: int) -> Board:
    """Return a board with no surfaces on it."""
    slots = wanted.size + 1
    return Board(
        np.where(wanted, np.inf, -1.0),
        np.full(wanted.shape, -1),
        np.zeros((slots, record.SIZE)),
        np.zeros(slots, np.int64),
        np.arange(slots, -1, -1),
        row,
        column,
        stride,
    )


@inner
def copy_record(source: Floats, target: Floats) -> None:
    for field in range(record.SIZE):
        target[field] = source[field]


@inner
def _take(board: Board, j: int, i: int, slot: int, fos: float) -> None:
    loser = board.owner[j, i]
    board.fos[j, i], board.owner[j, i] = fos, slot
    board.holdings[slot] += 1
    if loser >= 0:
        board.holdings[loser] -= 1
        if board.holdings[loser] == 0:
            board.free[0] += 1
            board.free[board.free[0]] = loser


@inner
def offer(board: Board, runs: Array, count: int, stride: int, surface: Floats) -> None:
    """Give a solved surface every point that it covers and lowers.

    Its runs are of all the window's cells, and `stride` is the board's; or they are of the board's own
    lattice of points, and `stride` is 1.
    """
    top, left = board.row * stride // board.stride, board.column * stride // board.stride
    slot, beaten = -1, surface[record.FOS] * (1.0 + LEAST_GAIN)
    for run in range(count):
        j, start, stop = runs[run, ROW] - top, runs[run, START] - left, runs[run, STOP] - left
        if stride > 1:
            j, start, stop = (j // stride if j % stride == 0 else -1), -(-start // stride), -(-stop // stride)
        if not (0 <= j < board.fos.shape[0] and stop > 0):
            continue
        start = max(start, 0)
        line = board.fos[j, start:stop]
        for step in range(line.size):
            if line[step] > beaten:
                if slot < 0:
                    slot = board.free[board.free[0]]
                    board.free[0] -= 1
                    copy_record(surface, board.surfaces[slot])
                _take(board, j, start + step, slot, surface[record.FOS])
