"""Kinds of value that a config key can hold: paths, rasters, and numbers that may be rasters instead."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    PlainValidator,
    Strict,
    Tag,
    ValidationInfo,
    model_validator,
)

from slipmap.io.toml import Table


def is_remote(path: str) -> bool:
    """Return whether a path is a URL or one of GDAL's virtual paths, which only GDAL can resolve."""
    return "://" in path or path.startswith("/vsi")


def _resolve_path(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str | os.PathLike):
        return value
    text = os.fspath(value)
    if is_remote(text):
        return text
    path = Path(os.path.normpath((info.context or {}).get("folder", Path.cwd()) / Path(text).expanduser()))
    if not os.path.exists(path):  # noqa: PTH110 - unlike Path.exists, it never raises
        raise ValueError(f"there is no file '{path}'. Paths are relative to the config file.")
    return str(path)


def _plain_number(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


FilePath = Annotated[str, BeforeValidator(_resolve_path)]
Number = Annotated[float, Strict(), BeforeValidator(_plain_number)]


class Raster(Table):
    """A raster file, given as its path or as a table with what the file does not say itself."""

    file: FilePath
    band: int | None = None
    nodata: float | None = None
    crs: str | int | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | os.PathLike) else value


def _as_cells(value: Any) -> Any:
    if value.ndim != 2 or value.dtype.kind not in "iuf":
        raise ValueError(
            f"an array must hold numbers in rows and columns, not {value.dtype} of shape {value.shape}."
        )
    return value.astype(float).filled(np.nan) if np.ma.isMaskedArray(value) else value


#: An array on the DEM's grid, which only Python callers can give.
Cells = Annotated[Any, PlainValidator(_as_cells)]


def _kind(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return "<cells>"
    return "<raster>" if isinstance(value, str | os.PathLike | dict | Raster) else "<number>"


#: A number, a raster, or an array.
Quantity = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[Raster, Tag("<raster>")]
    | Annotated[Cells, Tag("<cells>")],
    Discriminator(_kind),
]
#: A path or an array.
FileOrCells = Annotated[
    Annotated[FilePath, Tag("<file>")] | Annotated[Cells, Tag("<cells>")],
    Discriminator(lambda value: "<cells>" if isinstance(value, np.ndarray) else "<file>"),
]


@dataclass(frozen=True)
class Range:
    """The values that a quantity can take, ends included. Numbers and rasters are held to the same."""

    low: float
    high: float
    unit: str

    def complaint(self, value: float) -> str:
        """Return the sentence that refuses a value."""
        span = f"{self.low:g} or more" if self.high == math.inf else f"from {self.low:g} to {self.high:g}"
        return f"{value:g} is impossible. Give a value {span}{' ' if self.unit else ''}{self.unit}."

    def validator(self) -> AfterValidator:
        """Return the check for a config key; it leaves rasters to the survey of their cells."""

        def check(value: Any) -> Any:
            if isinstance(value, float) and not self.low <= value <= self.high:
                raise ValueError(self.complaint(value))
            return value

        return AfterValidator(check)


COHESION = Range(0.0, 1e6, "kPa")
FRICTION = Range(0.0, 89.0, "degrees")
UNIT_WEIGHT = Range(0.1, 100.0, "kN/m³")
RU = Range(0.0, 1.0, "")
THICKNESS = Range(0.0, 1e5, "m")
ELEVATION = Range(-1e5, 1e5, "m")
KH = Range(0.0, 2.0, "(a share of gravity)")
LOAD = Range(0.0, 1e6, "kPa")
