"""Make a trial from a known surface: vary it at random, and aim it at a point of the map.

Steps are in half-lengths of a mass. The constants below set each kind of change against the others. They were
chosen by halving and doubling each on rough, layered and jointed ground, where none moved the error by a tenth.
"""

import math

from slipmap.arrays import Array
from slipmap.jit import inner
from slipmap.screening.columns.ellipsoid import to_frame, to_local
from slipmap.screening.columns.ground_fields import elevation_at
from slipmap.screening.columns.lattice import sample_elevation
from slipmap.screening.columns.surface_record import Surface
from slipmap.screening.search.evaluation import TrialContext
from slipmap.screening.search.gully_toe import TOE_GAP, align_with_floor, bridges
from slipmap.screening.search.perturbations import (
    aim_error,
    bend,
    flatten,
    grow,
    half_length,
    is_sphere,
    reach,
    restretch,
    slide,
    stretch_of,
    swing,
    widen,
)
from slipmap.screening.search.random_stream import bell, uniform
from slipmap.screening.search.size_limits import DEEPEST_CUT_OFF, SearchLimits, growth_limits
from slipmap.screening.search.trials import TRIAL_MARGIN, Target

#: Radians of turning for a step of 1. F is near its least over a wide range of directions.
_SWING = 0.5
#: The natural logarithm of the change of stretch. The best stretch is often a limit, so these steps are long.
_STRETCH = 3.0
#: That of the change of volume.
_GROWTH = 2.0
#: A volume aims this share further inside its limits, which is about how far the other changes move it.
_MARGIN_PER_STEP = 0.15
#: The natural logarithm of the change of radius, at one volume.
_BENDING = 2.0
#: Half-lengths of moving in plan.
_SLIDING = 1.2
#: Half-lengths by which the ellipsoid around planes is moved out.
_WIDENING = 2.0
#: It cuts intact rock, so it is moved out more often than in, by this many standard deviations.
_OUTWARD = 0.3
#: The share of variations that make each of those changes, but bending and sliding, which all make. A surface whose
#: direction or size is right already would otherwise lose it in every trial.
_OFTEN = 0.7
#: The share that try another layer as their floor.
_NEW_FLOOR = 0.03
#: Two surfaces are blended only if they slide within this many radians of each other. Others are different slides.
_SAME_SLIDE = 0.6
#: A blend changes a volume or a radius by this factor at most, beyond which `grow` and `bend` predict badly.
_FURTHEST_BLEND = 2.5
#: A trial passes under its point by this share of its depth, so that rounding leaves the point covered.
_UNDER = 0.002
#: A toe is tried on masses so many points long. It needs six cells each way, which few shorter masses have.
_TOE_LENGTH = 5.5
#: The share of trials that stop at a gully's floor where they would join its banks.
_TOES = 0.95
#: The share of those that are first moved along the gully, to clear its floor elsewhere.
_ALIGNED = 0.3
#: A trial aims at this share of the deepest cut-off, since its deepest point moves a little as it changes.
_CUT_OFF_AIM = 0.91


@inner
def _stretch_by(surface: Surface, limits: SearchLimits, factor: float) -> None:
    restretch(surface, min(max(factor * stretch_of(surface), limits.stretch_min), limits.stretch_max))


@inner
def vary(surface: Surface, limits: SearchLimits, step: float, random: Array) -> None:
    """Turn, stretch, resize, bend and move a surface at random."""
    sphere = is_sphere(surface)
    if sphere:
        swing(surface, aim_error(surface))
    elif surface.planes < 2 and uniform(random) < _OFTEN:  # A wedge can only slide along its keel.
        swing(surface, 0.5 * uniform(random) * aim_error(surface) + _SWING * step * bell(random))
    if limits.stretch_max > limits.stretch_min and (sphere or uniform(random) < _OFTEN):
        _stretch_by(surface, limits, math.exp(_STRETCH * step * bell(random)))
    least, most = growth_limits(limits, surface)
    factor = math.exp(_GROWTH * step * bell(random)) if uniform(random) < _OFTEN else 1.0
    margin = TRIAL_MARGIN + _MARGIN_PER_STEP * step
    grow(surface, min(max(factor, least * (1.0 + margin)), most * (1.0 - margin)))
    bend(surface, math.exp(_BENDING * step * bell(random)))
    distance = step * half_length(surface)
    slide(
        surface, _SLIDING * distance * bell(random), _SLIDING * distance * bell(random) * stretch_of(surface)
    )
    if surface.planes:
        if uniform(random) < _OFTEN:
            widen(surface, _WIDENING * distance * (bell(random) + _OUTWARD))
    elif limits.floors > 0 and uniform(random) < _NEW_FLOOR:
        surface.floor_layer = int(uniform(random) * (limits.floors + 1)) - 1


