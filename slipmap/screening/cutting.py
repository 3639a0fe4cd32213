"""Cut one given surface into columns."""

import math
from dataclasses import dataclass

import numpy as np

from slipmap.arrays import Floats
from slipmap.errors import InputError, SlipmapError
from slipmap.io.sources import OpenFiles
from slipmap.io.values import Raster
from slipmap.screening import fields, fill, mass, record
from slipmap.screening import lattice as lat
from slipmap.screening.ground import Ground
from slipmap.screening.lattice import Lattice, Workspace
from slipmap.screening.model import GroundModel
from slipmap.screening.surfaces import Ellipsoid, RasterSurface, SlipSurface, azimuth_of, blank_record
from slipmap.solvers import columns as col
from slipmap.solvers import reasons
from slipmap.solvers.columns import Columns

#: Columns a side of the lattice on which the mass is first looked for.
_SURVEY_COLUMNS = 240
#: The most values held for one surface; a larger window is averaged to coarser cells.
_MOST_VALUES = 40_000_000


class NoMassError(SlipmapError):
    """A surface cuts no usable mass from the ground. `reason` is the name of the cause."""

    def __init__(self, code: int) -> None:
        self.reason = reasons.NAMES[code]
        super().__init__(reasons.REASONS[self.reason])


@dataclass
class Cutter:
    """A surface located on its ground, ready to be cut into any number of columns."""

    ground: Ground
    row: Floats
    raster: Floats | None = None

    @property
    def azimuth(self) -> float:
        return float(azimuth_of(self.row))

    def cut(self, count: int) -> Columns:
        """Return the mass as `count` columns each way."""
        arrays, row = self.ground.arrays, self.row.copy()
        work = lat.workspace(arrays, count)
        lattice = self.fit(work, row, count)
        if (
            mass.leaves_data(arrays, work, row, lattice)
            if self.raster is None
            else self._off_data(work, row, lattice)
        ):
            raise NoMassError(reasons.OFF_DATA)
        fill.fill_loads(arrays, work, row, lattice)
        fill.fill_sides(arrays, work, lattice)
        columns = Columns(work.table.reshape(col.FIELD_COUNT, lattice.size, lattice.size), work.frame)
        if self.raster is not None or row[record.ALONG] != row[record.VERTICAL]:
            _fit_axis(columns)
        return columns

    def fit(self, work: Workspace, row: Floats, count: int) -> Lattice:
        """Fit the row's box to the mass, and fill the geometry of its columns."""
        if self.raster is None:
            code, lattice = mass.cut_mass(self.ground.arrays, work, row, count, mass.SCARP_LEEWAY, math.inf)
        else:
            code, lattice = self._fit_raster(work, row, count)
        if code != reasons.OK:
            raise NoMassError(code)
        return lattice

    def tighten(self) -> None:
        """Fit the box closely to the mass."""
        work = lat.workspace(self.ground.arrays, _SURVEY_COLUMNS)
        for _ in range(2):
            self.fit(work, self.row, _SURVEY_COLUMNS)

    def aim(self) -> None:
        """Turn the frame to the direction in which gravity drives the mass."""
        table = self.cut(_SURVEY_COLUMNS).table
        arms = table[[col.X, col.Y] if self.raster is None else [col.SLOPE_X, col.SLOPE_Y]]
        along, across = np.sum(table[col.WEIGHT] * arms, axis=(1, 2))
        mass.turn_frame(self.row, math.atan2(across, along))
        self.tighten()

    def _fit_raster(self, work: Workspace, row: Floats, count: int) -> tuple[int, Lattice]:
        for _ in range(12):
            lattice = lat.lattice_over(row, count)
            lat.sample_ground(self.ground.arrays, work, row, lattice)
            nodes = lattice.size**2
            depth = self._sample(self.raster, work, nodes)
            work.scratch[lat.WHOLE_DEPTH, :nodes] = np.nan_to_num(depth)
            lat.truncate(work, row, nodes)
            if (code := mass.fit_piece(work, row, lattice)) == reasons.OK:
                fill.fill_geometry(work, row, lattice)
            if code != mass.REFIT:
                return code, lattice
        return reasons.OFF_DATA, lattice

    def _sample(self, cells: Floats | None, work: Workspace, nodes: int) -> Floats:
        """Interpolate cells of the ground's window at the nodes that were last sampled."""
        flat, width = np.ravel(cells), self.ground.grid.columns  # type: ignore[arg-type]
        at = work.indices[:nodes]
        east, south = work.scratch[[lat.EAST_SHARE, lat.SOUTH_SHARE], :nodes]
        upper = flat[at] * (1 - east) + flat[at + 1] * east
        return upper * (1 - south) + (flat[at + width] * (1 - east) + flat[at + width + 1] * east) * south

    def _off_data(self, work: Workspace, row: Floats, lattice: Lattice) -> bool:
        inside = self._sample(self.ground.arrays.inside * 1.0, work, lattice.size**2)
        return bool(np.any((work.scratch[lat.DEPTH, : inside.size] > 0) & (inside < 1e-3)))


