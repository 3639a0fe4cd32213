"""Group the rows or the cross rows of a table of columns into a few bands of nearly equal width."""

import numpy as np

from slipmap.arrays import Floats, Ints
from slipmap.jit import kernel


@kernel
def band_edges(area: Floats, bands: int) -> Ints:
    """Return the indices that divide the rows of `area` that hold some mass into at most `bands` bands.

    An odd number of bands lies symmetrically, so that a mirrored mass has the same F.
    """
    first, last = area.shape[0], -1
    for row in range(area.shape[0]):
        for k in range(area.shape[1]):
            if area[row, k] > 0.0:
                first, last = min(first, row), row
    span = max(last + 1 - first, 1)
    bands = min(bands, span)
    edges = np.empty(bands + 1, np.int64)
    for band in range(bands + 1):
        edges[band] = min(first, last + 1) + (2 * band * span + bands) // (2 * bands)
    return edges