@inner
def _blended(own: float, other: float, share: float) -> float:
    """Return the factor that takes a value a share of the way to another."""
    return min(max((other / own) ** share, 1.0 / _FURTHEST_BLEND), _FURTHEST_BLEND)


@inner
def blend(surface: Surface, other: Surface, limits: SearchLimits, share: float) -> bool:
    """Move a surface a share of the way toward another, or away if that is negative; return whether they are alike.

    Neighbours' surfaces differ along the valleys of F, which random steps seldom follow.
    """
    cosine = surface.uphill_x * other.uphill_x + surface.uphill_y * other.uphill_y
    if (
        other.planes != surface.planes
        or other.floor_layer != surface.floor_layer
        or cosine < math.cos(_SAME_SLIDE)
    ):
        return False
    east, north = to_local(other, other.base_x, other.base_y)
    if surface.planes < 2:
        swing(surface, share * (surface.uphill_x * other.uphill_y - surface.uphill_y * other.uphill_x))
    x, y = to_frame(surface, east, north)
    x, y = x - surface.base_x, y - surface.base_y
    if limits.stretch_max > limits.stretch_min:
        _stretch_by(surface, limits, _blended(stretch_of(surface), stretch_of(other), share))
    grow(surface, _blended(surface.volume, other.volume, share))
    bend(surface, _blended(surface.along, other.along, share))
    slide(surface, share * x, share * y)
    return True


@inner
def _reach_cell(
    context: TrialContext, trial: Surface, row: int, column: int, score: float, random: Array
) -> Target:
    """Bring a trial's rim to a cell: just under it, or onto it if that keeps two banks apart."""
    ground, stride = context.ground, context.points.stride
    east, north = column * ground.cell_width, -row * ground.cell_height
    z = elevation_at(ground, row, column) - context.burial
    target = Target(east, north, z - _UNDER * trial.depth, False, score)
    reach(trial, east, north, target.z, True)
    broad = 2.0 * half_length(trial) > _TOE_LENGTH * stride * ground.cell_width
    may_have_toe = broad and not trial.planes and context.burial == 0.0
    if may_have_toe and bridges(ground, trial, row, column, stride) and uniform(random) < _TOES:
        if uniform(random) < _ALIGNED:
            align_with_floor(ground, trial, row, column, stride)
        toe = Target(east, north, z + TOE_GAP * ground.cell_width, True, score)
        if reach(trial, east, north, toe.z, True):
            return toe
    return target


@inner
def aim_at(
    context: TrialContext, trial: Surface, parent: Surface, row: int, column: int, score: float, random: Array
) -> Target:
    """Make a variation of `parent` reach a cell, whose score is given, and keep its cut-off within the limit.

    Most cells are governed by a surface that barely reaches them. On a layer's bottom, that surface is also cut
    off as deeply as is allowed, since its steep rim then has the least area.
    """
    target = _reach_cell(context, trial, row, column, score, random)
    if parent.cut_off > 0.0 and trial.floor_layer >= 0 and not trial.planes:
        east, north = to_local(parent, parent.cut_off_x, parent.cut_off_y)
        depth = parent.depth * (1.0 + _CUT_OFF_AIM * DEEPEST_CUT_OFF)
        lowest = east, north, sample_elevation(context.ground, east, north) - depth
        flatten(trial, (target.east, target.north, target.z), lowest)
    return target
