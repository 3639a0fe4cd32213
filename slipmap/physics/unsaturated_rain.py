"""Rain that soaks through unsaturated soil to a rising water table: the model of USGS TRIGRS (Baum, Godt and Savage
2010, doi:10.1029/2009JF001321).

With Gardner's curve, the conductivity over its saturated value is k = exp(α·ψ). Richards' equation is then linear
(Srivastava and Yeh 1991): ∂k/∂τ = ∂²k/∂x² − ∂k/∂x, in the depth x = α·cos²θ·Z and the time
τ = α·cos²θ·K·t / (θs − θr). Its series converges poorly in deep or tight soil, so finite volumes solve it here.
Water that reaches the table, less what drains away, fills the pores above it.
"""

import math
from typing import NamedTuple

import numpy as np

from slipmap.arrays import Floats, Ints
from slipmap.jit import inner, kernel

#: Intervals between the ground and the first water table. They are shortest at the two ends.
_INTERVALS = 56
#: A step lasts this share of the time since the rain last changed, or the second of the whole rain if that is more.
_STEP_GROWTH, _SHORTEST_STEP = 0.12, 0.004
#: The weight of each stage of Alexander's (1977) L-stable scheme of the second order.
_STAGE = 1.0 - math.sqrt(0.5)
#: The share of the table's drainage that is left over an impermeable base, as in TRIGRS.
_DRAINAGE_OVER_BASE = 0.1

# Rows of the work for one cell, each with a value at every node.
_X, _VOLUME, _BACKFLOW, _WETTING, _FIRST_STAGE, _UPPER, _PER_PIVOT = range(7)


class TimeSteps(NamedTuple):
    """Steps of time, within each of which the rain is steady."""

    length: Floats  #: s
    period: Ints  #: of the rain, or −1 after it
    output: Ints  #: the index of the time at which it ends, or −1


class Soil(NamedTuple):
    """Arrays with a value for each cell."""

    cosine_squared: Floats  #: of the slope
    conductivity: Floats  #: m/s
    diffusivity: Floats  #: m²/s
    alpha: Floats  #: Gardner's, 1/m
    storage: Floats  #: saturated less residual water content
    background: Floats  #: the steady flux before and during the storm, over the conductivity
    water_depth: Floats  #: m
    base: Floats  #: the depth of an impermeable base, m; zero for none


def steps_through(lengths: Floats, times: Floats) -> TimeSteps:
    """Return the steps through consecutive periods, up to the last of some ascending times. All are in seconds."""
    onsets = np.append(0.0, np.cumsum(lengths))
    ends = [0.0]
    for stop in np.unique([*onsets[onsets < times[-1]], *times]):
        changed = onsets[np.searchsorted(onsets, ends[-1], "right") - 1]
        while ends[-1] < stop:
            step = max(_STEP_GROWTH * (ends[-1] - changed), _SHORTEST_STEP * onsets[-1])
            ends.append(stop if ends[-1] + 1.3 * step > stop else ends[-1] + step)
    length = np.diff(ends, prepend=0.0)
    period = np.searchsorted(onsets, ends - length / 2, "right") - 1
    output = np.where(np.isin(ends, times), np.searchsorted(times, ends), -1)
    return TimeSteps(length, np.where(period < lengths.size, period, -1), output)


@inner
def _lay_nodes(work: Floats, height: float) -> None:
    """Place the nodes. The flux down an interval is (1 + b)·k above less b·k below, which is exact when steady."""
    x = work[_X]
    for i in range(_INTERVALS + 1):
        x[i] = 0.5 * height * (1.0 - math.cos(math.pi * i / _INTERVALS))
        work[_WETTING, i] = 0.0
    for i in range(_INTERVALS):
        work[_VOLUME, i] = 0.5 * (x[i + 1] - x[max(i - 1, 0)])
        work[_BACKFLOW, i] = 1.0 / math.expm1(min(x[i + 1] - x[i], 500.0))


@inner
def _factorise(work: Floats, step: float) -> None:
    """Eliminate the tridiagonal matrix of an implicit step, in τ."""
    before = upper = 0.0
    for i in range(_INTERVALS):
        back = work[_BACKFLOW, i]
        lower = step * (1.0 + before) if i else 0.0
        work[_PER_PIVOT, i] = 1.0 / (work[_VOLUME, i] + step * (1.0 + back + before) - lower * upper)
        upper = work[_UPPER, i] = step * back * work[_PER_PIVOT, i]
        before = back


@inner
def _solve(work: Floats, step: float, flux: float, values: Floats) -> float:
    """Take that step in place, under a flux at the ground; return the flux at the table."""
    inflow = step * flux
    for i in range(_INTERVALS):
        values[i] = (work[_VOLUME, i] * values[i] + inflow) * work[_PER_PIVOT, i]
        inflow = step * (1.0 + work[_BACKFLOW, i]) * values[i]
    for i in range(_INTERVALS - 2, -1, -1):
        values[i] += work[_UPPER, i] * values[i + 1]
    return (1.0 + work[_BACKFLOW, _INTERVALS - 1]) * values[_INTERVALS - 1]


