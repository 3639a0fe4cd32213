"""Evaluate one surface for the search: quickly as a trial, or on fine columns before it may be reported."""

import math
from collections.abc import Callable
from typing import NamedTuple

from slipmap.arrays import Floats, Ints
from slipmap.jit import hot, inner
from slipmap.screening import record
from slipmap.screening.board import Board, offer
from slipmap.screening.cover import Sheet, nearest_point
from slipmap.screening.fields import GroundArrays
from slipmap.screening.lattice import Lattice, Workspace
from slipmap.screening.mass import FEWEST_CELLS, SCARP_LEEWAY
from slipmap.screening.moves import AIM_MARGIN, aim_error, grow, is_sphere, reach
from slipmap.screening.pieces import steps_to
from slipmap.screening.rules import DEEPEST_CUT_OFF, FLATTEST, Rules, growth_limits
from slipmap.screening.shape import to_frame, turn_frame
from slipmap.screening.toe import add_toe, toe_point
from slipmap.solvers import columns as col
from slipmap.solvers import reasons

#: A reported surface's size comes from at least this many columns a side.
MEASURING_COLUMNS = 26
#: Columns a side are doubled, up to this many, until F changes by less than SETTLED.
MOST_COLUMNS = 104
SETTLED = 0.012
#: How often a trial outside the size limits is resized.
_RESIZINGS = 3
#: A trial may come out this many times as long as it was meant to be.
_OVERRUN = 1.5


class Pin(NamedTuple):
    """A local position, m, that a trial is to keep inside it or, if it is the trial's toe, on it."""

    east: float
    north: float
    z: float
    toe: bool


NO_PIN = Pin(math.nan, math.nan, math.nan, False)


class Bench(NamedTuple):
    """The data that evaluating a surface needs."""

    ground: GroundArrays
    cells: Sheet  #: every cell of the ground
    points: Sheet  #: those on the lattice of the board's points
    work: Workspace
    rules: Rules
    counts: Ints  #: evaluations by reason code
    search_columns: int
    map_columns: int
    costly: bool


class Steps(NamedTuple):
    """The large kernels, by address. Linked into each caller instead, they would be compiled many times over."""

    cover: Callable[[Sheet, Floats, float], tuple[int, int, float]]
    cut: Callable[[GroundArrays, Sheet, int, Workspace, Floats, int, float], tuple[int, Lattice]]
    load: Callable[[GroundArrays, Workspace, Floats, Lattice], None]
    finish: Callable[[GroundArrays, Workspace, Lattice], None]
    solve: Callable[[Floats, Floats], tuple[float, int]]


class Kernels(NamedTuple):
    """`try_surface` by address, with the steps that it takes."""

    trial: Callable[[Bench, Steps, Board, Floats, Pin], bool]
    steps: Steps


@inner
def solve_table(work: Workspace, steps: Steps, size: int, guess: float) -> tuple[float, int]:
    """Solve the workspace's table as it stands."""
    work.frame[col.GUESS] = guess
    table = work.table[: col.FIELD_COUNT * size * size].reshape(col.FIELD_COUNT, size, size)
    return steps.solve(table, work.frame)


@inner
def _solve(bench: Bench, steps: Steps, surface: Floats, lattice: Lattice) -> int:
    steps.load(bench.ground, bench.work, surface, lattice)
    steps.finish(bench.ground, bench.work, lattice)
    surface[record.FOS], code = solve_table(bench.work, steps, lattice.size, surface[record.FOS])
    return code


@inner
def fill_columns(bench: Bench, steps: Steps, surface: Floats, columns: int) -> tuple[int, Lattice]:
    """Fill the workspace's table for a surface that has been checked; return a reason code and the lattice."""
    _, count, side = steps.cover(bench.cells, surface, math.inf)
    count *= side >= FEWEST_CELLS
    code, lattice = steps.cut(bench.ground, bench.cells, count, bench.work, surface, columns, SCARP_LEEWAY)
    if code == reasons.OK:
        steps.load(bench.ground, bench.work, surface, lattice)
        steps.finish(bench.ground, bench.work, lattice)
    return code, lattice


@inner
def _size_code(rules: Rules, surface: Floats, margin: float) -> int:
    """Return whether a mass lies within the limits of size and shape, by a margin."""
    if surface[record.CUT_OFF] > DEEPEST_CUT_OFF * surface[record.DEPTH] * (1.0 - 10.0 * margin):
        return reasons.UNRESOLVED
    least, most = growth_limits(rules, surface)
    if most * (1.0 - margin) < 1.0:
        return reasons.TOO_LARGE
    flat = surface[record.DEPTH] < FLATTEST * (surface[record.X_MAX] - surface[record.X_MIN])
    return reasons.TOO_SMALL if flat or least * (1.0 + margin) > 1.0 else reasons.OK


