"""Integrate a section's loads and strength along straight lines.

A line is split at every station, layer boundary and the water table. Each piece then lies in one material
under a load that is linear in x, so its midpoint gives its forces exactly. Forces are in kN per metre.
"""

import math
from typing import NamedTuple

import numpy as np

from slipmap.arrays import Floats
from slipmap.jit import hot, inline, inner, kernel
from slipmap.physics import models, points
from slipmap.physics.strength import base_stress
from slipmap.physics.stress import layer_stress, part_above
from slipmap.physics.water import pond_pressure, ratio_pressure, table_pressure, table_suction
from slipmap.sections import layout as lay

X = 0  #: midpoint, m
Z = 1
DX = 2
DZ = 3
LOAD = 4  #: weight of the ground, surcharge and water above the piece
PUSH = 5  #: horizontal load toward −x on the ground above the piece (earthquake, standing water)
PUSH_MOMENT = 6  #: PUSH times the height above the midpoint at which it acts
COHESION = 7  #: cohesion times length
TAN_PHI = 8
PORE = 9  #: pore pressure times length
POND = 10  #: pressure of standing water times the ground's height, both at the piece's far end
_STATION = 11  #: the interval between stations, and the layer, in which it lies
_LAYER = 12
_POINT = 13  #: from here on, room for the midpoint as a table of `slipmap.physics.points`
FIELD_COUNT = _POINT + points.ROWS

#: A first normal stress takes the horizontal effective stress as this share of the vertical. That of a vertical
#: slice is then corrected so many times. Both matter only on a curved envelope.
_LATERAL_STRESS, _CORRECTIONS = 0.25, 3
#: The most that the rise of a base and its mobilised friction may then add up to, radians. It leaves room for
#: side forces that are inclined by 35°, within the limit on m-alpha.
_TOE_ANGLE = math.radians(43.0)


class Totals(NamedTuple):
    """The sums of LOAD, PUSH, COHESION and PORE over some pieces, and their mean tan φ by length."""

    load: float
    push: float
    cohesion: float
    pore: float
    tan_phi: float


@hot
def interval(stations: Floats, value: float) -> int:
    """Return the index of the interval between stations that holds `value`, or of the nearest."""
    low, high = 0, stations.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        if stations[middle] <= value:
            low = middle
        else:
            high = middle
    return low


@inline
def blend(line: Floats, k: int, share: float) -> float:
    """Return a line's value `share` of the way from station k to the next."""
    return line[k] + share * (line[k + 1] - line[k])


@hot
def look_up(stations: Floats, line: Floats, value: float) -> float:
    """Interpolate `line` at `value`."""
    k = interval(stations, value)
    return blend(line, k, (value - stations[k]) / (stations[k + 1] - stations[k]))


@kernel
def room_for(strata: Floats, lines: int) -> Floats:
    """Return an array with a row for every piece that so many lines, end to end, can have."""
    return np.empty(((strata.shape[2] + lines) * (strata.shape[1] + 2), FIELD_COUNT))


@hot
def split_line(
    profile: Floats, strata: Floats, start: tuple[float, float], end: tuple[float, float], out: Floats
) -> int:
    """Write the pieces of a line, whose x must not decrease, to `out`. Return their count, or −1 above ground."""
    stations = profile[lay.X]
    x, z, dx, dz = start[0], start[1], end[0] - start[0], end[1] - start[1]
    clearance = lay.CLEARANCE * profile[lay.ARC, -1]
    k = interval(stations, x)
    near = 0.0
    count = 0
    while near < 1.0:
        width = stations[k + 1] - stations[k]
        leaves = stations[k + 1] < end[0] and k + 2 < stations.size
        limit = far = (stations[k + 1] - x) / dx if leaves else 1.0
        share = (x - stations[k]) / width
        pace = dx / width
        for layer in range(strata.shape[1]):
            # The last layer has no bottom to cross, so its turn goes to the water table.
            line = strata[lay.BOTTOM, layer] if layer + 1 < strata.shape[1] else profile[lay.WATER]
            crossing = (blend(line, k, share) - z) / (dz - pace * (line[k + 1] - line[k]))
            if near + 1e-9 < crossing < far - 1e-9:
                far = crossing
        height = blend(profile[lay.GROUND], k, share + pace * far) - z - dz * far
        if height < -clearance:
            return -1
        if far > near + 1e-12:
            row = out[count]
            middle = 0.5 * (near + far)
            row[X], row[Z] = x + dx * middle, z + dz * middle
            row[DX], row[DZ] = dx * (far - near), dz * (far - near)
            _load_piece(profile, strata, k, share + pace * middle, row)
            pond = blend(profile[lay.WATER], k, share + pace * far) - (z + dz * far + height)
            row[POND] = profile[lay.POND_WEIGHT, k] * max(pond, 0.0) * height
            count += 1
        if far == limit:
            k += 1
        near = far
    return count


