"""The cohesion of roots, which falls off exponentially with depth."""

from collections.abc import Callable, Collection
from typing import Any

from slipmap.arrays import Floats
from slipmap.elementwise import exponential
from slipmap.jit import inner
from slipmap.lanes import lane_sum, spans, where
from slipmap.physics import points

#: The keys of a material, with their defaults: the cohesion at the ground (kPa), and the depth over which it falls
#: by a factor of e (m). They are also a layer's parameters, in this order.
KEYS = {"root_cohesion": 0.0, "root_depth": 0.5}
#: The rows that a drawn factor on each property multiplies.
SCALED = {"cohesion": slice(0, 1)}


def parameter_rows(value_of: Callable[[str], Any], given: Collection[str]) -> list[Any]:
    """Return a layer's parameters, or none if no material has roots."""
    return [value_of(key) for key in KEYS] if "root_cohesion" in given else []


@inner
def add_strength(parameters: Floats, table: Floats, count: int) -> None:
    """Add the roots' mean cohesion, over each point's range of depths."""
    at_ground, decay = parameters[0], parameters[1]
    for k in spans(at_ground, count):
        if lane_sum(at_ground[k]) == 0.0:
            continue
        span = table[points.DEPTH_RANGE][k] / decay[k]
        top = table[points.DEPTH][k] / decay[k] - 0.5 * span
        short = 1.0 - span * (
            1 / 2 - span / 6
        )  # The series, where the difference below would lose its digits.
        mean = where(span > 0.02, (1.0 - exponential(-span)) / span, short)
        table[points.COHESION][k] += at_ground[k] * exponential(-top) * mean
