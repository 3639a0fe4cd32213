"""The surfaces of all the blocks that reach a window, laid over one another."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from slipmap.arrays import Bools, Floats, Ints
from slipmap.grid import Window
from slipmap.screening.search.block_result import BlockResult, SurfaceSet
from slipmap.screening.search.footprints import paint_least
from slipmap.screening.search.plan import Block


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
        cells = np.full(self.window.shape, np.inf)
        owner = np.full(self.window.shape, -1)
        for found, runs, start in zip(self.sets.values(), self.runs, self.starts, strict=False):
            paint_least(runs, np.ascontiguousarray(value(found), float), start, cells.ravel(), owner.ravel())
        owner[self.unwanted] = -1
        return np.where(owner < 0, np.nan, cells), owner


def field(name: str) -> Callable[[SurfaceSet], Floats]:
    """Return the function that gives one field of a set's records."""
    return lambda found: found.records[name]


def extra(name: str) -> Callable[[SurfaceSet], Floats]:
    """Return the function that gives one of a set's extras."""
    return lambda found: found.extras[name]


def overlay(results: dict[Block, BlockResult], name: str, window: Window, unwanted: Bools) -> Overlay:
    """Return the overlay of the set of that name."""
    sets = {block: found[name] for block, found in results.items() if name in found}
    return Overlay(window, sets, [found.footprints.runs(*window) for found in sets.values()], unwanted)
