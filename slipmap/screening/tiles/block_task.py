"""Everything that is computed for one block: the searches of every case, method and study, in one pool."""

from collections.abc import Mapping
from dataclasses import replace

from slipmap.arrays import Array
from slipmap.screening.ground.window import Ground
from slipmap.screening.search.block_result import BlockResult
from slipmap.screening.search.block_search import Measure
from slipmap.screening.search.deep_sample import search_sample
from slipmap.screening.search.plan import Block, Plan
from slipmap.screening.search.pool import Pool
from slipmap.screening.tiles.local_values import local_extras
from slipmap.screening.tiles.study import BlockTask, Study, searching
from slipmap.solvers.method import STARTING_METHOD, get_method


def leading_method(method: str) -> str:
    """Return the method whose search from seeds serves this one: itself, unless it is costly."""
    return STARTING_METHOD if get_method(method).costly else method


def search_block(
    plan: Plan, block: Block, cases: Mapping[str, tuple[Ground, tuple[Study, ...]]]
) -> dict[str, BlockResult]:
    """Return, for each case's ground and studies, the block's surfaces under each method and each study."""
    pool = Pool(plan, block)
    methods = plan.search.methods
    tasks = {name: BlockTask(pool, ground) for name, (ground, _) in cases.items()}
    studies = {
        name: [(study, study.measures(tasks[name])) for study in searching(own)]
        for name, (_, own) in cases.items()
    }
    leading = dict.fromkeys(
        task.measure(leading_method(method)) for task in tasks.values() for method in methods
    )
    of_studies = [measure for own in studies.values() for _, measures in own for measure in measures]
    for measure in (
        *leading,
        *of_studies,
        *(task.measure(method) for task in tasks.values() for method in methods),
    ):
        pool.search(measure)
    # The samples come last, so that no other search starts from what they find.
    samples = {measure: search_sample(pool, measure) for measure in leading}
    results = {}
    for name, task in tasks.items():
        result = _by_method(task, methods, samples)
        result |= {study.name: study.surfaces(task, measures) for study, measures in studies[name]}
        results[name] = {key: found.moved(task.ground.grid, plan.grid) for key, found in result.items()}
    return results


def _by_method(task: BlockTask, methods: tuple[str, ...], samples: Mapping[Measure, Array]) -> BlockResult:
    """Return each method's surfaces. Those of the first carry every other method's F."""
    pool, result = task.pool, {}
    for method in methods:
        measure = task.measure(method)
        found = result[method] = replace(
            pool.surface_set(measure), sample=samples[task.measure(leading_method(method))]
        )
        found.totals["unsettled"] = pool.unsettled[measure]
        found.extras["deep"] = pool.deep
        if kernel := measure.method.local_kernel:
            search = pool.searcher(measure)
            found.extras |= local_extras(kernel, search.context, search.steps, found.records)
    result[methods[0]].extras |= {f"fos_{method}": result[method].records.score for method in methods[1:]}
    return result