@inner
def _advance(work: Floats, step: float, flux: float, draining: float) -> float:
    """Advance the wetting, which is k less its first value; return the water that has reached the table and stayed."""
    wetting, first = work[_WETTING], work[_FIRST_STAGE]
    _factorise(work, _STAGE * step)
    for i in range(_INTERVALS):
        first[i] = wetting[i]
    early = _solve(work, _STAGE * step, flux, first)
    for i in range(_INTERVALS):
        wetting[i] += (first[i] - wetting[i]) * (1.0 - _STAGE) / _STAGE
    late = _solve(work, _STAGE * step, flux, wetting)
    return step * ((1.0 - _STAGE) * max(early - draining, 0.0) + _STAGE * max(late - draining, 0.0))


@inner
def _water_on_its_way(work: Floats) -> float:
    """Return the storm's water that the soil above the table still holds."""
    held = 0.0
    for i in range(_INTERVALS):
        held += work[_VOLUME, i] * work[_WETTING, i]
    return held


@inner
def _table_rise(work: Floats, background: float, water: float) -> float:
    """Return the height, in x, over which the empty pores above the first table hold so much water."""
    x, wetting = work[_X], work[_WETTING]
    room = wetted = 0.0
    for i in range(_INTERVALS - 1, -1, -1):
        height, width = x[_INTERVALS] - x[i], x[i + 1] - x[i]
        wetted += 0.5 * width * (wetting[i] + wetting[i + 1])
        more = (1.0 - background) * (height + math.expm1(-height)) - wetted
        if more > water:
            return height - width * (more - water) / (more - room)
        room = more
    return x[_INTERVALS]


@inner
def _relative_conductivity(work: Floats, background: float, at: float) -> float:
    x = work[_X]
    i = min(int(_INTERVALS / math.pi * math.acos(max(1.0 - 2.0 * at / x[_INTERVALS], -1.0))), _INTERVALS - 1)
    wetting = work[_WETTING, i] + (work[_WETTING, i + 1] - work[_WETTING, i]) * (at - x[i]) / (
        x[i + 1] - x[i]
    )
    return background + (1.0 - background) * math.exp(at - x[_INTERVALS]) + max(wetting, 0.0)


@inner
def _diffused_share(under: float, to_base: float, reach: float) -> float:
    """Return the share of the table's rise that is felt `under` metres below its first level; `reach` is 2·√(D·t)."""
    if to_base < 0.0:
        return math.erfc(under / reach)
    if to_base < 0.2 * reach:
        return 1.0
    share = 0.0
    for pair in range(10):
        nearer = math.erfc((2 * pair * to_base + under) / reach)
        share += (-1) ** pair * (nearer + math.erfc((2 * (pair + 1) * to_base - under) / reach))
    return share


@inner
def _write_heads(
    work: Floats, soil: Soil, cell: int, water: float, time: float, depths: Floats, heads: Floats
) -> None:
    """Write one cell's pressure heads, m, once so much water has stayed at its table."""
    cosine_squared, table = soil.cosine_squared[cell], soil.water_depth[cell]
    background = max(soil.background[cell], 0.0)
    per_metre = soil.alpha[cell] * cosine_squared
    gradient = max(cosine_squared - soil.background[cell], 0.0)
    rise = _table_rise(work, background, water) / per_metre if water > 0.0 else 0.0
    reach = 2.0 * math.sqrt(soil.diffusivity[cell] * time / cosine_squared) + 1e-12
    to_base = soil.base[cell] - table if soil.base[cell] else -1.0
    for k in range(depths.size):
        depth = depths[k]
        if depth > table:
            felt = _diffused_share(depth - table, to_base, reach) if rise else 0.0
            heads[k] = gradient * (depth - table + rise * felt)
        elif depth >= table - rise:
            heads[k] = gradient * (depth - table + rise)
        else:
            relative = min(_relative_conductivity(work, background, depth * per_metre), 1.0)
            heads[k] = math.sqrt(cosine_squared) * math.log(relative + 1e-300) / per_metre


@kernel
def pressure_heads(soil: Soil, steps: TimeSteps, fluxes: Floats, depths: Floats, times: int) -> Floats:
    """Return the pressure heads as (cell, depth, time), m.

    `fluxes` is the rain that soaks in over the conductivity, as (cell, period), and `depths` is (cell, depth), m.
    """
    heads = np.zeros((depths.shape[0], depths.shape[1], times))
    work = np.zeros((7, _INTERVALS + 1))
    for cell in range(depths.shape[0]):
        per_metre = soil.alpha[cell] * soil.cosine_squared[cell]
        per_second = per_metre * soil.conductivity[cell] / soil.storage[cell]
        background = max(soil.background[cell], 0.0)
        draining = (1.0 - soil.cosine_squared[cell]) * (_DRAINAGE_OVER_BASE if soil.base[cell] else 1.0)
        _lay_nodes(work, per_metre * soil.water_depth[cell])
        water = time = 0.0
        for step in range(steps.length.size):
            flux = fluxes[cell, steps.period[step]] if steps.period[step] >= 0 else 0.0
            length = per_second * steps.length[step]
            water += _advance(work, length, flux, draining - background) - length * background
            # As in TRIGRS, the background drains the storm's water even before that arrives, but only what there is.
            water = max(water, -_water_on_its_way(work))
            time += steps.length[step]
            if steps.output[step] >= 0:
                _write_heads(work, soil, cell, water, time, depths[cell], heads[cell, :, steps.output[step]])
    return heads
