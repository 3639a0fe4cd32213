"""Estimate how far a map lies above the least F, by searching a random sample of its cells far more deeply.

A block picks the cells and searches them. Only a painted window knows what every block found for a cell, so the two
maps are compared there.
"""

from typing import NamedTuple

import numpy as np

from slipmap.arrays import Array, Floats
from slipmap.grid import Window
from slipmap.screening.search.block_result import SAMPLE
from slipmap.screening.search.block_search import CONCERN, Measure
from slipmap.screening.search.pool import Pool

#: A cell is too high if its mapped F is over this share above the least. Cells count if the least is under `CONCERN`.
TOO_HIGH = 0.05
#: The sample gets this share of the trials that the block's search took. With its checks, it stays under a tenth.
_SHARE_OF_TRIALS = 0.09
#: Each of its cells gets at least so many times the trials that it had. More would leave a small map too few cells.
_LEAST_DEPTH = 6.0
#: On a map with more cells than its sample needs, each gets up to so many times. Larger maps then pay less.
_MOST_DEPTH = 24.0
#: A whole map's sample needs no more cells than this, which gives a share of 5% to within 0.7%.
_ENOUGH_CELLS = 1000
#: Cells are sampled where the map is blank or under this F. A higher one is too far from `CONCERN` to matter often.
_SAMPLED_UNDER = 1.5 * CONCERN
#: Counts are kept as whole numbers, in so many parts of a cell, so that they add up alike in any order.
_PARTS = 1000


class Found(NamedTuple):
    """What a sample showed. The first two count the cells that it stands for, in `_PARTS`."""

    too_high: int
    counted: int
    sampled: int


def search_sample(pool: Pool, measure: Measure) -> Array:
    """Search a random sample of a block's cells deeply, add what that finds to the pool, and return the cells.

    Where the map's points are sparse, they lie at a random place between them.
    """
    plan, block = pool.plan, pool.block
    size_class = plan.size_classes[block.size_class]
    random = np.random.default_rng([plan.search.seed, *block])
    search = pool.started(measure, tuple(random.integers(size_class.stride, size=2).tolist()))
    scores = search.checked.score.ravel()[search.points]
    candidates = search.points[(scores < _SAMPLED_UNDER) | np.isinf(scores)]
    if not candidates.size:
        return np.zeros(0, SAMPLE)
    # Safe ground was given few trials, so most of the block's were spent on the candidates.
    trials_a_point = pool.counts(measure).sum() / candidates.size
    enough = _ENOUGH_CELLS * search.points.size / plan.point_count(block.size_class)
    count = min(_SHARE_OF_TRIALS / _LEAST_DEPTH * candidates.size, enough)
    depth = min(_SHARE_OF_TRIALS * candidates.size / count, _MOST_DEPTH)
    # In this order, every kind of cell gets its share of the sample.
    candidates = candidates[
        np.argsort(_standing_out(search.checked.score).ravel()[candidates], kind="stable")
    ]
    spacing = candidates.size / count
    chosen = candidates[np.arange(spacing * random.random(), candidates.size, spacing).astype(int)]
    chosen.sort()
    search.deepen(chosen, depth * trials_a_point * chosen.size)
    pool.add(search, deep=True)
    window, best_map = measure.ground.window, search.checked
    rows, columns = np.divmod(chosen, best_map.score.shape[1])
    scale = 2**size_class.level
    sample = np.zeros(chosen.size, SAMPLE)
    sample["row"] = (window.row + best_map.row + rows * best_map.stride) * scale + scale // 2
    sample["column"] = (window.column + best_map.column + columns * best_map.stride) * scale + scale // 2
    sample["weight"] = round(_PARTS * spacing)
    # Without its neighbours' help, a cell's error falls about as 1 / √trials. The deep search finds the rest of it.
    sample["telling_gain"] = TOO_HIGH * (1.0 - 1.0 / np.sqrt(1.0 + depth))
    return sample


def _standing_out(scores: Array) -> Array:
    """Return how far each point's F lies above the mean of its four neighbours', in logarithms."""
    logs = np.pad(np.log(np.clip(scores, 1e-3, _SAMPLED_UNDER)), 1, "edge")
    return logs[1:-1, 1:-1] - (logs[:-2, 1:-1] + logs[2:, 1:-1] + logs[1:-1, :-2] + logs[1:-1, 2:]) / 4


def compare(sample: Array, window: Window, mapped: Floats, least: Floats) -> Found:
    """Return what the cells of a sample show in one window, given its maps without and with the deep surfaces."""
    rows, columns = sample["row"] - window.row, sample["column"] - window.column
    here = (rows >= 0) & (rows < window.rows) & (columns >= 0) & (columns < window.columns)
    cells, weights = (rows[here], columns[here]), sample["weight"][here]
    counted = least[cells] < CONCERN
    too_high = counted & ~(mapped[cells] <= (1.0 + sample["telling_gain"][here]) * least[cells])
    return Found(int(weights[too_high].sum()), int(weights[counted].sum()), int(counted.sum()))


def too_high_share(by_size_class: list[Found]) -> float:
    """Return the share of a map that is too high. Each size class can only find the slides of its own sizes."""
    return min(sum(each.too_high / each.counted for each in by_size_class if each.counted), 1.0)
