"""Inclined slices: the upper bound of Donald and Chen, after Chen (2007, equations 13 to 15 and 24 to 27).

Rigid blocks slide on their bases and on each other, each jump in velocity at the mobilised friction angle
to its plane. Equation numbers without a source are those of docs/sections.md.
"""

import math

import numpy as np

from slipmap.arrays import Floats
from slipmap.jit import hot, kernel
from slipmap.sections import layout as lay
from slipmap.sections import pieces as pc
from slipmap.solvers import reasons

X = 0  #: the end of the block's base nearer the head, where its interface starts, m
Z = 1
TOP_X = 2  #: where that interface meets the ground
TOP_Z = 3
COSINE = 4  #: of the base's inclination
SINE = 5
LOAD = 6  #: the next five as in `pieces`, for the whole block and its base
PUSH = 7
COHESION = 8
PORE = 9
TAN_PHI = 10
SIDE_COHESION = 11  #: the next three for the interface
SIDE_PORE = 12
SIDE_TAN_PHI = 13
SPEED = 14  #: along the base, relative to the block at the toe; written by `surplus`
FIELD_COUNT = 15

#: A mechanism that still stands when its strength is divided by this has nothing to drive it.
_LARGEST_FOS = 1e4


@kernel
def cut_blocks(
    profile: Floats, strata: Floats, x: Floats, z: Floats, tops: Floats, last_top: float, crack_force: float
) -> Floats:
    """Return the blocks of a mechanism; none if they overlap or leave the ground.

    The interface at node k meets the ground at the distance `tops[k]` along it, but not beyond `last_top`.
    A base that passes from one friction angle to another is split there, with an interpolated interface.
    """
    scratch = pc.room_for(strata, 1)
    blocks = np.empty((scratch.shape[0] + x.size * (strata.shape[1] + 2), FIELD_COUNT))
    count = 0
    for k in range(x.size - 1):
        dx, dz = x[k + 1] - x[k], z[k + 1] - z[k]
        found = pc.split_line(profile, strata, (x[k], z[k]), (x[k + 1], z[k + 1]), scratch)
        if found < 0:
            return blocks[:0]
        first = 0
        for j in range(found):
            if j + 1 < found and scratch[j + 1, pc.TAN_PHI] == scratch[j, pc.TAN_PHI]:
                continue
            row = blocks[count]
            row[LOAD], row[PUSH], row[COHESION], row[PORE], row[TAN_PHI] = pc.totals(scratch[first : j + 1])
            share = 1.0 if j + 1 == found else (scratch[j, pc.X] + 0.5 * scratch[j, pc.DX] - x[k]) / dx
            row[X], row[Z] = x[k] + share * dx, z[k] + share * dz
            top = min(pc.blend(tops, k, share), last_top)
            row[TOP_X] = pc.look_up(profile[lay.ARC], profile[lay.X], top)
            row[TOP_Z] = pc.look_up(profile[lay.ARC], profile[lay.GROUND], top)
            row[COSINE], row[SINE] = dx / math.hypot(dx, dz), dz / math.hypot(dx, dz)
            first, count = j + 1, count + 1
    if count == 0:
        return blocks[:0]
    blocks[count - 1, PUSH] += crack_force
    for k in range(count - 1):
        if not _add_interface(profile, strata, blocks[:count], k, scratch):
            return blocks[:0]
    return blocks[:count]


@hot
def _add_interface(profile: Floats, strata: Floats, blocks: Floats, k: int, scratch: Floats) -> bool:
    """Give interface k its strength, and move the ground that overhangs it to the block it belongs to."""
    row = blocks[k]
    foot, top = (row[X], row[Z]), (row[TOP_X], row[TOP_Z])
    forward = top[0] >= foot[0]
    for j in range(blocks.shape[0]):
        share = (blocks[j, X] - foot[0]) / (top[0] - foot[0])
        if 0.0 < share < 1.0 and blocks[j, Z] > foot[1] + share * (top[1] - foot[1]):
            return False
    found = pc.split_line(profile, strata, foot if forward else top, top if forward else foot, scratch)
    if found <= 0:
        return False
    load, push, row[SIDE_COHESION], row[SIDE_PORE], row[SIDE_TAN_PHI] = pc.totals(scratch[:found])
    sign = 1.0 if forward else -1.0
    row[LOAD] += sign * load
    row[PUSH] += sign * push
    blocks[k + 1, LOAD] -= sign * load
    blocks[k + 1, PUSH] -= sign * push
    return True


