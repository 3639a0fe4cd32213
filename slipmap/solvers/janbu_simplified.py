"""Janbu's simplified method in 3D: horizontal force equilibrium, with no correction factor."""

import math
from dataclasses import replace

import numpy as np

from slipmap.arrays import Floats
from slipmap.jit import kernel
from slipmap.solvers import columns as col
from slipmap.solvers import reasons
from slipmap.solvers.balance import LEAST_DRIVE, balance, base_shear_terms
from slipmap.solvers.method import Method


@kernel
def factor(table: Floats, frame: Floats) -> tuple[float, int]:
    """Return F from the balance of forces along the slide (equation 4), and a reason code."""
    cells = table.reshape(col.FIELD_COUNT, -1)
    resisting, shift = np.empty(cells.shape[1]), np.empty(cells.shape[1])
    driving = scale = 0.0
    for k in range(resisting.size):
        slope, weight = cells[col.SLOPE_X, k], cells[col.WEIGHT, k]
        secant_along = math.sqrt(1.0 + slope * slope)
        secant = math.sqrt(1.0 + slope * slope + cells[col.SLOPE_Y, k] ** 2)
        strength, shift[k] = base_shear_terms(
            cells[col.AREA, k],
            weight,
            cells[col.COHESION, k],
            cells[col.TAN_PHI, k],
            cells[col.PORE_PRESSURE, k],
            secant,
            slope / secant_along,
        )
        resisting[k] = strength * secant_along
        driving += weight * slope + cells[col.PUSH, k]
        scale += weight
    if not driving > LEAST_DRIVE * scale:
        return math.nan, reasons.NO_DRIVING_FORCE
    return balance(resisting, shift, cells[col.AREA], driving, frame[col.GUESS])


# Steep bases weigh heavily in this method, so a near-vertical scarp needs fine columns.
METHOD = replace(Method.simple(factor), surface_columns=1000)
