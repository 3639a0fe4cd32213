"""A window of the ground model in memory, made ready for the kernels."""

import dataclasses
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from slipmap.arrays import Bools, Floats, Ints
from slipmap.grid import Grid, Window
from slipmap.screening.columns import ground_fields as fields
from slipmap.screening.columns.covered_cells import CellCentres, centres_of
from slipmap.screening.columns.ground_fields import GroundArrays
from slipmap.terrain.shape import gradient


@dataclass(frozen=True)
class Ground:
    """The kernels' arrays, the grid that they lie on, and the cells that the map should cover.

    `for_studies` holds what each study has read of the same cells.
    """

    arrays: GroundArrays
    grid: Grid
    window: Window
    wanted: Bools
    for_studies: dict[str, Any] = dataclasses.field(default_factory=dict)

    @cached_property
    def digest(self) -> bytes:
        """A digest of all that a search depends on."""
        content = hashlib.blake2b(np.ascontiguousarray(self.wanted).data)
        for part in self.arrays:
            content.update(np.ascontiguousarray(part).tobytes())
        return content.digest()

    def field(self, index: int) -> Floats | float:
        """Return a field's plane, or its constant."""
        plane = self.arrays.field_planes[index]
        return self.arrays.planes[plane] if plane >= 0 else float(self.arrays.constants[index])

    def changed(self, changes: Mapping[int, Floats | float]) -> "Ground":
        """Return a ground in which some fields have other values."""
        values = [changes.get(index, self.field(index)) for index in range(self.arrays.constants.size)]
        plane_fields, field_planes, constants = field_layout(values)
        planes = np.array([values[index] for index in plane_fields])
        layout = {"plane_fields": plane_fields, "field_planes": field_planes, "constants": constants}
        return replace(self, arrays=self.arrays._replace(planes=planes, **layout))  # type: ignore[arg-type]

    def lowered(self, depth: float) -> "Ground":
        """Return the ground that would be left if so many metres were taken off it everywhere."""
        bottoms = (fields.of_layer(layer, fields.BOTTOM_DEPTH) for layer in range(self.arrays.layers))
        return self.changed({index: self.field(index) - depth for index in (fields.ELEVATION, *bottoms)})

    def divided(self, parts: int) -> "Ground":
        """Return the same ground on cells so many times smaller. Every old centre is a new one."""
        if parts == 1:
            return self
        planes, inside = self.arrays.planes, self.arrays.inside
        for axis in (-2, -1):
            places = np.arange((planes.shape[axis] - 1) * parts + 1) / parts
            below, above = np.floor(places).astype(int), np.ceil(places).astype(int)
            shares = (places - below).reshape(-1, *[1] * (-1 - axis))
            planes = planes.take(below, axis) + shares * (planes.take(above, axis) - planes.take(below, axis))
            inside = inside.take(below, axis) | inside.take(above, axis)
        west, north = self.grid.coordinates(-0.5 / parts, -0.5 / parts)
        width, height = self.grid.cell_width / parts, self.grid.cell_height / parts
        rows, columns = inside.shape
        grid = Grid(west, north, width, height, rows, columns, self.grid.crs, self.grid.unit)
        arrays = self.arrays._replace(
            planes=planes, inside=inside, cell_width=grid.spacing[0], cell_height=grid.spacing[1]
        )
        return Ground(arrays, grid, grid.window, inside)

    def cell_centres(self, first: tuple[int, int] = (0, 0), stride: int = 1) -> CellCentres:
        """Return the centres of every `stride`-th cell, starting at the row and column `first`."""
        arrays = self.arrays
        outcrop = np.full(self.window.shape, arrays.layers - 1, np.int16)
        for layer in reversed(range(arrays.layers - 1)):
            field = fields.of_layer(layer, fields.BOTTOM_DEPTH)
            outcrop[np.greater(self.field(field), 0)] = layer
        spacing = arrays.cell_width, arrays.cell_height
        return centres_of(arrays.planes[fields.ELEVATION], outcrop, ~arrays.inside, spacing, first, stride)


def field_layout(values: Sequence[Floats | float]) -> tuple[Ints, Ints, Floats]:
    """Return `plane_fields`, `field_planes` and `constants` for the values of all fields."""
    varies = np.array([np.ndim(value) > 0 for value in values])
    constants = np.array([0.0 if np.ndim(value) else value for value in values])
    return np.flatnonzero(varies), np.where(varies, np.cumsum(varies) - 1, -1), constants


def gradient_of(elevation: Floats, grid: Grid) -> tuple[Floats, Floats]:
    """Return the ground's slopes east and north, by central differences, or one-sided ones beside missing data."""
    return gradient(elevation, *grid.spacing)


def any_within(marked: Bools, radius: int) -> Bools:
    """Return whether any cell is marked in the square around each cell, leaving out a rim of that radius."""
    for _ in range(2):
        counts = np.cumsum(np.pad(marked, ((1, 0), (0, 0))), axis=0, dtype=np.int32)
        marked = (counts[2 * radius + 1 :] > counts[: -2 * radius - 1]).T
    return np.ascontiguousarray(marked)


def interior(valid: Bools) -> Bools:
    """Return the cells that are valid together with all eight neighbours."""
    return ~any_within(np.pad(~valid, 1, constant_values=True), 1)


def _nearest_along(valid: Bools, axis: int) -> tuple[Ints, Ints]:
    """Return, per cell, the index of the nearest valid cell along an axis and the distance to it."""
    own: Ints = np.indices(valid.shape, sparse=True)[axis]
    far = 2 * sum(valid.shape)
    before = np.maximum.accumulate(np.where(valid, own, -far), axis)
    after = np.flip(np.minimum.accumulate(np.flip(np.where(valid, own, far), axis), axis), axis)
    nearest = np.where(own - before <= after - own, before, after)
    return nearest.clip(0, valid.shape[axis] - 1), abs(nearest - own)


def fill_voids(planes: Floats, valid: Bools) -> None:
    """Give missing cells the nearest value in their row or column, so that columns on a mass's rim stay finite.

    No mass may cover a cell that borders on missing data, so values further out never count.
    """
    if valid.all():
        return
    row, up_or_down = _nearest_along(valid, 0)
    column, sideways = _nearest_along(valid, 1)
    rows, columns = np.nonzero(~valid)
    vertical = (up_or_down < sideways)[rows, columns]
    from_rows = np.where(vertical, row[rows, columns], rows)
    from_columns = np.where(vertical, columns, column[rows, columns])
    usable = valid[from_rows, from_columns]
    for plane in planes:
        plane[rows, columns] = np.where(usable, plane[from_rows, from_columns], plane.flat[valid.argmax()])
