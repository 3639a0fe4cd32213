"""The ground model under chosen points, in users' units."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slipmap.arrays import Bools, Floats, Ints
from slipmap.lanes import MOST_LANES
from slipmap.physics import head_profile, models, points
from slipmap.physics.strength import shear_strength
from slipmap.physics.stress import layer_stress, part_above
from slipmap.physics.water import (
    NO_WATER,
    pond_pressure,
    ratio_pressure,
    storm_pressure,
    table_pressure,
    table_suction,
)
from slipmap.screening.columns import ground_fields as fields

#: The slopes east and north of a plane under each point.
Gradient = tuple[Floats, Floats]
#: A point so far under a boundary lies in the lower layer, m.
JUST_UNDER = 1e-5


@dataclass(frozen=True)
class Profiles:
    """Vertical profiles at n points. Everything is NaN at a point with no data.

    Attributes
    ----------
    ground : array (n)
        Elevation, m.
    bottoms : array (layers, n)
        Elevation of each layer's bottom, m. They never rise from layer to layer; the last is −∞.
    cohesion, friction, unit_weight, saturated_unit_weight, ru : array (layers, n)
        In kPa, degrees and kN/m³.
    water_table : array (n)
        Elevation, m; −∞ where there is none.
    water_gradient : array (n)
        Rise of pore pressure with depth under the water table, kPa/m.
    kh, surcharge : array (n)
        Seismic coefficient, and vertical load in kPa.
    parameters : array (rows, n)
        Those of `slipmap.physics.models`.
    artesian : bool
        Whether a water table above the ground is a pressure only, not standing water.
    """

    ground: Floats
    bottoms: Floats
    cohesion: Floats
    friction: Floats
    unit_weight: Floats
    saturated_unit_weight: Floats
    ru: Floats
    water_table: Floats
    water_gradient: Floats
    kh: Floats
    surcharge: Floats
    parameters: Floats
    water_weight: float
    artesian: bool

    @classmethod
    def from_fields(cls, values: Floats, layers: int, water_weight: float, artesian: bool) -> "Profiles":
        """Convert (field, point) values in the layout of `slipmap.screening.columns.ground_fields`."""

        def by_layer(field: int) -> Floats:
            return values[[fields.of_layer(layer, field) for layer in range(layers)]]

        ground = values[fields.ELEVATION]
        water = values[fields.WATER_DEPTH]
        depths = np.maximum.accumulate(np.maximum(by_layer(fields.BOTTOM_DEPTH), 0.0))
        depths[-1] = np.inf
        return cls(
            ground=ground,
            bottoms=ground - depths,
            cohesion=by_layer(fields.COHESION),
            friction=np.degrees(np.arctan(by_layer(fields.TAN_PHI))),
            unit_weight=by_layer(fields.UNIT_WEIGHT),
            saturated_unit_weight=by_layer(fields.SATURATED_WEIGHT),
            ru=by_layer(fields.RU),
            water_table=ground - np.where(water > NO_WATER, np.inf, water),
            water_gradient=values[fields.WATER_GRADIENT],
            kh=values[fields.KH],
            surcharge=values[fields.SURCHARGE],
            parameters=np.ascontiguousarray(values[fields.first_parameter(layers) :]),
            water_weight=water_weight,
            artesian=artesian,
        )

    def take(self, chosen: Ints) -> "Profiles":
        """Return the profiles at some of the points."""
        own = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}
        return Profiles(**own | {name: value[..., chosen] for name, value in own.items() if np.ndim(value)})

    @property
    def knot_depths(self) -> Floats:
        """The depths of the knots of a pore-pressure profile, as (knot, n), m. Most models have none."""
        return head_profile.knots(models.own_parameters(self.parameters, models.HEAD_PROFILE))[0]

    @property
    def knot_pressures(self) -> Floats:
        """The pore pressures at those knots, kPa."""
        return head_profile.knots(models.own_parameters(self.parameters, models.HEAD_PROFILE))[1]

    @property
    def soil_depth(self) -> Floats:
        """Vertical thickness of the top layer, m."""
        return self.ground - self.bottoms[0]

    @property
    def water_depth(self) -> Floats:
        """Depth of the water table, m: negative above the ground, and very great where there is none."""
        return np.minimum(self.ground - self.water_table, fields.DEEP)

    @property
    def pond_pressure(self) -> Floats:
        """Pressure, at the ground, of a water table that stands above it, kPa."""
        return pond_pressure(self.water_depth, self.water_weight)

    def layer_at(self, z: Floats) -> Ints:
        """Return the index of the layer at elevation z under each point; a boundary belongs to the layer above."""
        return np.sum((self.bottoms > z + 1e-6) | (self.bottoms >= self.ground), axis=0)

    def may_weaken_under(self, z: Floats) -> Bools:
        """Return where elevation z is a boundary whose lower layer could be the weaker of the two."""
        above, below = self.layer_at(z), np.minimum(self.layer_at(z - JUST_UNDER), len(self.bottoms) - 1)
        if len(self.parameters) or not np.any(above != below):
            return above != below
        strengths = (self.cohesion, self.friction, -self.ru)
        return np.any([self.in_layer(each, below) < self.in_layer(each, above) for each in strengths], axis=0)

    def in_layer(self, values: Floats, layer: Ints) -> Floats:
        """Return, from values by (layer, point), that of one layer under each point."""
        if layer.size and layer.min() == layer.max():
            return values[layer[0]]
        return np.take_along_axis(values, layer[None], axis=0)[0]

    def overburden(self, z: Floats) -> Floats:
        """Return the vertical stress of the soil above elevation z under each point, kPa."""
        bottoms = self.ground - self.bottoms
        tops = np.vstack([np.zeros_like(self.ground), bottoms[:-1]])
        ends = part_above(tops, bottoms, self.ground - z)
        stresses, _ = layer_stress(tops, ends, self.water_depth, self.unit_weight, self.saturated_unit_weight)
        if models.uses(self.parameters, models.DRAINED_PROFILE):
            return stresses.sum(axis=0) - self._points(z)[points.DRAINED_WEIGHT, : self.ground.size]
        return stresses.sum(axis=0)

    def water_pressure(self, z: Floats, rise: Floats | float = 0.0) -> Floats:
        """Return the part of `pore_pressure` that is not due to ru, kPa."""
        under_table = self.ground - z, self.water_depth, self.water_gradient
        pressure = self.pond_pressure + table_pressure(*under_table)
        if np.ndim(rise):
            pressure += storm_pressure(*under_table, rise)
        if models.uses(self.parameters, models.HEAD_PROFILE):
            pressure += self._points(z)[points.PORE_PRESSURE, : pressure.size]
        return pressure

    def pore_pressure(self, z: Floats, rise: Floats | float = 0.0) -> Floats:
        """Return the pore pressure at elevation z under each point, that of standing water included, kPa.

        `rise` is what a storm has added there, kPa. Suction does not count.
        """
        ru = self.in_layer(self.ru, self.layer_at(z))
        return ratio_pressure(ru, self.overburden(z)) + self.water_pressure(z, rise)

    def suction(self, z: Floats) -> Floats:
        """Return the suction at elevation z under each point, kPa; zero unless the config asks for it."""
        if models.uses(self.parameters, models.SUCTION):
            return self._points(z)[points.SUCTION, : self.ground.size]
        return np.where(np.isnan(self.ground), np.nan, 0.0)

    def strength_parameters(
        self,
        z: Floats,
        layer: Ints,
        depth_range: Floats | float = 0.0,
        normal_stress: Floats | float = 0.0,
        rise: Floats | float = 0.0,
        gradient: Gradient | None = None,
    ) -> tuple[Floats, Floats]:
        """Return the cohesion (kPa) and tan φ at elevation z in a layer under each point, as the models make them.

        They are means over `depth_range` metres of height around z, at an effective `normal_stress` in kPa.
        Joints count only on a plane whose `gradient` is given.
        """
        cohesion = self.in_layer(self.cohesion, layer)
        tan_phi = np.tan(np.radians(self.in_layer(self.friction, layer)))
        if not len(self.parameters):
            return cohesion, tan_phi
        count = self.ground.size
        room = self._points(z, rise)
        table = room[:, :count]
        table[points.DEPTH_RANGE] = depth_range
        table[points.NORMAL_STRESS] = normal_stress
        if gradient is not None and models.uses(self.parameters, models.JOINTS):
            uphill = np.arctan2(gradient[1], gradient[0])
            points.orient(table, slice(None), np.hypot(*gradient), 0.0, np.cos(uphill), np.sin(uphill))
        for index in np.flatnonzero(np.bincount(layer)[: len(self.bottoms)]):
            table[points.COHESION], table[points.TAN_PHI] = cohesion, tan_phi
            models.adjust_strength(self._padded_parameters, int(index), len(self.bottoms), room, count)
            cohesion = np.where(layer == index, table[points.COHESION], cohesion)
            tan_phi = np.where(layer == index, table[points.TAN_PHI], tan_phi)
        return np.where(np.isnan(self.ground), np.nan, cohesion), tan_phi

    def shear_strength(
        self,
        z: Floats,
        normal_stress: Floats,
        pore_pressure: Floats | float,
        depth_range: Floats | float = 0.0,
        rise: Floats | float = 0.0,
        gradient: Gradient | None = None,
    ) -> Floats:
        """Return the shear strength at elevation z under each point, given the total normal stress there, kPa."""
        effective = np.maximum(normal_stress - pore_pressure, 0.0)
        cohesion, tan_phi = self.strength_parameters(
            z, self.layer_at(z), depth_range, effective, rise, gradient
        )
        return shear_strength(cohesion, tan_phi, normal_stress, pore_pressure)

    @cached_property
    def _padded_parameters(self) -> Floats:
        """The parameters with room for a last span. NaN, where there is no data, would hide its neighbours."""
        return np.ascontiguousarray(
            np.pad(np.nan_to_num(self.parameters), ((0, 0), (0, MOST_LANES)), mode="edge")
        )

    def _points(self, z: Floats, rise: Floats | float = 0.0) -> Floats:
        """Return a table of the points at elevation z, with their water and the same room."""
        count = self.ground.size
        room = np.zeros((points.ROWS, count + MOST_LANES))
        depth = room[points.DEPTH, :count] = np.nan_to_num(self.ground - z)
        if models.uses(self.parameters, models.SUCTION):
            found = table_suction(depth, self.water_depth, self.water_gradient, rise)
            room[points.SUCTION, :count] = np.nan_to_num(found)
        models.add_water(self._padded_parameters, room, count)
        return room
