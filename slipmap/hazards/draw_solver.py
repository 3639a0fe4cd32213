"""Solve retained surfaces under every draw.

Most draws leave a surface far from F = 1. After a pilot set, F is predicted by least squares from the
drawn values, and only draws whose prediction could lie on the wrong side of 1 are solved as well.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from slipmap.arrays import Array, Bools, Floats, Ints
from slipmap.elementwise import positive
from slipmap.hazards.block_draws import AveragedColumns, BlockDraws, Variable
from slipmap.hazards.draws import moved_water
from slipmap.hazards.infiltration import STAGE
from slipmap.jit import hot, inner
from slipmap.screening.columns import ground_fields as fields
from slipmap.screening.columns import workspace as ws
from slipmap.screening.columns.corners import open_cells
from slipmap.screening.columns.geometry import fill_geometry
from slipmap.screening.columns.lattice import Lattice, nearest_cell
from slipmap.screening.columns.surface_record import Surface, Surfaces
from slipmap.screening.columns.workspace import layer_field, table_of
from slipmap.screening.search.evaluation import Steps, TrialContext, fill_columns, load_columns, solve_table
from slipmap.solvers import columns as col
from slipmap.solvers import reasons

#: Draws are solved on this many columns a side, and scaled to the F of fine columns at the mean values.
COLUMNS = 10
#: Factors are averaged over this many columns a side.
_AVERAGING_COLUMNS = 16
#: A prediction is trusted if it lies further from 1 than this many times the pilot's worst misfit.
_TRUST = 2.0
#: How the water table follows the soil's depth and conductivity.
FIXED_WATER, SHARE_OF_SOIL, RECHARGED = range(3)
#: The rows of the workspace that a thicker soil stretches.
_DEPTH_ROWS = (ws.DEPTH, ws.WHOLE_DEPTH, ws.FLOOR_DEPTH)


class Drawn(NamedTuple):
    """Some draws, as the kernels take them."""

    factors: Array  #: (surface, variable, draw); one surface may stand for all
    water: Floats  #: (draw, 2): a factor on the water table's depth, and then its rise in m
    scaled: Ints  #: pairs of a variable and a field that it scales
    thickness: int  #: the variable of the soil's depth, or −1
    conductivity: int  #: likewise
    water_kind: int
    filling: Floats  #: as in `BlockDraws`, flat
    hanging: int  #: likewise
    stages_per_e_fold: float  #: of a storm's table, whose middle stage has the mean conductivity

    @classmethod
    def of(cls, block: BlockDraws, factors: Array, water: Floats, kind: int, stages: float) -> "Drawn":
        variables = block.variables
        numbers = {variable.key: number for number, variable in enumerate(variables)}
        pairs = [(number, field) for number, variable in enumerate(variables) for field in variable.fields]
        special = numbers.get("thickness", -1), numbers.get("conductivity", -1)
        scaled = np.array(pairs, np.int64).reshape(-1, 2)
        return cls(factors, water, scaled, *special, kind, block.filling.ravel(), block.hanging, stages)


class _MeanNodes(NamedTuple):
    """Room for a surface's nodes under the mean values."""

    nodes: Floats
    depths: Floats


@inner
def _lies_above(context: TrialContext, layer: int, nodes: int) -> bool:
    bottom, depth = layer_field(context.work, layer, fields.BOTTOM_DEPTH), context.work.scratch[ws.DEPTH]
    for k in range(nodes):  # noqa: SIM110 (numba has no generator expressions)
        if depth[k] > 1.001 * positive(bottom[k]):
            return False
    return True


@inner
def _holding_layer(context: TrialContext, layers: int, nodes: int) -> int:
    """Return the first of the top `layers` whose bottom a surface does not pass, or −1."""
    for layer in range(layers):
        if _lies_above(context, layer, nodes):
            return layer
    return -1


@inner
def _set_strengths(
    context: TrialContext, drawn: Drawn, means: _MeanNodes, factors: Array, nodes: int
) -> None:
    work = context.work
    first = fields.first_parameter(context.ground.layers)
    for pair in range(drawn.scaled.shape[0]):
        field, factor = drawn.scaled[pair, 1], factors[drawn.scaled[pair, 0]]
        for k in range(nodes):
            work.nodes[field, k] = means.nodes[field, k] * factor
        for k in range(nodes if field >= first else 0):
            work.parameters[field - first, k] = work.nodes[field, k]


