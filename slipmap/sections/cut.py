"""Cut sections from a ground model: along a line, or through a 3D slip surface."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from slipmap.arrays import Floats
from slipmap.errors import InputError
from slipmap.physics import models
from slipmap.screening.ground.model import GroundModel, ModelLike, as_model
from slipmap.screening.single.analysis import analyze_surface, cut_columns
from slipmap.screening.single.surfaces import Ellipsoid
from slipmap.sections import surfaces
from slipmap.sections.analysis import analyze_section
from slipmap.sections.materials import MaterialsAlong
from slipmap.sections.model import Crack, Loads, Properties, Section, with_crossings
from slipmap.sections.results import SectionResult
from slipmap.sections.surfaces import Polyline
from slipmap.solvers import columns as col
from slipmap.solvers.method import METHOD_NAMES

Point = tuple[float, float]

#: Stations lie half a cell apart, within these limits on their number.
_STATIONS = (60, 1000)
#: Ground shown beyond each end of a mass, as a share of its length.
_MARGIN = 0.5
#: A joint that dips across a section by more than this, in degrees, loses a part of its effect there.
_MOST_DIP_ACROSS = 2.0


@dataclass(frozen=True, eq=False)
class SurfaceCut:
    """The section through a 3D surface. It slides toward the section's start, which is on the left.

    Attributes
    ----------
    surface : Polyline
        The 3D surface's trace, ready for `analyze_section`.
    points : array (n, 2)
        The part of the trace that lies under the mass, from toe to head, m.
    start, end : (x, y)
        The section's ends on the map. Its x is the distance from `start`, m.
    """

    section: Section
    surface: Polyline
    points: Floats
    start: Point
    end: Point


@dataclass(frozen=True, eq=False)
class Comparison:
    """One surface in 2D and in 3D."""

    cut: SurfaceCut
    result: SectionResult
    fos_3d: dict[str, float | None]

    @property
    def ratio(self) -> dict[str, float]:
        """F3D over F2D, for each method that solved both."""
        fos_2d = self.result.fos
        return {name: fos / other for name, fos in self.fos_3d.items() if fos and (other := fos_2d.get(name))}

    def to_dict(self) -> dict[str, Any]:
        """Return what `slipmap section --json` prints."""
        line = [self.cut.start, self.cut.end]
        return self.result.to_dict() | {"fos_3d": self.fos_3d, "ratio_3d_2d": self.ratio, "line": line}


def cut_section(model: ModelLike, start: Point, end: Point) -> Section:
    """Return the section between two points on the map.

    Parameters
    ----------
    model : GroundModel, config or path
        The ground model, or what it is read from.
    start, end : (x, y)
        In the model's map coordinates.

    Returns
    -------
    Section
        Its x is the distance from `start`, m. It has the model's layers, water and loads.

    Examples
    --------
    >>> dem = np.tile(0.5 * np.arange(1.0, 100.0, 2.0), (50, 1))  # rises 1 in 2 to the east
    >>> model = slipmap.GroundModel.from_arrays(dem, 2.0, cohesion=10, friction=25, unit_weight=19)
    >>> section = slipmap.cut_section(model, (20, 50), (80, 50))
    >>> section.ground_at([0, 60]).round(2).tolist()
    [10.0, 40.0]
    """
    model = as_model(model)
    if not 0.0 < math.dist(start, end) < math.inf:
        raise InputError("The line of a section needs two different, finite points.")
    points = _stations(model, start, end)
    # Elevations are read at the stations, and everything that holds between stations midway to the next.
    at = model.profiles(*points.T)
    midpoints = np.vstack([(points[1:] + points[:-1]) / 2, points[-1]])
    mid = model.profiles(*midpoints.T)
    if (missing := np.flatnonzero(np.isnan(at.ground + mid.ground))).size:
        x, y = points[missing[0]]
        west, south, east, north = model.grid.bounds
        raise InputError(
            f"The section's line has no data at x = {x:.10g}, y = {y:.10g}. Move or shorten it; the map "
            f"spans x from {west:.0f} to {east:.0f} and y from {south:.0f} to {north:.0f}."
        )
    properties = Properties(
        cohesion=mid.cohesion,
        friction=mid.friction,
        unit_weight=mid.unit_weight,
        saturated_unit_weight=mid.saturated_unit_weight,
        ru=mid.ru,
    )
    loads = Loads(
        kh=mid.kh,
        surcharge=mid.surcharge,
        water_weight=mid.water_weight,
        pond_weight=0.0 if mid.artesian else mid.water_weight,
        gradient=mid.water_gradient,
    )
    distances = np.linspace(0.0, math.dist(start, end) * model.grid.unit, len(points))
    section = Section.from_stations(
        distances,
        at.ground,
        at.bottoms,
        properties,
        at.water_table,
        loads,
        model.layer_names,
        models.turned(mid.parameters, math.degrees(math.atan2(end[0] - start[0], end[1] - start[1]))),
    )
    materials = MaterialsAlong(tuple(model.config.materials), distances, model.units_at(*points.T))
    return replace(section, materials=materials)


def cut_surface(model: ModelLike, ellipsoid: Ellipsoid) -> SurfaceCut:
    """Return the section along an ellipsoid's direction of sliding, through the deepest point of its mass."""
    model = as_model(model)
    if ellipsoid.loads:
        raise InputError(
            "A section cannot take a 3D surface's own forces, thrusts or kh_across. Remove them."
        )
    if ellipsoid.azimuth is None:
        ellipsoid = replace(
            ellipsoid, azimuth=analyze_surface(model, ellipsoid, "ordinary", columns=8).azimuth
        )
    table = cut_columns(model, ellipsoid, 101).table
    along, across, height, area = table[[col.X, col.Y, col.HEIGHT, col.AREA]][:, table[col.AREA] > 0.0]
    # Going by volume passes over slivers on the rim. Of columns nearly as deep, the most central is taken.
    volume = height * area
    off_center = np.abs(across - np.average(across, weights=volume))
    deepest = np.argmin(np.where(volume >= 0.999 * volume.max(), off_center, np.inf))
    azimuth = math.radians(ellipsoid.azimuth or 0.0)
    uphill = -np.array([math.sin(azimuth), math.cos(azimuth)]) / model.grid.unit
    origin = ellipsoid.center[:2] + across[deepest] * np.array([-uphill[1], uphill[0]])
    # The margins stop short of missing data.
    reach = np.linspace(along.min() - _MARGIN * np.ptp(along), along.max() + _MARGIN * np.ptp(along), 4001)
    void = reach[np.isnan(model.profiles(*(origin + np.outer(reach, uphill)).T).ground)]
    step = reach[1] - reach[0]
    first = max([reach[0], *(void[void < along[deepest]] + step)])
    last = min([reach[-1], *(void[void > along[deepest]] - step)])
    start, end = (tuple((origin + distance * uphill).tolist()) for distance in (first, last))
    section = cut_section(model, start, end)
    circular = ellipsoid.semi_axes[0] == ellipsoid.semi_axes[2] and not ellipsoid.planes
    trace = Polyline(
        _on_planes(ellipsoid, across[deepest], _trace(ellipsoid, across[deepest]))
        + np.array([-first, ellipsoid.center[2]]),
        ellipsoid.floor,
        (-first, ellipsoid.center[2]) if circular else None,
        along[deepest] - first,
    )
    x, z = surfaces.buried_part(section, trace)
    # A 3D surface may turn vertical just under the ground; the scarp above it acts as a crack.
    scarp = Crack(max(float(section.ground_at(x[-1]) - z[-1]), 0.0))
    section = replace(section, crack=scarp) if scarp.depth > 1e-6 else section
    return SurfaceCut(section, trace, np.column_stack([x, z]), start, end)


