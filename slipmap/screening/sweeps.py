"""The search's passes over a block: seeding, refining the whole map, and checking what governs."""

import math

from slipmap.arrays import Array, Floats
from slipmap.jit import hot, inner
from slipmap.screening import record
from slipmap.screening.board import Board, copy_record
from slipmap.screening.chance import uniform
from slipmap.screening.moves import perturb, reach
from slipmap.screening.seeds import TYPICAL_LENGTH, make_seed
from slipmap.screening.trials import Bench, Kernels


@hot
def sow(
    bench: Bench, kernels: Kernels, board: Board, volume: float, density: float, state: Array, trial: Floats
) -> None:
    """Try seeds of one volume all over the board, `density` of them to a slide's length each way."""
    ground, length = bench.ground, TYPICAL_LENGTH * volume ** (1.0 / 3.0)
    step_x, step_y = ground.cell_width * board.stride, ground.cell_height * board.stride
    # Seeds smaller than the map's points sit on them; others are scattered, a little beyond the board too.
    scatter = 1.0 if length > density * min(step_x, step_y) else 0.0
    space_x, space_y = max(length / density, step_x), max(length / density, step_y)
    margin = 0.3 * length * scatter
    west, top = board.column * ground.cell_width - margin, board.row * ground.cell_height - margin
    for j in range(int(((board.fos.shape[0] - 1) * step_y + 2.0 * margin) / space_y + 1.5)):
        for i in range(int(((board.fos.shape[1] - 1) * step_x + 2.0 * margin) / space_x + 1.5)):
            east = west + (i + scatter * (uniform(state) - 0.5)) * space_x
            north = -top - (j + scatter * (uniform(state) - 0.5)) * space_y
            row, column = round(-north / ground.cell_height), round(east / ground.cell_width)
            if not (0 <= row < ground.inside.shape[0] and 0 <= column < ground.inside.shape[1]):
                continue
            if ground.inside[row, column] and make_seed(
                ground, bench.rules, east, north, volume, state, trial
            ):
                kernels.trial(bench, kernels.steps, board, trial, (math.nan, math.nan, math.nan), 4)


@inner
def _neighbour(board: Board, j: int, i: int, state: Array) -> int:
    """Return the slot that governs a random point nearby, or -1."""
    spread = 3.0 if uniform(state) < P_NEAR else 7.0
    j += int(uniform(state) * spread) - int(spread) // 2
    i += int(uniform(state) * spread) - int(spread) // 2
    return board.owner[j, i] if 0 <= j < board.fos.shape[0] and 0 <= i < board.fos.shape[1] else -1


P_NEAR = 0.7


@hot
def refine(
    bench: Bench,
    kernels: Kernels,
    board: Board,
    step: float,
    pace: float,
    ceiling: float,
    backward: bool,
    state: Array,
    trial: Floats,
    T: Floats,
) -> None:
    """Visit every point, and try on it a lower neighbour's surface and a variation of its own.

    Most points are governed by a surface that barely reaches them, so each trial is made to reach its
    point. `step` is the size of the variations, `pace` scales the chance of each trial, and points with
    an F above `ceiling` get few.
    """
    ground, (rows, columns) = bench.ground, board.fos.shape
    for visit in range(2 * rows * columns):
        point = rows * columns - 1 - visit // 2 if backward else visit // 2
        j, i = point // columns, point % columns
        fos, slot, borrowed = board.fos[j, i], board.owner[j, i], visit % 2 == 0
        if fos <= 0.0:
            continue
        chance = pace if fos < ceiling else 0.2 * pace
        if borrowed:
            slot = _neighbour(board, j, i, state)
            if slot < 0:
                continue
            gain = 1.0 - board.surfaces[slot, record.FOS] / fos
            chance *= min(gain / T[0], 1.0)
        elif slot < 0:
            continue
        else:
            chance *= T[1] / board.holdings[slot] ** T[2]
        if uniform(state) >= chance:
            continue
        copy_record(board.surfaces[slot], trial)
        size = step * math.exp(-T[3] * uniform(state)) * (T[4] if borrowed else 1.0)
        perturb(trial, bench.rules, size, state)
        row, column = board.row + j * board.stride, board.column + i * board.stride
        pin = column * ground.cell_width, -row * ground.cell_height, ground.planes[0, row, column]
        by_sliding = 1.0 if uniform(state) < T[5] else uniform(state)
        reach(trial, pin[0], pin[1], pin[2], by_sliding, uniform(state) < T[6])
        kernels.trial(bench, kernels.steps, board, trial, pin, int(T[7]))
