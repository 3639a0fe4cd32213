"""Divide a search into blocks, by slide size and by place. The division depends on the config alone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from slipmap.grid import Grid, Window
from slipmap.io.config.search_config import Search
from slipmap.screening.search.seeds import TYPICAL_LENGTH
from slipmap.screening.search.size_limits import SearchLimits

#: Map points along a block's side.
BLOCK_POINTS = 64
#: A size class's smallest slides are at least this many map points long, where the DEM is fine enough.
_POINTS_PER_SLIDE = 12
#: A size class's largest slides are at most this many map points long.
_MOST_POINTS_PER_SLIDE = 64
#: The DEM is averaged only as far as leaves this many cells along a size class's smallest slides.
_CELLS_PER_SLIDE = 36
#: The longest mass of a size class, in lengths of its largest ordinary one.
_LONGEST = 2.4


@dataclass(frozen=True)
class SizeClass:
    """A range of slide sizes, searched on cells 2**level times the DEM's, at every `stride`-th of them."""

    limits: SearchLimits
    level: int
    stride: int


class Block(NamedTuple):
    """One size class's search over one rectangle. It has its own random stream, map and checkpoint."""

    size_class: int
    row: int
    column: int

    @property
    def name(self) -> str:
        return f"{self.size_class}_{self.row}_{self.column}"


class Plan:
    """The size classes and blocks of a search on a grid."""

    def __init__(
        self, search: Search, grid: Grid, layers: int, volume: tuple[float, float], jointed: bool = False
    ) -> None:
        self.search = search
        self.grid = grid
        self.volume = volume
        self.jointed = jointed
        self.size_classes = list(self._divide(layers, jointed))

    def _divide(self, layers: int, jointed: bool) -> Iterator[SizeClass]:
        search = self.search
        cell = self.grid.cell_size
        extent = math.hypot(self.grid.rows, self.grid.columns) * cell
        low, top = self.volume
        stretch = search.width_to_length if search.shape == "ellipsoid" else (1.0, 1.0)
        truncated = search.truncate and search.shape == "ellipsoid"
        while low < top and 0.5 * TYPICAL_LENGTH * low ** (1 / 3) < extent:
            cells = TYPICAL_LENGTH * low ** (1 / 3) / cell
            level = max(0, math.floor(math.log2(cells / _CELLS_PER_SLIDE)))
            stride = max(1, int(cells / 2**level / _POINTS_PER_SLIDE))
            high = (_MOST_POINTS_PER_SLIDE * stride * 2**level * cell / TYPICAL_LENGTH) ** 3
            high = top if 2 * high > top else high
            area = search.area or (0.0, math.inf)
            depth = search.depth or (0.0, math.inf)
            limits = SearchLimits(
                volume_min=low,
                volume_max=high,
                area_min=area[0],
                area_max=area[1],
                depth_min=depth[0],
                depth_max=depth[1],
                longest=_LONGEST * TYPICAL_LENGTH * high ** (1 / 3),
                stretch_min=stretch[0],
                stretch_max=stretch[1],
                floors=layers - 1 if truncated else 0,
                on_joints=truncated and jointed,
                m_alpha_min=search.min_m_alpha or 0.0,
                flat=math.tan(math.radians(search.min_slope)) + 1e-9,
            )
            if min(self.grid.coarsened(2**level).window.shape) >= 3:
                yield SizeClass(limits, level, stride)
            low = high

    def counts(self, size_class: int) -> tuple[int, int]:
        """Return how many rows and columns of blocks a size class has."""
        rows, columns = self._points(size_class)
        return math.ceil(rows / BLOCK_POINTS), math.ceil(columns / BLOCK_POINTS)

    def blocks(self) -> Iterator[Block]:
        for size_class in range(len(self.size_classes)):
            rows, columns = self.counts(size_class)
            yield from (Block(size_class, row, column) for row in range(rows) for column in range(columns))

    def core(self, block: Block) -> Window:
        """Return the cells, of its size class's level, that a block maps."""
        stride = self.size_classes[block.size_class].stride
        (top, bottom), (left, right) = (
            (index * points // count * stride, (index + 1) * points // count * stride)
            for index, points, count in zip(
                block[1:], self._points(block.size_class), self.counts(block.size_class), strict=True
            )
        )
        return Window(top, left, bottom - top, right - left)

    def window(self, block: Block) -> Window:
        """Return the cells, of its size class's level, that a block's surfaces can reach."""
        grid = self.grid.coarsened(2 ** self.size_classes[block.size_class].level)
        core = self.core(block)
        return core.padded(self.halo(block.size_class)).intersection(grid.window) or core

    def reach(self, block: Block) -> Window:
        """Return the cells of the grid that a block's surfaces can cover."""
        if self.search.only_surface:
            return self.grid.window
        return Window(*(number << self.size_classes[block.size_class].level for number in self.window(block)))

    def halo(self, size_class: int) -> int:
        """Return how many cells of its level a size class's surfaces can reach beyond a block."""
        grid = self.grid.coarsened(2 ** self.size_classes[size_class].level)
        return (
            math.ceil(
                self.size_classes[size_class].limits.longest
                / (min(grid.cell_width, grid.cell_height) * grid.unit)
            )
            + 2
        )

    def point_count(self, size_class: int) -> int:
        """Return how many points a size class's whole map has."""
        return math.prod(self._points(size_class))

    def _points(self, size_class: int) -> tuple[int, int]:
        level = self.size_classes[size_class].level
        stride = self.size_classes[size_class].stride
        return math.ceil((self.grid.rows >> level) / stride), math.ceil((self.grid.columns >> level) / stride)
