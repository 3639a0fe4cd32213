"""Lower a block's map by sweeps.

A sweep visits every point, and gives it as many descents as it needs. A descent starts from a known surface or a new
seed, and varies it for as long as it looks able to lower that point. Every trial is offered to all the points that it
covers, so good surfaces spread.
"""

import math
from typing import NamedTuple

import numpy as np

from slipmap.arrays import Array, Ints
from slipmap.by_reference import by_reference
from slipmap.jit import copy_record, hot, inner
from slipmap.screening.columns.ground_fields import elevation_at
from slipmap.screening.columns.surface_record import Surface
from slipmap.screening.search.best_map import BestMap
from slipmap.screening.search.evaluation import TrialContext
from slipmap.screening.search.perturbations import gap_to
from slipmap.screening.search.random_stream import bell, uniform
from slipmap.screening.search.seeds import seed_beside
from slipmap.screening.search.trials import Kernels
from slipmap.screening.search.variations import aim_at, blend, vary

# What a descent starts from: the point's own surface, a blend of that with a neighbour's, a neighbour's, one from
# further off, or a seed. The first three refine the slides that are known, and the last two look for others.
_OWN, _BLEND, _NEAR, _FAR, _SEED = range(5)
#: How often each is chosen, in proportion. Each then gains about as much for a trial as the others.
_RATES = (0.7, 0.6, 1.0, 0.08, 0.05)
#: What the last two gain in rate at a point that stands out fully, since its own slide is likely the wrong one.
_RATES_STANDING_OUT = (0.0, 0.0, 0.0, 0.2, 0.3)
#: The step of each one's first variation, in half-lengths of a mass.
_FIRST_STEPS = (0.1, 0.015, 0.07, 0.15, 0.0)
#: A descent goes on while it is within this share of the map's F, divided by its number of trials. A seed is far from
#: the best of its kind, so it is allowed most.
_ALLOWANCES = (0.0, 0.0, 0.0, 0.05, 0.4)
#: The step of a descent's later variations.
_LATER_STEP = 0.08
#: One that has beaten the map has so many trials in all, and one more for each such share that it has gained. A
#: large gain means a new slide, which is still far from its best.
_WINNING_TRIALS = 4
_GAIN_PER_TRIAL = 0.004
#: A gain counts up to this share. The first surface on a blank point has gained everything, but may be of no use.
_MOST_GAIN = 0.1
#: No descent has more trials than this, so that its point cannot take the whole sweep.
_MOST_TRIALS = 60
#: Each step is multiplied by a log-normal number of this spread, since no one length suits every surface.
_STEP_SPREAD = 0.3
#: Steps have their stated length at this sweep, and shrink as the square root of the number of sweeps.
_STEP_SWEEP = 18.0
#: They stay between these multiples of it. Longer ones lose the slide, and shorter ones gain less than is confirmed.
_STEP_SCALES = (0.45, 2.0)
#: Seeds and far starts become twice as common after so many sweeps, when the known slides have little more to give.
_EXPLORING_SWEEPS = 150.0
#: A blend goes this share of the way between two surfaces, as a standard deviation.
_BLENDING = 0.5
#: How many points away each start looks for a surface, at most.
_RADII = (0, 2, 1, 4, 0)
#: It takes the most promising of so many.
_CANDIDATES = 4
#: F rises by about this share when a surface is stretched by its own depth to reach a point.
_COST_OF_REACHING = 0.5
#: A neighbour whose F is lower by this share is always worth a trial, and one less low in proportion.
_WORTH_BORROWING = 0.06

#: The descents that a point on an even map gets in one sweep.
_LEAST_NEED = 0.45
#: It gets one more for standing this share above the mean of two opposite neighbours, as missed gully floors do.
_STANDING_OUT = 0.07
#: And one more for standing this share above its lowest neighbour, as at the edge of a slide that could reach further.
_STEP_DOWN = 0.25
#: It gets no more than so many for both. Some points stand out because no better slide can reach them.
_MOST_NEED = 4.0
#: Where no F nearby is under the `concern`, need falls as this power of the ratio, down to this share.
_SAFETY_POWER = 4
SAFE_SHARE = 0.1
#: Stands for the F of a blank point, so that it can be compared.
_BLANK = 1e3


