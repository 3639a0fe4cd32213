"""A block's private map of least F, with the surfaces that govern it."""

from typing import NamedTuple

import numpy as np

from slipmap.arrays import Bools, Floats, Ints
from slipmap.jit import hot, inline
from slipmap.screening import lattice as lat
from slipmap.screening import record
from slipmap.screening.fields import GroundArrays
from slipmap.screening.lattice import Lattice, Workspace
from slipmap.screening.mass import cell_depth, cell_span, in_piece, leaves_data, local_bounds
from slipmap.solvers import reasons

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


@inline
def copy_record(source: Floats, target: Floats) -> None:
    for field in range(record.SIZE):
        target[field] = source[field]


@inline
def _take(board: Board, j: int, i: int, slot: int, fos: float) -> None:
    loser = board.owner[j, i]
    board.fos[j, i], board.owner[j, i] = fos, slot
    board.holdings[slot] += 1
    if loser >= 0:
        board.holdings[loser] -= 1
        if board.holdings[loser] == 0:
            board.free[0] += 1
            board.free[board.free[0]] = loser


@hot
def offer(board: Board, ground: GroundArrays, work: Workspace, surface: Floats, lattice: Lattice) -> int:
    """Give a solved surface every point that it covers and lowers; return a reason code."""
    west, south, east, north = local_bounds(surface)
    width, height = ground.cell_width, ground.cell_height
    first_x, first_y = board.column * width, board.row * height
    left, right = cell_span(west - first_x, east - first_x, width * board.stride, board.fos.shape[1])
    top, bottom = cell_span(-north - first_y, -south - first_y, height * board.stride, board.fos.shape[0])
    quadric, slot = lat.quadric_of(surface), -1
    beaten = surface[record.FOS] * (1.0 + LEAST_GAIN)
    for j in range(top, bottom):
        line, row = board.fos[j, left:right], board.row + j * board.stride
        for step in range(line.size):
            if not line[step] > beaten:
                continue
            column = board.column + (left + step) * board.stride
            x, y = lat.to_frame(surface, column * width, -row * height)
            if not (
                in_piece(work, lattice, x, y) and cell_depth(ground, surface, quadric, row, column) > 0.0
            ):
                continue
            if slot < 0:
                if leaves_data(ground, work, surface, lattice):
                    return reasons.OFF_DATA
                slot = board.free[board.free[0]]
                board.free[0] -= 1
                copy_record(surface, board.surfaces[slot])
            _take(board, j, left + step, slot, surface[record.FOS])
    return reasons.OK
