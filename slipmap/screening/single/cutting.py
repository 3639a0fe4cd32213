"""Cut one given surface into columns."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from slipmap.arrays import Floats
from slipmap.errors import InputError, SlipmapError
from slipmap.grid import Grid
from slipmap.io.config.values import Raster
from slipmap.io.read.rasters import RasterSource
from slipmap.io.sources import ArraySource, OpenFiles, Source
from slipmap.screening.columns import ground_fields as fields
from slipmap.screening.columns import mass
from slipmap.screening.columns import workspace as ws
from slipmap.screening.columns.axis import fit_axis
from slipmap.screening.columns.covered_cells import CellCentres
from slipmap.screening.columns.ellipsoid import to_local, turn_frame
from slipmap.screening.columns.ground_fields import GroundArrays
from slipmap.screening.columns.loads import fill_loads
from slipmap.screening.columns.model_loads import models_kernel
from slipmap.screening.columns.side_strength import fill_sides
from slipmap.screening.columns.surface_record import Surface
from slipmap.screening.columns.workspace import Workspace, workspace
from slipmap.screening.ground.model import GroundModel
from slipmap.screening.ground.window import Ground
from slipmap.screening.search.checks import FIRST_COLUMNS
from slipmap.screening.single.surfaces import Ellipsoid, RasterSurface, SlipSurface, azimuth_of, blank_record
from slipmap.solvers import columns as col
from slipmap.solvers import reasons
from slipmap.solvers.columns import Columns

#: Columns a side from which a mass's direction of sliding, or its record, is found.
_AIMING_COLUMNS = 200
#: A neck narrower than one of this many columns a side is not looked for.
_NECK_COLUMNS = 400
#: Two outlines whose volumes differ by more than this share hold different masses.
_SAME_MASS = 0.1
#: The most values held for one surface; a larger window is averaged to coarser cells.
MOST_VALUES = 40_000_000


class NoMassError(SlipmapError):
    """A surface cuts no usable mass from the ground. `reason` is the name of the cause."""

    def __init__(self, code: int) -> None:
        self.reason = reasons.NAMES[code]
        super().__init__(reasons.REASONS[self.reason])


@dataclass
class Cutter:
    """A surface located on its ground, ready to be cut into any number of columns.

    Attributes
    ----------
    runs : int
        How many of the centres' runs hold the mass's cells; 0 if it has too few cells to be outlined by them.
    """

    ground: GroundArrays
    centres: CellCentres
    grid: Grid
    record: Surface
    runs: int = 0

    @property
    def azimuth(self) -> float:
        return float(azimuth_of(self.record))

    def cut(self, count: int, resolves_weight: bool = False) -> Columns:
        """Return the mass as `count` columns each way."""
        record = self.record.copy()
        work = workspace(self.ground, count, resolves_weight=resolves_weight)
        code, lattice = mass.cut_mass(
            self.ground, self.centres, self.runs, work, record, count, mass.SCARP_LEEWAY
        )
        if code != reasons.OK:
            raise NoMassError(code)
        if not self.runs and not self._on_data(work, lattice.size**2):
            raise NoMassError(reasons.OFF_DATA)
        fill_loads(self.ground, work, record, lattice)
        fill_sides(self.ground, work, lattice)
        models_kernel(self.ground, sides=True)(self.ground, work, record, lattice)
        if not record.along == record.vertical > 0 or (record.planes and record.cut_off > 0):
            fit_axis(work.table.reshape(col.FIELD_COUNT, -1), work.frame, float(record.plane_share))
        return Columns(work.table.reshape(col.FIELD_COUNT, lattice.size, lattice.size), work.frame)

    def measured(self) -> Surface:
        """Return the surface's record, with the mass's size filled in."""
        return self._measure(self.runs, _AIMING_COLUMNS)

    def find_cover(self) -> None:
        """Settle which cells an ellipsoid's mass covers. One that lies between centres covers none."""
        code, runs, side = mass.cover_mass(self.centres, self.record, math.inf)
        if code not in (reasons.OK, reasons.NO_MASS):
            raise NoMassError(code)
        self.runs = runs if side >= mass.FEWEST_CELLS or (runs and self._has_neck(runs)) else 0

    def aim(self) -> None:
        """Turn the frame to the direction in which gravity drives the mass."""
        table = self.cut(_AIMING_COLUMNS).table
        sphere = self.record.along > 0
        arms = table[[col.X, col.Y] if sphere else [col.SLOPE_X, col.SLOPE_Y]]
        along, across = np.sum(table[col.WEIGHT] * arms, axis=(1, 2))
        turn_frame(self.record, math.atan2(across, along))
        if sphere:
            self.find_cover()

    def _measure(self, runs: int, count: int) -> Surface:
        """Return the record of the mass that so many runs outline. Its volume is NaN if there is none."""
        record = self.record.copy()
        work = workspace(self.ground, count)
        if (
            mass.cut_mass(self.ground, self.centres, runs, work, record, count, mass.SCARP_LEEWAY)[0]
            != reasons.OK
        ):
            record.volume = math.nan
        return record

    def _has_neck(self, runs: int) -> bool:
        """Return whether a map's columns find the mass of these cells, but fine ones run on into another."""
        mapped = self._measure(0, FIRST_COLUMNS).volume

        def same(record: Surface) -> bool:
            return math.isclose(record.volume, mapped, rel_tol=_SAME_MASS)

        return same(self._measure(runs, FIRST_COLUMNS)) and not same(self._measure(0, _NECK_COLUMNS))

    def _on_data(self, work: Workspace, nodes: int) -> bool:
        """Return whether every node of the mass lies beside a cell that a mass may cover."""
        at = work.scratch[ws.GROUND_CELL, :nodes][work.scratch[ws.DEPTH, :nodes] > 0].astype(int)
        width = self.ground.inside.shape[1]
        return bool(
            np.any([self.ground.inside.flat[at + step] for step in (0, 1, width, width + 1)], axis=0).all()
        )