class Schedule(NamedTuple):
    """Which sweeps to make. Their numbers set the length of the steps."""

    first: int
    stop: int
    most_trials: float  #: no sweep is begun after so many
    pace: float  #: multiplies every point's need
    concern: float  #: ground with a higher F is plainly safe


@by_reference
class SearchState(NamedTuple):
    """What the search carries from trial to trial."""

    random: Array  #: the state of its random stream
    trial: Surface
    parent: Surface


@inner
def _score_near(best_map: BestMap, j: int, i: int, own: float) -> float:
    """Return the score of a neighbour, or the point's `own` if there is none there."""
    rows, columns = best_map.score.shape
    score = best_map.score[j, i] if 0 <= j < rows and 0 <= i < columns else -1.0
    return own if score < 0.0 else min(score, _BLANK)


@inner
def _need(best_map: BestMap, j: int, i: int, concern: float) -> tuple[float, float]:
    """Return how many descents a point needs in a sweep, and how far it stands out, from 0 to 1."""
    own = min(best_map.score[j, i], _BLANK)
    lowest = lowest_pair = own
    for down, across in ((0, 1), (1, 0), (1, 1), (1, -1)):
        one, other = (
            _score_near(best_map, j + down, i + across, own),
            _score_near(best_map, j - down, i - across, own),
        )
        lowest, lowest_pair = min(lowest, one, other), min(lowest_pair, 0.5 * (one + other))
    more = min((1.0 - lowest_pair / own) / _STANDING_OUT + (1.0 - lowest / own) / _STEP_DOWN, _MOST_NEED)
    share = max(min(concern / lowest, 1.0) ** _SAFETY_POWER, SAFE_SHARE)
    return share * (_LEAST_NEED + more), more / _MOST_NEED


@inner
def _choose_start(standing_out: float, sweep: int, random: Array) -> int:
    exploring = 1.0 + math.sqrt(sweep / _EXPLORING_SWEEPS)
    far, seed = (
        exploring * (_RATES[_FAR] + standing_out * _RATES_STANDING_OUT[_FAR]),
        exploring * (_RATES[_SEED] + standing_out * _RATES_STANDING_OUT[_SEED]),
    )
    left = uniform(random) * (_RATES[_OWN] + _RATES[_BLEND] + _RATES[_NEAR] + far + seed)
    for start in (_OWN, _BLEND, _NEAR):
        left -= _RATES[start]
        if left < 0.0:
            return start
    return _FAR if left < far else _SEED


@inner
def _neighbour(best_map: BestMap, j: int, i: int, furthest: int, random: Array) -> int:
    """Return the slot that governs a random point nearby, or -1. Nearer points are likelier."""
    radius = 1 + int(uniform(random) * furthest)
    j += int(uniform(random) * (2 * radius + 1)) - radius
    i += int(uniform(random) * (2 * radius + 1)) - radius
    rows, columns = best_map.score.shape
    return best_map.owner[j, i] if 0 <= j < rows and 0 <= i < columns else -1


@inner
def _most_promising(
    context: TrialContext, best_map: BestMap, j: int, i: int, furthest: int, random: Array
) -> int:
    """Return the slot of the surface, among a few nearby, that promises a point the least F; or -1."""
    row, column = best_map.row + j * best_map.stride, best_map.column + i * best_map.stride
    ground = context.ground
    position = (
        column * ground.cell_width,
        -row * ground.cell_height,
        elevation_at(ground, row, column) - context.burial,
    )
    chosen = -1
    least = math.inf
    for _ in range(_CANDIDATES):
        slot = _neighbour(best_map, j, i, furthest, random)
        if slot >= 0 and slot != best_map.owner[j, i]:
            surface = best_map.surfaces[slot]
            promise = surface.score * (1.0 + _COST_OF_REACHING * max(gap_to(surface, position), 0.0))
            if promise < least:
                least, chosen = promise, slot
    return chosen


