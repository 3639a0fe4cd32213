"""The schema of a config. docs/config.md describes every key."""

import hashlib
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)

from slipmap.errors import InputError, SlipmapWarning, suggestion
from slipmap.io import values
from slipmap.io.hazard_config import InfiniteSlope, Rain, Uncertainty, check_hazards
from slipmap.io.limits import MOST_LAYERS, MOST_MATERIALS
from slipmap.io.tables import MaterialTable, read_materials
from slipmap.io.text import unit_key
from slipmap.io.toml import Table, read_toml, validate
from slipmap.io.units import LengthUnit
from slipmap.io.values import (
    Elevation,
    FileOrCells,
    Name,
    Number,
    Points,
    PolygonPath,
    Positive,
    Property,
    Quantity,
)
from slipmap.solvers.method import METHOD_NAMES

FORMAT_VERSION = 1


def _at_most_one(table: Table, *keys: str) -> int:
    """Return how many of the keys are given, refusing more than one."""
    given = [key for key in keys if getattr(table, key) is not None]
    if len(given) > 1:
        raise ValueError(f"'{given[0]}' and '{given[1]}' exclude each other. Remove one.")
    return len(given)


class Terrain(Table):
    dem: FileOrCells
    subdataset: str | None = None
    crs: str | int | None = None
    band: int | None = None
    nodata: float | None = None
    z_unit: LengthUnit | None = None
    xy_unit: LengthUnit | None = None
    cell_size: Positive | None = None
    area: PolygonPath | None = None
    origin: tuple[Number, Number] | None = None

    @model_validator(mode="before")
    @classmethod
    def _split(cls, table: Any) -> Any:
        return values.with_subdataset(table, "dem")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.dem, np.ndarray) and self.cell_size is None:
            raise ValueError("a DEM given as an array needs 'cell_size', in metres.")
        if isinstance(self.dem, np.ndarray) and self.xy_unit not in (None, "m"):
            raise ValueError("an array's cells are in metres. Remove 'xy_unit'.")
        if isinstance(self.dem, str) and self.origin is not None:
            raise ValueError("'origin' places a DEM given as an array; a file has its own. Remove it.")
        return self


class Material(Table):
    cohesion: Annotated[Property, values.COHESION.validator()]
    friction: Annotated[Property, values.FRICTION.validator()]
    unit_weight: Annotated[Property, values.UNIT_WEIGHT.validator()]
    saturated_unit_weight: Annotated[Property, values.UNIT_WEIGHT.validator()] | None = None
    ru: Annotated[Quantity, values.RU.validator()] | None = None
    thickness: Annotated[Quantity, values.THICKNESS.validator()] | None = None
    conductivity: Positive | None = None
    diffusivity: Positive | None = None

    @property
    def points(self) -> dict[str, Points]:
        """The properties that come from a 3D file."""
        return {key: value for key, value in self if isinstance(value, Points)}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len({(each.file, each.z_unit, each.interpolate) for each in self.points.values()}) > 1:
            raise ValueError("its 3D properties must share one 'file', 'z_unit' and 'interpolate'.")
        return self


def _with_table(given: Any, info: ValidationInfo) -> Any:
    """Replace the keys that name a table of materials by the materials in it."""
    given = {"file": given} if isinstance(given, str | os.PathLike) else given
    if not isinstance(given, Mapping):
        return given
    materials: dict[str, Any] = {
        str(name): value for name, value in given.items() if isinstance(value, Mapping | Material)
    }
    options = {key: value for key, value in given.items() if str(key) not in materials}
    if options and "file" not in options:
        raise ValueError(
            f"'{next(iter(options))}' belongs to no material. Put properties under [materials.NAME], "
            "or name a table of materials with 'file'."
        )
    if options:
        options["file"] = values.resolve_path(options["file"], info)
        table = validate(MaterialTable, options, "its table")
        replaced = {unit_key(name) for name in materials}
        rows = {name: row for name, row in read_materials(table).items() if unit_key(name) not in replaced}
        materials = {
            name: validate(Material, row, f"{table.file}, '{name}'") for name, row in rows.items()
        } | materials
    if len(materials) > MOST_MATERIALS:
        raise ValueError(f"there are over {MOST_MATERIALS:,}. Use rasters of each property instead.")
    seen: dict[str, str] = {}
    for name in materials:
        if (first := seen.setdefault(unit_key(name), name)) != name:
            raise ValueError(f"'{first}' and '{name}' differ only in case or spacing. Rename one.")
    return materials


