"""Lay the surfaces of all blocks over one another, a window of the grid at a time."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from slipmap.arrays import Array, Bools, Floats, Ints
from slipmap.io.geotiff import write_windows
from slipmap.io.grid import Window
from slipmap.screening import record
from slipmap.screening.checkpoints import Checkpoints
from slipmap.screening.findings import Findings, SurfaceSet
from slipmap.screening.footprints import paint_least
from slipmap.screening.job import Job
from slipmap.screening.plan import Block

#: Cells along a window's side. The surfaces of every block that reaches one are in memory together.
_WINDOW = 256


@dataclass(frozen=True)
class Overlay:
    """The surfaces of one set that reach a window, numbered through all their blocks.

    Blocks come in a fixed order, which settles ties, so no tile size or worker count can change a cell.
    """

    window: Window
    sets: dict[Block, SurfaceSet]
    runs: list[Ints]
    unwanted: Bools

    @property
    def starts(self) -> Ints:
        """The number of each block's first surface, then the total."""
        return np.cumsum([0, *(len(found.records) for found in self.sets.values())])

    def least(self, value: Callable[[SurfaceSet], Floats]) -> tuple[Floats, Ints]:
        """Return, per cell, the least value of the surfaces that cover it, and that surface's number.

        They are NaN and -1 where none does, and where no map is wanted.
        """
        cells, owner = np.full(self.window.shape, np.inf), np.full(self.window.shape, -1)
        for found, runs, start in zip(self.sets.values(), self.runs, self.starts, strict=False):
            paint_least(runs, np.ascontiguousarray(value(found), float), start, cells.ravel(), owner.ravel())
        owner[self.unwanted] = -1
        return np.where(owner < 0, np.nan, cells), owner

    def pick(self, value: Callable[[SurfaceSet], Array], owner: Ints, missing: float = np.nan) -> Array:
        """Return, per cell, a value of the surface that owns it."""
        return np.concatenate([*map(value, self.sets.values()), [missing]])[owner]


def field(index: int) -> Callable[[SurfaceSet], Floats]:
    """Return the function that gives one field of a set's records."""
    return lambda found: found.records[:, index]


FOS = field(record.FOS)


class Mosaic:
    """Reads checkpoints as windows need them, and keeps only those of the last window."""

    def __init__(self, job: Job, checkpoints: Checkpoints) -> None:
        self.checkpoints = checkpoints
        self.windows = write_windows(job.model.grid, _WINDOW)
        self._blocks: dict[tuple[int, int], list[Block]] = defaultdict(list)
        self._last_corner: dict[Block, tuple[int, int]] = {}
        for block in job.work:
            for square in job.reach(block).chunks(_WINDOW):
                self._blocks[square[:2]].append(block)
                self._last_corner[block] = square[:2]
        self._held: dict[Block, Findings] = {}

    def findings(self, window: Window) -> dict[Block, Findings]:
        """Return the findings of every block that can reach one of `windows`."""
        blocks = self._blocks[window[:2]]
        kept = self._held = {block: self._held[block] for block in blocks if block in self._held}
        self._held = {block: kept.get(block) or self.checkpoints.load(block) for block in blocks}
        return self._held

    def ends_at(self, block: Block, window: Window) -> bool:
        """Return whether no later window needs a block."""
        return self._last_corner[block] == window[:2]


def overlay(findings: dict[Block, Findings], name: str, window: Window, unwanted: Bools) -> Overlay:
    """Return the overlay of the set of that name."""
    sets = {block: found[name] for block, found in findings.items()}
    return Overlay(window, sets, [found.footprints.runs(*window) for found in sets.values()], unwanted)