def compare_with_section(
    model: ModelLike, ellipsoid: Ellipsoid, methods: Iterable[str] | str | None = None
) -> Comparison:
    """Return an ellipsoid's F in 3D, and that of its trace on the section through its deepest point.

    Parameters
    ----------
    model : GroundModel, config or path
        The ground model, or what it is read from.
    ellipsoid : Ellipsoid
        The slip surface. The section runs along its direction of sliding.
    methods : str or iterable of str, optional
        Methods of `analyze_section`; those that exist in 3D are used there too. By default all are used in 2D,
        and in 3D Bishop's and any other that the model's config names.

    Returns
    -------
    Comparison
        With the section (`cut`), F in 2D (`result.fos`), F in 3D (`fos_3d`) and the `ratio` of 3D to 2D.

    Examples
    --------
    >>> dem = np.tile(0.5 * np.arange(1.0, 100.0, 2.0), (50, 1))  # rises 1 in 2 to the east
    >>> model = slipmap.GroundModel.from_arrays(dem, 2.0, cohesion=10, friction=25, unit_weight=19)
    >>> sphere = slipmap.Ellipsoid((40, 50, 45), (30, 30, 30), azimuth=270)
    >>> round(slipmap.compare_with_section(model, sphere, "bishop").ratio["bishop"], 2)
    1.07
    """
    model = as_model(model)
    _refuse_oblique_planes(model, ellipsoid)
    cut = cut_surface(model, ellipsoid)
    result = analyze_section(cut.section, cut.surface, methods, direction="left")
    wanted = METHOD_NAMES if methods else ("bishop", *model.config.search.methods)
    shared = [name for name in result.slips if name in wanted]
    return Comparison(cut, result, analyze_surface(model, ellipsoid, shared).fos if shared else {})


