"""Search one block for the least of one measure: sweep until the map settles, and check what governs it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slipmap.arrays import Array, Ints
from slipmap.jit import hot
from slipmap.screening.columns.ground_fields import GroundArrays
from slipmap.screening.columns.lattice import Lattice
from slipmap.screening.columns.side_strength import fill_sides
from slipmap.screening.columns.surface_record import Surfaces, blank_surface
from slipmap.screening.columns.workspace import NO_STUDY, StudyArrays, Workspace, workspace
from slipmap.screening.ground.window import Ground, any_within
from slipmap.screening.search.best_map import BestMap, empty_map
from slipmap.screening.search.checks import MOST_COLUMNS, check_surfaces, offer_surfaces
from slipmap.screening.search.evaluation import TrialContext
from slipmap.screening.search.foothold import find_footholds
from slipmap.screening.search.footprints import Footprints
from slipmap.screening.search.linking import linked
from slipmap.screening.search.plan import Block, Plan
from slipmap.screening.search.random_stream import stream
from slipmap.screening.search.sweeps import SAFE_SHARE, Schedule, SearchState, run_sweeps
from slipmap.screening.search.tracing import trace
from slipmap.solvers.method import Method
from slipmap.solvers.reasons import COUNT


class Effort(NamedTuple):
    """How accurate a map is to be, and the most work that it may take."""

    gaining: float  #: a block stops once the second half of its work has lowered under this share of it by 3%
    least_sweeps: int  #: before that is judged
    most_trials: float  #: for each point of the map, at which it stops all the same
    costly_trials: float  #: the same for a costly method, which only adapts Bishop's surfaces


EFFORTS = {
    "low": Effort(gaining=0.12, least_sweeps=16, most_trials=22.0, costly_trials=0.0),
    "normal": Effort(gaining=0.017, least_sweeps=32, most_trials=110.0, costly_trials=0.15),
    "high": Effort(gaining=0.003, least_sweeps=250, most_trials=2000.0, costly_trials=8.0),
}
#: The share of the ceiling on work that suits a measure with no map of its own, which starts from the pool.
HELPING_SHARE = 0.25
#: Ground whose F is over this is plainly safe, and gets little work.
CONCERN = 2.0
#: A block that is safe all over still gets work on its ground within this factor of its least F.
_NEAR_LEAST = 1.25
#: But never on ground with an F over this, at which no slope is compared with another.
_MOST_CONCERN = 4.0
#: Trials are confirmed on so many columns a side. They differ from a check's, so that it shares none of their luck.
_CONFIRMING_COLUMNS = 21
#: A map of fewer points than this is given the work of so many, since it costs little and is studied closely.
_FEWEST_POINTS = 1400
#: But no point gets more than so many times its usual work.
_MOST_PACE = 16.0
#: A block is seeded and given so many sweeps before its least F and its blank points are looked at.
_FIRST_SWEEPS = 4
#: Footholds are sought with this many trials for each point, where the seeds have left a part of the map blank.
_FOOTHOLD_TRIALS = 1.0
#: And with so many in all where they have found nothing, at any effort. That takes about a tenth of a second.
_LAST_RESORT_TRIALS = 40_000.0
#: A map that starts from other searches' surfaces starts at this sweep, with the shorter steps that suit them.
_WARM_SWEEP = 20
#: The sweep from which steps are at their shortest.
_LATE_SWEEP = 100
#: The points that a check has raised by this share get so many more trials each.
_RAISED = 0.02
_MENDING_TRIALS = 25.0
#: A long search is checked after so many trials a point. It would otherwise fill the map with surfaces that only just
#: pass as trials, and lose the sound ones that they displace.
_MOST_UNCHECKED = 100.0
#: A point has gained if its F fell by this share. Such falls over the second half of a search are a little more
#: common than the errors of 5% that are left.
_GAIN = 0.03
#: A surface that lowers no point by this share is not worth a check, nor a place in the pool.
_WORTH_KEEPING = 0.005
#: A block's lowest points and surfaces are those within this share of its least F, which covers a trial's error.
_LOWEST = 0.02
#: They get so many more trials in all, which brings the least F to within about 0.1% of where it settles.
_SHARPENING_TRIALS = 1500.0
#: A point is no longer settling if the mending and sharpening lowered it by less than this share.
_UNSETTLED = 0.02
#: A mass counts under a depth only if it is this many times as deep, so that it has some area there.
_DEEPER = 1.05


@hot
def no_adjustment(ground: GroundArrays, work: Workspace, lattice: Lattice) -> None:
    """Stand in for `fill_sides` where a method has no use for it."""


@dataclass(frozen=True, eq=False)
class Measure:
    """A score for each surface, whose least a search looks for: the F of one method on one ground, unless adjusted.

    Attributes
    ----------
    adjust : kernel, optional
        Changes each table of columns before it is solved.
    study : StudyArrays, optional
        What that kernel needs.
    burial : float
        The map lies so many metres under the ground.
    share : float
        Of the usual ceiling on work.
    """

    ground: Ground
    method: Method
    adjust: Callable[..., None] | None = None
    study: StudyArrays = NO_STUDY
    burial: float = 0.0
    share: float = 1.0

    @property
    def _identity(self) -> tuple[object, ...]:
        return self.ground.digest, self.method, self.adjust, id(self.study), self.burial

    def __eq__(self, other: object) -> bool:
        """Two grounds with the same values are one, so a scenario is not searched where it changes nothing."""
        return isinstance(other, Measure) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)


class BlockSearch:
    """The search of one block by one measure.

    Trials compete on one map. What governs there is checked on fine columns and offered to a second map, `checked`,
    which alone is reported.

    Parameters
    ----------
    counts : array, optional
        Its evaluations are added to this, by reason code.

    Attributes
    ----------
    points : array
        The flat points of the map that are wanted.
    unsettled : array
        Points that the last sweeps still lowered by 2%, and all points with a value.
    """

    def __init__(self, plan: Plan, block: Block, measure: Measure, counts: Ints | None = None) -> None:
        ground, method, burial = measure.ground, measure.method, measure.burial
        limits = plan.size_classes[block.size_class].limits
        self.measure = measure
        self._plan, self._block = plan, block
        self._effort = EFFORTS[plan.search.effort]
        self._mapped = ground.lowered(burial) if burial else ground
        cells = ground.cell_centres()
        mapped_cells = self._mapped.cell_centres() if burial else cells
        self.context = TrialContext(
            ground=ground.arrays,
            cells=cells,
            mapped_cells=mapped_cells,
            points=cells,
            mapped_points=mapped_cells,
            burial=float(burial),
            work=workspace(ground.arrays, MOST_COLUMNS, measure.study, method.resolves_weight),
            limits=limits,
            counts=np.zeros(COUNT, np.int64) if counts is None else counts,
            columns=method.map_columns,
            finer_columns=MOST_COLUMNS,
            costly=method.costly,
        )
        rough = ground.arrays if method.costly else ground.arrays.in_single_precision()
        self._trials = self.context._replace(
            ground=rough,
            work=workspace(rough, method.map_columns, measure.study, method.resolves_weight),
            limits=limits._replace(depth_min=max(limits.depth_min, _DEEPER * burial)),
            columns=method.search_columns,
            finer_columns=_CONFIRMING_COLUMNS,
        )
        self.clear()
        adjust = measure.adjust or (fill_sides if method.costly else no_adjustment)
        self.steps, self._kernels = linked(
            method.kernel, adjust, self.context, self._trials, self.checked, self._state
        )

    def clear(self, number: int = 0, offset: tuple[int, int] | None = None) -> None:
        """Start again from an empty map.

        Parameters
        ----------
        number : int
            Tells a block's searches apart, so that each has a random stream of its own.
        offset : (int, int), optional
            The rows and columns from the corner of a point's square of cells to the point. By default, to its middle.
        """
        ground = self.measure.ground
        rows, columns = self._plan.core(self._block).within(ground.window)
        stride = self._plan.size_classes[self._block.size_class].stride
        down, across = offset or (stride // 2, stride // 2)
        row, column = rows.start + down, columns.start + across
        wanted = np.ascontiguousarray(ground.wanted[row : rows.stop : stride, column : columns.stop : stride])
        self.checked = empty_map(wanted, row, column, stride)
        self.points: Ints = np.flatnonzero(wanted)
        self.unsettled: Ints = np.zeros(2, np.int64)
        self._pace = min(max(_FEWEST_POINTS / max(self.points.size, 1), 1.0), _MOST_PACE)
        self._state = SearchState(
            random=stream(self._plan.search.seed, *self._block, number),
            trial=blank_surface(),
            parent=blank_surface(),
        )
        if stride > 1:
            lattice = (row % stride, column % stride), stride
            points = ground.cell_centres(*lattice)
            mapped_points = self._mapped.cell_centres(*lattice) if self.measure.burial else points
            self._trials = self._trials._replace(points=points, mapped_points=mapped_points)

    def scored(self, surfaces: Surfaces) -> Surfaces:
        """Return copies of checked surfaces with this measure's score; NaN where it has none."""
        rows = surfaces.copy()
        check_surfaces(self.context, self.steps, rows, False, 0.0)
        return rows

    def offer(self, surfaces: Surfaces) -> None:
        """Put surfaces that have this measure's score on the checked map."""
        rows = surfaces.copy()
        rows.is_new = False
        if self.measure.method.costly:  # Its trials have about as many columns as confirm another method's.
            rows.trial_bias = rows.confirming_bias
        self._offer(rows)

    def found(self) -> Surfaces:
        """Return the surfaces that govern the checked map and that were not offered to it, lowest first."""
        rows = self.checked.governing()
        return rows[rows.is_new]

    def footprints(self, surfaces: Surfaces) -> Footprints:
        """Return the footprints of checked surfaces, at the map's depth and local to the ground."""
        lowered = self.context.mapped_cells if self.measure.burial else None
        return trace(self._mapped.arrays, self.context.cells, surfaces, lowered)

    def settle(self) -> None:
        """Lower the checked map until it has the accuracy of the effort, or its work is spent."""
        if self.measure.method.costly:
            trials = self._effort.costly_trials * self._pace
            self.deepen(self.points, trials * self.points.size, pace=min(trials, 1.0))
            return
        best_map = self._sweep_until_settled()
        self._check(best_map)
        before = self.checked.score.copy()
        raised = np.flatnonzero(before > np.abs(best_map.score) * (1.0 + _RAISED))
        self.deepen(raised, _MENDING_TRIALS * self._pace * raised.size)
        self._sharpen()
        mapped = self.checked.owner >= 0
        lowered = before[mapped] > (1.0 + _UNSETTLED) * self.checked.score[mapped]
        self.unsettled = np.array([lowered.sum(), mapped.sum()])

    def deepen(
        self, points: Ints, trials: float, pace: float = 1.0, least_gain: float = _WORTH_KEEPING
    ) -> None:
        """Spend so many trials on some flat points of the checked map."""
        if points.size and trials > 0:
            best_map = self.checked.copy()
            stop = _LATE_SWEEP + _sweeps_for(trials / (pace * points.size))
            self._sweep(best_map, points, Schedule(_LATE_SWEEP, stop, trials, pace, _concern(best_map)))
            self._check(best_map, least_gain)

    def _sweep_until_settled(self) -> BestMap:
        """Return the map of trials, once it has stopped falling.

        The error of a map falls about as 1 / trials, so what is left is about what the second half of them gained. The
        map is reviewed whenever the sweeps have grown by √2, against its scores two reviews before.
        """
        effort, points = self._effort, self.points
        work = self._pace * points.size
        warm = self.checked.points_governed.any()
        best_map = self.checked.copy()
        self._sweep(
            best_map, points, Schedule(0, 1 if warm else _FIRST_SWEEPS, math.inf, self._pace, math.inf)
        )
        self._find_footholds(best_map)
        first, concern = _WARM_SWEEP if warm else _FIRST_SWEEPS, _concern(best_map)
        left, unchecked = self.measure.share * effort.most_trials * work, 0
        sweeps = 0
        reviewed: list[Array] = []
        while left > 0 and sweeps < _sweeps_for(effort.most_trials):
            if unchecked > _MOST_UNCHECKED * work:
                self._check(best_map)
                best_map, unchecked = self.checked.copy(), 0
            start, sweeps = sweeps, max(round(math.sqrt(2) * sweeps), effort.least_sweeps // 2)
            trials = self._sweep(
                best_map, points, Schedule(first + start, first + sweeps, left, self._pace, concern)
            )
            left, unchecked = left - trials, unchecked + trials
            reviewed = [*reviewed[-2:], best_map.score.copy()]
            if len(reviewed) == 3 and _gaining(reviewed[0], reviewed[2], concern) < effort.gaining:
                break
        return best_map

    def _sweep(self, best_map: BestMap, points: Ints, schedule: Schedule) -> int:
        return run_sweeps(self._trials, self._kernels, best_map, self._state, points, schedule)

    def _find_footholds(self, best_map: BestMap) -> None:
        """Look for slides at the blank points that have no mapped neighbour."""
        mapped = best_map.owner >= 0
        lonely = np.flatnonzero((best_map.score > 0) & ~any_within(np.pad(mapped, 1), 1))
        if lonely.size:
            trials = _FOOTHOLD_TRIALS * self._pace * lonely.size if mapped.any() else _LAST_RESORT_TRIALS
            # Each start takes a trial at least, unless its ground is flat.
            starts = np.random.default_rng(self._state.random).choice(lonely, math.ceil(trials / 10))
            find_footholds(self._trials, self._kernels, best_map, self._state, starts, trials)

    def _sharpen(self) -> None:
        """Give more trials to the block's lowest points, and keep even their least gains."""
        lowest = (self.checked.owner >= 0) & (self.checked.score <= (1.0 + _LOWEST) * _least(self.checked))
        self.deepen(np.flatnonzero(lowest), _SHARPENING_TRIALS, least_gain=0.0)

    def _check(self, best_map: BestMap, least_gain: float = _WORTH_KEEPING) -> None:
        """Check the surfaces by which a map of trials lowers the checked map, and offer them to it."""
        lower = (best_map.owner >= 0) & (best_map.score * (1.0 + least_gain) < self.checked.score)
        rows = best_map.surfaces[np.unique(best_map.owner[lower])]
        check_surfaces(self.context, self.steps, rows, True, (1.0 + _LOWEST) * _least(best_map))
        rows.is_new = True
        self._offer(rows)

    def _offer(self, rows: Surfaces) -> None:
        offer_surfaces(self.context, self.steps, self.checked, rows[np.argsort(rows.score, kind="stable")])


def _least(best_map: BestMap) -> float:
    return float(best_map.score.min(where=best_map.owner >= 0, initial=math.inf))


def _concern(best_map: BestMap) -> float:
    """Return the score over which a map's ground is plainly safe."""
    return min(max(CONCERN, _NEAR_LEAST * _least(best_map)), _MOST_CONCERN)


def _gaining(before: Array, now: Array, concern: float) -> float:
    """Return the share of a map's points that have gained. Those over the `concern` count little."""
    mapped = (now > 0) & np.isfinite(now)
    gained = mapped & (before > (1.0 + _GAIN) * now)
    weights = np.where(now[gained] < concern, 1.0, SAFE_SHARE)
    return float(weights.sum()) / max(int(mapped.sum()), 1)


def _sweeps_for(trials: float) -> int:
    """Return the sweeps in which ground near failure would have had so many trials a point. Safe ground gets fewer."""
    return math.ceil(4 * trials)
