"""Search one block: seed, refine the whole map, and check what governs."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from slipmap.arrays import Floats, Ints
from slipmap.jit import by_address
from slipmap.precompile import compiling_meanwhile
from slipmap.screening import lattice as lat
from slipmap.screening import record
from slipmap.screening.board import Board, empty_board
from slipmap.screening.chance import stream
from slipmap.screening.findings import SurfaceSet
from slipmap.screening.ground import Ground
from slipmap.screening.loads import fill_loads
from slipmap.screening.mass import cover_mass, cut_mass
from slipmap.screening.outline import trace
from slipmap.screening.plan import BLOCK_POINTS, Block, Plan
from slipmap.screening.sides import fill_sides
from slipmap.screening.sweeps import Sweep, Walker, pursue, refine, sow
from slipmap.screening.trials import (
    MOST_COLUMNS,
    NO_PIN,
    Bench,
    Kernels,
    Steps,
    check_surfaces,
    no_finish,
    try_surface,
)
from slipmap.solvers.method import Method
from slipmap.solvers.reasons import COUNT


@dataclass(frozen=True)
class Effort:
    """How hard to search.

    Attributes
    ----------
    density : float
        Seeds to a slide's length, each way.
    rounds, patience, pace
        Rounds of refinement before the first check, and their `Sweep` settings.
    pursuits, tries : int
        Rounds of `pursue`, and its trials beyond a last gain.
    sharpenings : int
        Rounds on fine columns, for the block's lowest ground.
    costly_pace : float
        The pace of a costly method's one round.
    """

    density: float
    rounds: int
    patience: float
    pace: float
    pursuits: int
    tries: int
    sharpenings: int
    costly_pace: float


EFFORTS = {
    "low": Effort(3.0, 4, 3.0, 0.4, 1, 3, 2, 0.0),
    "normal": Effort(8.0, 8, 5.5, 0.8, 2, 10, 6, 0.12),
    "high": Effort(14.0, 40, 20.0, 1.0, 30, 80, 40, 1.0),
}
#: Seeds come in volumes this factor apart.
_VOLUME_STEP = 2.1
#: Steps shrink from the first of these to the last, in half-lengths of a mass.
_FIRST_STEP, _LAST_STEP = 0.3, 0.07
#: About how many trials each round gives a block's lowest ground on fine columns.
_SHARPENING_TRIALS = 20

_KERNELS: dict[tuple[Any, Any], Kernels] = {}
_COMPILING = threading.Lock()


def _kernels(solver: Any, finish: Any, bench: Bench, board: Board) -> Kernels:
    """Return the search's kernels around a solver. Only the types of `bench` and `board` matter."""
    if (solver, finish) not in _KERNELS:
        ground, sheet, work = bench.ground, bench.cells, bench.work
        row, lattice = np.zeros(record.SIZE), lat.Lattice(0.0, 0.0, 1.0, 1.0, 1)
        with compiling_meanwhile(fill_loads, ground, work, row, lattice):
            cover = by_address(cover_mass, sheet, row, 1.0)
            cut = by_address(cut_mass, ground, sheet, 1, work, row, 1, 1.0)
        steps = Steps(
            cover,
            cut,
            by_address(fill_loads, ground, work, row, lattice),
            by_address(finish, ground, work, lattice),
            by_address(solver, np.zeros((1, 1, 1)), np.zeros(1)),
        )
        _KERNELS[solver, finish] = Kernels(by_address(try_surface, bench, steps, board, row, NO_PIN), steps)
    return _KERNELS[solver, finish]