def locate(model: GroundModel, surface: SlipSurface) -> Cutter:
    """Read the ground under a surface, and find its mass there."""
    with OpenFiles() as files:
        if isinstance(surface, Ellipsoid):
            cutter = _locate_ellipsoid(model, surface, files)
        else:
            cutter = _locate_raster(model, surface, files)
    if surface.azimuth is None:
        cutter.aim()
    return cutter


def _read_around(model: GroundModel, bounds: tuple[float, float, float, float], files: OpenFiles) -> Ground:
    for level in range(30):
        window = model.window_around(bounds, level)
        if window is None or min(window.shape) < 3:
            break
        if window.rows * window.columns * (model.plane_fields.size + 1) <= MOST_VALUES:
            ground = model.ground(window, files, level)
            if ground.arrays.inside.any():
                return ground
            break
    raise NoMassError(reasons.OFF_DATA)


def _locate_ellipsoid(model: GroundModel, surface: Ellipsoid, files: OpenFiles) -> Cutter:
    record = surface.to_record(model.grid, model.layer_names)
    corners = [
        to_local(record, x, y) for x in (record.x_min, record.x_max) for y in (record.y_min, record.y_max)
    ]
    xs, ys = model.grid.to_map(*np.transpose(corners))
    ground = _read_around(model, (xs.min(), ys.min(), xs.max(), ys.max()), files)
    record = surface.to_record(ground.grid, model.layer_names)
    if surface.through is None and surface.tilt:
        tilt = math.radians(surface.tilt)
        vertical = surface.semi_axes[2]
        pole = ground.grid.to_map(*to_local(record, vertical * math.sin(tilt), 0.0))
        if model.profiles(*pole).ground[0] > surface.center[2] - vertical * math.cos(tilt):
            record = replace(surface, through=pole).to_record(ground.grid, model.layer_names)
    cutter = Cutter(ground.arrays, ground.cell_centres(), ground.grid, record)
    cutter.find_cover()
    return cutter


