"""Evaluate one surface for the search: quickly as a trial, or on fine columns before it may be reported."""

import math
from collections.abc import Callable
from typing import NamedTuple

from slipmap.arrays import Floats, Ints
from slipmap.jit import hot, inline
from slipmap.screening import record
from slipmap.screening.board import Board, offer
from slipmap.screening.fields import GroundArrays
from slipmap.screening.fill import fill_loads, fill_sides
from slipmap.screening.lattice import Lattice, Workspace
from slipmap.screening.mass import SCARP_LEEWAY, cut_mass, turn_frame
from slipmap.screening.moves import AIM_MARGIN, aim_error, grow, is_sphere, reach
from slipmap.screening.rules import DEEPEST_CUT_OFF, FLATTEST, Rules, growth_limits
from slipmap.solvers import columns as col
from slipmap.solvers import reasons

Solver = Callable[[Floats, Floats], tuple[float, int]]

#: A reported surface's size and footprint come from at least this many columns a side.
MEASURING_COLUMNS = 36
#: Columns a side are doubled, up to this many, until F changes by less than SETTLED.
MOST_COLUMNS = 144
SETTLED = 0.012


class Bench(NamedTuple):
    """Everything that evaluating a surface needs, but for the solver."""

    ground: GroundArrays
    work: Workspace
    rules: Rules
    counts: Ints  #: evaluations by reason code
    search_columns: int
    map_columns: int
    costly: bool


@inline
def _solve(bench: Bench, solver: Solver, surface: Floats, lattice: Lattice) -> int:
    work, size = bench.work, lattice.size
    fill_loads(bench.ground, work, surface, lattice)
    if bench.costly:
        fill_sides(bench.ground, work, lattice)
    work.frame[col.GUESS] = surface[record.FOS]
    table = work.table[: col.FIELD_COUNT * size * size].reshape(col.FIELD_COUNT, size, size)
    surface[record.FOS], code = solver(table, work.frame)
    return code


@inline
def _cut_within_limits(
    bench: Bench, surface: Floats, pin: tuple[float, float, float], attempts: int
) -> tuple[int, Lattice]:
    """Cut the mass, correcting its size until it is within the limits, while still covering the point `pin`."""
    while True:
        code, lattice = cut_mass(
            bench.ground, bench.work, surface, bench.search_columns, 0.5 * SCARP_LEEWAY, bench.rules.longest
        )
        if code != reasons.OK:
            return code, lattice
        if (
            surface[record.CUT_OFF] > DEEPEST_CUT_OFF * surface[record.DEPTH]
            or surface[record.FREE_AREA] == 0.0
        ):
            return reasons.UNRESOLVED, lattice
        if surface[record.DEPTH] < FLATTEST * (surface[record.X_MAX] - surface[record.X_MIN]):
            return reasons.TOO_SMALL, lattice
        least, most = growth_limits(bench.rules, surface)
        too_small, too_large = least * (1.0 + 0.4 * AIM_MARGIN) > 1.0, most * (1.0 - 0.4 * AIM_MARGIN) < 1.0
        attempts -= 1
        if not (too_small or too_large):
            return reasons.OK, lattice
        if attempts == 0 or least > most:
            return (reasons.TOO_SMALL if too_small else reasons.TOO_LARGE), lattice
        grow(surface, min(least * (1.0 + AIM_MARGIN), 8.0) if too_small else most * (1.0 - AIM_MARGIN))
        if not math.isnan(pin[0]):
            reach(surface, pin[0], pin[1], pin[2], 1.0, False)


@hot
def try_surface(
    bench: Bench,
    solver: Solver,
    board: Board,
    surface: Floats,
    pin: tuple[float, float, float],
    attempts: int,
) -> None:
    """Evaluate a trial on few columns, and offer it to the board."""
    code, lattice = _cut_within_limits(bench, surface, pin, attempts)
    if code == reasons.OK:
        code = _solve(bench, solver, surface, lattice)
    if code == reasons.OK:
        if is_sphere(surface) and not bench.costly:
            # Sliding squarely, as it will when checked, raises the driving moment by this much.
            x, y = surface[record.WEIGHT_X], surface[record.WEIGHT_Y]
            surface[record.FOS] *= max(x / math.sqrt(x * x + y * y), 0.95)
        surface[record.COLUMNS] = 0.0
        code = offer(board, bench.ground, bench.work, surface, lattice)
    bench.counts[code] += 1


@hot
def check_surface(bench: Bench, solver: Solver, board: Board, surface: Floats, aim: bool) -> None:
    """Evaluate a surface on fine columns, and offer it to the board if it is within every limit.

    Otherwise its F becomes NaN. With `aim`, a sphere is first turned to slide the way that its weight turns it.
    """
    if aim and is_sphere(surface):
        turn_frame(surface, aim_error(surface))
    columns, solved = bench.map_columns, False
    while True:
        code, lattice = cut_mass(
            bench.ground, bench.work, surface, columns, SCARP_LEEWAY, 1.1 * bench.rules.longest
        )
        if code == reasons.OK and not solved:
            before, surface[record.COLUMNS] = surface[record.FOS], columns
            code = _solve(bench, solver, surface, lattice)
            tolerance = SETTLED if columns == bench.map_columns else 0.5 * SETTLED
            solved = bench.costly or abs(surface[record.FOS] - before) <= tolerance * before
        if code != reasons.OK or (solved and columns >= MEASURING_COLUMNS):
            break
        columns = MEASURING_COLUMNS if solved else 2 * columns
        if columns > MOST_COLUMNS:
            code = reasons.UNRESOLVED
            break
    if code == reasons.OK:
        least, most = growth_limits(bench.rules, surface)
        code = reasons.TOO_SMALL if least > 1.0 else (reasons.TOO_LARGE if most < 1.0 else code)
    if code == reasons.OK:
        code = offer(board, bench.ground, bench.work, surface, lattice)
    if code != reasons.OK:
        surface[record.FOS] = math.nan
    bench.counts[code] += 1