def locate(model: GroundModel, surface: SlipSurface) -> Cutter:
    """Read the ground under a surface, and find its mass there."""
    with OpenFiles() as files:
        cutter = (
            _locate_ellipsoid(model, surface, files)
            if isinstance(surface, Ellipsoid)
            else _locate_raster(model, surface, files)
        )
    cutter.tighten()
    if surface.azimuth is None:
        cutter.aim()
    return cutter


def _read_around(model: GroundModel, bounds: tuple[float, float, float, float], files: OpenFiles) -> Ground:
    for level in range(30):
        window = model.window_around(bounds, level)
        if window is None or min(window.shape) < 3:
            break
        if window.rows * window.columns * (model.plane_fields.size + 1) <= _MOST_VALUES:
            ground = model.ground(window, files, level)
            if ground.arrays.inside.any():
                return ground
            break
    raise NoMassError(reasons.OFF_DATA)


def _locate_ellipsoid(model: GroundModel, surface: Ellipsoid, files: OpenFiles) -> Cutter:
    west, south, east, north = mass.local_bounds(surface.to_record(model.grid, model.layer_names))
    ground = _read_around(model, (*model.grid.to_map(west, south), *model.grid.to_map(east, north)), files)
    row = surface.to_record(ground.grid, model.layer_names)
    # A flat cap can be far smaller than its ellipsoid, so the box starts from the cells that it cuts.
    cells = mass.depths_at_cells(ground.arrays, row)
    if surface.through is None and surface.tilt:
        pole = surface.semi_axes[2] * math.sin(math.radians(surface.tilt))
        east, north = lat.to_local(row, pole, 0.0)
        at = round(-north / ground.arrays.cell_height), round(east / ground.arrays.cell_width)
        if 0 <= at[0] < cells.shape[0] and 0 <= at[1] < cells.shape[1] and cells[at] > 0:
            row[record.ANCHOR_X], row[record.ANCHOR_Y] = pole, 0.0
    _box_piece(ground, row, cells)
    return Cutter(ground, row)


