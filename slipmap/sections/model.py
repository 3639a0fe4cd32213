"""A vertical cross-section in plane strain: ground, layers, water and loads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from slipmap.arrays import Floats
from slipmap.errors import InputError
from slipmap.physics import head_profile, models, traits
from slipmap.sections import layout as lay
from slipmap.sections.materials import MaterialsAlong, model_parameters

#: A vertical step in a line is given this width, as a share of the line's extent.
_STEP_WIDTH = 1e-6


@dataclass(frozen=True)
class Layer:
    """One layer of a section.

    Parameters
    ----------
    cohesion, friction, unit_weight : float
        In kPa, degrees and kN/m³.
    bottom : float or array of (x, z), optional
        Elevation, m. The layer is absent where this lies above its top. A line continues level beyond its ends.
    thickness : float, optional
        Vertical thickness, m, in place of `bottom`. The last layer has neither.
    saturated_unit_weight : float, optional
        Applies below the water table, kN/m³; `unit_weight` by default.
    ru : float
        Pore pressure over the overburden of soil, in a section without a water table.
    name : str
        For legends, and for a surface's `floor`. By default "layer 1", "layer 2" and so on.
    models : mapping
        Further keys of a config's material, as numbers: Hoek-Brown's (with no cohesion or friction), `joints`,
        roots, or a curve for suction.

    Examples
    --------
    >>> from slipmap.sections import Layer
    >>> layers = [Layer(5, 32, 18, thickness=2, name="soil"), Layer(200, 40, 25)]
    >>> slipmap.Section.build([(0, 0), (20, 10)], layers).names
    ('soil', 'layer 2')
    """

    cohesion: float
    friction: float
    unit_weight: float
    bottom: ArrayLike | None = None
    thickness: float | None = None
    saturated_unit_weight: float | None = None
    ru: float = 0.0
    name: str = ""
    models: Mapping[str, Any] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class Surcharge:
    """A vertical load on a strip of the ground.

    Parameters
    ----------
    pressure : float
        In kPa of plan area.
    start, end : float, optional
        The strip's least and greatest x, m. By default it covers the whole section.

    Examples
    --------
    >>> from slipmap.sections import Surcharge
    >>> Surcharge(20, start=32, end=38)
    Surcharge(pressure=20, start=32, end=38)
    """

    pressure: float
    start: float = -np.inf
    end: float = np.inf


@dataclass(frozen=True)
class Crack:
    """A vertical tension crack at the head of every slip surface.

    Parameters
    ----------
    depth : float
        Below the ground, m.
    water : float
        The share of that depth that is full of water, from 0 to 1.

    Examples
    --------
    >>> from slipmap.sections import Crack, Layer
    >>> slipmap.Section.build([(0, 0), (20, 10)], [Layer(10, 25, 19)], crack=Crack(2, water=0.5)).crack
    Crack(depth=2, water=0.5)
    """

    depth: float = 0.0
    water: float = 0.0

    def __post_init__(self) -> None:
        if not (0.0 <= self.depth < np.inf and 0.0 <= self.water <= 1.0):
            raise InputError(f"A crack needs a depth of 0 or more and water from 0 to 1, not {self}.")


class Properties(NamedTuple):
    """The layers' properties for `Section.from_stations`. Each broadcasts to (layers, stations)."""

    cohesion: Floats  #: kPa
    friction: Floats  #: degrees
    unit_weight: Floats  #: kN/m³
    saturated_unit_weight: Floats
    ru: Floats


class Loads(NamedTuple):
    """The loads for `Section.from_stations`. Each is a number, or has one value for each station."""

    kh: ArrayLike
    surcharge: ArrayLike  #: vertical, kPa of plan area
    water_weight: ArrayLike  #: kN/m³
    pond_weight: ArrayLike  #: the same, or zero where a water table above the ground is a pressure only
    gradient: ArrayLike  #: rise of pore pressure with depth under the water table, kPa/m