def _refuse_oblique_planes(model: GroundModel, ellipsoid: Ellipsoid) -> None:
    """A section's bases are level across it, so it would give the rock's strength to a trace that lies on a joint."""
    for _, dip, direction in ellipsoid.planes if model.config.jointed else ():
        turn = math.radians((ellipsoid.azimuth or 0.0) - direction)
        across = math.degrees(math.asin(abs(math.sin(math.radians(dip)) * math.sin(turn))))
        if across > _MOST_DIP_ACROSS:
            raise model.config.refuse(
                "joints",
                f"this surface lies on a plane that dips {across:.0f}° across the slide. A section sees only the "
                "apparent dip, and would miss the joint's strength. Use the F in 3D, or map search.fos_2d.",
            )


def _stations(model: GroundModel, start: Point, end: Point) -> Floats:
    cells = math.dist(start, end) * model.grid.unit / model.grid.cell_size
    return np.linspace(start, end, int(np.clip(2.0 * cells + 1.0, *_STATIONS)))


def _trace(ellipsoid: Ellipsoid, offset: float) -> Floats:
    """Return the lower half of the ellipse at `offset` metres across, relative to the centre, uphill last."""
    along, across, vertical = ellipsoid.semi_axes
    beyond = max(abs(offset) - ellipsoid.cylinder_length / 2.0, 0.0)
    scale = math.sqrt(max(1.0 - (beyond / across) ** 2, 0.0))
    tilt = math.radians(ellipsoid.tilt)
    axes = (
        scale
        * np.array([[along], [vertical]])
        * [[math.cos(tilt), math.sin(tilt)], [-math.sin(tilt), math.cos(tilt)]]
    )
    angles = math.atan2(axes[1, 0], axes[0, 0]) + np.linspace(-np.pi, 0.0, surfaces.CHORDS + 1)
    return np.column_stack([np.cos(angles), np.sin(angles)]) @ axes


def _on_planes(ellipsoid: Ellipsoid, offset: float, trace: Floats) -> Floats:
    """Return that trace raised to the ellipsoid's planes, with a point wherever it meets one."""
    x, z = trace.T
    for elevation, dip, direction in ellipsoid.planes:
        slope, turn = math.tan(math.radians(dip)), math.radians((ellipsoid.azimuth or 0.0) - direction)
        plane = elevation - ellipsoid.center[2] + slope * (x * math.cos(turn) + offset * math.sin(turn))
        x, lines = with_crossings(x, [z, plane])
        z = np.max(lines, axis=0)
    return np.column_stack([x, z])