@hot
def heading(block: Floats, mobilised: float) -> tuple[float, float]:
    """Return a block's velocity for unit speed along its base, when the share `mobilised` = 1/F."""
    friction = block[TAN_PHI] * mobilised
    return -block[COSINE] - friction * block[SINE], friction * block[COSINE] - block[SINE]


@hot
def surplus(blocks: Floats, mobilised: float) -> tuple[float, float]:
    """Return dissipation less the work of the loads (equation 6), and the sum of its terms' sizes.

    Both are NaN if no velocities obey the flow rule.
    """
    speed, total, size = 1.0, 0.0, 0.0
    vx, vz = heading(blocks[0], mobilised)
    for k in range(blocks.shape[0]):
        row = blocks[k]
        row[SPEED] = speed
        dissipated = speed * mobilised * (row[COHESION] - row[PORE] * row[TAN_PHI])
        work = -speed * (row[PUSH] * vx + row[LOAD] * vz)
        total += dissipated - work
        size += abs(dissipated) + abs(work) + speed * abs(row[LOAD])
        if k + 1 == blocks.shape[0]:
            break
        next_x, next_z = heading(blocks[k + 1], mobilised)
        up_x, up_z = row[TOP_X] - row[X], row[TOP_Z] - row[Z]
        length, friction = math.sqrt(up_x * up_x + up_z * up_z), row[SIDE_TAN_PHI] * mobilised
        turn = vx * next_z - vz * next_x
        ratio, slip = 1.0, 0.0
        if abs(turn) > 1e-12:
            # The next block moves either down or up the interface (equation 5), and always away from it.
            for sense in (-1.0, 1.0):
                jump_x = (sense * up_x + friction * up_z) / length
                jump_z = (sense * up_z - friction * up_x) / length
                divisor = next_x * jump_z - next_z * jump_x
                ratio, slip = (vx * jump_z - vz * jump_x) / divisor, turn / divisor
                if ratio > 0.0 and 0.0 < slip < 1e6:
                    break
            else:
                return math.nan, math.nan
        dissipated = speed * slip * mobilised * (row[SIDE_COHESION] - row[SIDE_PORE] * row[SIDE_TAN_PHI])
        total += dissipated
        size += abs(dissipated)
        speed, vx, vz = speed * ratio, next_x, next_z
    return total, size


@hot
def upper_bound(blocks: Floats) -> tuple[float, int]:
    """Return an F at which the mechanism obeys the flow rule and its loads just outdo its dissipation.

    The root is bracketed in 1/F and the collapsing end returned, so F is a bound even where the mechanism
    locks before it balances.
    """
    falls, falls_by, stands, stands_by = 0.0, math.nan, math.inf, math.nan
    trial, side, moved = 1.0, 0, False
    for _ in range(100):
        total, size = surplus(blocks, trial)
        value = total / size
        moved = moved or not math.isnan(total)
        # Regula falsi, halving the end that stays put (the Illinois rule).
        if value <= 0.0:
            falls, falls_by, stands_by, side = trial, value, stands_by * (0.5 if side < 0 else 1.0), -1
        else:
            stands, stands_by, falls_by, side = trial, value, falls_by * (0.5 if side > 0 else 1.0), 1
        if stands < 1.0 / _LARGEST_FOS:
            return math.nan, reasons.NO_DRIVING_FORCE if moved else reasons.FLOW_RULE
        if -1e-12 < value <= 0.0 or stands - falls < 1e-10 * falls or falls > 1e6:
            break
        if falls == 0.0 or stands == math.inf:
            trial *= 0.5 if falls == 0.0 else 2.0
        elif math.isnan(stands_by):
            trial = 0.5 * (falls + stands)
        else:
            trial = falls + (stands - falls) * falls_by / (falls_by - stands_by)
    return 1.0 / falls, reasons.OK


@hot
def collapse_load(blocks: Floats) -> tuple[float, int]:
    """Return the vertical force on the block at the head, kN/m, that brings the mechanism to F = 1."""
    total, _ = surplus(blocks, 1.0)
    if math.isnan(total):
        return math.nan, reasons.FLOW_RULE
    settling = -blocks[-1, SPEED] * heading(blocks[-1], 1.0)[1]
    return (total / settling, reasons.OK) if settling > 0.0 else (math.nan, reasons.NO_DRIVING_FORCE)