@dataclass(frozen=True, eq=False)
class Section:
    """A cross-section, one metre thick. Make one with `Section.build`, or with `cut_section`.

    Attributes
    ----------
    profile, strata : array
        The ground, water and loads, and the layers, as `slipmap.sections.layout` describes them.
    names : tuple of str
        One for each layer, from the top down.
    crack : Crack
        The tension crack, which has no depth by default.
    materials : MaterialsAlong or None
        Which of a ground model's materials lies where, if it was cut from one.

    Examples
    --------
    >>> from slipmap.sections import Layer
    >>> section = slipmap.Section.build([(0, 0), (10, 0), (30, 10), (50, 10)], [Layer(10, 25, 19)])
    >>> section.ground_at([5, 20]).tolist()
    [0.0, 5.0]
    """

    profile: Floats
    strata: Floats
    names: tuple[str, ...]
    crack: Crack = field(default_factory=Crack)
    materials: MaterialsAlong | None = None

    @classmethod
    def build(
        cls,
        ground: ArrayLike,
        layers: Sequence[Layer],
        *,
        water_table: ArrayLike | None = None,
        surcharges: Sequence[Surcharge] = (),
        kh: float = 0.0,
        crack: Crack | None = None,
        water_unit_weight: float = 9.81,
        max_suction: float | None = None,
        azimuth: float = 90.0,
    ) -> "Section":
        """Make a section from lines of (x, z) points, in metres, with x increasing.

        Parameters
        ----------
        ground : array of (x, z)
            The ground surface. Two points with the same x make a vertical face.
        layers : sequence of Layer
            From the top down.
        water_table : float or array of (x, z), optional
            An elevation or a line. Water above the ground loads it. By default the section is dry.
        surcharges : sequence of Surcharge
            Loads on the ground, which add up where they overlap.
        kh : float
            The seismic coefficient, in g. It acts in the direction of sliding.
        crack : Crack, optional
            A tension crack at the head.
        water_unit_weight : float
            In kN/m³.
        max_suction : float, optional
            Suction above the water table counts up to this, kPa. By default it does not count.
        azimuth : float
            The direction in which x increases, degrees from the north of the joints' dip directions.

        Returns
        -------
        Section

        Examples
        --------
        >>> from slipmap.sections import Layer
        >>> section = slipmap.Section.build([(0, 0), (20, 10)], [Layer(10, 25, 19)], water_table=4)
        >>> section.x.tolist()  # with a station where the water table meets the ground
        [0.0, 8.0, 20.0]
        """
        top = as_line(ground, "ground")
        if len(top) < 2:
            raise InputError("ground needs at least two (x, z) points.")
        _check(layers, surcharges, kh, water_unit_weight)
        if water_table is not None and any(layer.ru for layer in layers):
            raise InputError("ru would add to the water table's pressure. Remove one.")
        water = as_line(lay.BOTTOMLESS if water_table is None else water_table, "water table")
        bottoms = [
            as_line(lay.BOTTOMLESS if layer.bottom is None else layer.bottom, f"the bottom of layer {number}")
            for number, layer in enumerate(layers, 1)
        ]
        edges = [edge for load in surcharges for edge in (load.start, load.end)]
        x = np.concatenate([line[:, 0] for line in (top, water, *bottoms) if len(line) > 1] + [edges])
        x = np.unique(np.clip(x, top[0, 0], top[-1, 0]))
        levels = [np.interp(x, *top.T)]
        for layer, bottom in zip(layers, bottoms, strict=True):
            if layer.thickness is None:
                levels.append(np.interp(x, *bottom.T))
            else:
                x, levels = with_crossings(x, levels)
                levels.append(np.min(levels, axis=0) - layer.thickness)
        properties = Properties(
            cohesion=_by_layer([layer.cohesion for layer in layers]),
            friction=_by_layer([layer.friction for layer in layers]),
            unit_weight=_by_layer([layer.unit_weight for layer in layers]),
            saturated_unit_weight=_by_layer(
                [layer.saturated_unit_weight or layer.unit_weight for layer in layers]
            ),
            ru=_by_layer([layer.ru for layer in layers]),
        )
        pressure = sum(load.pressure * ((x >= load.start) & (x < load.end)) for load in surcharges)
        loads = Loads(
            kh=kh,
            surcharge=pressure,
            water_weight=water_unit_weight,
            pond_weight=water_unit_weight,
            gradient=water_unit_weight,
        )
        section = cls.from_stations(
            x,
            levels[0],
            np.array(levels[1:]),
            properties,
            np.interp(x, *water.T),
            loads,
            [layer.name or f"layer {number}" for number, layer in enumerate(layers, 1)],
            model_parameters([dict(layer.models) for layer in layers], max_suction, azimuth),
        )
        return replace(section, crack=crack or Crack())

    @classmethod
    def from_stations(
        cls,
        x: Floats,
        ground: Floats,
        bottoms: Floats,
        properties: Properties | Floats,
        water_table: Floats,
        loads: Sequence[ArrayLike],
        names: Sequence[str],
        parameters: Floats | None = None,
    ) -> "Section":
        """Make a section from values at increasing `x`, which are taken as checked.

        Parameters
        ----------
        x, ground, water_table : array (stations,)
            Distances and elevations, m. Elevations are linear between stations. Every other value holds from
            its station to the next.
        bottoms : array (layers, stations)
            The elevation of each layer's bottom, m.
        properties : Properties
            Or one array that stacks its fields.
        loads : Loads
            Or a sequence of its fields, which pairs of a depth (m) and a pore pressure (kPa) may follow.
        names : sequence of str
            One for each layer.
        parameters : array (rows, stations), optional
            Those of `slipmap.physics.models`, in place of such pairs.

        Returns
        -------
        Section
            With a further station wherever two lines cross.
        """
        named = Loads(*loads[: len(Loads._fields)])
        knots = loads[len(Loads._fields) :]
        model_rows: Sequence[ArrayLike] = [] if parameters is None else list(parameters)
        if knots:
            heads = head_profile.parameter_rows(depths=knots[0::2], pressures=knots[1::2])
            model_rows = models.parameter_rows({models.HEAD_PROFILE: heads})
        lines = [np.maximum(line, lay.BOTTOMLESS) for line in (water_table, ground, *bottoms)]
        fine, (water, *levels) = with_crossings(x, lines)
        source = np.searchsorted(x, fine, side="right") - 1

        profile = np.empty((lay.FIRST_PARAMETER + len(model_rows), fine.size))
        profile[lay.X] = fine
        profile[lay.ARC] = distance_along(fine, levels[0])
        profile[lay.GROUND] = levels[0]
        profile[lay.WATER] = water
        by_station = {
            lay.KH: named.kh,
            lay.SURCHARGE: named.surcharge,
            lay.WATER_WEIGHT: named.water_weight,
            lay.POND_WEIGHT: named.pond_weight,
            lay.GRADIENT: named.gradient,
        } | dict(enumerate(model_rows, lay.FIRST_PARAMETER))
        for row, values in by_station.items():
            profile[row] = np.broadcast_to(values, x.shape)[source]

        soil = Properties(*properties)
        strata = np.empty((lay.STRATA_FIELDS, len(bottoms), fine.size))
        strata[lay.BOTTOM] = np.minimum.accumulate(levels)[1:]
        by_layer = {
            lay.COHESION: soil.cohesion,
            lay.TAN_PHI: np.tan(np.radians(soil.friction, dtype=float)),
            lay.UNIT_WEIGHT: soil.unit_weight,
            lay.SATURATED_WEIGHT: soil.saturated_unit_weight,
            lay.RU: soil.ru,
        }
        for row, values in by_layer.items():
            strata[row] = np.broadcast_to(values, bottoms.shape)[:, source]
        return cls(profile, strata, tuple(names))

    @property
    def x(self) -> Floats:
        """The stations, m."""
        return self.profile[lay.X]

    @property
    def ground(self) -> Floats:
        """Elevation of the ground at each station, m."""
        return self.profile[lay.GROUND]

    def require(self, analysis: traits.Analysis) -> None:
        """Raise InputError if an analysis cannot take one of its layers' models."""
        for model in models.in_use(self.profile[lay.FIRST_PARAMETER :]):
            if refusal := analysis.refusal(model):
                raise InputError(f"{model.key}: {refusal}")

    def ground_at(self, x: ArrayLike) -> Floats:
        """Return the elevation of the ground at each x, m."""
        return np.interp(np.asarray(x, dtype=float), self.x, self.ground)

    def arc_at(self, x: ArrayLike) -> Floats:
        """Return the distance along the ground from the section's start to each x, m."""
        return np.interp(np.asarray(x, dtype=float), self.x, self.profile[lay.ARC])

    def mirrored(self) -> "Section":
        """Return the section with x replaced by −x."""
        profile = self.profile[:, ::-1].copy()
        strata = self.strata[:, :, ::-1].copy()
        profile[lay.X] *= -1.0
        profile[lay.ARC] = profile[lay.ARC, 0] - profile[lay.ARC]
        # A value that held from a station to the next must now start at that next one.
        for array, linear in ((profile, lay.LINEAR_IN_PROFILE), (strata, lay.LINEAR_IN_STRATA)):
            stepped = [row for row in range(len(array)) if row not in linear]
            array[stepped] = np.roll(array[stepped], -1, axis=-1)
        profile[lay.FIRST_PARAMETER :] = models.turned(profile[lay.FIRST_PARAMETER :], 270.0)
        materials = self.materials and self.materials._replace(x=-self.materials.x)
        return replace(self, profile=profile, strata=strata, materials=materials)


