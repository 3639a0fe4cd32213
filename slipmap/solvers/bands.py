"""Group the rows or the cross rows of a table of columns into a few bands of nearly equal width."""

import numpy as np

from slipmap.arrays import Floats, Ints
from slipmap.jit import kernel


@kernel
def band_edges(area: Floats, across: bool, bands: int) -> Ints:
    """Return the indices that divide the mass into at most `bands` bands, across the slide or along it.

    An odd number of bands lies symmetrically, so that a mirrored mass has the same F.
    """
    first, last = area.size, -1
    for j in range(area.shape[0]):
        for i in range(area.shape[1]):
            if area[j, i] > 0.0:
                index = j if across else i
                first, last = min(first, index), max(last, index)
    span = max(last + 1 - first, 1)
    bands = min(bands, span)
    edges = np.empty(bands + 1, np.int64)
    for band in range(bands + 1):
        edges[band] = min(first, last + 1) + (2 * band * span + bands) // (2 * bands)
    return edges