class Layer(Table):
    name: str | None = None
    material: Name | None = None
    map: values.Map | None = None
    field: str | None = None
    default: Name | None = None
    thickness: Annotated[Quantity, values.THICKNESS.validator()] | None = None
    bottom: Annotated[Elevation, values.ELEVATION.validator()] | None = None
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
    table: Annotated[Elevation, values.ELEVATION.validator()] | None = None
    depth: Annotated[Quantity, values.THICKNESS.validator()] | None = None
    ru: Annotated[Quantity, values.RU.validator()] | None = None
    head: values.Heads | None = None
    saturated_fraction: Annotated[Quantity, values.FRACTION.validator()] | None = None
    seepage: Literal["hydrostatic", "parallel"] | None = None
    unit_weight: Annotated[Number, values.UNIT_WEIGHT.validator()] = 9.81
    artesian: bool = False
    capped: bool = False

    @property
    def has_table(self) -> bool:
        """Whether there is a water table, however it is given."""
        return any(value is not None for value in (self.table, self.depth, self.saturated_fraction))

    @model_validator(mode="after")
    def _check(self) -> Self:
        _at_most_one(self, "table", "depth", "ru", "head", "saturated_fraction")
        if self.seepage and not self.has_table:
            raise ValueError("'seepage' needs a 'table', 'depth' or 'saturated_fraction'. Add one.")
        if self.artesian and self.capped:
            raise ValueError("'artesian' and 'capped' exclude each other. Remove one.")
        return self


class Seismic(Table):
    kh: Annotated[Quantity, values.KH.validator()] = 0.0
    critical_acceleration: bool = False
    pga: Annotated[Quantity, values.PGA.validator()] | None = None


class Surcharge(Table):
    load: Annotated[Quantity, values.LOAD.validator()] | None = None
    map: PolygonPath | None = None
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
    only_surface: bool = False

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
    raster: values.RasterOrCells | None = None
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


class MaterialChange(Material):
    """The properties of a material that a scenario replaces."""

    cohesion: Annotated[Property, values.COHESION.validator()] | None = None
    friction: Annotated[Property, values.FRICTION.validator()] | None = None
    unit_weight: Annotated[Property, values.UNIT_WEIGHT.validator()] | None = None


class Scenario(Table):
    """A variant of the config. Each table given replaces the config's own; materials change key by key."""

    materials: dict[str, MaterialChange] = Field(default_factory=dict)
    water: Water | None = None
    seismic: Seismic | None = None
    surcharge: Surcharge | None = None
    rain: Rain | None = None
    uncertainty: Uncertainty | None = None


class Report(Table):
    hotspot_fos: Positive = 1.25
    areas: PolygonPath | None = None
    field: str | None = None