def _locate_raster(model: GroundModel, surface: RasterSurface, files: OpenFiles) -> Cutter:
    given = surface.elevation
    if not isinstance(given, np.ndarray | Raster):
        try:
            given = Raster.model_validate(given)
        except ValueError:
            raise InputError(f"raster: there is no file '{given}'.") from None
    source = (
        ArraySource(given, surface.grid)
        if surface.grid and isinstance(given, np.ndarray)
        else model.opener.open_source(given)
    )
    ground = _divided_ground(model, source, files) or _ground_under(model, source, files)
    depth = np.nan_to_num(ground.arrays.planes[fields.ELEVATION] - source.read(ground.grid, files))
    depth[abs(depth) < 1e-3] = 0.0  # A surface that follows the ground outside the slide does so to rounding.
    if not np.any(depth > 0):
        raise NoMassError(reasons.NO_MASS)
    x, y = ground.grid.coordinates(*np.nonzero(depth > 0))
    if model.config.jointed:
        depth = _continued(depth, ground.arrays.planes[fields.ELEVATION])
    center = (0.5 * (x.min() + x.max()), 0.5 * (y.min() + y.max()), 0.0)
    record = blank_record(
        ground.grid, center, surface.azimuth or 0.0, surface.floor, model.layer_names, surface.through
    )
    reach = 0.5 * math.hypot(np.ptp(x), np.ptp(y)) * model.grid.unit + 2 * ground.grid.cell_size
    record.x_min = record.y_min = -reach
    record.x_max = record.y_max = reach
    return Cutter(ground.arrays._replace(given_depth=depth), ground.cell_centres(), ground.grid, record)


def _divided_ground(model: GroundModel, source: Source, files: OpenFiles) -> Ground | None:
    """Return the ground on a raster's own cells, if they divide the DEM's with a centre on each of its centres."""
    if isinstance(source, ArraySource):
        place, extent = source.grid.transform, source.grid.window
    elif isinstance(source, RasterSource):
        place, extent = source.transform, source.extent
    else:
        return None
    grid = model.grid
    parts = round(grid.cell_width / abs(place.a)) if place.a else 0
    (west, north), (east, south) = place @ (0, 0), place @ (extent.columns, extent.rows)
    steps = (
        np.array([*grid.position(*place @ (0.5, 0.5)), place.a / grid.cell_width, place.e / grid.cell_height])
        * parts
    )
    window = model.window_around((west, south, east, north))
    if parts < 2 or window is None or np.abs(steps - [*steps[:2].round(), 1, -1]).max() > 1e-3:
        return None
    if window.rows * window.columns * parts**2 * (model.plane_fields.size + 1) > MOST_VALUES:
        return None
    return model.ground(window, files).divided(parts)


def _ground_under(model: GroundModel, source: Source, files: OpenFiles) -> Ground:
    """Return the ground around the cells at which a raster lies below it."""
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
    west, south, _, _ = np.min(bounds, axis=0)
    _, _, east, north = np.max(bounds, axis=0)
    margin = 0.15 * max(east - west, north - south)
    ground = _read_around(model, (west - margin, south - margin, east + margin, north + margin), files)
    if ground.grid.cell_width != model.grid.cell_width:
        raise InputError("raster: the slide covers too many cells. Set a larger terrain.cell_size.")
    return ground


def _continued(depth: Floats, elevation: Floats) -> Floats:
    """Return a raster's depths with the surface continued in a straight line, one cell beyond the mass.

    A surface that is cut off at the ground would otherwise bend in its last cell, and there leave its joint.
    """
    base = np.pad(np.where(depth > 0, elevation - depth, np.nan), 2, constant_values=np.nan)
    beyond = np.full(depth.shape, np.nan)
    for step in itertools.product((-1, 0, 1), repeat=2):
        near, far = (np.roll(base, np.multiply(times, step), axis=(0, 1))[2:-2, 2:-2] for times in (1, 2))
        beyond = np.fmax(beyond, 2 * near - far)
    return np.where(depth == 0, np.fmin(elevation - beyond, 0.0), depth)
