"""The 3D map as a rival to the maps of soil: tried on a few blocks, and run in full only if it wins there."""

from dataclasses import dataclass

import numpy as np

from slipmap.arrays import Floats, Ints
from slipmap.io.sources import OpenFiles
from slipmap.screening.ground.model import GroundModel
from slipmap.screening.search.block_search import BlockSearch, Measure
from slipmap.screening.search.plan import Block, Plan
from slipmap.screening.search.slide_sizes import volume_limits
from slipmap.screening.tiles.job import read_ground
from slipmap.solvers.method import STARTING_METHOD, get_method
from slipmap.validation.calibration.samples import Places

#: For each range of volumes, the blocks with the most slide cells are searched, so many at most.
_BLOCKS = 6


@dataclass(frozen=True)
class DeepTrial:
    """A range of volumes in m³, and the blocks in which to try it."""

    plan: Plan
    blocks: tuple[Block, ...]

    def instability(self, model: GroundModel, places: Places) -> Floats:
        """Return 1/F at the places; 0 where no surface covers one, and NaN outside the blocks."""
        found = np.full(places.slid.size, np.nan)
        with OpenFiles() as files:
            for block in self.blocks:
                ground = read_ground(model, self.plan, block, files)
                search = BlockSearch(self.plan, block, Measure(ground, get_method(STARTING_METHOD)))
                search.settle()
                here, rows, columns = _in_block(self.plan, block, places)
                fos = search.checked.score
                at = fos[rows.clip(max=len(fos) - 1), columns.clip(max=fos.shape[1] - 1)]
                found[here] = np.where(at >= 0, 1 / np.maximum(at, 0.01), 0.0)
        return found


def _in_block(plan: Plan, block: Block, places: Places) -> tuple[Ints, Ints, Ints]:
    """Return the places that lie in a block, and their rows and columns among its map's points."""
    size_class, core = plan.size_classes[block.size_class], plan.core(block)
    rows = (places.rows >> size_class.level) - core.row
    columns = (places.columns >> size_class.level) - core.column
    here = np.flatnonzero((rows >= 0) & (rows < core.rows) & (columns >= 0) & (columns < core.columns))
    return here, rows[here] // size_class.stride, columns[here] // size_class.stride


def deep_trials(model: GroundModel, places: Places) -> list[DeepTrial]:
    """Return the smaller and the larger half of the config's volumes, each to be searched at low effort."""
    search = model.config.search.model_copy(update={"effort": "low", "only_surface": False})
    low, high = volume_limits(search, model.grid)
    middle = float(f"{(low * high) ** 0.5:.2g}")
    trials = []
    for volume in ((low, middle), (middle, high)) if 2 * low < middle else ((low, high),):
        plan = Plan(search, model.grid, len(model.layer_names), volume)
        slides = {
            block: int(places.slid[_in_block(plan, block, places)[0]].sum())
            for block in plan.blocks()
            if block.size_class == 0
        }
        blocks = [
            block for block in sorted(slides, key=lambda block: -slides[block])[:_BLOCKS] if slides[block]
        ]
        if blocks:
            trials.append(DeepTrial(plan, tuple(blocks)))
    return trials
