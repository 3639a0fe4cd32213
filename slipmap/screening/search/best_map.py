"""A block's private map of least F, with the surfaces that govern it."""

from typing import NamedTuple

import numpy as np

from slipmap.arrays import Array, Bools, Ints
from slipmap.by_reference import by_reference
from slipmap.jit import copy_record, inner, trailing_zeros
from slipmap.lanes import MOST_LANES, bits_at, positions, spans
from slipmap.screening.columns.covered_cells import CellCentres
from slipmap.screening.columns.surface_record import Surface, Surfaces, blank_surfaces

#: A surface takes a point only if it lowers F there by this share; finer gains are noise.
LEAST_GAIN = 0.001


@by_reference
class BestMap(NamedTuple):
    """Map points are every `stride`-th cell of a ground window, starting at (`row`, `column`); 64 a row at most."""

    score: Array  #: (point row, point column); infinite where nothing covers, negative where not wanted
    with_room: Array  #: the same memory, flat, with room for a last span
    owner: Ints  #: the slot of the governing surface, or -1
    surfaces: Surfaces  #: per slot
    points_governed: Ints  #: points governed, per slot
    free_slots: Ints  #: a stack of the unused slots
    free_count: Ints  #: one number: how many there are
    row: int
    column: int
    stride: int

    def governing(self) -> Surfaces:
        """Return the surfaces that govern at least one point, lowest F first."""
        rows = self.surfaces[self.points_governed > 0]
        return rows[np.argsort(rows.score, kind="stable")]

    def copy(self) -> "BestMap":
        copies = {name: part.copy() for name, part in self._asdict().items() if isinstance(part, np.ndarray)}
        copies["score"] = copies["with_room"][: self.score.size].reshape(self.score.shape)
        return self._replace(**copies)  # type: ignore[arg-type]


def empty_map(wanted: Bools, row: int, column: int, stride: int) -> BestMap:
    """Return a map with no surfaces on it."""
    slots = wanted.size + 1
    with_room = np.pad(np.where(wanted, np.inf, -1.0).astype(np.float32).ravel(), (0, MOST_LANES))
    return BestMap(
        score=with_room[: wanted.size].reshape(wanted.shape),
        with_room=with_room,
        owner=np.full(wanted.shape, -1),
        surfaces=blank_surfaces(slots),
        points_governed=np.zeros(slots, np.int64),
        free_slots=np.arange(slots - 1, -1, -1),
        free_count=np.array([slots]),
        row=row,
        column=column,
        stride=stride,
    )


@inner
def _take(best_map: BestMap, j: int, i: int, slot: int, score: float) -> None:
    loser = best_map.owner[j, i]
    best_map.score[j, i] = score
    best_map.owner[j, i] = slot
    best_map.points_governed[slot] += 1
    if loser >= 0:
        best_map.points_governed[loser] -= 1
        if best_map.points_governed[loser] == 0:
            best_map.free_slots[best_map.free_count[0]] = loser
            best_map.free_count[0] += 1


@inner
def _points_of(best_map: BestMap, centres: CellCentres, run: int) -> tuple[int, int, int]:
    """Return the row of the map's points in a run of some centres, their first column and their number."""
    at = centres.runs[run]
    down = centres.row + at.row * centres.stride - best_map.row
    first = centres.column + at.start * centres.stride - best_map.column
    last = first + (at.stop - 1 - at.start) * centres.stride
    if best_map.stride > 1:
        down = down // best_map.stride if down % best_map.stride == 0 else -1
        first, last = -(-first // best_map.stride), last // best_map.stride
    first, last = max(first, 0), min(last, best_map.score.shape[1] - 1)
    return down, first, (last + 1 - first if 0 <= down < best_map.score.shape[0] else 0)


@inner
def _above(best_map: BestMap, j: int, first: int, count: int, score: float) -> int:
    """Return, as bits, which of `count` points of a row have a score above this one."""
    line = best_map.with_room[j * best_map.score.shape[1] + first :]
    bits = 0
    for k in spans(line, count):
        bits |= bits_at((line[k] > score) & (positions(k) < count), k)
    return bits


@inner
def would_lower(best_map: BestMap, centres: CellCentres, count: int, score: float) -> bool:
    """Return whether any point in `count` runs of some centres has a score above this one."""
    for run in range(count):
        j, first, points = _points_of(best_map, centres, run)
        if points > 0 and _above(best_map, j, first, points, score):
            return True
    return False


@inner
def offer(best_map: BestMap, centres: CellCentres, count: int, surface: Surface) -> None:
    """Give a solved surface every point that it lowers, in `count` runs of some centres."""
    slot = -1
    for run in range(count):
        j, first, points = _points_of(best_map, centres, run)
        lowered = _above(best_map, j, first, points, surface.score * (1.0 + LEAST_GAIN)) if points > 0 else 0
        if lowered and slot < 0:
            best_map.free_count[0] -= 1
            slot = best_map.free_slots[best_map.free_count[0]]
            copy_record(surface, best_map.surfaces[slot])
        while lowered:
            _take(best_map, j, first + trailing_zeros(lowered), slot, surface.score)
            lowered &= lowered - 1
