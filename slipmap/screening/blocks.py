"""Everything that is computed for one block: a search by each method, and the footprints of what governs."""

import numpy as np

from slipmap.arrays import Floats
from slipmap.screening import record
from slipmap.screening.findings import Findings, SurfaceSet
from slipmap.screening.ground import Ground
from slipmap.screening.outline import trace
from slipmap.screening.plan import Block, Plan
from slipmap.screening.search import BlockSearch
from slipmap.solvers.method import get_method


def search_block(plan: Plan, block: Block, ground: Ground) -> Findings:
    """Return each method's governing surfaces. Those of the first carry every other method's F."""
    first, *others = plan.search.methods
    searches: dict[str, BlockSearch] = {}
    solved_bishops: dict[str, Floats] = {}

    def searched(method: str) -> BlockSearch:
        if method not in searches:
            search = searches[method] = BlockSearch(plan, block, ground, method)
            if get_method(method).costly:
                solved_bishops[method] = search.from_surfaces(searched("bishop").checked.governing())
            else:
                search.from_seeds()
        return searches[method]

    governing = searched(first).checked.governing()
    extras = {}
    for method in others:
        search = searched(method)
        known = first == "bishop" and method in solved_bishops
        extras[f"fos_{method}"] = solved_bishops[method] if known else search.adopt(governing)
    findings = {method: _collect(plan, block, ground, searches[method]) for method in plan.search.methods}
    findings[first].extras |= extras
    return findings


def _collect(plan: Plan, block: Block, ground: Ground, search: BlockSearch) -> SurfaceSet:
    """Trace the governing surfaces, and move them from the block's window to the whole grid."""
    records, scale = search.checked.governing(), 2 ** plan.bands[block.band].level
    footprints = trace(ground.arrays, search.bench.cells, search.kernels.steps.cover, records)
    footprints.points[:] = (
        footprints.points + np.array([ground.window.column, ground.window.row]) + 0.5
    ) * scale - 0.5
    records[:, [record.CENTER_X, record.CENTER_Y]] += plan.grid.to_local(*ground.grid.coordinates(0, 0))
    return SurfaceSet(records, footprints, search.counts, search.unsettled)
