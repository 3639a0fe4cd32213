"""The generalized Hoek-Brown criterion (Hoek, Carranza-Torres and Corkum 2002), as its tangent at a normal stress.

The envelope is concave, so a tangent at a slightly wrong stress errs only by the square of that error.
"""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from slipmap.arrays import Floats
from slipmap.elementwise import greater, power, square_root
from slipmap.jit import formula, inner
from slipmap.lanes import lane_sum, spans
from slipmap.physics import points

#: The keys of a material, with values that stand for a material of another kind.
KEYS = {"ucs": 0.0, "gsi": 50.0, "mi": 10.0, "disturbance": 0.0}
#: A layer's parameters: its share of such rock, and each constant times that share. A contact with other ground can
#: then be interpolated without inventing a weaker rock.
SHARE, UCS, _MB, _S, _A = range(5)
#: The rows that a drawn factor on each property multiplies.
SCALED = {"ucs": slice(UCS, UCS + 1)}
#: The envelope is followed into tension as far as this share of the tensile strength.
_MOST_TENSION = 0.9


def parameter_rows(value_of: Callable[[str], Any], given: Collection[str]) -> list[Any]:
    """Return a layer's parameters, or none if no material is such a rock."""
    if "ucs" not in given:
        return []
    ucs, gsi, mi, disturbance = map(value_of, KEYS)
    share = 1.0 * (ucs > 0)
    mb = mi * np.exp((gsi - 100) / (28 - 14 * disturbance))
    s = np.exp((gsi - 100) / (9 - 3 * disturbance))
    a = 1 / 2 + (np.exp(-gsi / 15) - np.exp(-20 / 3)) / 6
    return [share, ucs, share * mb, share * s, share * a]


@formula
def tangent(normal_stress: Any, ucs: Any, mb: Any, s: Any, a: Any) -> tuple[Any, Any]:
    """Return the cohesion (kPa) and tan φ of the envelope's tangent near an effective normal stress (kPa).

    With X = mb·σ₃/ucs + s and g = mb·X^(a − 1), Balmer's (1952) relation is mb·σn/ucs + s = X·(1 + g/(2 + a·g)).
    That ratio changes so slowly that two corrections of X suffice.
    """
    wanted = greater(mb * normal_stress / ucs + s, (1.0 - _MOST_TENSION) * s)
    g = mb * power(0.45 * wanted, a - 1.0)
    x = wanted * (2.0 + a * g) / (2.0 + a * g + g)
    g = mb * power(x, a - 1.0)
    minor = (x - s) * ucs / mb
    deviator = x * g * ucs / mb
    steepness = 1.0 + a * g  # dσ₁/dσ₃
    root = square_root(steepness)
    tan_phi = 0.5 * a * g / root
    to_tangent = deviator / (1.0 + steepness)
    return to_tangent * root - (minor + to_tangent) * tan_phi, tan_phi


@inner
def add_strength(parameters: Floats, table: Floats, count: int) -> None:
    """Add the rock's tangent to each point's cohesion and tan φ, which are zero in such rock."""
    shares = parameters[SHARE]
    for k in spans(shares, count):
        share = shares[k]
        if lane_sum(share) == 0.0:
            continue
        per_share = 1.0 / (share + 1e-12)
        # Where there is no such rock, the added ones keep the arithmetic finite.
        cohesion, tan_phi = tangent(
            table[points.NORMAL_STRESS][k] + table[points.SUCTION_STRESS][k],
            (parameters[UCS][k] + 1e-12) * per_share,
            (parameters[_MB][k] + 1e-12) * per_share,
            (parameters[_S][k] + 1e-12) * per_share,
            (parameters[_A][k] + 1e-12) * per_share,
        )
        table[points.COHESION][k] += share * cohesion
        table[points.TAN_PHI][k] += share * tan_phi