@hot
def try_surface(bench: Bench, steps: Steps, board: Board, surface: Floats, pin: Pin) -> bool:
    """Evaluate a trial on few columns, and offer it to the board; return whether it counts and covers its pin.

    A mass outside the size limits is resized, to keep its `pin`. A trial that does not
    count gets an F of NaN.
    """
    sheet, code, count = bench.points, reasons.NO_MASS, 0
    for _ in range(_RESIZINGS + 1):
        # A mass far larger than intended has run into another slope; following it there is slow and fruitless.
        intended = max(
            surface[record.X_MAX] - surface[record.X_MIN], surface[record.Y_MAX] - surface[record.Y_MIN]
        )
        code, count, side = steps.cover(sheet, surface, min(_OVERRUN * intended, bench.rules.longest))
        if code == reasons.OK and pin.toe and side < FEWEST_CELLS:
            code = reasons.UNRESOLVED
        if code != reasons.OK:
            break
        code, lattice = steps.cut(
            bench.ground,
            sheet,
            count * (side >= FEWEST_CELLS),
            bench.work,
            surface,
            bench.search_columns,
            0.7 * SCARP_LEEWAY,
        )
        if code != reasons.OK:
            break
        code = (
            _size_code(bench.rules, surface, 0.4 * AIM_MARGIN)
            if surface[record.FREE_AREA]
            else reasons.UNRESOLVED
        )
        if code == reasons.OK:
            code = _solve(bench, steps, surface, lattice)
        if code == reasons.OK:
            if is_sphere(surface) and not bench.costly:
                # Sliding squarely, as it will when checked, raises the driving moment by this much.
                x, y = surface[record.WEIGHT_X], surface[record.WEIGHT_Y]
                surface[record.FOS] *= max(x / math.sqrt(x * x + y * y), 0.95)
            surface[record.COLUMNS] = 0.0
            if pin.toe:
                surface[record.TOE_X], surface[record.TOE_Y] = to_frame(surface, pin.east, pin.north)
                count = add_toe(bench.ground, sheet, surface, count)
            offer(board, sheet.runs, count, 1, surface)
        if code != reasons.TOO_SMALL and code != reasons.TOO_LARGE:
            break
        least, most = growth_limits(bench.rules, surface)
        grow(
            surface,
            min(least * (1.0 + AIM_MARGIN), 8.0) if code == reasons.TOO_SMALL else most * (1.0 - AIM_MARGIN),
        )
        if not math.isnan(pin.z):
            reach(surface, pin.east, pin.north, pin.z, 1.0, pin.toe)
    if code != reasons.OK:
        surface[record.FOS] = math.nan
    bench.counts[code] += 1
    if code != reasons.OK or math.isnan(pin.z):
        return False
    row, column = nearest_point(sheet, pin.east, pin.north)
    return steps_to(sheet.runs, count, row, column) == 0


@inner
def _settle(bench: Bench, steps: Steps, surface: Floats, count: int) -> int:
    """Solve on ever finer columns until F holds still; a costly method is solved once.

    A surface that was checked before brings the F of another method or ground, which shows nothing.
    """
    columns, solved = bench.map_columns, False
    while columns <= MOST_COLUMNS:
        code, lattice = steps.cut(
            bench.ground, bench.cells, count, bench.work, surface, columns, SCARP_LEEWAY
        )
        if code == reasons.OK and not solved:
            before = surface[record.FOS] if surface[record.COLUMNS] < columns else math.nan
            surface[record.COLUMNS] = columns
            code = _solve(bench, steps, surface, lattice)
            tolerance = SETTLED if columns == bench.map_columns else 0.5 * SETTLED
            solved = bench.costly or abs(surface[record.FOS] - before) <= tolerance * before
        if code != reasons.OK or (solved and columns >= MEASURING_COLUMNS):
            return code
        columns = MEASURING_COLUMNS if solved else 2 * columns
    return reasons.UNRESOLVED


@inner
def _settle_piece(bench: Bench, steps: Steps, surface: Floats, count: int, side: float) -> int:
    """Settle the mass of `count` runs of cells, `side` cells across. One of too few is outlined by its columns.

    Columns can follow a neck between two centres, or jump the gap at a toe, into another mass that the
    footprint leaves out. Such a mass is therefore refused if it has a toe, or strays a cell beyond its box.
    """
    by_columns, slack = side < FEWEST_CELLS, max(bench.ground.cell_width, bench.ground.cell_height)
    if by_columns and toe_point(bench.ground, bench.cells, surface)[0] >= 0:
        return reasons.UNRESOLVED
    x_min, x_max = surface[record.X_MIN] - slack, surface[record.X_MAX] + slack
    y_min, y_max = surface[record.Y_MIN] - slack, surface[record.Y_MAX] + slack
    code = _settle(bench, steps, surface, 0 if by_columns else count)
    strays = surface[record.X_MIN] < x_min or surface[record.X_MAX] > x_max
    strays = strays or surface[record.Y_MIN] < y_min or surface[record.Y_MAX] > y_max
    return reasons.UNRESOLVED if strays and code == reasons.OK else code


@hot
def check_surfaces(bench: Bench, steps: Steps, board: Board, surfaces: Floats, aim: bool) -> None:
    """Evaluate each surface on fine columns, and offer it to the board; its F becomes NaN if it does not count.

    With `aim`, a sphere is first turned to slide the way that its weight turns it.
    """
    for index in range(surfaces.shape[0]):
        surface = surfaces[index]
        if aim and is_sphere(surface):
            turn_frame(surface, aim_error(surface))
        code, count, side = steps.cover(bench.cells, surface, 1.1 * bench.rules.longest)
        if code == reasons.OK:
            code = _settle_piece(bench, steps, surface, count, side)
        if code == reasons.OK:
            code = _size_code(bench.rules, surface, 0.0)
        if code == reasons.OK:
            count = add_toe(bench.ground, bench.cells, surface, count)
            offer(board, bench.cells.runs, count, board.stride, surface)
        else:
            surface[record.FOS] = math.nan
        bench.counts[code] += 1


@hot
def no_finish(ground: GroundArrays, work: Workspace, lattice: Lattice) -> None:
    """Stand in for `fill_sides` where a method has no use for it."""
