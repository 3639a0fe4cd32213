"""The search's passes over a block: seeding it, and refining its whole map."""

import math
from typing import NamedTuple

from slipmap.arrays import Array, Floats
from slipmap.jit import hot, inner
from slipmap.screening import record
from slipmap.screening.board import Board, copy_record
from slipmap.screening.chance import uniform
from slipmap.screening.fields import GroundArrays
from slipmap.screening.mass import FEWEST_CELLS
from slipmap.screening.moves import half_length, perturb, reach
from slipmap.screening.seeds import TYPICAL_LENGTH, make_seed
from slipmap.screening.toe import TOE_GAP, align_with_floor, bridges
from slipmap.screening.trials import NO_PIN, Bench, Kernels, Pin

#: A seed within this share of the map's F gets so many steps, of this size, to beat it.
_PROMISE, _CLIMBS, _CLIMB_STEP = 0.1, 5, 0.09
#: A neighbour whose F is lower by this share is always worth a trial.
_WORTH_BORROWING = 0.06
#: A point counts as making progress while its F falls by this share.
_PROGRESS = 0.008
#: A trial passes under its point by this share of its depth.
_UNDER = 0.004
#: The share of trials that stop at a gully's floor where they would join its banks.
_TOES = 0.8
#: The share of those that are first moved along the gully, to clear its floor elsewhere.
_ALIGNED = 0.4
#: A point may be pursued if a neighbour is lower by the first share, and always is if lower by the second too.
_LEAST_PURSUED, _ALWAYS_PURSUED = 0.015, 0.15
#: A pursuit starts from the surface of a point at most this many points away.
_FURTHEST_START = 5
#: Its steps range from this many half-lengths of the mass down to this share of that.
_LEAP, _LEAP_RANGE = 0.5, 0.025


class Sweep(NamedTuple):
    """One round of refinement."""

    step: float  #: the largest variation, in half-lengths of a mass
    pace: float  #: scales the chance of each trial
    patience: float  #: after this many trials with no progress, a point gets half as many
    ceiling: float  #: points with a higher F get fewer trials,
    beyond: float  #: by this factor
    backward: bool


class Walker(NamedTuple):
    """What the search carries from trial to trial."""

    state: Array  #: of its random stream
    trial: Floats
    best: Floats
    milestone: Floats  #: per point, its F when it last made progress
    setbacks: Floats  #: per point, its trials since then