@inner
def _find_parent(
    context: TrialContext, best_map: BestMap, state: SearchState, j: int, i: int, start: int
) -> bool:
    """Write the surface that a descent starts from; return whether there is one worth trying."""
    random, parent, own = state.random, state.parent, best_map.owner[j, i]
    if start == _SEED:
        east = (best_map.column + i * best_map.stride) * context.ground.cell_width
        north = -(best_map.row + j * best_map.stride) * context.ground.cell_height
        if not seed_beside(context.ground, context.limits, east, north, random, parent):
            return False
        if own >= 0:
            parent.trial_bias = best_map.surfaces[own].trial_bias
            parent.confirming_bias = best_map.surfaces[own].confirming_bias
        return True
    if start in (_NEAR, _FAR):
        slot = _most_promising(context, best_map, j, i, _RADII[start], random)
        if slot < 0 or 1.0 - best_map.surfaces[slot].score / best_map.score[
            j, i
        ] < _WORTH_BORROWING * uniform(random):
            return False
        copy_record(best_map.surfaces[slot], parent)
        return True
    if own < 0:
        return False
    if start == _OWN:
        copy_record(best_map.surfaces[own], parent)
        return True
    other = _neighbour(best_map, j, i, _RADII[start], random)
    if other < 0 or other == own:
        return False
    first, second = (own, other) if uniform(random) < 0.5 else (other, own)
    copy_record(best_map.surfaces[first], parent)
    return blend(parent, best_map.surfaces[second], context.limits, _BLENDING * bell(random))


@inner
def _descend(
    context: TrialContext,
    kernels: Kernels,
    best_map: BestMap,
    state: SearchState,
    j: int,
    i: int,
    start: int,
    scale: float,
) -> int:
    """Vary `state.parent` while it covers one point and looks able to lower it; return the number of trials."""
    random, trial, parent = state.random, state.trial, state.parent
    row, column = best_map.row + j * best_map.stride, best_map.column + i * best_map.stride
    to_beat = best_map.score[j, i]
    least = math.inf
    step = _FIRST_STEPS[start]
    for trials in range(1, _MOST_TRIALS):
        copy_record(parent, trial)
        if step > 0.0:
            vary(trial, context.limits, scale * step * math.exp(_STEP_SPREAD * bell(random)), random)
        target = aim_at(context, trial, parent, row, column, np.float64(best_map.score[j, i]), random)
        if kernels.trial(context, kernels.steps, best_map, trial, target) and trial.score < least:
            least = trial.score
            copy_record(trial, parent)
        hopeful = least < to_beat * (1.0 + _ALLOWANCES[start] / trials)
        if not hopeful or (
            least < to_beat
            and trials >= _WINNING_TRIALS + min(1.0 - least / to_beat, _MOST_GAIN) / _GAIN_PER_TRIAL
        ):
            return trials
        step = _LATER_STEP
    return _MOST_TRIALS


@inner
def _sweep(
    context: TrialContext,
    kernels: Kernels,
    best_map: BestMap,
    state: SearchState,
    points: Ints,
    schedule: Schedule,
    sweep: int,
) -> int:
    """Visit some flat points of the map, forward or backward by turns; return the number of trials."""
    scale = min(max(math.sqrt(_STEP_SWEEP / (sweep + 1)), _STEP_SCALES[0]), _STEP_SCALES[1])
    trials = 0
    for visit in range(points.size):
        j, i = divmod(points[points.size - 1 - visit if sweep % 2 else visit], best_map.score.shape[1])
        if best_map.score[j, i] <= 0.0:
            continue
        need, standing_out = _need(best_map, j, i, schedule.concern)
        # The first sweep seeds the whole map, whatever is on it already.
        for _ in range(int(schedule.pace * (need if sweep else _LEAST_NEED) + uniform(state.random))):
            start = _choose_start(standing_out, sweep, state.random) if sweep else _SEED
            start = _SEED if best_map.owner[j, i] < 0 and start < _NEAR else start
            if _find_parent(context, best_map, state, j, i, start):
                trials += _descend(context, kernels, best_map, state, j, i, start, scale)
    return trials


@hot
def run_sweeps(
    context: TrialContext,
    kernels: Kernels,
    best_map: BestMap,
    state: SearchState,
    points: Ints,
    schedule: Schedule,
) -> int:
    """Sweep some flat points of a map; return the number of trials."""
    trials = 0
    for sweep in range(schedule.first, schedule.stop):
        if trials >= schedule.most_trials:
            break
        trials += _sweep(context, kernels, best_map, state, points, schedule, sweep)
    return trials