def _locate_raster(model: GroundModel, surface: RasterSurface, files: OpenFiles) -> Cutter:
    given = surface.elevation
    if not isinstance(given, np.ndarray | Raster):
        try:
            given = Raster.model_validate(given)
        except ValueError:
            raise InputError(f"raster: there is no file '{given}'.") from None
    source = model.opener.open_source(given)
    bounds = []
    for square in model.grid.window.chunks(1024):
        rows, columns = np.nonzero(
            source.read(model.grid.part(square), files) < model.dem.read(model.grid.part(square), files)
        )
        if rows.size:
            x, y = model.grid.part(square).coordinates(rows, columns)
            bounds.append((x.min(), y.min(), x.max(), y.max()))
    if not bounds:
        raise NoMassError(reasons.NO_MASS)
    (west, south, _, _), (_, _, east, north) = np.min(bounds, axis=0), np.max(bounds, axis=0)
    margin = 0.15 * max(east - west, north - south)
    ground = _read_around(model, (west - margin, south - margin, east + margin, north + margin), files)
    if ground.grid.cell_width != model.grid.cell_width:
        raise InputError("raster: the slide covers too many cells. Set a larger terrain.cell_size.")
    depth = np.nan_to_num(ground.arrays.planes[fields.ELEVATION] - source.read(ground.grid, files))
    depth[abs(depth) < 1e-3] = 0.0  # A surface that follows the ground outside the slide does so to rounding.
    center = (0.5 * (west + east), 0.5 * (south + north), 0.0)
    row = blank_record(
        ground.grid, center, surface.azimuth or 0.0, surface.floor, model.layer_names, surface.through
    )
    _box_piece(ground, row, depth)
    return Cutter(ground, row, depth)


def _box_piece(ground: Ground, row: Floats, depths: Floats) -> None:
    """Set the row's box and anchor to the chosen piece of the cells with positive depth, if it spans several."""
    from scipy import ndimage

    labels, count = ndimage.label(depths > 0, np.ones((3, 3)))
    rows, columns = np.nonzero(labels)
    if count == 0:
        if row[record.X_MAX] == row[record.X_MIN]:
            raise NoMassError(reasons.NO_MASS)
        return
    east = columns * ground.arrays.cell_width - row[record.CENTER_X]
    north = -rows * ground.arrays.cell_height - row[record.CENTER_Y]
    up_x, up_y = row[record.UPHILL_X], row[record.UPHILL_Y]
    x, y, pieces = east * up_x + north * up_y, north * up_x - east * up_y, labels[rows, columns]
    if np.isnan(row[record.ANCHOR_X]):
        chosen = pieces == np.argmax(np.bincount(pieces, depths[rows, columns]))
        deepest = np.argmax(depths[rows, columns] * chosen)
        row[record.ANCHOR_X], row[record.ANCHOR_Y] = x[deepest], y[deepest]
    else:
        chosen = pieces == pieces[np.argmin(np.hypot(x - row[record.ANCHOR_X], y - row[record.ANCHOR_Y]))]
    cell = max(ground.arrays.cell_width, ground.arrays.cell_height)
    x, y = np.append(x[chosen], row[record.ANCHOR_X]), np.append(y[chosen], row[record.ANCHOR_Y])
    row[record.X_MIN : record.Y_MAX + 1] = x.min() - cell, x.max() + cell, y.min() - cell, y.max() + cell


def _fit_axis(columns: Columns) -> None:
    """Put the axis where the base's normals come nearest to meeting (docs/methods.md, equation 6).

    A surface that is plane or convex along the slide does not turn: its axis is far out along its normal.
    """
    table, inside = columns.table, columns.table[col.AREA] > 0
    x, z, slope = (table[field][inside] for field in (col.X, col.BASE, col.SLOPE_X))
    weights = table[col.WEIGHT][inside] / (1 + slope**2)
    mean_x, mean_z, mean_slope = (np.average(values, weights=weights) for values in (x, z, slope))
    offset = x - mean_x + (z - mean_z) * slope
    spread, joint = (np.average((slope - mean_slope) * other, weights=weights) for other in (slope, offset))
    far = 1e4 * (np.ptp(x) + columns.frame[col.DX])
    height = max(joint / spread if 0 < joint < far * spread else far, z.max() - mean_z)
    columns.frame[col.AXIS_X] = mean_x + np.average(offset, weights=weights) - height * mean_slope
    columns.frame[col.AXIS_Z], columns.frame[col.ROTATIONAL] = mean_z + height, 0.0
