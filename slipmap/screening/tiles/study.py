"""How a hazard study plugs into a run: work on each block, then rasters by window."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from slipmap.arrays import Bools, Floats
from slipmap.grid import Window
from slipmap.io.sources import OpenFiles
from slipmap.io.write.geotiff import RasterPart
from slipmap.screening.ground.ground_ranges import GroundRanges
from slipmap.screening.ground.model import GroundModel
from slipmap.screening.ground.window import Ground
from slipmap.screening.search.block_result import SurfaceSet
from slipmap.screening.search.block_search import BlockSearch, Measure
from slipmap.screening.search.pool import Pool
from slipmap.screening.search.slip_planes import SlipPlanes
from slipmap.screening.tiles.overlay import Overlay
from slipmap.solvers.method import get_method


@dataclass(frozen=True)
class BlockTask:
    """The pool of a block's surfaces, and the block's ground in one case."""

    pool: Pool
    ground: Ground

    def measure(self, method: str) -> Measure:
        """Return a method's F on the ground as it stands."""
        return Measure(self.ground, get_method(method))

    def solver(self, measure: Measure) -> BlockSearch:
        """Return the context and the steps that solve surfaces by a measure that is not searched."""
        return BlockSearch(self.pool.plan, self.pool.block, measure)


@dataclass(frozen=True)
class MapWindow:
    """A window of the outputs, with the cells that are not to be mapped and the planes of the infinite slope."""

    model: GroundModel
    window: Window
    files: OpenFiles
    unwanted: Bools
    planes: SlipPlanes


class Study(ABC):
    """A study. It pickles small, to travel with each task."""

    #: Names its part of the summary, and any surfaces of its own in checkpoints.
    name: ClassVar[str]

    @abstractmethod
    def raster_names(self) -> list[str]:
        """Return the names of its rasters."""

    def rasters(self, where: MapWindow) -> Iterator[RasterPart]:
        """Yield, for one window, those of its rasters that come from the ground alone."""
        return iter(())

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """Return what the summary should say of it."""

    def paths(self) -> list[str]:
        """Return the files that it reads, besides those of the ground model."""
        return []

    def understood(self) -> dict[str, Any]:
        """Return what it read those inputs as."""
        return {}


class SearchingStudy(Study):
    """A study that adds surfaces to every block's pool, and gives those of the pool values of its own."""

    def read_block(self, model: GroundModel, ground: Ground, level: int, files: OpenFiles) -> Any:
        """Return what it needs to know of a block's cells, besides the ground. It will be in `for_studies`."""
        return None

    def measures(self, task: BlockTask) -> tuple[Measure, ...]:
        """Return the measures to search by, besides the F of the ground as it stands."""
        return ()

    @abstractmethod
    def surfaces(self, task: BlockTask, measures: tuple[Measure, ...]) -> SurfaceSet:
        """Return the pool's surfaces with this study's values, once its `measures` and all others are searched."""

    def cell_values(self, where: MapWindow) -> Floats | float:
        """Return what `paint` needs to know of a window's ground, if anything."""
        return 0.0

    @abstractmethod
    def paint(self, surfaces: Overlay, values: Floats | float) -> Iterator[RasterPart]:
        """Yield the rasters of its surfaces in one window."""


def searching(studies: Iterable[Study]) -> tuple[SearchingStudy, ...]:
    return tuple(study for study in studies if isinstance(study, SearchingStudy))


#: Gives the studies of a model whose inputs have been checked.
StudiesOf = Callable[[GroundModel, GroundRanges], tuple[Study, ...]]
