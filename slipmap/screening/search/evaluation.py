"""Cut, load and solve one surface on so many columns. Trials, checks and studies all do so by these steps."""

import math
from collections.abc import Callable
from typing import NamedTuple

from slipmap.arrays import Floats, Ints
from slipmap.by_reference import by_reference
from slipmap.jit import inner, shaped
from slipmap.screening.columns.covered_cells import CellCentres
from slipmap.screening.columns.ground_fields import GroundArrays
from slipmap.screening.columns.lattice import Lattice
from slipmap.screening.columns.mass import FEWEST_CELLS, SCARP_LEEWAY
from slipmap.screening.columns.surface_record import Surface
from slipmap.screening.columns.workspace import Workspace, table_of
from slipmap.screening.search.gully_toe import add_toe
from slipmap.screening.search.size_limits import SearchLimits
from slipmap.solvers import columns as col
from slipmap.solvers import reasons


@by_reference
class TrialContext(NamedTuple):
    """The data that evaluating a surface needs."""

    ground: GroundArrays
    cells: CellCentres  #: every cell of the ground
    mapped_cells: CellCentres  #: those of the map: the same, unless it lies `burial` metres under the ground
    points: CellCentres  #: the cells on the lattice of the map's points
    mapped_points: CellCentres
    burial: float
    work: Workspace
    limits: SearchLimits
    counts: Ints  #: evaluations by reason code
    columns: int  #: along each side of a mass, at first
    finer_columns: int  #: those that confirm a trial, or the most that a check may go on to
    costly: bool


@by_reference
class Steps(NamedTuple):
    """The large kernels, by address. Linked into each caller instead, they would be compiled many times over."""

    cover: Callable[[CellCentres, Surface, float], tuple[int, int, float]]
    cut: Callable[[GroundArrays, CellCentres, int, Workspace, Surface, int, float], tuple[int, Lattice]]
    load: Callable[[GroundArrays, Workspace, Surface, Lattice], None]
    adjust: Callable[[GroundArrays, Workspace, Lattice], None]
    models: Callable[[GroundArrays, Workspace, Surface, Lattice], None]
    solve: Callable[[Floats, Floats], tuple[float, int]]
    beneath: Callable[[CellCentres, int, CellCentres, Surface], int]


class Cover(NamedTuple):
    """The cells or points that a mass covers."""

    runs: int  #: how many runs of the centres hold them
    broad: bool  #: whether there are enough to outline the mass. If not, its columns do
    x_min: float  #: frame; the box around them
    x_max: float
    y_min: float
    y_max: float


@inner
def find_cover(steps: Steps, centres: CellCentres, surface: Surface, longest: float) -> tuple[int, Cover]:
    """Return a reason code and a mass's cover. One that is longer than `longest` metres is too large."""
    code, runs, side = steps.cover(centres, surface, longest)
    return code, Cover(runs, side >= FEWEST_CELLS, surface.x_min, surface.x_max, surface.y_min, surface.y_max)


@inner
def mapped_runs(context: TrialContext, steps: Steps, surface: Surface, cover: Cover) -> int:
    """Return how many runs of `context.mapped_cells` a mass takes in, given its cover of `context.cells`."""
    runs = add_toe(context.ground, context.cells, surface, cover.runs)
    return steps.beneath(context.cells, runs, context.mapped_cells, surface)


@inner
def cut_columns(
    context: TrialContext,
    steps: Steps,
    centres: CellCentres,
    cover: Cover,
    surface: Surface,
    columns: int,
    leeway: float,
) -> tuple[int, Lattice]:
    """Cut the mass of a cover into columns, starting from the surface's box; return a reason code and the lattice.

    Columns that outline a mass can follow a neck between two centres into another mass, which the footprint leaves
    out. They are therefore refused if they stray a cell beyond the cover's box.
    """
    runs = cover.runs if cover.broad else 0
    code, lattice = steps.cut(context.ground, centres, runs, context.work, surface, columns, leeway)
    slack = max(centres.dx, centres.dy)
    strays = surface.x_min < cover.x_min - slack or surface.x_max > cover.x_max + slack
    strays = strays or surface.y_min < cover.y_min - slack or surface.y_max > cover.y_max + slack
    return (reasons.UNRESOLVED if strays and code == reasons.OK else code), lattice


@inner
def load_columns(context: TrialContext, steps: Steps, surface: Surface, lattice: Lattice) -> None:
    """Give the columns that have been cut their loads and strengths."""
    steps.load(context.ground, context.work, surface, lattice)
    steps.adjust(context.ground, context.work, lattice)
    steps.models(context.ground, context.work, surface, lattice)


@inner
def solve_table(work: Workspace, steps: Steps, size: int, guess: float) -> tuple[float, int]:
    """Solve the workspace's table as it stands."""
    work.frame[col.GUESS] = guess
    table = shaped(work.table, (col.FIELD_COUNT, size, size))
    return steps.solve(table, work.frame)


@inner
def _least_m_alpha(work: Workspace, lattice: Lattice, fos: float) -> float:
    """Return the least size of cos ε + sin α·tan φ / F among the columns that lie mostly in the mass."""
    cells = table_of(work, lattice.size)
    least = math.inf
    for k in range(cells.shape[1]):
        if cells[col.AREA, k] > 0.5 * lattice.dx * lattice.dy:
            slope = cells[col.SLOPE_X, k]
            cosine = 1.0 / math.sqrt(1.0 + slope**2 + cells[col.SLOPE_Y, k] ** 2)
            least = min(least, abs(cosine + slope / math.sqrt(1.0 + slope**2) * cells[col.TAN_PHI, k] / fos))
    return least


@inner
def solve_columns(context: TrialContext, steps: Steps, surface: Surface, lattice: Lattice) -> int:
    """Load and solve the columns that have been cut, writing the surface's score; return a reason code."""
    work = context.work
    load_columns(context, steps, surface, lattice)
    surface.score, code = solve_table(work, steps, lattice.size, surface.score)
    if context.limits.m_alpha_min > 0.0 and code == reasons.OK:
        fos = work.study.fos if work.study.fos else surface.score
        if _least_m_alpha(work, lattice, fos) < context.limits.m_alpha_min:
            return reasons.SMALL_M_ALPHA
    return code


@inner
def fill_columns(context: TrialContext, steps: Steps, surface: Surface, columns: int) -> tuple[int, Lattice]:
    """Fill the workspace's table for a surface that has been checked; return a reason code and the lattice."""
    _, runs, side = steps.cover(context.cells, surface, math.inf)
    runs *= side >= FEWEST_CELLS
    code, lattice = steps.cut(
        context.ground, context.cells, runs, context.work, surface, columns, SCARP_LEEWAY
    )
    if code == reasons.OK:
        load_columns(context, steps, surface, lattice)
    return code, lattice