class Config(Table):
    """Everything that a run or a single surface needs. Paths are absolute once it is loaded."""

    format_version: Literal[1] = 1
    terrain: Terrain
    materials: Annotated[dict[str, Material], Field(min_length=1), BeforeValidator(_with_table)]
    layers: tuple[Layer, ...] = ()
    water: Water = Field(default_factory=Water)
    seismic: Seismic = Field(default_factory=Seismic)
    surcharge: Surcharge | None = None
    search: Search = Field(default_factory=Search)
    surface: Surface | None = None
    rain: Rain | None = None
    uncertainty: Uncertainty | None = None
    infinite_slope: InfiniteSlope = Field(default_factory=InfiniteSlope)
    scenarios: Annotated[dict[str, Scenario], Field(max_length=100)] = Field(default_factory=dict)
    report: Report = Field(default_factory=Report)
    _origin: str = PrivateAttr("config")

    @property
    def origin(self) -> str:
        """The file that this came from, for messages."""
        return self._origin

    @property
    def strata(self) -> tuple[Layer, ...]:
        """The layers; a lone material needs none."""
        return self.layers or (Layer(material=next(iter(self.materials))),)

    def material_index(self, name: str) -> int:
        """Return the position of a material, whatever the case and spacing of its name."""
        return [unit_key(each) for each in self.materials].index(unit_key(name))

    def refuse(self, key: str, message: str) -> InputError:
        """Return the error for a key whose value turned out unusable."""
        return InputError(f"{self.origin}: {key}: {message}")

    def changed(self, **tables: Mapping[str, Any]) -> "Config":
        """Return a copy in which the given keys of the given tables are replaced."""
        data = dict(self) | {
            name: dict(getattr(self, name) or {}) | dict(keys) for name, keys in tables.items()
        }
        return _checked(data, self.origin)

    def scenario(self, name: str) -> "Config":
        """Return the config of one scenario. The base case's rain and uncertainty are not carried into it."""
        given, materials = self.scenarios[name], dict[str, Any](self.materials)
        for changed, change in given.materials.items():
            known = list(materials)[self.material_index(changed)]
            materials[known] = dict(self.materials[known]) | {
                key: value for key, value in change if value is not None
            }
        tables = {key: value for key, value in given if value is not None} | {"materials": materials}
        unasked: dict[str, Any] = {
            "scenarios": {},
            "rain": None,
            "uncertainty": None,
            "seismic": Seismic(kh=self.seismic.kh),
        }
        return _checked(dict(self) | unasked | tables, f"{self.origin}, scenario {name}")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.layers and len(self.materials) > 1:
            raise ValueError("layers: there are several materials but no [[layers]] to place them. Add some.")
        if len(self.layers) > MOST_LAYERS:
            raise ValueError(
                f"layers: {len(self.layers)} are over the limit of {MOST_LAYERS}. Merge thin ones."
            )
        for number, layer in enumerate(self.layers, 1):
            self._check_layer(layer, f"layers[{number}]", number == len(self.layers))
        if self.search.only_surface and self.surface is None:
            raise ValueError("search.only_surface: there is no [surface] to map. Add one.")
        if self.water.has_table or self.water.head is not None:
            for name, material in self.materials.items():
                if material.ru is not None:
                    raise ValueError(
                        f"materials.{name}.ru would add to the water table's pressure. Remove one."
                    )
        check_hazards(self)
        return self

    def _check_layer(self, layer: Layer, label: str, last: bool) -> None:
        known = {unit_key(name): material for name, material in self.materials.items()}
        for key in ("material", "default"):
            if (name := getattr(layer, key)) is not None and unit_key(name) not in known:
                raise ValueError(
                    f"{label}.{key}: there is no material '{name}'. {suggestion(name, self.materials)}"
                )
        possible = list(known.values()) if layer.material is None else [known[unit_key(layer.material)]]
        bounded = layer.thickness is not None or layer.bottom is not None
        if last and bounded:
            raise ValueError(f"{label}: the last layer has no bottom. Remove it, or add a layer beneath.")
        if not last and not bounded and all(material.thickness is None for material in possible):
            raise ValueError(f"{label}: give its thickness or its bottom.")
        if not last and layer.material is not None and possible[0].points:
            raise ValueError(f"{label}: a material from a 3D file must be the last layer. Move it down.")


ConfigLike = Config | Mapping[str, Any] | str | os.PathLike[str]


def load_config(source: ConfigLike, origin: str = "config") -> Config:
    """Return a checked config from a TOML file, a Scoops3D main input file, or a mapping with TOML's keys.

    In a mapping, paths are relative to the working folder, and a NumPy array can stand for any raster.
    `origin` is what messages call a mapping.
    """
    if isinstance(source, Config):
        return source
    if isinstance(source, Mapping):
        config = _checked(source, origin)
    elif Path(source).suffix.lower() == ".scp":
        from slipmap.io.scoops3d.project import translate

        return _checked(translate(Path(source)), Path(source))
    else:
        config = _checked(read_toml(Path(source)), Path(source))
    _doubt_units(config)
    return config


def _doubt_units(config: Config) -> None:
    """Warn of the first value of each property that is possible, but likelier in another unit."""
    for key, allowed in values.PROPERTIES.items():
        for name, material in config.materials.items():
            if isinstance(value := getattr(material, key), float) and (doubt := allowed.doubt(value)):
                warnings.warn(f"{config.origin}: materials.{name}.{key}: {doubt}", SlipmapWarning, 3)
                break


def _checked(data: Mapping[str, Any], origin: Path | str) -> Config:
    config = validate(Config, data, origin)
    config._origin = str(origin)
    return config


def describe(value: Any) -> Any:
    """Return a config as plain data for JSON or TOML. An array is named by its checksum."""
    if isinstance(value, values.Raster | values.Heads) and describe(dict(value)).keys() == {"file"}:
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
