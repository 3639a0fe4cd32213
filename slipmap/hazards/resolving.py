"""Solve retained surfaces under every draw.

Most draws leave a surface far from F = 1. After a pilot set, F is predicted by least squares from the
drawn values, and only draws whose prediction could lie on the wrong side of 1 are solved as well.
"""

import math
from typing import NamedTuple

import numpy as np

from slipmap.arrays import Array, Floats
from slipmap.hazards.draws import Draws
from slipmap.jit import hot, inner
from slipmap.screening import fields, record
from slipmap.screening.corners import layer_field
from slipmap.screening.lattice import Lattice, nearest_cell
from slipmap.screening.trials import Bench, Steps, fill_columns, solve_table
from slipmap.solvers import reasons

#: Draws are solved on this many columns a side, and scaled to the F of fine columns at the mean values.
COLUMNS = 10
#: A prediction is trusted if it lies further from 1 than this many times the pilot's worst misfit.
_TRUST = 2.0


class Predictor(NamedTuple):
    """A linear model of F in the drawn values."""

    features: Floats  #: (feature, draw)
    fit: Floats  #: (feature, pilot draw): turns the pilot's F into the model's coefficients


def with_predictor(draws: Draws) -> tuple[Draws, Predictor]:
    """Return the draws with the pilot set first, and their model. If they are few, the pilot is all of them.

    Half of the pilot are the most extreme draws, so that no prediction lies far outside what was solved.
    """
    count, (cohesion, tan_phi, weight) = len(draws.water), draws.factors.T
    varied = np.vstack([cohesion / weight, tan_phi, 1 / weight, draws.water.T, draws.water.T**2])
    features = np.vstack([np.ones(count), varied[np.ptp(varied, axis=1) > 0]])
    pilot = min(count, 40 + 5 * len(features))
    leverage = np.sum(features * np.linalg.pinv(features).T, axis=0).round(10)
    extreme = np.argsort(-leverage, kind="stable")[: pilot // 2]
    order = np.concatenate([extreme, np.setdiff1d(np.arange(count), extreme)])
    features = np.ascontiguousarray(features[:, order])
    fit = np.ascontiguousarray(np.linalg.pinv(features[:, :pilot]).T)
    return Draws(draws.factors[order], draws.water[order]), Predictor(features, fit)


class Room(NamedTuple):
    """Arrays reused from surface to surface."""

    means: Floats  #: a copy of the workspace's nodes
    units: Array  #: (layer, node)
    predicted: Floats  #: per draw


@inner
def _set_draw(bench: Bench, room: Room, nodes: int, factors: Floats, water: Floats) -> None:
    """Write one draw's ground at the nodes, as `Draws.applied` does for whole planes."""
    work = bench.work
    for layer in range(bench.ground.layers):
        for offset in range(fields.COHESION, fields.SATURATED_WEIGHT + 1):
            values, units, column = (
                layer_field(work, layer, offset),
                room.units[layer],
                min(offset - fields.COHESION, 2),
            )
            means = room.means[fields.FIRST_LAYER + layer * fields.LAYER_FIELDS + offset]
            for k in range(nodes):
                values[k] = means[k] * factors[units[k], column]
    depths, means = work.nodes[fields.WATER_DEPTH], room.means[fields.WATER_DEPTH]
    for k in range(nodes):
        above = means[k] if means[k] < 0.0 else 0.0
        moved = above + (means[k] - above) * water[0] - water[1]
        depths[k] = moved if moved > above else above


@inner
def _copy_nodes(source: Floats, target: Floats, nodes: int) -> None:
    for field in range(source.shape[0]):
        for k in range(nodes):
            target[field, k] = source[field, k]


@inner
def _predict(predictor: Predictor, fos: Floats, predicted: Floats) -> float:
    """Predict every draw from the pilot's F; return the pilot's worst misfit, which is NaN if a solve failed."""
    features, fit = predictor
    for draw in range(predicted.size):
        predicted[draw] = 0.0
    for feature in range(features.shape[0]):
        coefficient, values = 0.0, features[feature]
        for draw in range(fit.shape[1]):
            coefficient += fit[feature, draw] * fos[draw]
        for draw in range(predicted.size):
            predicted[draw] += coefficient * values[draw]
    worst = 0.0
    for draw in range(fit.shape[1]):
        worst = max(worst, abs(predicted[draw] - fos[draw]))
    return worst + 0.0 * predicted[0]


@inner
def _solve_draws(
    bench: Bench,
    steps: Steps,
    surface: Floats,
    lattice: Lattice,
    draws: tuple[Floats, Floats],
    predictor: Predictor,
    room: Room,
    fos: Floats,
) -> None:
    work, nodes, pilot = bench.work, lattice.size**2, predictor.fit.shape[1]
    coarse, _ = solve_table(work, steps, lattice.size, surface[record.FOS])
    scale, doubt = (surface[record.FOS] / coarse if coarse > 0.0 else 1.0), math.inf
    for draw in range(fos.size):
        if draw == pilot:
            doubt = _TRUST * _predict(predictor, fos, room.predicted) + 1e-3
        guess = room.predicted[draw] if draw >= pilot else coarse
        if draw >= pilot and abs(guess - 1.0) > doubt and guess > doubt:
            fos[draw] = guess
            continue
        _set_draw(bench, room, nodes, draws[0][draw], draws[1][draw])
        steps.load(bench.ground, work, surface, lattice)
        found, code = solve_table(work, steps, lattice.size, guess)
        fos[draw] = scale * found
        bench.counts[code] += 1


@hot
def solve_under_draws(
    bench: Bench,
    steps: Steps,
    surfaces: Floats,
    draws: tuple[Floats, Floats],
    predictor: Predictor,
    room: Room,
    fos: Floats,
) -> None:
    """Write F as (surface, draw), leaving it as it is where a surface cannot be cut."""
    ground, work = bench.ground, bench.work
    units = ground.units.reshape(ground.layers, ground.units.shape[1] * ground.units.shape[2])
    for index in range(surfaces.shape[0]):
        code, lattice = fill_columns(bench, steps, surfaces[index], COLUMNS)
        if code != reasons.OK:
            continue
        nodes = lattice.size**2
        for layer in range(ground.layers):
            for k in range(nodes):
                room.units[layer, k] = units[layer, nearest_cell(work, ground.units.shape[2], k)]
        _copy_nodes(work.nodes, room.means, nodes)
        _solve_draws(bench, steps, surfaces[index], lattice, draws, predictor, room, fos[index])
        _copy_nodes(room.means, work.nodes, nodes)


def factors_of_safety(
    bench: Bench, steps: Steps, surfaces: Floats, draws: Draws, predictor: Predictor
) -> Floats:
    """Return F as (surface, draw), NaN where a solve fails. The surfaces' own F is that of the mean values."""
    count, nodes = len(draws.water), (COLUMNS + 3) ** 2
    room = Room(
        np.zeros((len(bench.work.nodes), nodes)),
        np.zeros((bench.ground.layers, nodes), np.uint16),
        np.zeros(count),
    )
    fos = np.full((len(surfaces), count), np.nan)
    solve_under_draws(bench, steps, surfaces.copy(), (draws.factors, draws.water), predictor, room, fos)
    return fos