@inner
def _climb(bench: Bench, kernels: Kernels, board: Board, walker: Walker, row: int, column: int) -> None:
    """Improve the seed in `walker.best` for as long as it looks able to lower the map where it lies.

    Without this, a narrow hollow of low F would be lost under the broad surfaces that govern around it.
    """
    best, trial = walker.best, walker.trial
    j = min(max((row - board.row) // board.stride, 0), board.fos.shape[0] - 1)
    i = min(max((column - board.column) // board.stride, 0), board.fos.shape[1] - 1)
    for attempt in range(_CLIMBS):
        if not best[record.FOS] < board.fos[j, i] * (1.0 + _PROMISE * (1.0 - attempt / _CLIMBS)):
            return
        copy_record(best, trial)
        perturb(trial, bench.rules, _CLIMB_STEP, walker.state)
        kernels.trial(bench, kernels.steps, board, trial, NO_PIN)
        if trial[record.FOS] < best[record.FOS]:
            copy_record(trial, best)


@hot
def sow(bench: Bench, kernels: Kernels, board: Board, walker: Walker, volume: float, density: float) -> None:
    """Try seeds of one volume all over the board, `density` of them to a slide's length each way."""
    ground, state, length = bench.ground, walker.state, TYPICAL_LENGTH * volume ** (1.0 / 3.0)
    step_x, step_y = ground.cell_width * board.stride, ground.cell_height * board.stride
    # Seeds not much larger than the map's spacing sit on its points; others are scattered, beyond it too.
    scatter = 1.0 if length > 4.0 * min(step_x, step_y) else 0.0
    space_x, space_y = max(length / density, step_x), max(length / density, step_y)
    margin = 0.3 * length * scatter
    west, top = board.column * ground.cell_width - margin, board.row * ground.cell_height - margin
    for j in range(int(((board.fos.shape[0] - 1) * step_y + 2.0 * margin) / space_y + 1.5)):
        for i in range(int(((board.fos.shape[1] - 1) * step_x + 2.0 * margin) / space_x + 1.5)):
            across, down = i * space_x, j * space_y
            if scatter:
                across, down = (
                    across + (uniform(state) - 0.5) * space_x,
                    down + (uniform(state) - 0.5) * space_y,
                )
            else:
                across, down = round(across / step_x) * step_x, round(down / step_y) * step_y
            east, north = west + across, -top - down
            row, column = round(-north / ground.cell_height), round(east / ground.cell_width)
            if not (0 <= row < ground.inside.shape[0] and 0 <= column < ground.inside.shape[1]):
                continue
            if ground.inside[row, column] and make_seed(
                ground, bench.rules, east, north, volume, state, walker.best
            ):
                kernels.trial(bench, kernels.steps, board, walker.best, NO_PIN)
                _climb(bench, kernels, board, walker, row, column)


@inner
def _neighbour(board: Board, j: int, i: int, radius: int, state: Array) -> int:
    """Return the slot that governs a random point nearby, or -1."""
    j += int(uniform(state) * (2 * radius + 1)) - radius
    i += int(uniform(state) * (2 * radius + 1)) - radius
    return board.owner[j, i] if 0 <= j < board.fos.shape[0] and 0 <= i < board.fos.shape[1] else -1


@inner
def _worth(board: Board, slot: int, fos: float, borrowed: bool) -> float:
    """Return how much a variation of the surface in a slot promises for a point, from 0 to 1."""
    if borrowed:
        return min((1.0 - board.surfaces[slot, record.FOS] / fos) / _WORTH_BORROWING, 1.0)
    return 1.0 / math.sqrt(math.sqrt(board.holdings[slot]))


@inner
def _pin_down(ground: GroundArrays, board: Board, j: int, i: int, trial: Floats, state: Array) -> Pin:
    """Bring a trial's rim to a point of the board: just under it, or onto it if that keeps two banks apart."""
    row, column = board.row + j * board.stride, board.column + i * board.stride
    east, north, z = column * ground.cell_width, -row * ground.cell_height, ground.planes[0, row, column]
    pin = Pin(east, north, z - _UNDER * trial[record.DEPTH], False)
    reach(trial, east, north, pin.z, min(4.0 * uniform(state), 1.0), uniform(state) < 0.8)
    broad = 2.0 * half_length(trial) > FEWEST_CELLS * board.stride * ground.cell_width
    if broad and bridges(ground, trial, row, column, board.stride) and uniform(state) < _TOES:
        if uniform(state) < _ALIGNED:
            align_with_floor(ground, trial, row, column, board.stride)
        toe = Pin(east, north, z + TOE_GAP * ground.cell_width, True)
        if reach(trial, east, north, toe.z, 1.0, True):
            return toe
    return pin


@hot
def refine(bench: Bench, kernels: Kernels, board: Board, walker: Walker, sweep: Sweep) -> None:
    """Visit every point, and perhaps try on it a lower neighbour's surface and a variation of its own.

    Most points are governed by a surface that barely reaches them, so each trial is made to reach its point.
    """
    state, trial, (rows, columns) = walker.state, walker.trial, board.fos.shape
    for visit in range(2 * rows * columns):
        point = rows * columns - 1 - visit // 2 if sweep.backward else visit // 2
        j, i, borrowed = point // columns, point % columns, visit % 2 == 0
        fos, slot = board.fos[j, i], board.owner[j, i]
        if borrowed:
            slot = _neighbour(board, j, i, 1 if uniform(state) < 0.6 else 3, state)
        if fos <= 0.0 or slot < 0:
            continue
        if fos < walker.milestone[j, i] * (1.0 - _PROGRESS):
            walker.milestone[j, i], walker.setbacks[j, i] = fos, 0.0
        chance = (
            sweep.pace * _worth(board, slot, fos, borrowed) * (1.0 if fos < sweep.ceiling else sweep.beyond)
        )
        if uniform(state) * (1.0 + (walker.setbacks[j, i] / sweep.patience) ** 2) >= chance:
            continue
        walker.setbacks[j, i] += 1.0
        copy_record(board.surfaces[slot], trial)
        perturb(
            trial,
            bench.rules,
            sweep.step * (0.35 + 0.65 * uniform(state)) * (0.75 if borrowed else 1.0),
            state,
        )
        pin = _pin_down(bench.ground, board, j, i, trial, state)
        kernels.trial(bench, kernels.steps, board, trial, pin)


@inner
def _descend(
    bench: Bench, kernels: Kernels, board: Board, walker: Walker, j: int, i: int, tries: int
) -> None:
    """Lower the F of `walker.best` while it covers one point, until so many trials in a row gain nothing."""
    state, trial, best = walker.state, walker.trial, walker.best
    least, idle = math.inf, 0
    while idle < tries:
        copy_record(best, trial)
        perturb(trial, bench.rules, _LEAP * _LEAP_RANGE ** uniform(state), state)
        pin = _pin_down(bench.ground, board, j, i, trial, state)
        idle += 1
        if kernels.trial(bench, kernels.steps, board, trial, pin) and trial[record.FOS] < least:
            idle = 0 if trial[record.FOS] < least * (1.0 - _PROGRESS) else idle
            least = trial[record.FOS]
            copy_record(trial, best)


@hot
def pursue(bench: Bench, kernels: Kernels, board: Board, walker: Walker, tries: int) -> None:
    """Start afresh, from a surface nearby, at points whose F stands well above a neighbour's.

    `refine` keeps only what beats the map at once. A hollow or a gully's floor is often reached best by a
    surface that is worse at first, so this follows one for `tries` trials beyond its last gain.
    """
    state, (rows, columns) = walker.state, board.fos.shape
    for point in range(rows * columns):
        j, i = point // columns, point % columns
        beside = _neighbour(board, j, i, 1, state)
        if beside < 0 or board.fos[j, i] <= 0.0:
            continue
        step_down = 1.0 - board.surfaces[beside, record.FOS] / board.fos[j, i]
        if step_down <= _LEAST_PURSUED + _ALWAYS_PURSUED * uniform(state):
            continue
        start = _neighbour(board, j, i, 1 + int(uniform(state) * _FURTHEST_START), state)
        if start >= 0:
            copy_record(board.surfaces[start], walker.best)
            _descend(bench, kernels, board, walker, j, i, tries)