class BlockSearch:
    """The search of one block by one method.

    Trials, on few columns, compete on one board. What governs there is checked on fine columns and offered
    to a second board, `checked`, which alone is reported.

    Parameters
    ----------
    finish : kernel, optional
        Changes each table of columns before it is solved.

    Attributes
    ----------
    counts : array
        Evaluations by reason code.
    unsettled : array
        Points that the last rounds still lowered by 2%, and all points with a value.
    """

    def __init__(
        self,
        plan: Plan,
        block: Block,
        ground: Ground,
        method: Method,
        finish: Callable[..., None] | None = None,
    ) -> None:
        band, effort = plan.bands[block.band], EFFORTS[plan.search.effort]
        self.rules, self.effort = band.rules, effort
        self.counts: Ints = np.zeros(COUNT, np.int64)
        self.unsettled: Ints = np.zeros(2, np.int64)
        (rows, columns), stride = plan.core(block).within(ground.window), band.stride
        row, column = rows.start + stride // 2, columns.start + stride // 2
        wanted = np.ascontiguousarray(ground.wanted[row : rows.stop : stride, column : columns.stop : stride])
        self.checked = empty_board(wanted, row, column, stride)
        # A small map can afford more rounds, and its few slides are studied more closely.
        self._boost = max(1, min(8, BLOCK_POINTS**2 // (3 * max(wanted.size, 1))))
        cells = ground.sheet()
        self.bench = Bench(
            ground=ground.arrays,
            cells=cells,
            points=cells if stride == 1 else ground.sheet((row % stride, column % stride), stride),
            work=lat.workspace(ground.arrays, MOST_COLUMNS),
            rules=self.rules,
            counts=self.counts,
            search_columns=method.search_columns,
            map_columns=method.map_columns,
            costly=method.costly,
        )
        finish = finish or (fill_sides if method.costly else no_finish)
        with _COMPILING:
            self.kernels = _kernels(method.kernel, finish, self.bench, self.checked)
        records, memory = np.zeros((2, record.SIZE)), np.zeros((2, *wanted.shape))
        self._walker = Walker(stream(plan.search.seed, *block), records[0], records[1], memory[0], memory[1])

    def from_seeds(self) -> None:
        """Search with whole spheres, then go on with every freedom that the rules give."""
        nearest = min(max(1.0, self.rules.stretch_min), self.rules.stretch_max)
        plain = self.rules._replace(stretch_min=nearest, stretch_max=nearest, floors=0)
        low, high = 1.04 * self.rules.volume_min, 0.96 * self.rules.volume_max
        for rules in dict.fromkeys([plain, self.rules]):
            self.bench, board = self.bench._replace(rules=rules), self.checked.copy()
            for volume in np.geomspace(low, high, 1 + math.ceil(abs(math.log(high / low, _VOLUME_STEP)))):
                sow(
                    self.bench,
                    self.kernels,
                    board,
                    self._walker,
                    volume,
                    self.effort.density * self._boost**0.5,
                )
            self._walker.milestone[:] = np.inf
            self._refine(board, self.effort.rounds * self._boost, _FIRST_STEP, self.effort.pace)
            self._pursue(self.effort.pursuits * self._boost)
            self._polish((1 + self.effort.rounds // 4) * self._boost, self.effort.pace)
            self._sharpen(self.effort.sharpenings * self._boost)

    def from_surfaces(self, surfaces: Floats) -> Floats:
        """Start from another method's surfaces, and refine them under this one; return this one's F of each."""
        fos = self.adopt(surfaces)
        self._polish(self._boost, self.effort.costly_pace)
        return fos

    def adopt(self, surfaces: Floats) -> Floats:
        """Offer surfaces as they are; return this method's F of each, NaN where it fails."""
        rows = surfaces.copy()
        check_surfaces(self.bench, self.kernels.steps, self.checked, rows, False)
        return rows[:, record.FOS]

    def findings(self, surfaces: Floats | None = None) -> SurfaceSet:
        """Return checked surfaces, by default those that govern, with their footprints, local to the ground."""
        records = self.checked.governing() if surfaces is None else surfaces
        footprints = trace(self.bench.ground, self.bench.cells, self.kernels.steps.cover, records)
        return SurfaceSet(records, footprints, self.counts, self.unsettled)

    def _pursue(self, rounds: int) -> None:
        """Give fresh starts to the points that stand out on the checked map."""
        for _ in range(rounds):
            board = self.checked.copy()
            pursue(self.bench, self.kernels, board, self._walker, self.effort.tries)
            self._check(board, self.bench)

    def _polish(self, rounds: int, pace: float) -> None:
        """Refine the checked map with small steps, which also mends it where a surface failed its check."""
        before = self.checked.fos.copy()
        self._refine(self.checked.copy(), rounds, 1.5 * _LAST_STEP, pace)
        mapped = self.checked.owner >= 0
        self.unsettled = np.array([np.sum(before[mapped] > 1.02 * self.checked.fos[mapped]), mapped.sum()])

    def _sharpen(self, rounds: int) -> None:
        """Refine the block's lowest ground with trials on fine columns, since few can misjudge a thin layer."""
        board, fine = self.checked.copy(), self.bench._replace(search_columns=self.bench.map_columns)
        if not board.holdings.any():
            return
        for step in np.geomspace(2 * _LAST_STEP, 0.3 * _LAST_STEP, rounds):
            ceiling = 1.02 * float(board.fos[board.owner >= 0].min())
            points = int(np.count_nonzero((board.owner >= 0) & (board.fos <= ceiling)))
            sweep = Sweep(float(step), _SHARPENING_TRIALS / points**0.75, math.inf, ceiling, 0.0, False)
            refine(fine, self.kernels, board, self._walker, sweep)
        # These trials have had the chance to exploit the errors of their columns, so finer ones check them.
        self._check(board, self.bench._replace(map_columns=2 * self.bench.map_columns))

    def _refine(self, board: Board, rounds: int, first_step: float, pace: float) -> None:
        """Refine a board, then check the new surfaces that govern it."""
        if not board.holdings.any():
            return
        for index, step in enumerate(np.geomspace(first_step, _LAST_STEP, rounds)):
            ceiling = max(6.0, 2.0 * float(board.fos[board.owner >= 0].min()))
            sweep = Sweep(float(step), pace, self.effort.patience * self._boost, ceiling, 0.2, index % 2 == 1)
            refine(self.bench, self.kernels, board, self._walker, sweep)
        self._check(board, self.bench)

    def _check(self, board: Board, bench: Bench) -> None:
        rows = board.governing()
        check_surfaces(bench, self.kernels.steps, self.checked, rows[rows[:, record.COLUMNS] == 0], True)