@inner
def _set_water(
    context: TrialContext,
    drawn: Drawn,
    means: _MeanNodes,
    thicker: float,
    faster: float,
    draw: int,
    nodes: int,
) -> None:
    """Write the depths of the layers and the water. A `draw` of −1 leaves the water level at its mean."""
    work, bottom = context.work, fields.of_layer(0, fields.BOTTOM_DEPTH)
    factor, rise = (drawn.water[draw, 0], drawn.water[draw, 1]) if draw >= 0 else (1.0, 0.0)
    for k in range(nodes):
        soil, depth = means.nodes[bottom, k], means.nodes[fields.WATER_DEPTH, k]
        if drawn.water_kind == SHARE_OF_SOIL:
            depth *= thicker
        elif drawn.water_kind == RECHARGED:
            filled = drawn.filling[int(nearest_cell(work, context.ground.inside.shape[1], k))]
            depth = positive(depth + positive(thicker * soil - filled / faster) - positive(soil - filled))
        for layer in range(drawn.hanging):
            field = fields.of_layer(layer, fields.BOTTOM_DEPTH)
            work.nodes[field, k] = means.nodes[field, k] + (thicker - 1.0) * soil
        work.nodes[fields.WATER_DEPTH, k] = moved_water(depth, factor, rise)


@inner
def _load_draw(
    context: TrialContext,
    steps: Steps,
    surface: Surface,
    lattice: Lattice,
    drawn: Drawn,
    means: _MeanNodes,
    factors: Array,
    draw: int,
    holder: int,
) -> None:
    """Load the columns under one draw's factors. A surface keeps its share of the depth of its `holder`'s bottom."""
    work, nodes = context.work, lattice.size**2
    thicker = factors[drawn.thickness] if drawn.thickness >= 0 else 1.0
    faster = factors[drawn.conductivity] if drawn.conductivity >= 0 else 1.0
    _set_strengths(context, drawn, means, factors, nodes)
    _set_water(context, drawn, means, thicker, faster, draw, nodes)
    if holder >= 0:
        bottom = fields.of_layer(holder, fields.BOTTOM_DEPTH)
        for k in range(nodes):
            before = means.nodes[bottom, k]
            stretch = work.nodes[bottom, k] / before if before > 0.0 else thicker
            for number, row in enumerate(_DEPTH_ROWS):
                work.scratch[row, k] = stretch * means.depths[number, k]
        fill_geometry(work, surface, lattice)
        work.frame[col.ROTATIONAL] = 0.0
    if drawn.stages_per_e_fold:
        last = work.study.table.shape[0] - 1
        work.study.vector[STAGE] = min(
            positive(0.5 * last + drawn.stages_per_e_fold * math.log(faster)), last
        )
    load_columns(context, steps, surface, lattice)


@hot
def _solve_wanted(
    context: TrialContext,
    steps: Steps,
    surfaces: Surfaces,
    drawn: Drawn,
    means: _MeanNodes,
    ones: Array,
    wanted: Bools,
    fos: Floats,
) -> None:
    """Replace the wanted entries of F, which is (surface, draw) and holds a guess of each."""
    work = context.work
    for index in range(surfaces.shape[0]):
        surface = surfaces[index]
        code, lattice = fill_columns(context, steps, surface, COLUMNS)
        if code != reasons.OK:
            for draw in range(fos.shape[1]):
                fos[index, draw] = math.nan
            continue
        for k in range(lattice.size**2):
            for field in range(work.nodes.shape[0]):
                means.nodes[field, k] = work.nodes[field, k]
            for number, row in enumerate(_DEPTH_ROWS):
                means.depths[number, k] = work.scratch[row, k]
        holder = _holding_layer(context, drawn.hanging, lattice.size**2) if drawn.thickness >= 0 else -1
        own = drawn.factors[min(index, drawn.factors.shape[0] - 1)]
        scale = 1.0
        # The mean values come first, to scale the others, and last, to leave the workspace as it was.
        for turn in range(-1, fos.shape[1] + 1):
            draw = turn if turn < fos.shape[1] else -1
            if draw >= 0 and not wanted[index, draw]:
                continue
            factors = own[:, draw] if draw >= 0 else ones[:, 0]
            _load_draw(context, steps, surface, lattice, drawn, means, factors, draw, holder)
            found, code = solve_table(
                work, steps, lattice.size, fos[index, draw] if draw >= 0 else surface.score
            )
            if draw >= 0:
                fos[index, draw] = scale * found
                context.counts[code] += 1
            elif found > 0.0:
                scale = surface.score / found


