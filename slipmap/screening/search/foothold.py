"""Find a first slide where seeds find none, as on a DEM that barely holds one, or within narrow limits of size.

Seeds are laid as if the ground were an endless plane, so there they all miss. A foothold starts as a small mass,
which does fit, and is varied until it also meets the limits.
"""

import math

from slipmap.arrays import Ints
from slipmap.jit import copy_record, hot, inner
from slipmap.screening.columns.connectivity import steps_to
from slipmap.screening.columns.mass import SCARP_LEEWAY
from slipmap.screening.columns.surface_record import Surface
from slipmap.screening.search.best_map import BestMap
from slipmap.screening.search.evaluation import TrialContext, cut_columns, find_cover
from slipmap.screening.search.random_stream import between
from slipmap.screening.search.seeds import seed_beside
from slipmap.screening.search.size_limits import size_code, with_volumes
from slipmap.screening.search.sweeps import SearchState
from slipmap.screening.search.trials import NO_TARGET, TRIAL_MARGIN, TRIAL_SCARP, Kernels
from slipmap.screening.search.variations import vary
from slipmap.solvers import reasons

#: A foothold starts with between this share of the least volume and all of it: a third of the length, or more.
_SMALLEST = 0.04
#: It is given up after so many variations in a row that bring it no nearer.
_PATIENCE = 60
#: Nearer means by this share of its misfit, so that one that creeps toward a limit of the ground does end.
_NEARER = 0.02
#: Steps are log-uniform between these, in half-lengths: long ones to grow, and short ones to meet a narrow range.
_LOG_STEPS = (math.log(0.01), math.log(0.4))
#: A size aims this share inside its limits, which is well within the margin of a trial.
_INSIDE = 2.5 * TRIAL_MARGIN


@inner
def _outside(value: float, least: float, most: float) -> float:
    """Return by how many factors of e a value misses its limits."""
    return math.log(max(least * (1.0 + _INSIDE) / value, value / (most * (1.0 - _INSIDE)), 1.0))


@inner
def _misfit(context: TrialContext, kernels: Kernels, surface: Surface, row: int, column: int) -> float:
    """Return how far a mass is from meeting the limits and covering a cell; infinite if it cannot be cut."""
    limits, steps = context.limits, kernels.steps
    code, cover = find_cover(steps, context.cells, surface, limits.longest)
    leeway = TRIAL_SCARP * SCARP_LEEWAY
    code = code or cut_columns(context, steps, context.cells, cover, surface, context.columns, leeway)[0]
    code = code or size_code(limits, surface, TRIAL_MARGIN)
    if code:
        context.counts[code] += 1
    if code not in (reasons.OK, reasons.TOO_SMALL, reasons.TOO_LARGE) or surface.free_area == 0.0:
        return math.inf
    away = steps_to(context.cells.runs, cover.runs, row, column) * context.cells.dx / math.sqrt(surface.area)
    return (
        away
        + _outside(surface.volume, limits.volume_min, limits.volume_max)
        + _outside(surface.area, limits.area_min, limits.area_max)
        + _outside(surface.depth, limits.depth_min, limits.depth_max)
    )


@hot
def find_footholds(
    context: TrialContext,
    kernels: Kernels,
    best_map: BestMap,
    state: SearchState,
    points: Ints,
    most_trials: float,
) -> None:
    """Try to cover some flat points of a map, in order, until the trials are spent."""
    random, trial, parent, ground = state.random, state.trial, state.parent, context.ground
    free = with_volumes(context.limits, 0.0, math.inf)
    small = with_volumes(context.limits, _SMALLEST * context.limits.volume_min, context.limits.volume_min)
    trials = 0
    for point in points:
        j, i = divmod(point, best_map.score.shape[1])
        row, column = best_map.row + j * best_map.stride, best_map.column + i * best_map.stride
        if trials > most_trials or best_map.owner[j, i] >= 0:
            continue
        if not seed_beside(
            ground, small, column * ground.cell_width, -row * ground.cell_height, random, parent
        ):
            continue
        least = math.inf
        idle = 0
        while idle < _PATIENCE and least > 0.0:
            copy_record(parent, trial)
            if least < math.inf:
                vary(trial, free, math.exp(between(random, _LOG_STEPS)), random)
            misfit = _misfit(context, kernels, trial, row, column)
            trials += 1
            idle = 0 if misfit < least * (1.0 - _NEARER) else idle + 1
            if misfit < least:
                least = misfit
                copy_record(trial, parent)
            elif least == math.inf:
                break
        if least < math.inf:
            kernels.trial(context, kernels.steps, best_map, parent, NO_TARGET)
