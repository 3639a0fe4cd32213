"""From values at a lattice's nodes to values for its columns.

A column is a cell of the lattice. Whatever vanishes on the rim (depth, weight) is averaged over its four
corners; its share inside the mass, or under a layer boundary, follows from linear interpolation between
them. F then varies smoothly with the surface, and no layer is too thin to count.
"""

from slipmap.arrays import Floats
from slipmap.jit import inner, view
from slipmap.screening import fields
from slipmap.screening import lattice as lat
from slipmap.screening.lattice import Workspace

# Rows of the workspace's scratch array. The first four are per node, the rest per cell.
TOP, STRESS, MOMENT, MARGIN, PER_SHARE, BELOW, RU, SHARE = range(lat.SPARE, lat.SPARE + 8)
TINY = 1e-30

Corners = tuple[Floats, Floats, Floats, Floats]


@inner
def positive(value: float) -> float:
    return value if value > 0.0 else 0.0


@inner
def lesser(a: float, b: float) -> float:
    return a if a < b else b


@view
def corners(values: Floats, size: int) -> Corners:
    """Return views whose kth entries are the values at the four corners of cell k."""
    return values, values[1:], values[size:], values[size + 1 :]


@inner
def corner_mean(at: Corners, k: int) -> float:
    return 0.25 * (at[0][k] + at[1][k] + at[2][k] + at[3][k])


@inner
def positive_mean(at: Corners, k: int) -> float:
    return 0.25 * (positive(at[0][k]) + positive(at[1][k]) + positive(at[2][k]) + positive(at[3][k]))


@inner
def positive_parts(at: Corners, k: int) -> tuple[float, float]:
    """Return the mean of a field's positive part over a cell, and that of its size.

    Their ratio is the share of the cell where it is positive, exactly so if its zero line is parallel to a side.
    """
    above = positive_mean(at, k)
    return above, 2.0 * above - corner_mean(at, k)


@view
def layer_field(work: Workspace, layer: int, field: int) -> Floats:
    return work.nodes[fields.FIRST_LAYER + layer * fields.LAYER_FIELDS + field]
