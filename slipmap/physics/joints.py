"""Sets of weak planes, such as bedding and joints. A surface that lies along a set takes its strength."""

from collections.abc import Callable, Collection
from itertools import count as count_from
from itertools import takewhile
from typing import Any

import numpy as np

from slipmap.arrays import Floats
from slipmap.elementwise import lesser, positive, square_root
from slipmap.jit import inner
from slipmap.lanes import lane_sum, spans, where
from slipmap.physics import points

#: The keys of a set. Angles are degrees, from grid north; "present" is 1. A material without it has zeros.
SET_KEYS = ("present", "dip", "dip_direction", "cohesion", "friction", "tolerance", "transition")
#: A set's parameters: its share of the layer, and each of the others times that share, as in `hoek_brown`.
SHARE, EAST, NORTH, UP, COHESION, TAN_PHI, _FULL_SINE, _NONE_SINE = range(8)
SET_ROWS = 8
#: The rows that a drawn factor on each property multiplies.
SCALED = {"cohesion": slice(COHESION, None, SET_ROWS), "friction": slice(TAN_PHI, None, SET_ROWS)}
_TINY = 1e-12


def key_of(number: int, key: str) -> str:
    """Return the key of a material under which it holds a key of its nth set, counting from 1."""
    return f"joints[{number}].{key}"


def parameter_rows(value_of: Callable[[str], Any], given: Collection[str]) -> list[Any]:
    """Return a layer's parameters, for as many sets as any material has."""
    rows = []
    for number in takewhile(lambda number: key_of(number, "present") in given, count_from(1)):
        own = {key: value_of(key_of(number, key)) for key in SET_KEYS}
        dip, direction = np.radians(own["dip"]), np.radians(own["dip_direction"])
        normal = np.sin(dip) * np.sin(direction), np.sin(dip) * np.cos(direction), np.cos(dip)
        strength = own["cohesion"], np.tan(np.radians(own["friction"]))
        sines = (
            np.sin(np.radians(angle)) for angle in (own["tolerance"], own["tolerance"] + own["transition"])
        )
        rows += [own["present"] * value for value in (1.0, *normal, *strength, *sines)]
    return rows


def turn(parameters: Floats, azimuth: float) -> None:
    """Express the sets of any number of layers in a frame whose east points toward an azimuth, in degrees."""
    east, north = parameters[EAST::SET_ROWS].copy(), parameters[NORTH::SET_ROWS].copy()
    sine, cosine = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    parameters[EAST::SET_ROWS] = east * sine + north * cosine
    parameters[NORTH::SET_ROWS] = north * sine - east * cosine


@inner
def _normal(rows: Floats, k: Any) -> tuple[Any, Any, Any]:
    east, north, up = rows[EAST][k], rows[NORTH][k], rows[UP][k]
    per_length = 1.0 / (square_root(east * east + north * north + up * up) + _TINY)
    return east * per_length, north * per_length, up * per_length


@inner
def _onto_base(table: Floats, k: Any, normal: tuple[Any, Any, Any]) -> Any:
    """Return the cosine of the angle between a plane and the surface."""
    return (
        normal[0] * table[points.NORMAL_EAST][k]
        + normal[1] * table[points.NORMAL_NORTH][k]
        + normal[2] * table[points.NORMAL_UP][k]
    )


@inner
def _nearness(rows: Floats, k: Any, cosine: Any) -> Any:
    """Return 1 for an angle within a set's tolerance, falling smoothly to 0 over its transition."""
    sine = rows[SHARE][k] * square_root(positive(1.0 - cosine * cosine))
    none = rows[_NONE_SINE][k]
    near = lesser(positive(none - sine) / (none - rows[_FULL_SINE][k] + _TINY), 1.0)
    return near * near * (3.0 - 2.0 * near)


@inner
def _along_set(rows: Floats, table: Floats, k: Any) -> tuple[Any, Any, Any]:
    """Return the share of the surface that follows a set, and that share times the set's cohesion and tan φ."""
    near = _nearness(rows, k, _onto_base(table, k, _normal(rows, k)))
    return near * rows[SHARE][k], near * rows[COHESION][k], near * rows[TAN_PHI][k]


@inner
def _along_keel(first: Floats, second: Floats, table: Floats, k: Any) -> tuple[Any, Any, Any]:
    """Return the same of a surface that lies between two sets, and slips along the line in which they meet.

    It steps from one set to the other. If its normal is a·n₁ + b·n₂, the steps have a and b times its area, and
    carry a and b times its normal force. That is the statics of a wedge (Hoek and Bray 1981).
    """
    one, other = _normal(first, k), _normal(second, k)
    between = one[0] * other[0] + one[1] * other[1] + one[2] * other[2]
    per_sine_squared = 1.0 / (positive(1.0 - between * between) + 1e-6)
    onto_one, onto_other = _onto_base(table, k, one), _onto_base(table, k, other)
    a = (onto_one - between * onto_other) * per_sine_squared
    b = (onto_other - between * onto_one) * per_sine_squared
    along_keel = (
        (one[1] * other[2] - one[2] * other[1]) * table[points.SLIDING_EAST][k]
        + (one[2] * other[0] - one[0] * other[2]) * table[points.SLIDING_NORTH][k]
        + (one[0] * other[1] - one[1] * other[0]) * table[points.SLIDING_UP][k]
    ) * square_root(per_sine_squared)
    near = where((a > 0.0) & (b > 0.0), _nearness(first, k, along_keel), 0.0)
    a, b = near * a * second[SHARE][k], near * b * first[SHARE][k]
    return (
        near * first[SHARE][k] * second[SHARE][k],
        a * first[COHESION][k] + b * second[COHESION][k],
        a * first[TAN_PHI][k] + b * second[TAN_PHI][k],
    )


@inner
def _keep_weaker(table: Floats, k: Any, rock: tuple[Any, Any], jointed: tuple[Any, Any, Any]) -> None:
    """Give a point the strength of the rock with a share of it jointed, if that is weaker at the point's stress."""
    intact = 1.0 - jointed[0]
    cohesion, tan_phi = intact * rock[0] + jointed[1], intact * rock[1] + jointed[2]
    stress = positive(table[points.NORMAL_STRESS][k]) + table[points.SUCTION_STRESS][k]
    before, before_tan_phi = table[points.COHESION][k], table[points.TAN_PHI][k]
    weaker = cohesion + stress * tan_phi < before + stress * before_tan_phi
    table[points.COHESION][k] = where(weaker, cohesion, before)
    table[points.TAN_PHI][k] = where(weaker, tan_phi, before_tan_phi)


@inner
def weaken(parameters: Floats, table: Floats, count: int) -> None:
    """Give each point the least strength that the layer's sets, or pairs of them, allow."""
    for k in spans(parameters[SHARE], count):
        if lane_sum(parameters[SHARE][k]) == 0.0:
            continue
        rock = table[points.COHESION][k], table[points.TAN_PHI][k]
        for row in range(0, parameters.shape[0], SET_ROWS):
            _keep_weaker(table, k, rock, _along_set(parameters[row:], table, k))
            for earlier in range(0, row, SET_ROWS):
                _keep_weaker(table, k, rock, _along_keel(parameters[earlier:], parameters[row:], table, k))
