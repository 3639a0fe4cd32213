"""A window of the ground model in memory, made ready for the kernels."""

from dataclasses import dataclass

import numpy as np

from slipmap.arrays import Bools, Floats
from slipmap.io.grid import Grid, Window
from slipmap.screening import fields
from slipmap.screening.cover import Sheet, sheet_of
from slipmap.screening.fields import GroundArrays


@dataclass(frozen=True)
class Ground:
    """The kernels' arrays, the grid that they lie on, and the cells that the map should cover."""

    arrays: GroundArrays
    grid: Grid
    window: Window
    wanted: Bools

    def sheet(self, first: tuple[int, int] = (0, 0), stride: int = 1) -> Sheet:
        """Return the sheet of every `stride`-th cell, starting at the row and column `first`."""
        arrays = self.arrays
        outcrop = np.full(self.window.shape, arrays.layers - 1, np.int16)
        for layer in reversed(range(arrays.layers - 1)):
            field = fields.FIRST_LAYER + layer * fields.LAYER_FIELDS + fields.BOTTOM_DEPTH
            plane = arrays.field_planes[field]
            outcrop[(arrays.planes[plane] if plane >= 0 else arrays.constants[field]) > 0] = layer
        spacing = arrays.cell_width, arrays.cell_height
        return sheet_of(arrays.planes[fields.ELEVATION], outcrop, ~arrays.inside, spacing, first, stride)


def interior(valid: Bools) -> Bools:
    """Return the cells that are valid together with all eight neighbours."""
    padded = np.pad(valid, 1)
    across = padded[:, :-2] & padded[:, 1:-1] & padded[:, 2:]
    return across[:-2] & across[1:-1] & across[2:]


def _nearest_along(valid: Bools, axis: int) -> tuple[Floats, Floats]:
    """Return, per cell, the index of the nearest valid cell along an axis and the distance to it."""
    own = np.indices(valid.shape, sparse=True)[axis]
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
    (row, up_or_down), (column, sideways) = _nearest_along(valid, 0), _nearest_along(valid, 1)
    rows, columns = np.nonzero(~valid)
    vertical = (up_or_down < sideways)[rows, columns]
    from_rows = np.where(vertical, row[rows, columns], rows)
    from_columns = np.where(vertical, columns, column[rows, columns])
    usable = valid[from_rows, from_columns]
    for plane in planes:
        plane[rows, columns] = np.where(usable, plane[from_rows, from_columns], plane.flat[valid.argmax()])
