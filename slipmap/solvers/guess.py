"""Where the rigorous methods start their iterations."""

import math

from slipmap.arrays import Floats
from slipmap.jit import kernel
from slipmap.solvers import bishop, reasons
from slipmap.solvers import columns as col

_DEFAULT_GUESS = 1.0


@kernel
def first_guess(table: Floats, frame: Floats) -> tuple[float, int]:
    """Return an F to start from, which is Bishop's where he has one, and a reason code.

    F is positive unless there is nothing to solve: NaN where nothing drives the mass, and zero, by any
    method, where no part of the base has strength.
    """
    fos, code = bishop.factor(table, frame)
    if code == reasons.NO_DRIVING_FORCE:
        return math.nan, code
    if fos > 0.0:
        return fos, reasons.OK
    cells = table.reshape(col.FIELD_COUNT, -1)
    for k in range(cells.shape[1]):
        area = cells[col.AREA, k]
        effective_weight = max(cells[col.WEIGHT, k] - cells[col.PORE_PRESSURE, k] * area, 0.0)
        if cells[col.COHESION, k] * area + effective_weight * cells[col.TAN_PHI, k] > 0.0:
            return _DEFAULT_GUESS, reasons.OK
    return 0.0, reasons.OK
