"""Try one surface for the search, in single precision.

A trial is solved on few columns. Most lose to the map and end there. One that would lower it is confirmed on more
columns first, since a search is quick to find the surfaces that few columns misjudge.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from slipmap.by_reference import by_reference
from slipmap.jit import hot, inner
from slipmap.screening.columns.connectivity import steps_to
from slipmap.screening.columns.covered_cells import CellCentres, nearest_point
from slipmap.screening.columns.ellipsoid import to_frame
from slipmap.screening.columns.lattice import Lattice
from slipmap.screening.columns.mass import SCARP_LEEWAY
from slipmap.screening.columns.surface_record import Surface
from slipmap.screening.search.best_map import LEAST_GAIN, BestMap, offer, would_lower
from slipmap.screening.search.evaluation import (
    Cover,
    Steps,
    TrialContext,
    cut_columns,
    find_cover,
    mapped_runs,
    solve_columns,
)
from slipmap.screening.search.gully_toe import touches_toe
from slipmap.screening.search.perturbations import AIM_MARGIN, grow, is_sphere, reach
from slipmap.screening.search.size_limits import growth_limits, size_code
from slipmap.solvers import reasons

#: A trial outside the size limits is resized so often. Another attempt seldom succeeds.
_RESIZINGS = 1
#: One resizing multiplies a volume by this at most, beyond which `grow` predicts it badly.
_MOST_GROWTH = 8.0
#: A mass that comes out this many times as long as it was meant to be has run into another slope. Following it there
#: is slow and fruitless.
_OVERRUN = 1.3
#: Trials keep these shares inside the size limits, so that the next, finer columns still find them inside.
TRIAL_MARGIN = 0.01
_CONFIRMING_MARGIN = 0.004
#: Likewise, they may use only these shares of the scarp that is allowed.
TRIAL_SCARP = 0.7
_CONFIRMING_SCARP = 0.9
#: The least cosine of a sphere's error of aim that is made good. A greater error also changes its resistance.
_WORST_AIM = 0.95
#: A surface hands on no bias outside this range. Such a one is an accident of its columns, which would only
#: mislead its variations.
_BIASES = (-0.03, 0.15)


class Target(NamedTuple):
    """A local position, m, that a trial is to keep inside it or, if it is the trial's toe, on it."""

    east: float
    north: float
    z: float
    toe: bool
    score: float  #: of the map there


NO_TARGET = Target(east=math.nan, north=math.nan, z=math.nan, toe=False, score=0.0)


@by_reference
class Kernels(NamedTuple):
    """`try_surface` by address, with the steps that it takes."""

    trial: Callable[[TrialContext, Steps, BestMap, Surface, Target], bool]
    steps: Steps


@inner
def bias_of(score: float, coarse_score: float) -> float:
    """Return the share by which a score exceeds that on coarser columns."""
    return min(max(score / coarse_score - 1.0, _BIASES[0]), _BIASES[1]) if coarse_score > 0.0 else 0.0


@inner
def _cut_to_size(
    context: TrialContext, steps: Steps, surface: Surface, target: Target
) -> tuple[int, Cover, Lattice]:
    """Cut a trial's columns. A mass outside the size limits is resized, keeping its target."""
    lattice = Lattice(0.0, 0.0, 1.0, 1.0, 1)
    resizings = 0
    while True:
        intended = max(surface.x_max - surface.x_min, surface.y_max - surface.y_min)
        code, cover = find_cover(
            steps, context.points, surface, min(_OVERRUN * intended, context.limits.longest)
        )
        if code != reasons.OK or (target.toe and not cover.broad):
            return code or reasons.UNRESOLVED, cover, lattice
        leeway = TRIAL_SCARP * SCARP_LEEWAY
        code, lattice = cut_columns(context, steps, context.points, cover, surface, context.columns, leeway)
        if code != reasons.OK or surface.free_area == 0.0:
            return code or reasons.UNRESOLVED, cover, lattice
        code = size_code(context.limits, surface, TRIAL_MARGIN)
        if (code != reasons.TOO_SMALL and code != reasons.TOO_LARGE) or resizings == _RESIZINGS:
            return code, cover, lattice
        resizings += 1
        least, most = growth_limits(context.limits, surface)
        if code == reasons.TOO_SMALL:
            grow(surface, min(least * (1.0 + AIM_MARGIN), _MOST_GROWTH))
        else:
            grow(surface, most * (1.0 - AIM_MARGIN))
        if not math.isnan(target.z):
            reach(surface, target.east, target.north, target.z, target.toe)


@inner
def _solve(context: TrialContext, steps: Steps, surface: Surface, lattice: Lattice) -> int:
    """Solve the columns. A sphere gets the F of sliding the way that its weight turns it, as it will when checked."""
    code = solve_columns(context, steps, surface, lattice)
    if is_sphere(surface) and not context.costly:
        x, y = surface.weight_x, surface.weight_y
        surface.score *= max(x / math.sqrt(x * x + y * y), _WORST_AIM)
    return code


@inner
def _covers(centres: CellCentres, runs: int, target: Target) -> bool:
    if math.isnan(target.z):
        return False
    row, column = nearest_point(centres, target.east, target.north)
    return steps_to(centres.runs, runs, row, column) == 0


@inner
def _confirm(context: TrialContext, steps: Steps, surface: Surface, cover: Cover) -> tuple[int, Cover]:
    """Solve a trial again, on more columns and on every cell; return a reason code and its cover of those.

    A costly method's trials have many columns already, and are not solved again.
    """
    code = reasons.OK
    if context.points.stride > 1:
        code, cover = find_cover(steps, context.cells, surface, context.limits.longest)
    if code != reasons.OK or context.costly:
        return code, cover
    coarse_score = surface.score / (1.0 + surface.trial_bias)
    leeway = _CONFIRMING_SCARP * SCARP_LEEWAY
    code, lattice = cut_columns(context, steps, context.cells, cover, surface, context.finer_columns, leeway)
    code = code or size_code(context.limits, surface, _CONFIRMING_MARGIN)
    code = code or _solve(context, steps, surface, lattice)
    surface.score *= 1.0 + surface.confirming_bias
    surface.trial_bias = bias_of(surface.score, coarse_score)
    return code, cover


@hot
def try_surface(
    context: TrialContext, steps: Steps, best_map: BestMap, surface: Surface, target: Target
) -> bool:
    """Score a trial, and offer it to the map; return whether it counts and covers its target.

    Its score is corrected by the bias of the surface that it was made from. A trial that does not count gets NaN.
    """
    surface.columns = 0
    covered = False
    code, cover, lattice = _cut_to_size(context, steps, surface, target)
    code = code or _solve(context, steps, surface, lattice)
    if code == reasons.OK:
        surface.score *= 1.0 + surface.trial_bias
        promise = surface.score * (1.0 + LEAST_GAIN)
        runs = steps.beneath(context.points, cover.runs, context.mapped_points, surface)
        covered = _covers(context.mapped_points, runs, target)
        if target.toe:
            surface.toe_x, surface.toe_y = to_frame(surface, target.east, target.north)
            covered = covered or touches_toe(context.ground, context.points, surface, cover.runs)
        if (covered and promise < target.score) or would_lower(
            best_map, context.mapped_points, runs, promise
        ):
            code, cover = _confirm(context, steps, surface, cover)
            if code == reasons.OK:
                runs = mapped_runs(context, steps, surface, cover)
                covered = _covers(context.mapped_cells, runs, target)
                offer(best_map, context.mapped_cells, runs, surface)
    if code != reasons.OK:
        surface.score = math.nan
    context.counts[code] += 1
    return covered and code == reasons.OK
