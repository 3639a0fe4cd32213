"""Surfaces that come out exactly on a gully's floor.

A surface that passes under the floor, however little, also enters the far bank, and the two make one mass.
One that only touches the floor leaves the far bank alone, as the toe circle of a section does. Its footprint
ends on that cell's centre, and so covers it.
"""

import math

from slipmap.jit import copy_record, inner
from slipmap.screening.columns.connectivity import steps_to
from slipmap.screening.columns.covered_cells import CellCentres, nearest_point
from slipmap.screening.columns.ellipsoid import half_chord_squared, quadric_of, to_frame, to_local
from slipmap.screening.columns.ground_fields import GroundArrays, elevation_at
from slipmap.screening.columns.surface_record import Surface
from slipmap.screening.search.perturbations import straddle

#: A toe passes this many cell widths above the ground, which single precision can still tell from a cut.
TOE_GAP = 1e-4


@inner
def _depth(surface: Surface, east: float, north: float, elevation: float) -> float:
    """Return how far the surface lies under ground of that elevation, m; minus infinity outside its outline."""
    quadric = quadric_of(surface)
    x, y = to_frame(surface, east, north)
    chord = half_chord_squared(quadric, x, y)
    return elevation - quadric.z0 - quadric.lean * x + math.sqrt(chord) if chord > 0.0 else -math.inf


@inner
def _buried(ground: GroundArrays, surface: Surface, row: int, column: int) -> bool:
    if not (0 <= row < ground.inside.shape[0] and 0 <= column < ground.inside.shape[1]):
        return False
    east, north = column * ground.cell_width, -row * ground.cell_height
    return _depth(surface, east, north, elevation_at(ground, row, column)) > 0.0


@inner
def bridges(ground: GroundArrays, surface: Surface, row: int, column: int, stride: int) -> bool:
    """Return whether a surface lies in the ground `stride` cells away on two opposite sides of a cell."""
    for down, across in ((0, stride), (stride, 0)):
        if _buried(ground, surface, row - down, column - across) and _buried(
            ground, surface, row + down, column + across
        ):
            return True
    return False


@inner
def _ring_point(
    ground: GroundArrays, row: int, column: int, stride: int, k: int
) -> tuple[float, float, float]:
    """Return the local position of the kth of the eight cells around one, going round; it is held in the window."""
    down, across = (0 < k % 8 < 4) - (k % 8 > 4), (0 < (k + 2) % 8 < 4) - ((k + 2) % 8 > 4)
    row = min(max(row + down * stride, 0), ground.inside.shape[0] - 1)
    column = min(max(column + across * stride, 0), ground.inside.shape[1] - 1)
    return column * ground.cell_width, -row * ground.cell_height, elevation_at(ground, row, column)


@inner
def align_with_floor(ground: GroundArrays, surface: Surface, row: int, column: int, stride: int) -> None:
    """Move a spheroid along a gully until it clears the floor equally above and below a cell.

    The floor is taken to pass through the lowest two of the cell's neighbours that lie 135° or more apart.
    """
    least = math.inf
    first = 0
    second = 4
    for k in range(8):
        for other in range(k + 3, k + 5):
            height = (
                _ring_point(ground, row, column, stride, k)[2]
                + _ring_point(ground, row, column, stride, other)[2]
            )
            if height < least:
                least = height
                first = k
                second = other
    straddle(
        surface,
        _ring_point(ground, row, column, stride, first),
        _ring_point(ground, row, column, stride, second),
    )


@inner
def toe_point(ground: GroundArrays, centres: CellCentres, surface: Surface) -> tuple[int, int]:
    """Return the row and column of the centre that the surface's toe touches; the row is -1 if none."""
    east, north = to_local(surface, surface.toe_x, surface.toe_y)
    j, i = nearest_point(centres, east, north)
    if not (0 <= j < centres.barred.shape[0] and 0 <= i < centres.barred.shape[1] - 1):
        return -1, i
    elevation = centres.elevation[j, i] + centres.datum
    layer = surface.floor_layer
    depth = _depth(surface, centres.east + i * centres.dx, centres.north - j * centres.dy, elevation)
    above_floor = (
        not surface.planes and elevation > surface.floor_z and (layer < 0 or centres.outcrop[j, i] <= layer)
    )
    allowed = centres.barred[j, i + 1] == centres.barred[j, i]
    gap = TOE_GAP * ground.cell_width
    return (j if abs(depth + gap) <= gap and above_floor and allowed else -1), i


@inner
def touches_toe(ground: GroundArrays, centres: CellCentres, surface: Surface, count: int) -> bool:
    """Return whether a surface has a toe that borders on the `count` runs of its mass."""
    j, i = toe_point(ground, centres, surface)
    return j >= 0 and steps_to(centres.runs, count, j, i) == 1


@inner
def add_toe(ground: GroundArrays, centres: CellCentres, surface: Surface, count: int) -> int:
    """Add a surface's toe to the `count` runs of its mass, if it borders on them; return their new number."""
    if not touches_toe(ground, centres, surface, count):
        return count
    east, north = to_local(surface, surface.toe_x, surface.toe_y)
    j, i = nearest_point(centres, east, north)
    runs = centres.runs
    place = 0
    for run in range(count):
        place += runs[run].row < j or (runs[run].row == j and runs[run].start < i)
    for run in range(count, place, -1):
        copy_record(runs[run - 1], runs[run])
    runs[place].row, runs[place].start, runs[place].stop = j, i, i + 1
    return count + 1
