"""The schema of a config. docs/config.md describes every key."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, PrivateAttr, model_validator

from slipmap.errors import InputError, suggestion
from slipmap.io import values
from slipmap.io.toml import Table, read_toml, validate
from slipmap.io.values import FileOrCells, FilePath, Number, Quantity, Raster
from slipmap.solvers.method import METHOD_NAMES

FORMAT_VERSION = 1
Positive = Annotated[Number, Field(gt=0)]


def _at_most_one(table: Table, *keys: str) -> int:
    """Return how many of the keys are given, refusing more than one."""
    given = [key for key in keys if getattr(table, key) is not None]
    if len(given) > 1:
        raise ValueError(f"'{given[0]}' and '{given[1]}' exclude each other. Remove one.")
    return len(given)


class Terrain(Table):
    dem: FileOrCells
    crs: str | int | None = None
    band: int | None = None
    nodata: float | None = None
    z_unit: Literal["m", "ft", "us-ft", "cm"] | None = None
    cell_size: Positive | None = None
    area: FilePath | None = None
    origin: tuple[Number, Number] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.dem, np.ndarray) and self.cell_size is None:
            raise ValueError("a DEM given as an array needs 'cell_size', in metres.")
        if isinstance(self.dem, str) and self.origin is not None:
            raise ValueError("'origin' places a DEM given as an array; a file has its own. Remove it.")
        return self


class Material(Table):
    cohesion: Annotated[Quantity, values.COHESION.validator()]
    friction: Annotated[Quantity, values.FRICTION.validator()]
    unit_weight: Annotated[Quantity, values.UNIT_WEIGHT.validator()]
    saturated_unit_weight: Annotated[Quantity, values.UNIT_WEIGHT.validator()] | None = None
    ru: Annotated[Quantity, values.RU.validator()] | None = None


class Layer(Table):
    name: str | None = None
    material: str | None = None
    map: FileOrCells | None = None
    field: str | None = None
    default: str | None = None
    thickness: Annotated[Quantity, values.THICKNESS.validator()] | None = None
    bottom: Annotated[Quantity, values.ELEVATION.validator()] | None = None
    missing: Literal["absent"] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        _at_most_one(self, "thickness", "bottom")
        if not _at_most_one(self, "material", "map"):
            raise ValueError("give 'material', or a 'map' of materials.")
        if self.map is None and (self.field or self.default):
            raise ValueError("'field' and 'default' belong to a 'map'. Add one, or remove them.")
        return self


class Water(Table):
    table: Annotated[Quantity, values.ELEVATION.validator()] | None = None
    depth: Annotated[Quantity, values.THICKNESS.validator()] | None = None
    ru: Annotated[Quantity, values.RU.validator()] | None = None
    unit_weight: Annotated[Number, values.UNIT_WEIGHT.validator()] = 9.81
    artesian: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        _at_most_one(self, "table", "depth", "ru")
        return self


class Seismic(Table):
    kh: Annotated[Quantity, values.KH.validator()] = 0.0


class Surcharge(Table):
    load: Annotated[Quantity, values.LOAD.validator()] | None = None
    map: FilePath | None = None
    field: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not _at_most_one(self, "load", "field") or (self.field and not self.map):
            raise ValueError("give 'load' in kPa, or a 'map' of polygons with the 'field' that holds it.")
        return self


def _ascending(limits: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= limits[0] <= limits[1] or limits[1] == 0:
        raise ValueError(f"{list(limits)} is not a range. Give [least, greatest], neither negative.")
    return limits


def _known_methods(names: tuple[str, ...]) -> tuple[str, ...]:
    for name in names:
        if name not in METHOD_NAMES:
            raise ValueError(f"there is no method '{name}'. {suggestion(name, METHOD_NAMES)}")
    return tuple(dict.fromkeys(names))


Limits = Annotated[tuple[Number, Number], AfterValidator(_ascending)]
Methods = Annotated[
    tuple[str, ...],
    Field(min_length=1),
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    AfterValidator(_known_methods),
]


class Search(Table):
    methods: Methods = ("bishop",)
    shape: Literal["ellipsoid", "sphere"] = "ellipsoid"
    volume: Limits | None = None
    area: Limits | None = None
    depth: Limits | None = None
    width_to_length: Limits = (0.5, 2.0)
    truncate: bool = True
    effort: Literal["low", "normal", "high"] = "normal"
    min_slope: Annotated[Number, Field(ge=0, lt=90)] = 3.0
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("volume", "area", "depth"):
            limits = getattr(self, key)
            if limits and limits[1] < 1.1 * limits[0]:
                raise ValueError(
                    f"'{key}' is too narrow to search. Make its greatest 10% above its least, or more."
                )
        if self.width_to_length[0] < 0.1 or self.width_to_length[1] > 10:
            raise ValueError("'width_to_length' must lie between 0.1 and 10.")
        return self


class Surface(Table):
    center: tuple[Number, Number, Number] | None = None
    semi_axes: tuple[Positive, Positive, Positive] | None = None
    azimuth: Number | None = None
    tilt: Annotated[Number, Field(gt=-90, lt=90)] = 0.0
    floor: Any = None
    cylinder_length: Annotated[Number, Field(ge=0)] = 0.0
    raster: Quantity | None = None
    through: tuple[Number, Number] | None = None
    columns: Annotated[int, Field(ge=4, le=1500)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        _at_most_one(self, "raster", "center")
        _at_most_one(self, "raster", "semi_axes")
        if self.raster is None and (self.center is None or self.semi_axes is None):
            raise ValueError("give 'center' and 'semi_axes', or a 'raster' of the slip surface's elevation.")
        if isinstance(self.raster, float):
            raise ValueError("'raster' is the path of a raster, not a number.")
        if isinstance(self.floor, bool) or not isinstance(self.floor, str | int | float | None):
            raise ValueError("'floor' is an elevation, or the name of a layer.")
        return self


class Config(Table):
    """Everything that a run or a single surface needs. Paths are absolute once it is loaded."""

    format_version: Literal[1] = 1
    terrain: Terrain
    materials: Annotated[dict[str, Material], Field(min_length=1)]
    layers: tuple[Layer, ...] = ()
    water: Water = Field(default_factory=Water)
    seismic: Seismic = Field(default_factory=Seismic)
    surcharge: Surcharge | None = None
    search: Search = Field(default_factory=Search)
    surface: Surface | None = None
    _origin: str = PrivateAttr("config")

    @property
    def origin(self) -> str:
        """The file that this came from, for messages."""
        return self._origin

    @property
    def strata(self) -> tuple[Layer, ...]:
        """The layers; a lone material needs none."""
        return self.layers or (Layer(material=next(iter(self.materials))),)

    def refuse(self, key: str, message: str) -> InputError:
        """Return the error for a key whose value turned out unusable."""
        return InputError(f"{self.origin}: {key}: {message}")

    def changed(self, **tables: Mapping[str, Any]) -> "Config":
        """Return a copy in which the given keys of the given tables are replaced."""
        data = dict(self) | {
            name: dict(getattr(self, name) or {}) | dict(keys) for name, keys in tables.items()
        }
        return _checked(data, self.origin)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.layers and len(self.materials) > 1:
            raise ValueError("layers: there are several materials but no [[layers]] to place them. Add some.")
        for number, layer in enumerate(self.layers, 1):
            bounded = layer.thickness is not None or layer.bottom is not None
            if bounded == (number == len(self.layers)):
                mend = "the last layer has no bottom. Remove it, or add a layer beneath."
                raise ValueError(
                    f"layers[{number}]: {mend if bounded else 'give its thickness or its bottom.'}"
                )
            for key in ("material", "default"):
                if (name := getattr(layer, key)) is not None and name not in self.materials:
                    raise ValueError(
                        f"layers[{number}].{key}: there is no material '{name}'. {suggestion(name, self.materials)}"
                    )
        if self.water.table is not None or self.water.depth is not None:
            for name, material in self.materials.items():
                if material.ru is not None:
                    raise ValueError(
                        f"materials.{name}.ru would add to the water table's pressure. Remove one."
                    )
        return self


ConfigLike = Config | Mapping[str, Any] | str | os.PathLike[str]


def load_config(source: ConfigLike, origin: str = "config") -> Config:
    """Return a checked config from a TOML file, or from a mapping with the same keys.

    In a mapping, paths are relative to the working folder, and a NumPy array can stand for any raster.
    `origin` is what messages call a mapping.
    """
    if isinstance(source, Config):
        return source
    if isinstance(source, Mapping):
        return _checked(source, origin)
    return _checked(read_toml(Path(source)), Path(source))


def _checked(data: Mapping[str, Any], origin: Path | str) -> Config:
    config = validate(Config, data, origin)
    config._origin = str(origin)
    return config


def describe(value: Any) -> Any:
    """Return a config as plain data for JSON or TOML. An array is named by its checksum."""
    if isinstance(value, Raster) and describe(dict(value)).keys() == {"file"}:
        return value.file
    if isinstance(value, BaseModel | dict):
        return {key: describe(item) for key, item in dict(value).items() if item is not None}
    if isinstance(value, tuple | list):
        return [describe(item) for item in value]
    if isinstance(value, np.ndarray):
        digest = hashlib.sha256(f"{value.dtype}{value.shape}".encode())
        digest.update(np.ascontiguousarray(value).data)
        return {"array": digest.hexdigest()}
    return value