@inner
def _weigh(
    strata: Floats, k: int, share: float, ground: float, depth: float, water_depth: float
) -> tuple[float, float, int]:
    """Return the vertical stress at a depth (kPa), its moment about that point (kN/m), and the layer there."""
    top = stress = moment = 0.0
    layer = 0
    for layer in range(strata.shape[1]):
        bottom = ground - blend(strata[lay.BOTTOM, layer], k, share)
        end = part_above(top, bottom, depth)
        moist = strata[lay.UNIT_WEIGHT, layer, k]
        saturated = strata[lay.SATURATED_WEIGHT, layer, k]
        added, added_moment = layer_stress(top, end, water_depth, moist, saturated)
        stress += added
        moment += added_moment
        # A line along a boundary belongs to the layer above it, whatever the rounding.
        if bottom > depth - 1e-8 and bottom > top:
            break
        top = end
    return stress, stress * depth - moment, layer


@hot
def _load_piece(profile: Floats, strata: Floats, k: int, share: float, row: Floats) -> None:
    ground = blend(profile[lay.GROUND], k, share)
    depth = ground - row[Z]
    water_depth = ground - blend(profile[lay.WATER], k, share)
    stress, moment, layer = _weigh(strata, k, share, ground, depth, water_depth)
    point = row[_POINT:].reshape(points.ROWS, 1)
    point[points.DEPTH, 0] = depth
    point[points.PORE_PRESSURE, 0] = point[points.DRAINED_WEIGHT, 0] = 0.0
    point[points.SUCTION, 0] = table_suction(depth, water_depth, profile[lay.GRADIENT, k], 0.0)
    if profile.shape[0] > lay.FIRST_PARAMETER:
        models.add_water(profile[lay.FIRST_PARAMETER :, k : k + 1], point, 1)
    stress -= point[points.DRAINED_WEIGHT, 0]
    moment -= point[points.DRAINED_WEIGHT, 0] * 0.5 * depth
    pond = pond_pressure(water_depth, profile[lay.POND_WEIGHT, k])
    total = stress + pond + profile[lay.SURCHARGE, k]
    pore = ratio_pressure(strata[lay.RU, layer, k], stress) + pond_pressure(
        water_depth, profile[lay.WATER_WEIGHT, k]
    )
    pore += table_pressure(depth, water_depth, profile[lay.GRADIENT, k])
    rise = row[DX] * (profile[lay.GROUND, k + 1] - profile[lay.GROUND, k])
    rise /= profile[lay.X, k + 1] - profile[lay.X, k]
    # Pore pressure can cancel friction but not reverse it.
    pore = min(pore + point[points.PORE_PRESSURE, 0], total)
    length = math.hypot(row[DX], row[DZ])
    row[LOAD] = total * row[DX]
    row[PUSH] = profile[lay.KH, k] * stress * row[DX] - pond * rise
    row[PUSH_MOMENT] = profile[lay.KH, k] * moment * row[DX] - pond * rise * depth
    if pond > 0.0:
        # Water presses harder on the lower half of a face, which matters where one piece spans a cliff.
        row[PUSH_MOMENT] += profile[lay.POND_WEIGHT, k] * rise**3 / 12.0
    row[PORE] = pore * length
    row[_STATION], row[_LAYER] = k, layer
    cosine, sine = row[DX] / length, row[DZ] / length
    point[points.DEPTH_RANGE, 0] = abs(rise - row[DZ])
    point[points.NORMAL_STRESS, 0] = (total - pore) * (cosine**2 + _LATERAL_STRESS * sine**2)
    point[points.NORMAL_EAST, 0], point[points.NORMAL_NORTH, 0], point[points.NORMAL_UP, 0] = (
        -sine,
        0.0,
        cosine,
    )
    point[points.SLIDING_EAST, 0], point[points.SLIDING_NORTH, 0], point[points.SLIDING_UP, 0] = (
        cosine,
        0.0,
        sine,
    )
    _find_strength(profile, strata, row)


@inner
def _find_strength(profile: Floats, strata: Floats, row: Floats) -> None:
    """Write a piece's strength, at the normal stress of its point."""
    k, layer = int(row[_STATION]), int(row[_LAYER])
    point = row[_POINT:].reshape(points.ROWS, 1)
    point[points.COHESION, 0] = strata[lay.COHESION, layer, k]
    point[points.TAN_PHI, 0] = strata[lay.TAN_PHI, layer, k]
    if profile.shape[0] > lay.FIRST_PARAMETER:
        models.adjust_strength(profile[lay.FIRST_PARAMETER :, k : k + 1], layer, strata.shape[1], point, 1)
    row[COHESION] = point[points.COHESION, 0] * math.hypot(row[DX], row[DZ])
    row[TAN_PHI] = point[points.TAN_PHI, 0]


