"""The models that a config may add to the water table and to Mohr-Coulomb strength.

All their parameters travel as one array of (row, point), which has no rows if no model is used. It starts with
one row for each model, which says how many rows that model has. Each model's own rows follow, in the same order.
Only this module knows that layout, and only a model's own module knows what its rows mean.

Contiguous parameters are read by lanes, so they and their table of points need room for a last span.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeVar, cast

from slipmap.arrays import Floats
from slipmap.jit import formula, hot, view
from slipmap.lanes import spans
from slipmap.physics import head_profile, hoek_brown, joints, points, roots, suction, traits

_COUNT = 6
HEAD_PROFILE, DRAINED_PROFILE, SUCTION, HOEK_BROWN, JOINTS, ROOTS = range(_COUNT)

#: The models whose parameters come from the keys of a material. Each has its rows for every layer, from the top down.
_OF_MATERIALS = {SUCTION: suction, HOEK_BROWN: hoek_brown, JOINTS: joints, ROOTS: roots}
_DECLARED = {
    SUCTION: traits.SUCTION,
    HOEK_BROWN: traits.HOEK_BROWN,
    JOINTS: traits.JOINTS,
    ROOTS: traits.ROOTS,
}
#: The value that each of those keys has in a material that does not give it. Any other has zero.
DEFAULTS = suction.KEYS | hoek_brown.KEYS | roots.KEYS

Row = TypeVar("Row")


def material_rows(layers: Sequence[Callable[[str], Any]], given: Collection[str]) -> dict[int, list[Any]]:
    """Return the rows of each model of materials that is used.

    Each of `layers` gives a layer's value of a key. `given` are the keys that some material gives itself.
    """
    rows = {
        model: [row for value_of in layers for row in module.parameter_rows(value_of, given)]
        for model, module in _OF_MATERIALS.items()
    }
    return {model: own for model, own in rows.items() if own}


def parameter_rows(by_model: Mapping[int, Sequence[Row]]) -> list[Row | float]:
    """Return the rows of the array of parameters, given those of each model that is used."""
    if not by_model:
        return []
    own_rows = [by_model.get(model, ()) for model in range(_COUNT)]
    return [*(float(len(rows)) for rows in own_rows), *(row for rows in own_rows for row in rows)]


@formula
def first_row(parameters: Floats, model: int) -> int:
    """Return where a model's own rows start."""
    first = _COUNT
    for earlier in range(model):
        first += round(parameters[earlier, 0])
    return first


@formula
def uses(parameters: Floats, model: int) -> bool:
    """Return whether a model has any rows."""
    return parameters.shape[0] > 0 and parameters[model, 0] > 0.5


@formula
def follows_stress(parameters: Floats) -> bool:
    """Return whether the friction of some model depends on the normal stress."""
    return uses(parameters, HOEK_BROWN)


def in_use(parameters: Floats) -> list[traits.Model]:
    """Return the models of materials that have any rows."""
    return [declared for model, declared in _DECLARED.items() if uses(parameters, model)]


def have_trait(parameters: Floats, *wanted: traits.Trait) -> bool:
    """Return whether a model in use has any of these traits."""
    return any(trait in wanted for model in in_use(parameters) for trait in model.traits)


def scaled_rows(key: str) -> dict[int, slice]:
    """Return the rows, among a layer's own of each model, that a factor on this property of its material multiplies."""
    return {model: module.SCALED[key] for model, module in _OF_MATERIALS.items() if key in module.SCALED}


@view
def rows_of(parameters: Floats, model: int) -> Floats:
    """Return one model's own rows, from parameters that have some. It has none if it is not used."""
    first = first_row(parameters, model)
    return parameters[first : first + round(parameters[model, 0])]


@view
def _layer_rows(parameters: Floats, model: int, layer: int, layers: int) -> Floats:
    """Return one layer's rows of a model of materials."""
    rows = rows_of(parameters, model)
    count = rows.shape[0] // layers
    return rows[layer * count : (layer + 1) * count]


def own_parameters(parameters: Floats, model: int) -> Floats:
    """Return one model's own rows, outside a kernel."""
    return cast(Any, rows_of).py_func(parameters, model) if parameters.size else parameters[:0]


def turned(parameters: Floats, azimuth: float) -> Floats:
    """Return the parameters in a frame whose east points toward an azimuth, in degrees."""
    copied = parameters.copy()
    joints.turn(own_parameters(copied, JOINTS), azimuth)
    return copied


@hot
def add_water(parameters: Floats, table: Floats, count: int) -> None:
    """Add what the models give to the pore pressure, suction and drained weight of the first `count` points."""
    if uses(parameters, HEAD_PROFILE):
        head_profile.add_pressure(rows_of(parameters, HEAD_PROFILE), table, count)
    if uses(parameters, DRAINED_PROFILE):
        head_profile.add_drained_weight(rows_of(parameters, DRAINED_PROFILE), table, count)


@hot
def adjust_strength(parameters: Floats, layer: int, layers: int, table: Floats, count: int) -> None:
    """Change the cohesion and tan φ of the first `count` points of a table, which lie in one of so many layers.

    Suction becomes cohesion, so a solver never sees a negative pore pressure.
    """
    for k in spans(parameters[0], count):
        table[points.SUCTION_STRESS][k] = 0.0
    if uses(parameters, SUCTION):
        suction.find_stress(_layer_rows(parameters, SUCTION, layer, layers), table, count)
    if uses(parameters, HOEK_BROWN):
        hoek_brown.add_strength(_layer_rows(parameters, HOEK_BROWN, layer, layers), table, count)
    if uses(parameters, JOINTS):
        joints.weaken(_layer_rows(parameters, JOINTS, layer, layers), table, count)
    if uses(parameters, ROOTS):
        roots.add_strength(_layer_rows(parameters, ROOTS, layer, layers), table, count)
    for k in spans(parameters[0], count):
        table[points.COHESION][k] += table[points.SUCTION_STRESS][k] * table[points.TAN_PHI][k]
