"""Everything that is computed for one block: a search by each method, and the footprints of what governs."""

from slipmap.arrays import Floats
from slipmap.hazards.study import BlockTask, Study
from slipmap.screening.findings import Findings
from slipmap.screening.ground import Ground
from slipmap.screening.local_maps import local_extras
from slipmap.screening.plan import Block, Plan
from slipmap.screening.search import BlockSearch
from slipmap.solvers.method import get_method


def search_block(plan: Plan, studies: tuple[Study, ...], block: Block, ground: Ground) -> Findings:
    """Return each method's and each study's surfaces. Those of the first carry every other method's F."""
    first, *others = plan.search.methods
    searches: dict[str, BlockSearch] = {}
    solved_bishops: dict[str, Floats] = {}

    def searched(method: str) -> BlockSearch:
        if method not in searches:
            search = searches[method] = BlockSearch(plan, block, ground, get_method(method))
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
    findings = {method: searches[method].findings() for method in plan.search.methods}
    findings[first].extras |= extras
    if "janbu" in findings:
        search = searches["janbu"]
        findings["janbu"].extras |= local_extras(
            search.bench, search.kernels.steps, findings["janbu"].records
        )
    for study in studies:
        findings[study.name] = study.search(
            BlockTask(plan, block, ground, lambda method: searched(method).checked.governing())
        )
    for found in findings.values():
        found.move(ground.grid, plan.grid)
    return findings
