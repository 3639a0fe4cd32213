"""What an input is to the ground model: something that gives its values on any part of the working grid."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from slipmap.arrays import Array, Floats
from slipmap.io.grid import Grid, Window


class OpenFiles(ExitStack):
    """The datasets that one thread has open. They neither pickle nor cross threads: tasks open their own."""

    def __init__(self) -> None:
        super().__init__()
        self._open: dict[str, Any] = {}

    def get(self, path: str, opener: Callable[[str], Any]) -> Any:
        if path not in self._open:
            self._open[path] = self.enter_context(opener(path))
        return self._open[path]


class Source(Protocol):
    """An input that varies in plan. It pickles without its data."""

    @property
    def paths(self) -> tuple[str, ...]:
        """The files that it reads; none if its data are in memory."""

    def read(self, part: Grid, files: OpenFiles) -> Floats:
        """Return its values on the cells of `part`, with NaN where it has none."""


@dataclass(frozen=True, eq=False)
class ArraySource:
    """An array on the working grid."""

    cells: Array
    grid: Grid
    paths: tuple[str, ...] = ()

    def read(self, part: Grid, files: OpenFiles) -> Floats:
        row, column = self.grid.position(*part.coordinates(0, 0))
        window = Window(round(row), round(column), part.rows, part.columns)
        values = np.full(window.shape, np.nan)
        if shared := window.intersection(self.grid.window):
            values[shared.within(window)] = self.cells[shared.within(self.grid.window)]
        values[np.isinf(values)] = np.nan
        return values