@inner
def is_curved(profile: Floats) -> bool:
    """Return whether a section's friction depends on the normal stress."""
    return models.follows_stress(profile[lay.FIRST_PARAMETER :])


@inner
def same_material(profile: Floats, piece: Floats, other: Floats) -> bool:
    """Return whether two pieces of one line can share a friction angle. A curved envelope's tangents can."""
    return piece[TAN_PHI] == other[TAN_PHI] or (is_curved(profile) and piece[_LAYER] == other[_LAYER])


@inner
def _flatten_at_toe(row: Floats, mobilised: float) -> None:
    """Turn the tangent of a slice near the toe about its point of contact, until its m-alpha is safe.

    The envelope is steepest where the stress vanishes. Its strength at the slice's own stress stays the same.
    """
    angle = max(_TOE_ANGLE + math.atan2(row[DZ], row[DX]), 0.1)
    steepest = math.tan(angle) / mobilised
    if angle < 0.5 * math.pi and row[TAN_PHI] > steepest:
        force = row[_POINT + points.NORMAL_STRESS] * math.hypot(row[DX], row[DZ])
        row[COHESION] += (row[TAN_PHI] - steepest) * force
        row[TAN_PHI] = steepest


@hot
def follow_stresses(profile: Floats, strata: Floats, slices: Floats, fos: float) -> None:
    """Give vertical slices a curved envelope's strength at their own normal stresses, under an F or else their own."""
    for _ in range(_CORRECTIONS if is_curved(profile) else 0):
        resisting = driving = 1e-30
        for k in range(slices.shape[0]):
            row = slices[k]
            length = math.hypot(row[DX], row[DZ])
            resisting += max(row[COHESION] + row[_POINT + points.NORMAL_STRESS] * row[TAN_PHI] * length, 0.0)
            driving += (row[LOAD] * row[DZ] + row[PUSH] * row[DX]) / length
        mobilised = 1.0 / fos if fos else min(max(driving, 0.0) / resisting, 100.0)
        for k in range(slices.shape[0]):
            row = slices[k]
            length = math.hypot(row[DX], row[DZ])
            row[_POINT + points.NORMAL_STRESS] = base_stress(
                row[LOAD] / row[DX] - row[PORE] / length,
                row[COHESION] / length,
                row[TAN_PHI],
                mobilised * row[DZ] / row[DX],
            )
            _find_strength(profile, strata, row)
            _flatten_at_toe(row, mobilised)


@kernel
def vertical_slices(profile: Floats, strata: Floats, x: Floats, z: Floats, least: int) -> Floats:
    """Return the pieces of a slip surface, at least `least` of them; none if it leaves the ground."""
    out = room_for(strata, x.size + least)
    count = 0
    for k in range(x.size - 1):
        dx, dz = x[k + 1] - x[k], z[k + 1] - z[k]
        parts = max(1, math.ceil(least * dx / (x[-1] - x[0])))
        for part in range(parts):
            start = (x[k] + dx * part / parts, z[k] + dz * part / parts)
            end = (x[k] + dx * (part + 1) / parts, z[k] + dz * (part + 1) / parts)
            added = split_line(profile, strata, start, end, out[count:])
            if added < 0:
                return out[:0]
            count += added
    return out[:count]


@hot
def totals(pieces: Floats) -> Totals:
    """Add up the loads and the strength of some pieces."""
    load = push = cohesion = pore = friction = length = 0.0
    for k in range(pieces.shape[0]):
        part = math.hypot(pieces[k, DX], pieces[k, DZ])
        load += pieces[k, LOAD]
        push += pieces[k, PUSH]
        cohesion += pieces[k, COHESION]
        pore += pieces[k, PORE]
        friction += pieces[k, TAN_PHI] * part
        length += part
    return Totals(load, push, cohesion, pore, friction / length if length > 0.0 else 0.0)


@hot
def crack_water(profile: Floats, x: float, z: float, filled: float) -> tuple[float, float]:
    """Return the force of the water in a crack whose foot is at (x, z), and its moment about the foot.

    The water stands at the share `filled` of the crack or at the water table, whichever is higher.
    """
    depth = max(look_up(profile[lay.X], profile[lay.GROUND], x) - z, 0.0)
    head = max(filled * depth, look_up(profile[lay.X], profile[lay.WATER], x) - z)
    wet = min(head, depth)
    weight = profile[lay.WATER_WEIGHT, interval(profile[lay.X], x)]
    return weight * wet * (head - wet / 2.0), weight * wet**2 * (head / 2.0 - wet / 3.0)
