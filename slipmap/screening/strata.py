"""The layers, water and loads of a config, evaluated as the fields that kernels use."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from slipmap.errors import InputError
from slipmap.io import values
from slipmap.io.config import Config, Layer
from slipmap.io.polygons import PolygonFile
from slipmap.screening import fields
from slipmap.screening.inputs import Input, InputOpener, Reading, UnitMap, Value, read_value

#: A material's keys and their ranges, in the order of a layer's fields after its bottom.
PROPERTIES = {
    "cohesion": values.COHESION,
    "friction": values.FRICTION,
    "unit_weight": values.UNIT_WEIGHT,
    "saturated_unit_weight": values.UNIT_WEIGHT,
    "ru": values.RU,
}
Properties = dict[str, float | Input]


@dataclass(frozen=True)
class Stratum:
    """One layer: what it is made of, and where it ends.

    Attributes
    ----------
    units : int or UnitMap
        The index of its material, or the map of those indices.
    boundary : float or Input
        Its thickness or, if `by_elevation`, the elevation of its bottom, m.
    """

    name: str
    units: int | UnitMap
    boundary: float | Input
    by_elevation: bool

    def bottom_depth(self, reading: Reading, elevation: Value, top: Value) -> Value:
        """Return the depth of its bottom below the ground, given that of its top."""
        boundary = read_value(self.boundary, reading)
        depth = elevation - boundary if self.by_elevation else top + boundary
        return depth if isinstance(boundary, float) else np.where(np.isinf(boundary), top, depth)


class Strata:
    """Everything of a ground model but its DEM."""

    def __init__(self, config: Config, opener: InputOpener) -> None:
        water = config.water
        self.water_weight = water.unit_weight
        self.by_table = water.table is not None
        dry = "where it has no data, the ground is taken as dry"
        self.water: float | Input = fields.DEEP
        if water.table is not None:
            self.water = opener.quantity("water.table", water.table, values.ELEVATION, dry)
        elif water.depth is not None:
            self.water = opener.quantity("water.depth", water.depth, values.THICKNESS, dry)
        ru = opener.quantity("water.ru", 0.0 if water.ru is None else water.ru, values.RU)
        self.materials = [_open_material(opener, name, ru) for name in config.materials]
        self.layers = [_open_layer(opener, number, layer) for number, layer in enumerate(config.strata, 1)]
        self.kh = opener.quantity("seismic.kh", config.seismic.kh, values.KH)
        self.surcharge = _open_surcharge(opener)

    def read(self, reading: Reading, elevation: Value) -> list[Value]:
        """Return every field in the order of `slipmap.screening.fields`: a number where it is uniform."""
        water = read_value(self.water, reading)
        depth = elevation - water if self.by_table else water
        if not isinstance(water, float):
            depth = np.where(np.isinf(water), fields.DEEP, depth)
        load = np.maximum(read_value(self.surcharge, reading), 0.0)
        result = [elevation, depth, self.water_weight, read_value(self.kh, reading), load]
        top: Value = 0.0
        for layer in self.layers:
            bottom = fields.DEEP if layer is self.layers[-1] else layer.bottom_depth(reading, elevation, top)
            top = np.maximum(top, bottom)
            units = layer.units if isinstance(layer.units, int) else layer.units.read(reading)
            cohesion, friction, *others = (self._property(reading, units, key) for key in PROPERTIES)
            result += [bottom, cohesion, np.tan(np.radians(friction)), *others]
        return result

    def _property(self, reading: Reading, units: Any, key: str) -> Value:
        if isinstance(units, int):
            return read_value(self.materials[units][key], reading)
        choices = [material[key] for material in self.materials]
        if key != "cohesion" and all(choice == choices[0] for choice in choices):
            return read_value(choices[0], reading)  # Cohesion stays a plane, to carry the map's gaps.
        numbers = np.array([np.nan if isinstance(choice, Input) else choice for choice in choices] + [np.nan])
        cells = numbers[np.nan_to_num(units, nan=-1).astype(int)]
        for index, choice in enumerate(choices):
            if isinstance(choice, Input) and (here := units == index).any():
                narrowed = Reading(reading.part, reading.files, reading.needed & here, reading.gaps)
                cells[here] = choice.read(narrowed)[here]
        return cells


def _open_material(opener: InputOpener, name: str, ru: float | Input) -> Properties:
    given = {key: value for key, value in opener.config.materials[name] if value is not None}
    opened = {
        key: opener.quantity(f"materials.{name}.{key}", given[key], allowed)
        for key, allowed in PROPERTIES.items()
        if key in given
    }
    return {"saturated_unit_weight": opened["unit_weight"], "ru": ru} | opened


def _open_layer(opener: InputOpener, number: int, layer: Layer) -> Stratum:
    key = f"layers[{number}]"
    names = list(opener.config.materials)
    units = opener.unit_map(key, layer) if layer.material is None else names.index(layer.material)
    absent = 'where it has no data, the layer is taken as absent (missing = "absent" says so)'
    note = "" if layer.missing else absent
    if layer.bottom is not None:
        boundary = opener.quantity(f"{key}.bottom", layer.bottom, values.ELEVATION, note)
    else:
        thickness = fields.DEEP if layer.thickness is None else layer.thickness
        boundary = opener.quantity(f"{key}.thickness", thickness, values.THICKNESS, note)
    return Stratum(
        layer.name or layer.material or f"layer {number}", units, boundary, layer.bottom is not None
    )


def _open_surcharge(opener: InputOpener) -> float | Input:
    surcharge = opener.config.surcharge
    if surcharge is None:
        return 0.0
    if surcharge.map is None:
        return opener.quantity("surcharge.load", surcharge.load, values.LOAD, "")

    def loads(file: PolygonFile) -> list[float]:
        given = file.column(surcharge.field) if surcharge.field else [surcharge.load] * len(file.features())
        try:
            numbers = np.array(given, float)
        except (TypeError, ValueError):
            numbers = np.array([np.nan])
        if np.isnan(numbers).any():
            raise InputError(f"every polygon of {file.path} needs a number as its load, in kPa.")
        return list(numbers)

    with opener.blaming("surcharge.map") as label:
        return Input(label, opener.polygons(surcharge.map, loads), values.LOAD, "")