def as_line(points: ArrayLike, name: str) -> Floats:
    """Return checked (x, z) points with x strictly increasing; a single elevation gives one point."""
    try:
        line = np.array(points, dtype=float)
    except (TypeError, ValueError):
        line = np.empty(0)
    if line.ndim == 0:
        line = np.array([[0.0, float(line)]])
    if line.ndim != 2 or line.shape[1] != 2 or not line.size or not np.isfinite(line).all():
        raise InputError(f"{name} must be a list of [x, z] pairs of finite numbers.")
    if (backward := np.flatnonzero(np.diff(line[:, 0]) < 0.0)).size:
        before, after = line[backward[0] : backward[0] + 2, 0]
        raise InputError(
            f"{name} turns back from x = {before:g} to {after:g}. List its points left to right."
        )
    line = line[np.r_[True, np.diff(line, axis=0).any(axis=1)]]
    width = _STEP_WIDTH * np.ptp(line, axis=0).max()
    for k in range(1, len(line)):
        line[k, 0] = max(line[k, 0], line[k - 1, 0] + width)
    return line


def distance_along(x: Floats, z: Floats) -> Floats:
    """Return the length of a line up to each of its points."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(np.diff(x), np.diff(z)))])


def _by_layer(values: list[float]) -> Floats:
    """Return one value for each layer, in a shape that broadcasts over the stations."""
    return np.array(values, dtype=float)[:, None]


def with_crossings(x: Floats, lines: list[Floats]) -> tuple[Floats, list[Floats]]:
    """Add a station wherever two lines cross."""
    found = [x]
    for first, second in combinations(lines, 2):
        gap = first - second
        k = np.flatnonzero(gap[:-1] * gap[1:] < 0.0)
        share = gap[k] / (gap[k] - gap[k + 1])
        found.append((x[k] + share * np.diff(x)[k])[np.abs(share - 0.5) < 0.5 - 1e-9])
    fine = np.unique(np.concatenate(found))
    return fine, [np.interp(fine, x, line) for line in lines]


def _check(layers: Sequence[Layer], surcharges: Sequence[Surcharge], kh: float, water: float) -> None:
    if not layers:
        raise InputError("A section needs at least one layer.")
    for number, layer in enumerate(layers, 1):
        given = (layer.bottom is not None) + (layer.thickness is not None)
        if number == len(layers) and given:
            raise InputError(f"Layer {number} is the last, so has no end. Remove its bottom or thickness.")
        if number < len(layers) and given != 1:
            raise InputError(f"Layer {number} needs either a bottom or a thickness.")
        limits = {"cohesion": np.inf, "friction": 90.0, "unit_weight": 100.0, "ru": 1.0}
        for key, limit in (limits | {"saturated_unit_weight": 100.0, "thickness": np.inf}).items():
            if (value := getattr(layer, key)) is not None and not 0.0 <= value < limit:
                raise InputError(f"Layer {number} has {key} = {value}. It must be from 0 to below {limit:g}.")
    for load in surcharges:
        if not (0.0 <= load.pressure < np.inf and load.start < load.end):
            raise InputError(
                f"A surcharge needs a pressure of 0 or more and start < end, not {load.pressure:g} kPa from "
                f"{load.start:g} to {load.end:g}. Give a line load as a narrow strip."
            )
    if not 0.0 <= kh <= 2.0:
        raise InputError(f"kh must be from 0 to 2, not {kh}.")
    if not 0.0 < water < 100.0:
        raise InputError(f"The unit weight of water must lie between 0 and 100 kN/m³, not {water}.")
