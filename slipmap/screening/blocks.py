"""Everything that is computed for one block: a search by each method, each study, and their footprints."""

from dataclasses import dataclass, field

from slipmap.arrays import Floats
from slipmap.hazards.study import BlockTask, Study
from slipmap.screening.findings import Findings
from slipmap.screening.ground import Ground
from slipmap.screening.local_maps import local_extras
from slipmap.screening.plan import Block, Plan
from slipmap.screening.search import BlockSearch
from slipmap.solvers.method import get_method


@dataclass
class _Searches:
    """Searches a block by each method when it is first needed.

    It holds no reference cycle, so its large arrays go when the block ends, not at some later collection.
    """

    plan: Plan
    block: Block
    ground: Ground
    done: dict[str, BlockSearch] = field(default_factory=dict)
    #: Per costly method, its F of Bishop's governing surfaces.
    of_bishops: dict[str, Floats] = field(default_factory=dict)

    def by(self, method: str) -> BlockSearch:
        if method not in self.done:
            search = self.done[method] = BlockSearch(self.plan, self.block, self.ground, get_method(method))
            if get_method(method).costly:
                self.of_bishops[method] = search.from_surfaces(self.governing("bishop"))
            else:
                search.from_seeds()
        return self.done[method]

    def governing(self, method: str) -> Floats:
        return self.by(method).checked.governing()


def search_block(plan: Plan, studies: tuple[Study, ...], block: Block, ground: Ground) -> Findings:
    """Return each method's and each study's surfaces. Those of the first method carry every other method's F."""
    (first, *others), searches = plan.search.methods, _Searches(plan, block, ground)
    findings = {first: searches.by(first).findings()}
    for method in others:
        search = searches.by(method)
        known = first == "bishop" and method in searches.of_bishops
        fos = searches.of_bishops[method] if known else search.adopt(findings[first].records)
        findings[first].extras[f"fos_{method}"], findings[method] = fos, search.findings()
    if "janbu" in findings:
        search = searches.by("janbu")
        findings["janbu"].extras |= local_extras(
            search.bench, search.kernels.steps, findings["janbu"].records
        )
    for study in studies:
        findings[study.name] = study.search(BlockTask(plan, block, ground, searches.governing))
    for found in findings.values():
        found.move(ground.grid, plan.grid)
    return findings
