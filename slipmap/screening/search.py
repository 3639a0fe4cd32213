"""Search one block: seed, refine the whole map, and check what governs."""

import math
from dataclasses import dataclass

import numpy as np

from slipmap.arrays import Floats, Ints
from slipmap.jit import by_address
from slipmap.screening import lattice as lat
from slipmap.screening import record, sweeps
from slipmap.screening.board import Board, empty_board
from slipmap.screening.chance import stream
from slipmap.screening.fill import fill_loads, fill_sides
from slipmap.screening.ground import Ground
from slipmap.screening.mass import cover_mass, cut_mass
from slipmap.screening.plan import BLOCK_POINTS, Block, Plan
from slipmap.screening.rules import Rules
from slipmap.screening.trials import (
    MOST_COLUMNS,
    Bench,
    Kernels,
    Steps,
    check_surfaces,
    no_finish,
    try_surface,
)
from slipmap.solvers import reasons
from slipmap.solvers.method import Method, get_method

T = np.array([0.03, 0.7, 0.5, 2.0, 0.5, 0.7, 0.7, 2, 0.3, 0.08, 3.0, 2.5, 0.25, 12, 1.0])


@dataclass(frozen=True)
class Effort:
    """How hard to search: seeds to a slide's length each way, and rounds of refinement."""

    density: float
    rounds: int


EFFORTS = {"low": Effort(2.0, 4), "normal": Effort(3.0, 16), "high": Effort(5.0, 64)}


def _kernels(method: Method, bench: Bench, board: Board) -> Kernels:
    """Return the search's kernels for a method. Only the types of the other arguments matter."""
    if method not in _KERNELS:
        ground, sheet, work = bench.ground, bench.cells, bench.work
        row, lattice = np.zeros(record.SIZE), lat.Lattice(0.0, 0.0, 1.0, 1.0, 1)
        steps = Steps(
            by_address(cover_mass, sheet, row, 1.0),
            by_address(cut_mass, ground, sheet, 1, work, row, 1, 1.0),
            by_address(fill_loads, ground, work, row, lattice),
            by_address(fill_sides if method.costly else no_finish, ground, work, lattice),
            by_address(method.kernel, np.zeros((1, 1, 1)), np.zeros(1)),
        )
        _KERNELS[method] = Kernels(
            by_address(try_surface, bench, steps, board, row, (0.0, 0.0, 0.0), 1), steps
        )
    return _KERNELS[method]


_KERNELS: dict[Method, Kernels] = {}


class BlockSearch:
    """The search of one block by one method.

    Trials, on few columns, compete on one board. What governs there is checked on fine columns and offered
    to a second board, `checked`, which alone is reported.
    """

    def __init__(self, plan: Plan, block: Block, ground: Ground, method: str) -> None:
        band, core, chosen = plan.bands[block.band], plan.core(block), get_method(method)
        self.rules, self.effort = band.rules, EFFORTS[plan.search.effort]
        self.state = stream(plan.search.seed, *block)
        self.counts: Ints = np.zeros(reasons.COUNT, np.int64)
        (rows, columns), stride = core.within(ground.window), band.stride
        row, column = rows.start + stride // 2, columns.start + stride // 2
        wanted = ground.wanted[row : rows.stop : stride, column : columns.stop : stride]
        self.checked = empty_board(np.ascontiguousarray(wanted), row, column, stride)
        cells = ground.sheet()
        self.bench = Bench(
            ground.arrays,
            cells,
            cells if stride == 1 else ground.sheet((row % stride, column % stride), stride),
            lat.workspace(ground.arrays, MOST_COLUMNS),
            self.rules,
            self.counts,
            int(T[13]),
            chosen.map_columns,
            chosen.costly,
        )
        self.kernels = _kernels(chosen, self.bench, self.checked)
        self.trial = np.zeros(record.SIZE)
        self.unsettled: Ints = np.zeros(
            2, np.int64
        )  #: points that the last rounds lowered by 2%, of all mapped

    def from_seeds(self) -> None:
        """Search with whole spheres, then go on with every freedom that the rules give."""
        nearest = min(max(1.0, self.rules.stretch_min), self.rules.stretch_max)
        plain = self.rules._replace(stretch_min=nearest, stretch_max=nearest, floors=0)
        for rules in dict.fromkeys([plain, self.rules]):
            self.bench = self.bench._replace(rules=rules)
            board = self.checked.copy()
            self._sow(board, rules)
            self._refine(board, self.effort.rounds, T[8], T[9], T[14])
            self._check(board)
            self._polish(max(1, int(self.effort.rounds * T[12])), T[14])

    def from_surfaces(self, surfaces: Floats) -> Floats:
        """Start from another method's surfaces, and refine them under this one; return this one's F of each."""
        fos = self.adopt(surfaces)
        self._polish(max(1, self.effort.rounds // 8), 0.3)
        return fos

    def adopt(self, surfaces: Floats) -> Floats:
        """Offer surfaces as they are; return this method's F of each, NaN where it fails."""
        rows = surfaces.copy()
        check_surfaces(self.bench, self.kernels.steps, self.checked, rows, False)
        return rows[:, record.FOS]

    def _polish(self, rounds: int, pace: float) -> None:
        """Refine the checked map with small steps, and count the points that this still lowers."""
        board, before = self.checked.copy(), self.checked.fos.copy()
        self._refine(board, rounds, T[9] * 1.5, T[9], pace)
        self._check(board)
        mapped = self.checked.owner >= 0
        self.unsettled = np.array([np.sum(before[mapped] > 1.02 * self.checked.fos[mapped]), mapped.sum()])

    def _sow(self, board: Board, rules: Rules) -> None:
        low, high = 1.05 * rules.volume_min, 0.95 * rules.volume_max
        for volume in np.geomspace(low, high, 1 + math.ceil(abs(math.log(high / low, T[11])))):
            sweeps.sow(self.bench, self.kernels, board, volume, T[10], self.state, self.trial)

    def _refine(self, board: Board, rounds: int, first_step: float, last_step: float, pace: float) -> None:
        if not board.holdings.any():
            return
        # A small map can afford more rounds, and its few slides are studied more closely.
        rounds *= max(1, min(8, BLOCK_POINTS**2 // (4 * board.fos.size)))
        for index, step in enumerate(np.geomspace(first_step, last_step, rounds)):
            ceiling = max(6.0, 2.0 * board.fos[board.owner >= 0].min())
            sweeps.refine(
                self.bench,
                self.kernels,
                board,
                step,
                pace,
                ceiling,
                index % 2 == 1,
                self.state,
                self.trial,
                T,
            )

    def _check(self, board: Board) -> None:
        rows = board.governing()
        check_surfaces(self.bench, self.kernels.steps, self.checked, rows[rows[:, record.COLUMNS] == 0], True)
