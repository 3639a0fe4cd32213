"""A finished run, read back from its folder."""

import math
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import rasterio

from slipmap.arrays import Array
from slipmap.errors import InputError, suggestion
from slipmap.io.grid import Grid
from slipmap.io.summary import read_summary, stored_config
from slipmap.screening import catalogue
from slipmap.screening.model import GroundModel
from slipmap.screening.status import STATUS
from slipmap.screening.surfaces import Ellipsoid


@dataclass(frozen=True)
class GoverningSurface:
    """One feature of surfaces.gpkg: its fields, and its footprint as a shapely polygon."""

    attributes: dict[str, Any]
    footprint: Any

    @property
    def fos(self) -> float:
        return float(self.attributes["fos"])

    @property
    def ellipsoid(self) -> Ellipsoid:
        """The surface, ready for `analyze_surface`."""
        at = self.attributes
        return Ellipsoid(
            (at["center_x"], at["center_y"], at["center_z"]),
            (at["semi_along"], at["semi_across"], at["semi_vertical"]),
            at["azimuth"],
            at["tilt"],
            at["floor"],
            (at["through_x"], at["through_y"]),
        )


class Run:
    """The results in a run's folder.

    Attributes
    ----------
    folder : Path
    summary : dict
        The content of summary.json.
    grid : Grid
        The grid of its rasters.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        self.summary = read_summary(self.folder)
        self.grid = Grid(**self.summary["grid"])

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r}, min_fos={self.min_fos})"

    @property
    def min_fos(self) -> float | None:
        """The least F on the map; None if no cell has a value."""
        least: float | None = self.summary["min_fos"]
        return least

    @cached_property
    def model(self) -> GroundModel:
        """The run's ground model. Its input files must still exist, unchanged."""
        return GroundModel(stored_config(self.folder, self.summary))

    def path(self, raster: str = "fos") -> Path:
        """Return the file of a raster, such as "fos" or "volume"."""
        if not (path := self.folder / f"{raster}.tif").is_file():
            known = sorted(each.stem for each in self.folder.glob("*.tif"))
            raise InputError(f"{self.folder} has no raster '{raster}'. {suggestion(raster, known)}")
        return path

    def read(self, raster: str = "fos") -> Array:
        """Return a whole raster."""
        with rasterio.open(self.path(raster)) as dataset:
            return dataset.read(1)

    def value_at(self, x: float, y: float, raster: str = "fos") -> float:
        """Return a raster's value at map coordinates."""
        west, south, east, north = self.grid.bounds
        if not (west <= x < east and south < y <= north):
            raise InputError(
                f"x = {x:.10g}, y = {y:.10g} lies outside the map, which spans x from {west:.0f} to {east:.0f} "
                f"and y from {south:.0f} to {north:.0f}."
            )
        row, column = (math.floor(at + 0.5) for at in self.grid.position(x, y))
        with rasterio.open(self.path(raster)) as dataset:
            return float(dataset.read(1, window=((row, row + 1), (column, column + 1)))[0, 0])

    def surface(self, number: int) -> GoverningSurface:
        """Return the governing surface that has this id."""
        import shapely
        from pyogrio import raw

        if not 1 <= number <= self.summary["governing_surfaces"]:
            raise InputError(f"{self.folder} has no surface with id {number}.")
        meta, _, shapes, columns = raw.read(
            self.folder / catalogue.FILE, layer=catalogue.LAYER, fids=[number]
        )
        attributes = {name: column.tolist()[0] for name, column in zip(meta["fields"], columns, strict=True)}
        return GoverningSurface(attributes, shapely.from_wkb(shapes[0]))

    def surface_at(self, x: float, y: float) -> GoverningSurface:
        """Return the surface that governs the cell at map coordinates; raise InputError, saying why, if none does."""
        if number := int(self.value_at(x, y, "surface_id")):
            return self.surface(number)
        why = list(STATUS.values())[int(self.value_at(x, y, "status"))]
        raise InputError(f"The cell at x = {x:.10g}, y = {y:.10g} has no value: {why}.")

    def worst_surface(self) -> GoverningSurface:
        """Return the surface with the least F."""
        if self.min_fos is None:
            raise InputError(f"No cell of {self.folder} has a value.")
        return self.surface_at(*self.summary["min_fos_at"])


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Return the finished run in a folder."""
    return Run(folder)
