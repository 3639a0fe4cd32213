"""The arrays in which one thread cuts and loads surface after surface.

Nodes are the corners of the columns. Both are stored flat, row after row, with x running fastest.
"""

from typing import NamedTuple

import numpy as np

from slipmap.arrays import Array, Floats, Ints
from slipmap.by_reference import by_reference
from slipmap.jit import shaped, view
from slipmap.lanes import MOST_LANES
from slipmap.physics import points
from slipmap.screening.columns import ground_fields as fields
from slipmap.screening.columns.connectivity import RUN, room_for_bits
from slipmap.screening.columns.ground_fields import GroundArrays
from slipmap.solvers import columns as col

#: Nodes that a lattice has beyond its count of columns: one to close it, one for each margin.
EXTRA_NODES = 3

# Rows of `Workspace.scratch` with a value for each node. Depths are in metres, and stresses in kPa.
DEPTH = 0  #: of the surface after truncation; positive in the mass
WHOLE_DEPTH = 1  #: of the surface before truncation
FLOOR_DEPTH = 2  #: of what truncates it
GROUND_CELL = 3  #: the flat index of the ground's cell to the north-west
EAST_SHARE = 4  #: bilinear weights
SOUTH_SHARE = 5
WEIGHED_DEPTH = 6  #: down to which the layers have been weighed so far
STRESS = 7  #: vertical, on the surface
STRESS_MOMENT = 8  #: about the ground, kN/m
BOUNDARY_DEPTH = 9  #: of the layer boundary in hand
UNDER_BOUNDARY = 10  #: how far the surface passes below that boundary
SHAKING = 11  #: the seismic force of a column with this node's stress, kN
SHAKING_MOMENT = 12  #: that force times the elevation at which it acts, kN·m
TABLE_PRESSURE = 13
POND_PRESSURE = 14
SIDE_COHESION = 15  #: integrals over the height above the surface
SIDE_TAN_PHI = 16
SIDE_PORE_PRESSURE = 17
# Rows with a value for each column.
PER_SHARE = 18  #: its whole cell's area over that inside the mass; 0 outside
SHARE_BELOW = 19  #: of its base, under the layer boundary in hand
LAYER_SHARE = 20  #: of its base, in the layer in hand
RU = 21  #: mean over its base
SIDE_TOP = 22  #: the depth of the top of the layer in hand
SIDE_SHARE = 23  #: of its height, in that layer
# More rows for the nodes: where the surface lies under each, in its frame, m.
NODE_X = 24
NODE_Y = 25
NODE_BASE = 26
STORM_RISE = 27  #: of the pressure at the surface, by a study of a storm; else zero
BELOW_FLOOR = 28  #: how far the whole surface passes below its floor
FACE_BASE = 29  #: the elevation of the whole surface, or of the floor
# More rows for the columns.
FACE_SHARE = 30  #: of its base, on the whole surface or on the floor
FACE_AREA = 31  #: the true area of that part, over that of a base with the column's mean slope
_SCRATCH_ROWS = 32


class StudyArrays(NamedTuple):
    """What a study hands to its own kernels. It alone gives them their meaning."""

    table: Floats  #: of three dimensions
    vector: Floats
    scratch_rows: int
    fos: float = 0.0  #: the F at which to find the stresses on the bases, if not the surface's own
    changes_nodes: bool = False  #: whether it changes even constant fields at the nodes


NO_STUDY = StudyArrays(table=np.zeros((0, 0, 0)), vector=np.zeros(0), scratch_rows=0)
#: A study's rows of `Workspace.scratch` start here.
FIRST_STUDY_ROW = _SCRATCH_ROWS


@by_reference
class Workspace(NamedTuple):
    """Arrays that one thread reuses from surface to surface."""

    nodes: Floats  #: (field, node); the rows of constant fields are filled once
    scratch: Floats
    parameters: Floats  #: (row, column), those of `slipmap.physics.models`; likewise
    points: Floats  #: (row, column), what those models are asked about
    bits: Ints  #: room for finding a connected part of the nodes
    runs: Array  #: and for its runs
    table: Floats  #: flat room for a table of columns
    table_size: Ints  #: one number: the nodes along a side of the table that it last held
    frame: Floats
    study: StudyArrays
    resolves_weight: bool  #: as for a `Method`


def workspace(
    ground: GroundArrays, columns: int, study: StudyArrays = NO_STUDY, resolves_weight: bool = False
) -> Workspace:
    """Return a workspace for masses of up to `columns` columns a side on this ground, in its precision."""
    size = columns + EXTRA_NODES
    room = size * (size + 1) + 3 * MOST_LANES  # Views of the next row's nodes run past the last node.
    room -= room % MOST_LANES
    precision = ground.planes.dtype
    nodes = np.repeat(ground.constants[:, None].astype(precision), room, axis=1)
    return Workspace(
        nodes=nodes,
        scratch=np.zeros((_SCRATCH_ROWS + study.scratch_rows, room), precision),
        parameters=nodes[fields.first_parameter(ground.layers) :].copy(),
        points=np.zeros((points.ROWS, room), precision),
        bits=room_for_bits(size, size),
        runs=np.zeros(room // 2 + 1, RUN),
        table=np.zeros(col.FIELD_COUNT * size * size, precision),
        table_size=np.zeros(1, np.int64),
        frame=np.where(np.arange(col.FRAME_COUNT) == col.SCOOPS3D_NORMAL, float(ground.scoops3d_normal), 0.0),
        study=study._replace(
            table=np.asarray(study.table, precision), vector=np.array(study.vector, precision)
        ),
        resolves_weight=resolves_weight,
    )


@view
def table_of(work: Workspace, size: int) -> Floats:
    """Return the workspace's table as (field, cell)."""
    return shaped(work.table, (col.FIELD_COUNT, size * size))


@view
def layer_field(work: Workspace, layer: int, field: int) -> Floats:
    """Return one of a layer's fields at the nodes."""
    return work.nodes[fields.of_layer(layer, field)]