@hot
def _list_columns(context: TrialContext, steps: Steps, surfaces: Surfaces, out: AveragedColumns) -> int:
    count = 0
    for index in range(surfaces.shape[0]):
        code, lattice = fill_columns(context, steps, surfaces[index], _AVERAGING_COLUMNS)
        cells = table_of(context.work, lattice.size)
        for k in range(open_cells(lattice.size) if code == reasons.OK else 0):
            area, weight = cells[col.AREA, k], cells[col.WEIGHT, k]
            if area * cells[col.HEIGHT, k] > 0.0:
                corner = k + (k + k // lattice.size) % 2 * (
                    lattice.size + 1
                )  # Alternating ones are unbiased.
                out.surface[count] = index
                out.cell[count] = nearest_cell(context.work, context.ground.inside.shape[1], corner)
                out.area[count] = area * math.sqrt(
                    1.0 + cells[col.SLOPE_X, k] ** 2 + cells[col.SLOPE_Y, k] ** 2
                )
                out.load[count] = positive(weight - cells[col.PORE_PRESSURE, k] * area)
                out.weight[count], out.height[count] = weight, cells[col.HEIGHT, k]
                count += 1
    return count


def columns_of(context: TrialContext, steps: Steps, surfaces: Surfaces) -> AveragedColumns:
    """Return the columns over which some surfaces' factors are averaged."""
    room = len(surfaces) * (_AVERAGING_COLUMNS + ws.EXTRA_NODES) ** 2
    out = AveragedColumns(np.empty(room, np.int64), np.empty(room, np.int64), *np.empty((4, room)))
    count = _list_columns(context, steps, surfaces.copy(), out)
    return AveragedColumns._make(each[:count] for each in out)


def _features(variables: list[Variable], drawn: Drawn) -> Array:
    """Return what F is nearly linear in, as (surface, feature, draw), each with zero mean and unit variance."""
    factors = {(each.key, each.layers): drawn.factors[:, number] for number, each in enumerate(variables)}
    found = [each[None] ** power for each in drawn.water.T if np.ptp(each) for power in (1, 2)]
    for (key, layers), values in factors.items():
        if key == "cohesion":
            found.append(values / factors.get(("unit_weight", layers), 1.0))
        elif key == "friction":
            found.append(values)
        elif key == "unit_weight":
            found.append(1 / values)
        else:
            found += [np.log(values), np.log(values) ** 2]
    features = np.stack(np.broadcast_arrays(drawn.water[None, :, 0], *found), axis=1).astype(np.float32)
    features -= features.mean(axis=2, keepdims=True)
    features /= features.std(axis=2, keepdims=True) + 1e-6
    features[:, 0] = 1.0
    return features


def pilot_size(features: int) -> int:
    return 40 + 5 * features


def _pilot(features: Floats) -> Ints:
    """Return each surface's pilot draws. Half are the most extreme, so that little is extrapolated."""
    count = min(pilot_size(features.shape[1]), features.shape[2])
    distance = np.einsum("sfd,sfd->sd", features, features)
    distance[:, : count // 2] = np.inf
    return np.argpartition(-distance, count - 1, axis=1)[:, :count]


def _predict(features: Floats, pilot: Ints, solved: Floats) -> tuple[Floats, Floats]:
    """Return every draw's predicted F, and each surface's worst misfit, which is NaN if a pilot solve failed."""
    known = np.take_along_axis(features, pilot[:, None], axis=2).astype(float)
    normal = np.einsum("sfp,sgp->sfg", known, known) + 1e-6 * np.eye(features.shape[1])
    coefficients = np.linalg.solve(normal, (known * solved[:, None]).sum(axis=2)[..., None])
    predicted: Any = sum(coefficients[:, each] * features[:, each] for each in range(features.shape[1]))
    return predicted, abs(np.take_along_axis(predicted, pilot, axis=1) - solved).max(axis=1, keepdims=True)


def factors_of_safety(
    context: TrialContext, steps: Steps, surfaces: Surfaces, variables: list[Variable], drawn: Drawn
) -> Floats:
    """Return F as (surface, draw), NaN where a solve fails. The surfaces' own F is that of the mean values."""
    nodes = (COLUMNS + ws.EXTRA_NODES) ** 2
    means = _MeanNodes(np.zeros((len(context.work.nodes), nodes)), np.zeros((len(_DEPTH_ROWS), nodes)))
    ones = np.ones((len(variables), 2), np.float32)
    features = _features(variables, drawn)
    pilot = _pilot(features)
    fos = np.repeat(surfaces.score[:, None], len(drawn.water), axis=1)
    piloted = np.zeros(fos.shape, bool)
    np.put_along_axis(piloted, pilot, True, axis=1)
    _solve_wanted(context, steps, surfaces.copy(), drawn, means, ones, piloted, fos)
    if piloted.all():
        return fos
    predicted, misfit = _predict(features, pilot, np.take_along_axis(fos, pilot, axis=1))
    doubt = _TRUST * misfit + 1e-3
    fos = np.where(piloted, fos, predicted)
    trusted = (abs(predicted - 1.0) > doubt) & (predicted > doubt)
    _solve_wanted(context, steps, surfaces.copy(), drawn, means, ones, ~piloted & ~trusted, fos)
    return fos
