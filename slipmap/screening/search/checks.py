"""Solve surfaces in double precision, on columns fine enough for their F to be reported."""

import math

from slipmap.jit import hot, inner
from slipmap.screening.columns.ellipsoid import turn_frame
from slipmap.screening.columns.mass import SCARP_LEEWAY
from slipmap.screening.columns.surface_record import Surface, Surfaces
from slipmap.screening.search.best_map import BestMap, offer
from slipmap.screening.search.evaluation import (
    Cover,
    Steps,
    TrialContext,
    cut_columns,
    find_cover,
    mapped_runs,
    solve_columns,
)
from slipmap.screening.search.gully_toe import toe_point
from slipmap.screening.search.perturbations import aim_error, is_sphere
from slipmap.screening.search.size_limits import size_code
from slipmap.screening.search.trials import bias_of
from slipmap.solvers import reasons

#: A check starts with so many columns a side, and doubles them until F holds still.
FIRST_COLUMNS = 26
#: It stops at so many. Each doubling costs four times as much.
MOST_COLUMNS = 104
#: F holds still if a doubling changes it by less than this share. Its error falls at least as 1 / columns, so no more
#: than that share is left.
_SETTLED = 0.012
#: On the most columns, a surface is kept if the last doubling changed F by less than this share. It is the error that
#: the manual promises, and dropping the surface would leave a higher F on the map.
_BARELY_SETTLED = 0.02
#: The first columns will do if the trial's were within this share of them, and the confirming ones within `_SETTLED`.
#: A trial has a third as many, so no more than half of this share is left.
_SETTLED_ON_TRIAL = 0.035
#: A check allows this many times the longest mass of a trial, so that it refuses none for its own finer cover.
_LONGER = 1.1


@inner
def _solve_on(context: TrialContext, steps: Steps, surface: Surface, cover: Cover, columns: int) -> int:
    """Solve on so many columns, which depend on the surface and its cover alone; return a reason code."""
    surface.x_min, surface.x_max = cover.x_min, cover.x_max
    surface.y_min, surface.y_max = cover.y_min, cover.y_max
    surface.columns = columns
    code, lattice = cut_columns(context, steps, context.cells, cover, surface, columns, SCARP_LEEWAY)
    return code or size_code(context.limits, surface, 0.0) or solve_columns(context, steps, surface, lattice)


@inner
def _near(score: float, other: float, share: float) -> bool:
    return abs(score - other) <= share * score


@inner
def _settle(context: TrialContext, steps: Steps, surface: Surface, cover: Cover, closely: bool) -> int:
    """Solve on ever finer columns until F holds still; return a reason code.

    A mass that lies on joints has steep walls, on which coarse columns can agree by chance, so its first columns
    never count. A costly method is solved once: there, on the most columns. A surface that has settled before is
    solved on the same columns as then, so that its scores under two grounds differ by the ground alone.
    """
    if context.costly:
        return _solve_on(
            context, steps, surface, cover, context.finer_columns if surface.plane_share else context.columns
        )
    if surface.columns > 0:
        return _solve_on(context, steps, surface, cover, surface.columns)
    tried, confirmed = (
        surface.score / (1.0 + surface.trial_bias),
        surface.score / (1.0 + surface.confirming_bias),
    )
    code = _solve_on(context, steps, surface, cover, context.columns)
    settled = _near(surface.score, tried, _SETTLED_ON_TRIAL) and _near(surface.score, confirmed, _SETTLED)
    settled = settled and surface.plane_share == 0.0 and not closely
    tolerance = 0.0 if closely else _SETTLED
    while code == reasons.OK and not settled:
        if 2 * surface.columns > context.finer_columns:
            return reasons.UNRESOLVED
        before = surface.score
        code = _solve_on(context, steps, surface, cover, 2 * surface.columns)
        last = 2 * surface.columns > context.finer_columns
        settled = _near(surface.score, before, _BARELY_SETTLED if last else tolerance)
    surface.trial_bias = bias_of(surface.score, tried)
    surface.confirming_bias = bias_of(surface.score, confirmed)
    return code


@hot
def check_surfaces(context: TrialContext, steps: Steps, surfaces: Surfaces, aim: bool, lowest: float) -> None:
    """Give each surface the score that may be reported, or NaN if it does not count.

    With `aim`, a sphere is first turned to slide the way that its weight turns it. Surfaces that come with a score
    under `lowest` go on to the most columns, since people read the least F to three digits.
    """
    for index in range(surfaces.shape[0]):
        surface = surfaces[index]
        if aim and is_sphere(surface):
            turn_frame(surface, aim_error(surface))
        code, cover = find_cover(steps, context.cells, surface, _LONGER * context.limits.longest)
        # Columns that outline a small mass could jump the gap at a toe.
        if (
            code == reasons.OK
            and not cover.broad
            and toe_point(context.ground, context.cells, surface)[0] >= 0
        ):
            code = reasons.UNRESOLVED
        code = code or _settle(context, steps, surface, cover, surface.score < lowest)
        if code != reasons.OK:
            surface.score = math.nan
        context.counts[code] += 1


@hot
def offer_surfaces(context: TrialContext, steps: Steps, best_map: BestMap, surfaces: Surfaces) -> None:
    """Offer checked surfaces to a map, in order."""
    for index in range(surfaces.shape[0]):
        surface = surfaces[index]
        if not math.isnan(surface.score):
            code, cover = find_cover(steps, context.cells, surface, math.inf)
            if code == reasons.OK:
                offer(best_map, context.mapped_cells, mapped_runs(context, steps, surface, cover), surface)
